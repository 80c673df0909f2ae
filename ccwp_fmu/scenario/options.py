"""What a user can say about a run's dates and data files."""

import numbers
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, fields
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.errors import UserError
from ..tables.amounts import number_and_unit

if TYPE_CHECKING:
    from ..model.records import Plant

# The fields that describe one file, and mean nothing without it.
DESCRIBING = {
    "weather": (
        *("weather_column", "weather_unit", "typical_year", "dry_bulb_column", "humidity_column", "dew_point_column"),
        *("weather_timezone", "weather_stamps", "weather_date_order"),
    ),
    "load": ("load_column", "load_unit", "load_point", "load_timezone", "load_stamps", "load_date_order"),
    "price": ("price_column", "price_unit", "price_node", "price_timezone", "price_stamps", "price_date_order"),
    "tariff": ("tariff_name", "earlier_peak"),
    **{
        file: tuple(f"{file}_{each}" for each in ("column", "unit", "point", "timezone", "stamps", "date_order"))
        for file in ("other_load", "co2")
    },
}
COMMANDS_FIELDS = ("commands_timezone", "commands_stamps", "commands_date_order")
FORECAST_FIELDS = ("forecast", "forecast_error", "forecast_seed")
FORECASTS = ("exact", "noisy", "yesterday")
SYNTHETIC = "synthetic"
MAY_BE_SYNTHETIC = ("weather", "load", "price")
MAY_BE_A_NUMBER = ("price", "co2")
_SECONDS = {"s|secs?|seconds?": 1, "m|mins?|minutes?": 60, "h|hrs?|hours?": 3600, "d|days?": 86400, "w|weeks?": 604800}
_TRUTH = {
    **dict.fromkeys(("true", "yes", "on", "1", "1.0"), True),
    **dict.fromkeys(("false", "no", "off", "0", "0.0", "none", ""), False),
}


@dataclass(frozen=True)
class ScenarioOptions:
    """The dates of a run, its files of weather, load and price, and how to read them.

    Each field is the flag of `ccwp-fmu run` with the same name. With no `load`, what is left out is synthetic. Your
    own load gets nothing synthetic unless you ask for it. Paths are kept as text, so that `dataclasses.asdict` gives
    JSON.

    Parameters
    ----------
    start
        The start on the site's clock, such as "2016-09-06" or "2016-09-06 14:00". By default, where the data starts.
    days
        The length of the run, in days of 24 hours.
    step
        The length of a step, in s.
    timezone
        The site's clock, such as "America/New_York", "UTC" or "UTC-5". By default, the one that the files name.
    weather
        An EPW file, an NSRDB download, or a table of wet bulb or of dry bulb with humidity or dew point; or
        "synthetic". A `load` file needs one of these.
    load
        A table of cooling load, or "synthetic".
    price
        A table of electricity prices, a number for each kWh, a price with its unit such as "10 cents/kWh", or
        "synthetic". A `load` file with neither `price` nor `tariff` runs on a flat price, and shows no money.
    weather_column
        The column of wet bulb, or of dry bulb if its name says that it is one.
    load_column
        The column of load: one for each coil, or one for the coils to share.
    price_column
        The column of price.
    weather_unit
        "degC", "degF" or "K". By default the file's, or else degC.
    load_unit
        A power such as "kW" or "ton", or the energy of each row such as "kWh". By default the file's, or else kW.
    price_unit
        "/kWh", "/MWh" or "cents/kWh". By default the file's, or else /kWh.
    peak_load
        The peak to which the load is scaled: a share of the chillers' capacity such as "80%", a power such as
        "700 ton", or a number of kW. It is the peak of the file's rows within the run, whatever the step. By default
        a file's load is not scaled.
    load_point
        The point or meter to use, where the load file has rows for several.
    price_node
        The node to use, where the price file has rows for several.
    data_timezone
        The clock of those load, price and command times that name no zone. By default, the site's.
    date_order
        "mdy", "dmy" or "ymd", for all files and for `start`.
    stamps
        Whether a load, price or command time is the "start" or the "end" of its interval.
    time_unit
        "s", "min", "h" or "d": the unit of times that count from the start, or the spacing of a bare column of values.
    decimal
        The decimal mark: "point" or "comma".
    sheet
        The sheet to use, where a workbook has several tables.
    forecast
        What a controller is told of the future: "exact", "noisy" or "yesterday".
    forecast_error, forecast_seed
        For noisy forecasts: a factor on the usual errors, and the seed that they are drawn from.
    fill_gaps
        Whether to fill gaps of over 3 h too.
    typical_year
        Whether weather of another year follows the run's calendar.
    dry_bulb_column, humidity_column, dew_point_column
        The weather table's columns of dry bulb, of relative humidity (in % or as a fraction) and of dew point.
    weather_timezone, load_timezone, price_timezone, commands_timezone
        The clock of that one file. It overrules `data_timezone` and the file's header.
    weather_stamps, load_stamps, price_stamps, commands_stamps
        "start" or "end", for that one file. With `weather_stamps`, the weather's rows are means over intervals and
        not readings at instants.
    weather_date_order, load_date_order, price_date_order, commands_date_order
        "mdy", "dmy" or "ymd", for that one file.
    tariff
        An electricity tariff: the U.S. Utility Rate Database's JSON, or typed as TOML. `price` then comes on top.
    tariff_name
        The label or the name of the rate to use, where the download has several.
    earlier_peak
        The meter's peak in the months before the run, in kW. A tariff with a ratchet needs it, unless the run lasts a
        year or more, when its own months stand for the earlier ones.
    other_load
        A table of the electricity that all else on the plant's meter draws.
    co2
        The CO2 of electricity: a number of kg/kWh, a factor with its unit such as "850 lb/MWh", or a table.
    water_price, sewer_price
        The price of the towers' fresh water, and of their blowdown: a number for each m3, or as in "9.5/kgal".
    other_load_column, co2_column
        The column to use in that table.
    other_load_unit, co2_unit
        The unit of that column. By default the file's, or else kW and kg/kWh.
    other_load_point, co2_point
        The meter or the region to use, where that table has rows for several.
    other_load_timezone, other_load_stamps, other_load_date_order, co2_timezone, co2_stamps, co2_date_order
        As for the other files.
    outage
        Chillers and towers that are out of service, each as "CH-1" or "tower[2]" for the whole run, or as
        "CH-1=2018-07-10/2018-07-12 18:00".
    load_share
        For each coil, its part of a load that the coils share, as in (2, 1). By default, its `max_flow`.

    Raises
    ------
    UserError
        If a value is of the wrong type. `build_scenario` checks the rest.
    """

    start: str | None = None
    days: float = 3.0
    step: float = 600.0
    timezone: str | None = None
    weather: str | Path | None = None
    load: str | Path | None = None
    price: str | float | Path | None = None
    weather_column: str | None = None
    load_column: tuple[str, ...] = ()
    price_column: str | None = None
    weather_unit: str | None = None
    load_unit: str | None = None
    price_unit: str | None = None
    peak_load: str | None = None
    load_point: str | None = None
    price_node: str | None = None
    data_timezone: str | None = None
    date_order: str | None = None
    stamps: str | None = None
    time_unit: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    fill_gaps: bool = False
    typical_year: bool = False
    dry_bulb_column: str | None = None
    humidity_column: str | None = None
    dew_point_column: str | None = None
    weather_timezone: str | None = None
    load_timezone: str | None = None
    price_timezone: str | None = None
    commands_timezone: str | None = None
    weather_stamps: str | None = None
    load_stamps: str | None = None
    price_stamps: str | None = None
    commands_stamps: str | None = None
    weather_date_order: str | None = None
    load_date_order: str | None = None
    price_date_order: str | None = None
    commands_date_order: str | None = None
    tariff: str | Path | None = None
    tariff_name: str | None = None
    earlier_peak: str | float | None = None
    other_load: str | Path | None = None
    co2: str | float | Path | None = None
    water_price: str | float | None = None
    sewer_price: str | float | None = None
    other_load_column: str | None = None
    other_load_unit: str | None = None
    other_load_point: str | None = None
    other_load_timezone: str | None = None
    other_load_stamps: str | None = None
    other_load_date_order: str | None = None
    co2_column: str | None = None
    co2_unit: str | None = None
    co2_point: str | None = None
    co2_timezone: str | None = None
    co2_stamps: str | None = None
    co2_date_order: str | None = None
    forecast: str = "exact"
    forecast_error: float = 1.0
    forecast_seed: int = 0
    outage: tuple[str, ...] = ()
    load_share: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for field in fields(ScenarioOptions):
            convert = _CONVERTERS.get(field.name, _text)
            object.__setattr__(self, field.name, convert(field.name, getattr(self, field.name)))
        if self.forecast != "noisy" and (self.forecast_error, self.forecast_seed) != (1, 0):
            raise UserError("--forecast-error and --forecast-seed describe noisy forecasts. Give --forecast noisy too.")

    def equipped(self, plant: "Plant") -> "Plant":
        """The `plant` with the inputs that these options feed: for outages, and for a tank under a tariff."""
        keys = {"availability": True} if self.outage else {}
        if self.tariff and plant.storage and (plant.control is None or plant.control.follow_tariff is None):
            keys["follow_tariff"] = True
        return plant.with_control(**keys)

    @property
    def files(self) -> dict[str, str]:
        """The paths of the files that are given, by their fields."""
        given = {name: getattr(self, name) for name in DESCRIBING}
        return {name: text for name, text in given.items() if text and _is_path(name, text)}


def _is_path(field: str, text: str) -> bool:
    is_word = field in MAY_BE_SYNTHETIC and text == SYNTHETIC
    is_number = field in MAY_BE_A_NUMBER and number_and_unit(text)
    return not (is_word or is_number) or os.path.isfile(text)  # noqa: PTH113


def flag_of(field: str) -> str:
    return "--" + field.replace("_", "-")


def _refused(field: str, value: Any, cure: str) -> UserError:
    shown = repr(value)
    shown = shown if len(shown) < 80 and "\n" not in shown else f"this {type(value).__name__}"
    return UserError(f"{flag_of(field)} cannot be {shown}. {cure}.")


def _text(field: str, value: Any) -> str | None:
    if value is None:
        return None
    is_name = isinstance(value, str | numbers.Real) and not isinstance(value, bool)
    if is_name or field in ("start", "peak_load") or (isinstance(value, tzinfo) and field.endswith("timezone")):
        return str(value)
    raise _refused(field, value, "Give one value, as text")


def _texts(field: str, value: Any) -> tuple[str, ...]:
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return tuple(_text(field, each) or "" for each in (value if several else () if value is None else (value,)))


def _path(field: str, value: Any) -> str | None:
    if value is None:
        return None
    if not isinstance(value, str | os.PathLike) or "\0" in os.fsdecode(value):
        raise _refused(field, value, "Give the path of one file")
    return os.fsdecode(value)


def _number_or_path(field: str, value: Any) -> str | None:
    return (_text if isinstance(value, numbers.Real) else _path)(field, value)


def _switch(field: str, value: Any) -> bool:
    if (truth := _TRUTH.get(str(value).lower())) is None:
        raise _refused(field, value, "Give True or False")
    return truth


def _length(field: str, value: Any) -> float:
    unit, seconds, meant = ("days", 86400, 3.0) if field == "days" else ("seconds", 1, 600.0)
    if isinstance(value, str | numbers.Real) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            return float(value)
    for spelling, factor in _SECONDS.items() if isinstance(value, str) else ():
        if match := re.fullmatch(rf" *([0-9]{{1,9}}(?:\.[0-9]+)?) *(?:{spelling}) *", value, re.IGNORECASE):
            meant = float(match[1]) * factor / seconds
    raise _refused(field, value, f"Give a plain number of {unit}, such as {flag_of(field)} {meant:.10g}")


def _forecast(field: str, value: Any) -> str:
    if not isinstance(value, str) or value not in FORECASTS:
        raise _refused(field, value, f"Choose from {', '.join(FORECASTS)}")
    return value


def _forecast_number(field: str, value: Any) -> float:
    is_seed = field == "forecast_seed"
    with suppress(TypeError, ValueError, OverflowError):
        if 0 <= (number := float(value)) <= (2**53 if is_seed else 10) and (number.is_integer() or not is_seed):
            return int(number) if is_seed else number
    raise _refused(field, value, "Give a whole number that is 0 or more" if is_seed else "Give a number from 0 to 10")


_CONVERTERS: dict[str, Any] = {
    "forecast": _forecast,
    **dict.fromkeys(("forecast_error", "forecast_seed"), _forecast_number),
    **dict.fromkeys(("weather", "load", "tariff", "other_load"), _path),
    **dict.fromkeys(MAY_BE_A_NUMBER, _number_or_path),
    **dict.fromkeys(("days", "step"), _length),
    **dict.fromkeys(("fill_gaps", "typical_year"), _switch),
    **dict.fromkeys(("load_column", "outage", "load_share"), _texts),
}
