"""Wet and dry bulb from an EPW file, an NSRDB download or any table."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.errors import UserError
from ..core.units import CONVERSIONS
from ..tables.cells import units, zones
from ..tables.columns import read_column, recording, trusted_numbers, value_columns
from ..tables.layout import read_table
from ..tables.series import Column, Garbled, Recording, Sampled, sample
from ..tables.table import Table, listed, words
from ..tables.times.clock import Window, place
from ..tables.times.columns import read_times
from ..tables.times.record import Times
from .air import DRY_BULB_RANGE, WET_BULB_RANGE, Air
from .declare import flag_of
from .epw import is_epw, read_epw
from .files import content_of, reading_of
from .measures import FIELDS, find_measures
from .options import ScenarioOptions, describing

_TWO_REPORTS = 2.0  # K; by so much may two reports of one minute differ
_HIGHEST_USUAL_WET_BULB = 32.0  # degC; hardly any site is above it for a twentieth of the time
_PASCALS = {unit: CONVERSIONS["Pa"][unit].factor for unit in ("mmHg", "Pa", "hPa", "kPa", "inHg", "psi", "bar")}


@dataclass(frozen=True)
class Weather:
    # Its first column is the wet bulb, or stands in for it until `air` has given it. A second is the dry bulb.
    recording: Recording
    air: Air | None = None
    southern: bool = False
    means: bool = False  # the rows are means over intervals, and not readings at instants


def read_weather(path: Path, options: ScenarioOptions, with_dry_bulb: bool) -> Weather:
    content = content_of(path, "weather")
    if not is_epw(content, path):
        return _from_table(read_table(content, path, reading_of("weather", options)), options, with_dry_bulb)
    label = f"weather file {path}"
    if needless := [
        flag_of(each) for each in describing("weather") if getattr(options, each) and each != "typical_year"
    ]:
        raise UserError(
            f"The {label} is an EPW file, whose columns, units and clock are fixed. Leave out {' and '.join(needless)}."
        )
    times, air, latitude, warnings = read_epw(content, label, options.encoding)
    summary = f"{path.name}, EPW, wet bulb in degC from dry bulb and humidity {air.pressure_note}"
    columns = [_stand_in(air), Column("dry bulb", air.dry_bulb)][: 1 + with_dry_bulb]
    return Weather(Recording(label, summary, times, tuple(columns), warnings=tuple(warnings)), air, latitude < 0)


def _stand_in(air: Air) -> Column:
    return Column("dry bulb and humidity", np.where(air.complete, air.dry_bulb, np.nan), slack=_TWO_REPORTS)


def _fact(facts: dict[str, str], name: str, largest: float) -> float | None:
    text = facts.get(name, "").replace(",", ".")
    return float(text) if re.fullmatch(r"[-+]?[0-9]+\.?[0-9]*", text) and abs(float(text)) <= largest else None


def _weather_times(table: Table, facts: dict[str, str], options: ScenarioOptions) -> Times:
    times = read_times(table)
    if times.kind in ("elapsed", "calendar"):
        return times
    if options.data_timezone and times.kind == "wall" and not (times.zone or times.standard or facts):
        warning = (
            f"The times of the {table.label} are taken as the site's, since --data-timezone does not cover weather. "
            "To be sure, give --weather-timezone."
        )
        times = replace(times, warnings=(*times.warnings, warning))
    own, local = _fact(facts, "time zone", 14), _fact(facts, "local time zone", 14)
    if own is not None and times.kind == "wall" and not table.reading.zone:
        local = own if local is None else local
        seconds = times.seconds + 3600 * (local - own)
        times = replace(times, kind="standard", seconds=seconds, zone=None, site_zone=zones.fixed(round(local * 3600)))
    # A typical year takes each month from another year.
    months = np.unique((times.seconds - times.ending).astype("int64").view("datetime64[s]").astype("datetime64[M]"))
    typical = 10 <= len(months) <= 24 and np.sum(np.diff(months).astype(int) > 1) >= 4 and times.kind != "utc"
    if not (typical or options.typical_year):
        return times
    if times.kind == "utc" or times.zone:
        zone = table.reading.site_zone or times.site_zone
        instants = times.seconds if times.kind == "utc" else zones.to_instants(times.seconds, times.zone)[0]
        instants = np.where(np.isnan(instants), times.seconds - zones.standard_offset(times.zone, 0), instants)
        times = replace(times, seconds=instants + zones.standard_offset(zone, instants[0]))
    return replace(times, kind="calendar")


def _from_table(table: Table, options: ScenarioOptions, with_dry_bulb: bool) -> Weather:
    facts = table.site_facts
    times = _weather_times(table, facts, options)
    southern = (_fact(facts, "latitude", 90) or 0) < 0
    means = times.origin is not None or table.reading.holds == "means"  # as an earlier run's results are
    numeric = value_columns(table, times)
    found, doubts = find_measures(table, numeric, options)

    def column_of(measure: str) -> int:
        if len(found[measure]) > 1:
            names = listed([table.names[each] for each in found[measure]])
            flag = flag_of(FIELDS.get(measure, "weather_column"))
            raise UserError(f"The {table.label} has several columns of {measure}. Give {flag} one of {names}.")
        return found[measure][0]

    def temperature(measure: str, limits: tuple[float, float]) -> tuple[Column, str, list[str]]:
        # A temperature with no unit has that of the one that is read first.
        beside = table.names[(found["wet bulb"] or found["dry bulb"])[0]]
        stated = units.unit_in(facts.get("temperature units", beside), "temperature")
        index = column_of(measure)
        column, unit, warnings = read_column(table, index, times, "temperature", options.weather_unit, stated)
        column = replace(_plausible(table, column, unit, limits), slack=_TWO_REPORTS)
        return column, f"{column.name!r} in {unit}", warnings

    if found["wet bulb"]:
        wet_bulb, said, warnings = temperature("wet bulb", WET_BULB_RANGE)
        _check_wet_bulb(table.label, wet_bulb.values, wet_bulb.is_assumed)
        columns, said = [wet_bulb], f"wet bulb from column {said}"
        if with_dry_bulb:
            if not found["dry bulb"]:
                raise UserError(
                    f"This plant needs the dry bulb too, but the {table.label} has no column that is named so. "
                    "Give --dry-bulb-column, or a weather file that has one."
                )
            dry_bulb, dry_said, more = temperature("dry bulb", DRY_BULB_RANGE)
            if np.mean(dry_bulb.values < wet_bulb.values - 1) > 0.05:
                raise UserError(
                    f"The dry bulb in the {table.label} often lies below the wet bulb, which it cannot. Check whether "
                    "the columns are swapped, and name each one's unit in its header."
                )
            columns, said, warnings = [wet_bulb, dry_bulb], f"{said}, dry bulb from {dry_said}", warnings + more
        return Weather(recording(table, times, columns, said, warnings + doubts), None, southern, means)
    if not found["dry bulb"] or not (found["humidity"] or found["dew point"]):
        raise UserError(
            f"The {table.label} needs a column of wet bulb, or of dry bulb with humidity or dew point. It has "
            f"{listed([table.names[each] for each in numeric]) or 'none'}. "
            "If one is the wet bulb, give --weather-column. Or give --dry-bulb-column, with --humidity-column or "
            "--dew-point-column."
        )
    dry_bulb, said, warnings = temperature("dry bulb", DRY_BULB_RANGE)
    nothing = np.full(len(times.rows), np.nan)
    if found["humidity"] and (len(found["humidity"]) == 1 or not found["dew point"]):
        moisture = _humidity(table, column_of("humidity"), times)
        humidity, dew_point, said = moisture.values, nothing, f"{said} and {moisture.name!r}"
    else:
        moisture, dew_said, more = temperature("dew point", WET_BULB_RANGE)
        humidity, dew_point, said, warnings = nothing, moisture.values, f"{said} and {dew_said}", warnings + more
    pressures = (_pressure(table, column, times) for column in found["pressure"])
    pressure = next((each for each in pressures if np.isfinite(each).any()), nothing)
    air = Air(dry_bulb.values, humidity, dew_point, pressure, _fact(facts, "elevation", 9000))
    stand_in = replace(_stand_in(air), garbled=dry_bulb.garbled + moisture.garbled, is_assumed=dry_bulb.is_assumed)
    columns = [stand_in, dry_bulb] if with_dry_bulb else [stand_in]
    said = f"wet bulb from columns {said} {air.pressure_note}"
    return Weather(recording(table, times, columns, said, warnings), air, southern, means)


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


def _check_wet_bulb(label: str, values: np.ndarray, is_assumed: bool) -> None:
    """A cold week in degF passes for a tropical one in degC, so a unit that nobody named gets less room."""
    known = values[np.isfinite(values)]
    if np.sum(known > (_HIGHEST_USUAL_WET_BULB if is_assumed else WET_BULB_RANGE[1])) > 0.05 * len(known):
        cure = "Give --weather-unit degF, or degC if it is right" if is_assumed else "Check the temperatures' unit"
        raise UserError(
            f"The wet bulb that the {label} gives reaches {known.max():.1f} degC, which is implausible. Is the file in "
            f"degF? {cure}."
        )


def _humidity(table: Table, column: int, times: Times) -> Column:
    name, numbers = table.names[column], trusted_numbers(table, column, times)
    values = np.where((numbers.values >= 0) & (numbers.values <= 110), numbers.values, np.nan)
    is_share = not numbers.units and np.nanmax(values, initial=0) <= 1.1
    if (is_share and np.nanmax(values, initial=0) < 0.04) or re.search(r"g ?/ ?(?:kg|m)", name):
        raise UserError(
            f"Column {name!r} of the {table.label} is no relative humidity. Give that, in %, or the dew point."
        )
    return Column(name, values if is_share else values / 100, (Garbled(numbers.garbled, table, column),))


def _pressure(table: Table, column: int, times: Times) -> np.ndarray:
    """In Pa. The air's pressure varies so little that its size tells its unit."""
    values = table.numbers(column, times.rows).values
    values = np.where(np.abs(values) < 1e9, values, np.nan)
    if np.isnan(values).all():
        return values
    for unit, factor in _PASCALS.items():
        in_header = unit != "mmHg" or "mmhg" in words(table.names[column]).replace(" ", "")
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
        source = replace(source, columns=(replace(source.columns[0], values=values), *source.columns[1:]))
        _check_wet_bulb(source.label, values[rows], source.columns[0].is_assumed)
    years = {int(window.date(seconds)[:4]) for seconds in (0, window.length - 1)}
    if times.year and years != {times.year}:
        source = replace(source, summary=f"{source.summary}, from the year {times.year}")
    return sample(source, window, "mean" if weather.means else "line", fill_gaps)
