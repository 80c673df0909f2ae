"""The flags for a run's dates and data files, written once for every command that takes them."""

import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer

from ..scenario import ScenarioOptions
from ..scenario.options import DESCRIBING, flag_of

Command = Callable[..., Any]

# Panel of --help -> field of ScenarioOptions -> placeholder and help.
_FLAGS = {
    "Dates": {
        "start": ("DATE", "The start on the site's clock, such as 2016-09-06. By default, where the data starts."),
        "days": ("DAYS", "The length of the run, in days of 24 hours."),
        "step": ("SECONDS", "The length of a step."),
        "timezone": ("ZONE", "The site's clock, such as America/New_York. By default, the one that the files name."),
        "outage": ("NAME[=START/END]", "A chiller or a tower that is out of service, such as CH-1. Can be repeated."),
    },
    "Data (with no --load, a source left out is synthetic)": {
        "weather": ("FILE|synthetic", "EPW, NSRDB, or a table of wet bulb, or of dry bulb and humidity or dew point."),
        "load": ("FILE|synthetic", "A table of cooling load: CSV, TSV or xlsx. A file needs --weather too."),
        "price": ("FILE|PRICE|synthetic", "A table of electricity prices, or one price for each kWh, such as 0.10."),
        "weather_column": ("NAME", "The column of wet bulb."),
        "dry_bulb_column": ("NAME", "The column of dry bulb."),
        "humidity_column": ("NAME", "The column of relative humidity."),
        "dew_point_column": ("NAME", "The column of dew point."),
        "load_column": ("NAME", "The column of load. Give one for each coil, or one for the coils to share."),
        "load_share": ("PART", "A coil's part of a shared load. Give one for each coil. By default, its max_flow."),
        "price_column": ("NAME", "The column of price."),
        "weather_unit": ("UNIT", "degC, degF or K. By default the header's, or else degC."),
        "load_unit": ("UNIT", "kW, W, MW, ton, Btu/h, or an energy for each row. By default the header's, or else kW."),
        "price_unit": ("UNIT", "/kWh, /MWh or cents/kWh. By default the header's, or else /kWh."),
        "peak_load": ("PEAK", "Scale the load to this peak: a share of the chillers' capacity, such as 80%, or kW."),
    },
    "The bill, water and CO2": {
        "tariff": ("FILE", "The U.S. Utility Rate Database's JSON, or a tariff typed as TOML. --price comes on top."),
        "other_load": ("FILE", "A table of the electricity that all else on the plant's meter draws."),
        "earlier_peak": ("KW", "The meter's peak before the run. A ratchet needs it, in a run of under a year."),
        "water_price": ("PRICE", "The price of the towers' fresh water: for each m3, or as in 9.5/kgal."),
        "sewer_price": ("PRICE", "The price of draining the towers' blowdown, in the same way."),
        "co2": ("FACTOR|FILE", "The CO2 of electricity: kg/kWh, a factor such as '850 lb/MWh', or a table."),
        "other_load_column": ("NAME", "The column of the other load."),
        "other_load_unit": ("UNIT", "kW, W, MW, or kWh or MWh for each row. By default the header's, or else kW."),
        "co2_column": ("NAME", "The column of the CO2 factor."),
        "co2_unit": ("UNIT", "kg/kWh, g/kWh, kg/MWh, t/MWh or lb/MWh. By default the header's, or else kg/kWh."),
    },
    "A controller's forecasts": {
        "forecast": ("exact|noisy|yesterday", "What a controller is told of the coming load, weather and price."),
        "forecast_error": ("FACTOR", "A factor on the errors of noisy forecasts."),
        "forecast_seed": ("NUMBER", "The seed of those errors."),
    },
    "When a file is ambiguous": {
        "load_point": ("NAME", "The point or meter to use, where the load file has rows for several."),
        "price_node": ("NAME", "The node to use, where the price file has rows for several."),
        "other_load_point": ("NAME", "The meter to use, where the file of the other load has rows for several."),
        "co2_point": ("NAME", "The region to use, where the CO2 file has rows for several."),
        "tariff_name": ("NAME", "The label or the name of the rate to use, where the download has several."),
        "data_timezone": ("ZONE", "The clock of load, price and command times without a zone, if not the site's."),
        "date_order": ("mdy|dmy|ymd", "How to read a date such as 01/02/24."),
        "stamps": ("start|end", "Which end of its interval a load, price or command time marks."),
        "time_unit": ("s|min|h|d", "The unit of times that count from the start, or the spacing of bare values."),
        "decimal": ("point|comma", "The decimal mark, for numbers such as 1,234."),
        "sheet": ("NAME", "The sheet to use, where a workbook has several tables."),
        "fill_gaps": ("", "Fill long gaps too."),
        "typical_year": ("", "Let weather of another year follow the run's calendar."),
    },
    "For one file alone": {
        f"{file}_{setting}": (placeholder, text.format(file.replace("_", " ")))
        for file in ("weather", "load", "price", "commands", "other_load", "co2")
        for setting, placeholder, text in (
            ("timezone", "ZONE", "The clock of the {} table."),
            ("stamps", "start|end", "Which end of its interval a time in the {} table marks."),
            ("date_order", "mdy|dmy|ymd", "How to read the dates of the {} table."),
        )
    },
}
_TYPES: dict[str, Any] = {
    **dict.fromkeys(("tariff", "other_load"), Path | None),
    **dict.fromkeys(("days", "step"), str),  # ScenarioOptions has the better message for "10min"
    **dict.fromkeys(("fill_gaps", "typical_year"), bool),
    **dict.fromkeys(("load_column", "outage", "load_share"), list[str] | None),
}


def _parameters(leave_out: Collection[str]) -> list[inspect.Parameter]:
    defaults = {field.name: None if field.default == () else field.default for field in fields(ScenarioOptions)}
    parameters = []
    for panel, flags in _FLAGS.items():
        for name, (placeholder, text) in flags.items():
            if name in leave_out:
                continue
            option = typer.Option(flag_of(name), metavar=placeholder or None, help=text, rich_help_panel=panel)
            annotation = Annotated[_TYPES.get(name, str | None), option]  # type: ignore[valid-type]
            parameters.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=defaults[name], annotation=annotation)
            )
    return parameters


def with_scenario_options(*, leave_out: Collection[str] = ()) -> Callable[[Command], Command]:
    """Replace a command's parameter `scenario` by one flag for each field of ScenarioOptions.

    A field in `leave_out` gets no flag and keeps its default, so the command may have a parameter of that name itself.
    A command that leaves out `weather_column` reads no weather table, so it gets none of the flags that describe one.
    """
    if "weather_column" in leave_out:
        leave_out = {*leave_out, *DESCRIBING["weather"]}

    def decorate(command: Command) -> Command:
        added = _parameters(leave_out)

        @functools.wraps(command)
        def with_flags(**arguments: Any) -> Any:
            scenario = ScenarioOptions(**{parameter.name: arguments.pop(parameter.name) for parameter in added})
            return command(scenario=scenario, **arguments)

        signature = inspect.signature(command, eval_str=True)
        parameters = [parameter for name, parameter in signature.parameters.items() if name != "scenario"] + added
        with_flags.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return with_flags

    return decorate
