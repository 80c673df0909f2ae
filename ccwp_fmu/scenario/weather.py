"""Wet bulb from an EPW file, an NSRDB download or any table."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..errors import UserError
from . import units, zones
from .air import DRY_BULB_RANGE, WET_BULB_RANGE, Air
from .clock import Window, place
from .epw import is_epw, read_epw
from .options import ScenarioOptions
from .series import Column, Garbled, Recording, Sampled, sample
from .table import Table, listed, read_table, words
from .time_columns import read_times
from .times import Times
from .values import read_column, recording, value_columns

# The first that matches a header names its column.
_MEASURES = {
    "wet bulb": r"wet ?bulb\w*|t?wbt?|oawbt?|t2mwet",
    "dew point": r"dew\w*|t?dpt?|oadp|td|dwp[tfc]|t2mdew",
    "humidity": r"relative ?humidity|rel hum\w*|(?<!specific )(?<!absolute )humidity(?! ratio)|rh2?m?|rhum|relh|oar?h",
    "pressure": r"(?<!level )(?<!vapor )(?<!vapour )(?:pressure|pres|press)|baro\w*|ps",
    "dry bulb": r"dry ?bulb\w*|t?dbt?|oadb|oa ?t|(?:oa|outside|outdoor)(?: air)? temp\w*|t2m|tair|tmp[fc]",
    "temperature": r"temp|temperature",
}
_NOT_THE_AIR = r"\b(?:globe|depression|set ?point)\b"
_PASCALS = {"mmhg": 133.322, "pa": 1.0, "hpa": 100.0, "kpa": 1000.0, "inhg": 3386.39, "psi": 6894.76, "bar": 1e5}


@dataclass(frozen=True)
class Weather:
    recording: Recording  # its column is the wet bulb, or stands in for it until `air` has given it
    air: Air | None = None
    southern: bool = False


def read_weather(content: bytes, path: Path, options: ScenarioOptions) -> Weather:
    if is_epw(content, path):
        label = f"weather file {path}"
        if options.weather_column or options.weather_unit:
            raise UserError(f"The {label} is an EPW file. Leave out --weather-column and --weather-unit.")
        times, air, latitude = read_epw(content, label)
        summary = f"{path.name}, EPW, wet bulb in degC from dry bulb and humidity {air.pressure_note}"

        return Weather(Recording(label, summary, times, (_stand_in(air),)), air, latitude < 0)
    return _from_table(read_table(content, path, "weather", options))


def _stand_in(air: Air, garbled: tuple[Garbled, ...] = ()) -> Column:
    return Column("dry bulb and humidity", np.where(air.complete, air.dry_bulb, np.nan), garbled)


def _fact(facts: dict[str, str], name: str, largest: float) -> float | None:
    text = facts.get(name, "").replace(",", ".")
    return float(text) if re.fullmatch(r"[-+]?[0-9]+\.?[0-9]*", text) and abs(float(text)) <= largest else None


def _weather_times(table: Table, facts: dict[str, str]) -> Times:
    times = read_times(table)
    if times.kind in ("elapsed", "calendar"):
        return times
    own, local = _fact(facts, "time zone", 14), _fact(facts, "local time zone", 14)
    if own is not None and times.kind == "wall":
        local = own if local is None else local
        seconds = times.seconds + 3600 * (local - own)
        times = replace(times, kind="standard", seconds=seconds, zone=None, site_zone=zones.fixed(round(local * 3600)))
    # A typical year takes each month from another year.
    months = np.unique((times.seconds - times.ending).astype("int64").view("datetime64[s]").astype("datetime64[M]"))
    typical = 10 <= len(months) <= 24 and np.sum(np.diff(months).astype(int) > 1) >= 4 and times.kind != "utc"
    if not (typical or table.options.typical_year):
        return times
    if times.kind == "utc" or times.zone:
        zone = zones.parse_zone(table.options.timezone, "--timezone") or times.site_zone
        instants = times.seconds if times.kind == "utc" else zones.to_instants(times.seconds, times.zone)[0]
        instants = np.where(np.isnan(instants), times.seconds - zones.standard_offset(times.zone, 0), instants)
        times = replace(times, seconds=instants + zones.standard_offset(zone, instants[0]))
    return replace(times, kind="calendar")


def _find_measures(table: Table, numeric: list[int]) -> tuple[dict[str, list[int]], list[str]]:
    """The columns that could hold each measure, and warnings."""
    found: dict[str, list[int]] = {measure: [] for measure in _MEASURES}
    names = {column: words(table.names[column]) for column in numeric}
    names = {column: name for column, name in names.items() if not re.search(_NOT_THE_AIR, name)}
    for column, name in names.items():
        for measure in [each for each, pattern in _MEASURES.items() if re.search(rf"\b(?:{pattern})\b", name)][:1]:
            found[measure].append(column)
    if not table.options.weather_column:
        if len(numeric) == len(names) == 1 and not any(found.values()):
            found["wet bulb"] = numeric
        return found | {"dry bulb": found["dry bulb"] or found["temperature"]}, []

    column = table.find(table.options.weather_column, "--weather-column")
    moisture = found["humidity"] + found["dew point"]
    if moisture and column in found["dry bulb"] + found["temperature"]:
        return found | {"wet bulb": [], "dry bulb": [column]}, []
    label = f"Column {table.names[column]!r} of the {table.label}"
    if column in found["dry bulb"]:
        raise UserError(
            f"{label} is a dry bulb, and needs a column named 'humidity' or 'dew point' beside it. "
            "If it is the wet bulb, name it so."
        )
    doubt = f"{label} is taken as the wet bulb. If it is the dry bulb, name it so."
    return found | {"wet bulb": [column]}, [doubt] if moisture and column not in found["wet bulb"] else []


def _from_table(table: Table) -> Weather:
    facts = table.site_facts
    times = _weather_times(table, facts)
    southern = (_fact(facts, "latitude", 90) or 0) < 0
    numeric = value_columns(table, times)
    found, doubts = _find_measures(table, numeric)

    def temperature(measure: str, limits: tuple[float, float]) -> tuple[Column, str, list[str]]:
        if len(found[measure]) > 1:
            names = listed([table.names[each] for each in found[measure]])
            cure = "Keep one of" if measure == "dew point" else "Give --weather-column one of"
            raise UserError(f"The {table.label} has several columns of {measure}. {cure} {names}.")
        # A dew point with no unit has that of the dry bulb beside it.
        beside = table.names[found["dry bulb"][0]] if measure == "dew point" else ""
        stated = units.unit_in(facts.get("temperature units", beside), "temperature")
        column, unit, warnings = read_column(
            table, found[measure][0], times, "temperature", table.options.weather_unit, stated
        )
        return _plausible(table, column, unit, limits), f"{column.name!r} in {unit}", warnings

    if found["wet bulb"]:
        column_read, said, warnings = temperature("wet bulb", WET_BULB_RANGE)
        said = f"wet bulb from column {said}"
        return Weather(recording(table, times, [column_read], said, warnings + doubts), None, southern)
    if not found["dry bulb"] or not (found["humidity"] or found["dew point"]):
        raise UserError(
            f"The {table.label} needs a column of wet bulb, or of dry bulb with humidity or dew point. It has "
            f"{listed([table.names[each] for each in numeric]) or 'none'}. "
            "If one is the wet bulb, give --weather-column."
        )
    dry_bulb, said, warnings = temperature("dry bulb", DRY_BULB_RANGE)
    nothing = np.full(len(times.rows), np.nan)
    if found["humidity"] and (len(found["humidity"]) == 1 or not found["dew point"]):
        moisture = _humidity(table, found["humidity"], times)
        humidity, dew_point, said = moisture.values, nothing, f"{said} and {moisture.name!r}"
    else:
        moisture, dew_said, more = temperature("dew point", WET_BULB_RANGE)
        humidity, dew_point, said, warnings = nothing, moisture.values, f"{said} and {dew_said}", warnings + more
    pressures = (_pressure(table, column, times) for column in found["pressure"])
    pressure = next((each for each in pressures if np.isfinite(each).any()), nothing)
    air = Air(dry_bulb.values, humidity, dew_point, pressure, _fact(facts, "elevation", 9000))
    column_read = _stand_in(air, dry_bulb.garbled + moisture.garbled)
    said = f"wet bulb from columns {said} {air.pressure_note}"
    return Weather(recording(table, times, [column_read], said, warnings), air, southern)


def _plausible(table: Table, column: Column, unit: str, limits: tuple[float, float]) -> Column:
    """Refuse a column in the wrong unit. A stray impossible value, such as 999, is a missing one."""
    known = column.values[np.isfinite(column.values) & ~np.isin(np.floor(column.values), (99, 999, 9999))]
    impossible = known[(known < limits[0]) | (known > limits[1])]
    if len(impossible) > 0.05 * len(known):
        middle = float(np.median(impossible))
        likely = "K" if 200 < middle < 340 else "degF" if 0 < middle < 130 else "degC"
        raise UserError(
            f"Column {column.name!r} of the {table.label}, read in {unit.split()[0]}, reaches {middle:.1f} degC, which "
            f"no weather does. Is it in {likely}? Give --weather-unit."
        )
    possible = (column.values >= limits[0]) & (column.values <= limits[1])
    return replace(column, values=np.where(possible, column.values, np.nan))


def _humidity(table: Table, columns: list[int], times: Times) -> Column:
    if len(columns) > 1:
        names = listed([table.names[each] for each in columns])
        raise UserError(f"The {table.label} has several columns of humidity. Keep one of {names}.")
    numbers = table.numbers(columns[0], times.rows)
    values = np.where((numbers.values >= 0) & (numbers.values <= 110), numbers.values, np.nan)
    is_share = not numbers.units and np.nanmax(values, initial=0) <= 1.1
    if (is_share and np.nanmax(values, initial=0) < 0.04) or re.search(r"g ?/ ?(?:kg|m)", table.names[columns[0]]):
        raise UserError(
            f"Column {table.names[columns[0]]!r} of the {table.label} is no relative humidity. Give that, in %, "
            "or the dew point."
        )
    return Column(
        table.names[columns[0]], values if is_share else values / 100, (Garbled(numbers.garbled, table, columns[0]),)
    )


def _pressure(table: Table, column: int, times: Times) -> np.ndarray:
    """In Pa. The air's pressure varies so little that its size tells its unit."""
    values = table.numbers(column, times.rows).values
    values = np.where(np.abs(values) < 1e9, values, np.nan)
    if np.isnan(values).all():
        return values
    for unit, factor in _PASCALS.items():
        in_header = unit != "mmhg" or "mmhg" in words(table.names[column]).replace(" ", "")
        if in_header and 55_000 < np.nanmedian(values) * factor < 110_000:
            return np.where((values * factor > 31_000) & (values * factor < 120_000), values * factor, np.nan)
    return np.full(len(values), np.nan)


def sample_weather(weather: Weather, window: Window, fill_gaps: bool) -> Sampled:
    source, times = weather.recording, weather.recording.times
    if weather.air is not None:
        # Wet bulb is found by iteration, so only for the rows that the run can touch.
        placed = place(times, window)
        complete = weather.air.complete[placed.picks] & np.isfinite(placed.seconds)
        seconds = placed.seconds[complete]
        before = np.max(seconds[seconds <= 0], initial=-np.inf)
        after = np.min(seconds[seconds >= window.length], initial=np.inf)
        rows = np.unique(placed.picks[complete][(seconds >= before) & (seconds <= after)])
        values = source.columns[0].values.copy()
        values[rows] = weather.air.wet_bulb(rows)
        source = replace(source, columns=(replace(source.columns[0], values=values),))
    years = {int(window.date(seconds)[:4]) for seconds in (0, window.length - 1)}
    if times.year and years != {times.year}:
        source = replace(source, summary=f"{source.summary}, from the year {times.year}")
    # An earlier run's results hold the means of its steps already.
    return sample(source, window, "line" if times.origin is None else "mean", fill_gaps)
