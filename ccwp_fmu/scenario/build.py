"""Put a run's sources together."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import UserError
from ..files import read_bytes
from ..limits import MAX_DATA_FILE_BYTES
from ..model.records import Plant
from ..model.water import SPECIFIC_HEAT
from . import synthetic, units, zones
from .clock import DAY, Window
from .dates import ORDERS
from .dating import count_steps, site_zone, start_of
from .options import ScenarioOptions
from .plausibility import load_doubts, price_doubts, spike_doubts
from .records import Scenario, Source
from .series import Recording, sample
from .table import Table, read_table
from .times import TIME_UNITS
from .values import coil_columns, read_values
from .weather import read_weather, sample_weather

# An external coil's load becomes a flow and a return temperature, as if its building were supplied at 7 degC.
EXTERNAL_RETURN_TEMPERATURE = 13.0
EXTERNAL_TEMPERATURE_RISE = 6.0

_CHOICES = {"date_order": ORDERS, "stamps": ("start", "end"), "time_unit": TIME_UNITS, "decimal": ("point", "comma")}
_NEEDS = {
    "weather": ("weather_column", "weather_unit", "typical_year"),
    "load": ("load_column", "load_unit", "load_point"),
    "price": ("price_column", "price_unit", "price_node"),
}


def build_scenario(plant: Plant, options: ScenarioOptions) -> Scenario:
    _check(options, plant)
    steps, warnings = count_steps(options)
    peak = _peak(options.peak_load, plant)
    recordings = _read_tables(options, plant)
    weather = None
    if options.weather:
        weather = read_weather(_content(options.weather, "weather"), Path(options.weather), options)
        recordings["weather"] = weather.recording
    zone, zone_note, doubts = site_zone(options, list(recordings.values()))
    start, start_note = start_of(options, zone, recordings, bool(weather and weather.southern))
    window = Window(start, float(options.step), steps, zone)
    if zones.year_of(start + window.length) >= 2200:
        raise UserError("The run ends after 2199. Give an earlier --start or fewer --days.")
    warnings += doubts

    sampled = {
        name: sample_weather(weather, window, options.fill_gaps)
        if weather and name == "weather"
        else sample(recording, window, "mean", options.fill_gaps)
        for name, recording in recordings.items()
    }
    series = {name: each.values for name, each in sampled.items()}
    lines = {name: each.line for name, each in sampled.items()}
    warnings += [warning for each in sampled.values() for warning in each.warnings]
    if len(series) < 3:
        _add_synthetic(series, lines, window)
    if not options.load and peak is None:
        peak = synthetic.PEAK_SHARE * plant.nominal_capacity
    loads, load_note = _coil_loads(plant, series["load"], peak, options, warnings)
    lines["load"] += f"; {load_note}"
    if options.load:
        total = np.sum(loads, axis=0)
        warnings += spike_doubts(total, recordings["load"])
        warnings += load_doubts(total, plant.nominal_capacity, recordings["load"]) if peak is None else []
    if options.price:
        warnings += price_doubts(series["price"][0], recordings["price"])
    first = next(iter(recordings), "load")
    lines[first] = "; ".join(filter(None, (lines[first], start_note, zone_note)))

    values = {"wet_bulb": series["weather"][0], "price": series["price"][0]}
    for k, (coil, load) in enumerate(zip(plant.coils, loads, strict=True), 1):
        if coil.external:
            values[f"coil[{k}].flow"] = load / (SPECIFIC_HEAT * EXTERNAL_TEMPERATURE_RISE)
            values[f"coil[{k}].external_return_temperature"] = np.full(steps, EXTERNAL_RETURN_TEMPERATURE)
        else:
            values[f"coil[{k}].load"] = load
    sources = tuple(Source(name, name not in recordings, f"{name}: {lines[name]}") for name in _NEEDS)
    timestamps = zones.timestamps(start + window.edges, zone)
    return Scenario(window.step, timestamps, values, sources, tuple(dict.fromkeys(warnings)))


def _flag(field: str) -> str:
    return "--" + field.replace("_", "-")


def _check(options: ScenarioOptions, plant: Plant) -> None:
    for field, choices in _CHOICES.items():
        if (value := getattr(options, field)) is not None and value not in choices:
            raise UserError(f"{_flag(field)} cannot be {value!r}. Choose from {', '.join(choices)}.")
    for source, fields in _NEEDS.items():
        if getattr(options, source) == "":
            raise UserError(f"--{source} is empty. Give a file, or leave it out for synthetic data.")
        for field in fields:
            if getattr(options, field) and not getattr(options, source):
                raise UserError(f"{_flag(field)} describes a file, but there is none. Give --{source} FILE too.")
    zones.parse_zone(options.timezone, "--timezone")
    zones.parse_zone(options.data_timezone, "--data-timezone")
    if len(options.load_column) not in (0, 1, len(plant.coils)):
        raise UserError(
            f"There are {len(options.load_column)} load columns, and the plant's coils number {len(plant.coils)}. "
            "Give --load-column once for each coil, in their order, or once for all to share."
        )


def _content(path: str | Path, what: str) -> bytes:
    return read_bytes(Path(path), f"{what} file", MAX_DATA_FILE_BYTES)


def _read_tables(options: ScenarioOptions, plant: Plant) -> dict[str, Recording]:
    recordings = {}
    table: Table | None = None
    if options.load:
        table = read_table(_content(options.load, "load"), Path(options.load), "load", options)
        columns = options.load_column or coil_columns(table, len(plant.coils))
        recordings["load"] = read_values(table, columns, options.load_unit, options.load_point)
    if options.price:
        if table and options.price == options.load and not table.sheet:
            table = replace(table, what="price")
        else:
            table = read_table(_content(options.price, "price"), Path(options.price), "price", options)
        columns = [options.price_column] if options.price_column else []
        recordings["price"] = read_values(table, columns, options.price_unit, options.price_node)
    return recordings


def _add_synthetic(series: dict[str, list[np.ndarray]], lines: dict[str, str], window: Window) -> None:
    wall = zones.to_wall(window.start + window.edges[:-1], window.zone)
    hours = (wall - wall[0] // DAY * DAY + window.step / 2) / 3600
    for name, shape, said in (
        ("weather", synthetic.wet_bulb, "humid summer days, wet bulb {:.1f} to {:.1f} degC"),
        ("load", synthetic.load, "days with an afternoon peak"),
        ("price", synthetic.price, "cheap nights and dear late afternoons, {:.3f} to {:.3f} /kWh"),
    ):
        if name not in series:
            values = shape(hours)
            series[name] = [values]
            lines[name] = f"synthetic {said.format(values.min(), values.max())}; {window.span(0, window.length)}"


def _peak(text: str | None, plant: Plant) -> float | None:
    if text is None:
        return None
    match = re.fullmatch(r"([0-9]{1,12}(?:\.[0-9]*)?|\.[0-9]+) *(.*)", text.strip())
    unit = units.unit_in(match[2] or "kW", "load") if match and units.is_only_a_unit(match[2] or "kW") else None
    if match and float(match[1]) > 0:
        if match[2] == "%":
            return float(match[1]) / 100 * plant.nominal_capacity
        if unit and not unit.energy:
            return float(match[1]) * unit.factor
    raise UserError(f"--peak-load cannot be {text!r}. Give a share of capacity, such as 130%, or kW, such as 2500.")


def _coil_loads(
    plant: Plant, columns: list[np.ndarray], peak: float | None, options: ScenarioOptions, warnings: list[str]
) -> tuple[list[np.ndarray], str]:
    """Each coil's load in kW, and what the source's line says of it."""
    if lowest := min(0.0, *(column.min() for column in columns)):
        if any(column.sum() < 0 for column in columns):
            raise UserError(f"The load in {options.load} is mostly negative. Give cooling as positive numbers.")
        warnings.append(f"The load in {options.load} falls to {lowest:,.4g} kW. Negative load is taken as 0.")
        columns = [np.maximum(column, 0) for column in columns]
    highest = float(np.sum(columns, axis=0).max())
    if peak is None:
        said = "not scaled, as there is no --peak-load"
    elif highest < 1e-100:
        raise UserError(f"The load in {options.load} is 0 all through the run, so --peak-load cannot scale it.")
    else:
        said = f"scaled by {peak / highest:.4g}" if options.load else "scaled"
        columns, highest = [column * (peak / highest) for column in columns], peak
        if peak < 0.01 * plant.nominal_capacity and "%" not in (options.peak_load or "%"):
            warnings.append(
                f"--peak-load {options.peak_load} is {peak:g} kW. For a share of capacity, write it with %."
            )
    said += f"; peak {highest:,.0f} kW, {highest / plant.nominal_capacity:,.0%} of capacity"
    if len(columns) < len(plant.coils):
        flows = np.array([coil.max_flow for coil in plant.coils])
        columns = [columns[0] * share for share in flows / flows.sum()]
        said += f"; shared among {len(plant.coils)} coils by their max_flow"
    if any(coil.external for coil in plant.coils):
        said += f"; an external coil returns {EXTERNAL_RETURN_TEMPERATURE:g} degC"
        said += f", at the flow for a rise of {EXTERNAL_TEMPERATURE_RISE:g} K"
    return columns, said
