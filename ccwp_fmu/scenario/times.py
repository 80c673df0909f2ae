"""Which columns of a table tell the time, and what time they tell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from typing import Literal

import numpy as np

from ..errors import UserError
from . import dates, zones
from .table import Table, listed, words

TIME_UNITS = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_UNIT_WORDS = {"s": "s|secs?|seconds?", "min": "mins?|minutes?", "h": "h|hrs?|hours?|hoy", "d": "d|days?"}
_ENDING = r"\b(?:end|ending|ended|ends|he|hourending|endtime|to|until)\b"
_BEGINNING = r"\b(?:start|starting|begin|beginning|hb|from)\b"
_HOUR = r"(?:(?:opr|delivery|local|clock) )?(?:hour|hr|he|hb|hh|hourending)(?: .*)?"
_TIME = r"\b(?:t|ts|time|date|datetime|timestamp|epoch|unix|elapsed|simtime|zeit|datum)\b"
_PARTS = {"year": "year|yr|yyyy", "month": "month|mo|mon", "day": "day|dy|dd", "minute": "minutes?|min|mi"}
_EXCEL_EPOCH = 25569  # 1970-01-01


@dataclass(frozen=True)
class Times:
    """`seconds` counts from 1970 on the clock that `kind` names, or from the run's start.

    wall: a local clock. utc: instants. standard: the site's standard time. calendar: the same, in any year.
    """

    kind: Literal["wall", "utc", "standard", "calendar", "elapsed"]
    seconds: np.ndarray
    rows: np.ndarray  # of the table, for each of `seconds`
    columns: tuple[int, ...] = ()
    zone: tzinfo | None = None  # of a wall clock, if the file names it
    site_zone: tzinfo | None = None  # what the file reveals of the site's clock
    ending: bool = False  # a time marks the end of its row's interval
    hours: np.ndarray | None = None  # where they are counted within each day, which may have 23 or 25
    origin: float | None = None  # for an earlier run's results: its first timestamp, on its wall clock
    year: int | None = None  # of measured weather that follows the calendar
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def typical_step(seconds: np.ndarray) -> float:
    """The usual spacing; where there is none, a long one, so that a log of changes is not all gaps."""
    spacings = np.diff(seconds)
    if not np.all(spacings > 0):
        spacings = np.diff(np.unique(seconds))
    if not len(spacings):
        return 3600.0
    median = float(np.quantile(spacings, 0.5, method="lower"))
    even = np.mean(np.abs(spacings - median) <= 0.1 * median) >= 0.5
    return median if even else float(np.quantile(spacings, 0.9, method="lower"))


def read_times(table: Table, needed: Sequence[int] = ()) -> Times:
    """`needed` names the columns of values, where they are known; else the times must serve them all."""
    times = _earlier_run(table) or _written_dates(table, needed) or _date_parts(table) or _counted(table)
    if table.options.stamps and table.what != "weather" and times.origin is None:
        times = replace(times, ending=table.options.stamps == "end", warnings=())
    return times


def _named(table: Table, pattern: str, *kinds: str) -> list[int]:
    names = enumerate(map(words, table.names))
    return [column for column, name in names if re.fullmatch(pattern, name) and table.kind(column) in kinds]


def _all_numbers(table: Table, column: int) -> np.ndarray:
    return table.numbers(column, small=False).values


def _earlier_run(table: Table) -> Times | None:
    """A results.csv: a row holds the inputs of the step that ends at its time."""
    names = set(table.names)
    replayed = table.what == "commands" and {"timestamp", "price"} <= names
    if "time" not in names or not (replayed or {"total_power", "supply_setpoint"} <= names):
        return None
    column = table.names.index("time")
    if table.kind(column) != "number":
        return None
    seconds = _all_numbers(table, column)
    rows = np.flatnonzero(seconds > 0)
    if not len(rows):
        raise UserError(f"The {table.label} has no row after time 0. Give the results.csv of a finished run.")
    origin = -np.inf
    if "timestamp" in names:
        stamps = dates.parse_dates([table.cell(table.names.index("timestamp"), rows[0])])
        origin = float(stamps.days["ymd"][0] * 86400 + stamps.clock[0] - seconds[rows[0]])
    columns = tuple(table.names.index(name) for name in ("time", "timestamp") if name in names)
    return Times("elapsed", seconds[rows], rows, columns, ending=True, origin=origin, notes=("an earlier run",))


def _date_columns(table: Table) -> list[int]:
    """The best first: with a time of day, in UTC or with offsets, and the beginning of the interval."""
    compact = [
        column
        for column in table.columns("number")
        if (column == 0 or re.search(_TIME, words(table.names[column])))
        and np.mean([dates.looks_like_date(cell) for cell in table.sample(column)]) > 0.9
    ]

    def rank(column: int) -> tuple[bool, ...]:
        sample = dates.parse_dates(table.sample(column))
        zone = zones.zone_named_in(table.names[column])
        absolute = np.isfinite(sample.offset).any() or (zone is not None and zone.utcoffset(None) is not None)
        constant = len(set(table.sample(column))) == 1
        ending = bool(re.search(_ENDING, words(table.names[column])))
        return not sample.clock.any(), constant, not absolute, ending

    return sorted(table.columns("date") + compact, key=rank)


def _own_dates(table: Table, columns: list[int], needed: Sequence[int]) -> list[int]:
    """Some exports give each point a column of times of its own, to the left of its values."""
    paired = [
        column
        for column in columns
        if column + 1 in table.columns("number")
        and any(map(dates.has_clock, table.sample(column)))
        and not re.fullmatch(_HOUR, words(table.names[column + 1]))
    ]
    if len(paired) < 2 or paired != columns:
        return columns
    own = sorted({max((each for each in paired if each < column), default=min(paired)) for column in needed} or paired)
    if any(table.blocks[column] != table.blocks[own[0]] for column in own):
        cure = "Put all values on one column of times"
        cure += "" if needed or table.what in ("weather", "commands") else f", or give --{table.what}-column"
        raise UserError(f"The {table.label} has several columns of times, each with its own values. {cure}.")
    return own


def _written_dates(table: Table, needed: Sequence[int]) -> Times | None:
    columns = _own_dates(table, _date_columns(table), needed)
    if not columns:
        return None
    parsed = dates.parse_dates(table.walk(columns[0]))
    used, numbered = [columns[0]], False
    if not np.nan_to_num(parsed.clock).any() and (found := _time_of_day(table)):
        clock_columns, clock, offset, numbered = found
        used += clock_columns
        # Merged cells show the date only on a day's first row.
        merged = np.fromiter((not cell for cell in table.walk(columns[0])), bool) & np.isfinite(clock)
        source = np.maximum.accumulate(np.where(merged, 0, np.arange(len(clock))))
        days = {order: each[source] for order, each in parsed.days.items()}
        dated = parsed.dated[source] & (np.isfinite(clock) | np.array([*map(_has_digit, table.walk(used[1]))]))
        parsed = dates.Dates(days, clock, offset, dated, parsed.has_year)
    rows = np.flatnonzero(parsed.dated)
    _refuse_stray_rows(table, columns[0], parsed.dated)
    from_energyplus = table.names[used[0]] == "Date/Time" and not parsed.has_year
    seconds, note = _settle_order(table, parsed, rows, used, table.options.date_order or "mdy" * from_energyplus)
    times = _with_ending(table, Times("wall", seconds, rows, tuple(used), notes=note), parsed.clock[rows], numbered)
    if from_energyplus:
        return replace(times, kind="calendar", ending=True, warnings=())
    if not parsed.has_year:
        return replace(times, kind="calendar")
    times = _with_zone(table, times, parsed.offset[rows])
    site_zone = times.site_zone or _local_zone(table, columns[1:]) or _zone_by_difference(table, times, columns[1:])
    return replace(times, site_zone=site_zone)


def _has_digit(cell: str) -> bool:
    return cell[:1].isdigit()


def _refuse_stray_rows(table: Table, column: int, dated: np.ndarray) -> None:
    """Notes and totals may stand anywhere, but a row among the data that begins like a date must be one."""
    rows = np.flatnonzero(dated)
    if not len(rows):
        raise UserError(f"The {table.label} has no row with both a date and a time. Write them as 2024-07-01 13:00.")
    stray = rows[0] + np.flatnonzero(~dated[rows[0] : rows[-1]])
    for row, cell in zip(stray, table.walk(column, stray), strict=False):
        is_subtotal = re.search(r"total|sum|average|mean", cell, re.IGNORECASE)
        if _has_digit(cell) and not is_subtotal and not dates.looks_like_date(cell):
            raise table.error(row, f"{cell[:60]!r} is no date. Write it as the other rows do.")


def _time_of_day(table: Table) -> tuple[list[int], np.ndarray, np.ndarray, bool] | None:
    """Columns, seconds since midnight, offsets, and whether these come from whole numbers of hours."""
    clocks = sorted(table.columns("clock"), key=lambda column: bool(re.search(_ENDING, words(table.names[column]))))
    if clocks:
        cells = table.cells(clocks[0])
        halves = [
            each for each in table.columns("text") if {cell.upper() for cell in table.sample(each)} <= {"AM", "PM"}
        ]
        if halves:
            cells = cells + " " + table.cells(halves[0])
        return clocks[:1], *dates.parse_clocks(cells), False
    hours = _named(table, _HOUR, "number") or _named(table, "time(?: .*)?", "number")
    if hours:
        value = _all_numbers(table, hours[0])
    elif hours := _named(table, _HOUR, "text"):  # HE01
        matches = (re.fullmatch(r"[A-Za-z]{1,4} ?([0-9]{1,2})", cell) for cell in table.cells(hours[0]))
        value = np.array([float(match[1]) if match else np.nan for match in matches])
    else:
        return None
    largest = np.nanmax(value, initial=0)
    used = hours[:1]
    if largest >= 100:  # 1330
        seconds = np.where(value % 100 < 60, 3600 * (value // 100) + 60 * (value % 100), np.nan)
    elif largest <= 1 and not re.fullmatch(_HOUR, words(table.names[hours[0]])):  # a spreadsheet's share of a day
        seconds = _snapped(value * 86400)
    else:
        seconds = _snapped(value * 3600)
    if minutes := _named(table, _PARTS["minute"], "number"):
        seconds = seconds + 60 * _all_numbers(table, minutes[0])
        used += minutes[:1]
    seconds[(seconds < 0) | (seconds > 25 * 3600)] = np.nan
    return used, seconds, np.full(len(seconds), np.nan), not np.nansum(seconds % 3600)


def _snapped(seconds: np.ndarray) -> np.ndarray:
    """Times that were rounded to a few decimals of a day or an hour, back on their minutes."""
    minutes = np.round(seconds / 60) * 60
    return minutes if np.nanmax(np.abs(seconds - minutes), initial=0) < 5 else np.round(seconds)


def _settle_order(
    table: Table, parsed: dates.Dates, rows: np.ndarray, used: list[int], given: str
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Day against month, from the whole column: the reading that is valid, and then the most evenly spaced."""
    orders = ["ymd"] if parsed.days["ymd"] is parsed.days["mdy"] is parsed.days["dmy"] else dates.ORDERS
    readings = {order: (parsed.days[order] * 86400 + parsed.clock)[rows] for order in orders}
    faults = {order: int(np.isnan(seconds).sum()) for order, seconds in readings.items()}
    best = given if given in readings else min(faults, key=faults.__getitem__)

    def cell(index: int) -> str:
        return " ".join(table.cell(column, rows[index]) for column in used)[:60]

    if faults[best]:
        index = int(np.argmax(np.isnan(readings[best])))
        how = f" when read {dates.ORDERS[best]}" if len(set(faults.values())) > 1 else ""
        raise table.error(rows[index], f"{cell(index)!r} is no date and time{how}. Correct it, or see --date-order.")
    if all(np.array_equal(readings[best], seconds) for seconds in readings.values()):
        return readings[best], ()
    valid = [best] if given else [order for order in readings if not faults[order]]
    # Each day that a reading leaves out between its first and its last makes it less even.
    spans = {order: np.ptp(parsed.days[order][rows]) for order in valid}
    even = [order for order in valid if spans[order] == min(spans.values())]
    if len(even) > 1:
        even = [order for order in even if order != "ymd"]
    if len(even) > 1 and not np.array_equal(readings["mdy"], readings["dmy"]):
        index = int(np.argmax(readings["mdy"] != readings["dmy"]))
        raise table.error(
            rows[index], f"{cell(index)!r} could be month first or day first. Give --date-order mdy or dmy."
        )
    return readings[even[0]], (dates.ORDERS[even[0]],)


def _with_ending(table: Table, times: Times, clock: np.ndarray, numbered: bool) -> Times:
    times = replace(times, hours=clock / 3600 if numbered else None)
    header = " ".join(words(table.names[column]) for column in times.columns)
    if re.search(_BEGINNING, header):
        return times
    titles = words(" ".join(cell for row in table.preamble for cell in row))
    if re.search(_ENDING, header) or re.search(r"\b(?:hour|interval|period) ending\b", titles):
        return replace(times, ending=True)
    first, last = clock[np.argmin(times.seconds)], clock[np.argmax(times.seconds)]
    if clock.min() > 0 and clock.max() >= 86400 and (numbered or (first < 86400 <= last)):
        warning = (
            f"The days of the {table.label} run up to 24:00, so each time is taken as the end of its interval. "
            "If it is the start, give --stamps start."
        )
        return replace(times, ending=True, warnings=() if numbered or table.what == "weather" else (warning,))
    return times


def _with_zone(table: Table, times: Times, offsets: np.ndarray) -> Times:
    for column in _named(table, "tz|time ?zone|zone|(?:utc |gmt |tz )?offset", "text", "number", "clock")[:1]:
        cells = table.cells(column, times.rows)
        known = {cell: zones.offset_of(cell) for cell in set(cells)}
        if None not in known.values() and np.isnan(offsets).all():
            offsets = np.array([known[cell] for cell in cells], dtype=float)
            times = replace(times, columns=(*times.columns, column))
    marked = np.isfinite(offsets)
    if marked.all():
        instants = times.seconds - offsets
        site_zone = zones.zone_with(instants, offsets) if offsets.any() else None
        return replace(times, kind="utc", seconds=instants, site_zone=site_zone)
    if marked.any():
        raise table.error(
            times.rows[np.argmax(marked != marked[0])], "some times have a zone and some have none. Give all or none."
        )
    stated = [
        " ".join(row)
        for row in table.preamble
        if re.search(r"\b(?:time ?zone|times|timestamps|tz)\b", words(" ".join(row)))
    ]
    texts = [table.names[column] for column in times.columns] + stated
    zone = next(filter(None, map(zones.zone_named_in, texts)), None)
    return replace(times, zone=zone, site_zone=zone if zone is not UTC else None)


def _local_zone(table: Table, others: list[int]) -> tzinfo | None:
    """The zone of a column of local times that stands beside one in UTC."""
    named = (zones.zone_named_in(table.names[column]) for column in others)
    return next((zone for zone in named if zone and zone is not UTC), None)


def _zone_by_difference(table: Table, times: Times, others: list[int]) -> tzinfo | None:
    """The zone that turns a column in UTC into the local times beside it."""
    if times.kind != "utc" and times.zone is not UTC:
        return None
    for column in others:
        name = words(table.names[column])
        if "local" in name and bool(re.search(_ENDING, name)) == times.ending:
            local = dates.parse_dates(table.cells(column, times.rows))
            for days in local.days.values():
                offsets = days * 86400 + local.clock - times.seconds
                if np.all(np.abs(offsets) <= 14 * 3600) and np.ptp(offsets) <= 3600 and not np.any(offsets % 900):
                    return zones.zone_with(times.seconds, offsets)
    return None


def _date_parts(table: Table) -> Times | None:
    found = {part: _named(table, _PARTS[part], "number") for part in ("year", "month", "day")}
    if found["year"] and found["month"] and not found["day"]:
        raise UserError(f"The {table.label} has columns of year and month, but none of day. Add one named 'day'.")
    if not found["month"] or not found["day"]:
        return None
    parts = {part: _all_numbers(table, columns[0]) for part, columns in found.items() if columns}
    clock_columns, clock, _, numbered = _time_of_day(table) or ([], np.zeros(len(parts["day"])), None, False)
    rows = np.flatnonzero(np.isfinite(parts["month"]) & np.isfinite(parts["day"]))
    year = parts.get("year", np.full(len(clock), dates.NO_YEAR))
    seconds = (dates.days_from_parts(year, parts["month"], parts["day"]) * 86400 + clock)[rows]
    if not len(rows) or np.isnan(seconds).any():
        row = rows[np.argmax(np.isnan(seconds))] if len(rows) else 0
        raise table.error(row, "there is no such date and time. Correct it.")
    used = (*(columns[0] for columns in found.values() if columns), *clock_columns)
    times = _with_ending(table, Times("wall", seconds, rows, used), clock[rows], numbered)
    return _with_zone(table, times, np.full(len(rows), np.nan)) if found["year"] else replace(times, kind="calendar")


def _are_serial_days(values: np.ndarray) -> bool:
    """Whether these are a spreadsheet's dates, from 1954 to 2119."""
    values = values[np.isfinite(values)]
    if not len(values) or values.min() < 20_000 or values.max() > 80_000:
        return False
    return bool(np.ptp(values) < 1 or typical_step(values) <= 1)


def _counted(table: Table) -> Times:
    """Times that are plain numbers: a spreadsheet's days, Unix time, or a count from the start."""
    any_unit = "|".join(_UNIT_WORDS.values())
    found = _named(table, rf".*{_TIME}.*|(?:{any_unit})(?: (?:of|from|since|ending|beginning|number)\b.*)?", "number")
    if not found and table.names[0] == "column 1" and table.names[-1].startswith("column "):
        found = table.columns("number")[:1]
    if not found:
        raise UserError(
            f"The {table.label} has no column of dates among {listed(table.names)}. "
            "Add one, as in 2024-07-01 13:00, or a column 'seconds' or 'hours' that counts from the start."
        )
    counts = {column: _all_numbers(table, column) for column in found[:4]}
    column = max(counts, key=lambda each: (_are_serial_days(counts[each]), len(np.unique(counts[each]))))
    rows = np.flatnonzero(np.isfinite(counts[column]))
    values, name = counts[column][rows], words(table.names[column])
    if not len(rows) or np.abs(values).max() > 5e12:
        raise UserError(f"Column {table.names[column]!r} of the {table.label} holds no times. Write 2024-07-01 13:00.")
    stated = next((unit for unit, pattern in _UNIT_WORDS.items() if re.search(rf"\b(?:{pattern})\b", name)), None)
    unit, lowest = stated or table.options.time_unit, values.min()
    ending = bool(re.search(_ENDING, name))
    if stated in (None, "d") and _are_serial_days(values):
        seconds = _snapped((values - _EXCEL_EPOCH) * 86400)
        times = Times("wall", seconds, rows, (column,), ending=ending, notes=("spreadsheet dates",))
        if not (seconds % 86400).any() and (clock := _time_of_day(table)) and column not in clock[0]:
            seconds = seconds + clock[1][rows]
            if np.isnan(seconds).any():
                raise table.error(rows[np.argmax(np.isnan(seconds))], "there is no such time of day. Correct it.")
            times = replace(times, seconds=seconds, columns=(column, *clock[0]))
            times = _with_ending(table, times, clock[1][rows], clock[3])
        times = _with_zone(table, times, np.full(len(rows), np.nan))
        return replace(times, site_zone=times.site_zone or _local_zone(table, found))
    if unit in (None, "s") and (lowest > 3e11 or (lowest > 3e8 and values.max() < 5e9)):
        return Times(
            "utc", values / (1000 if lowest > 3e11 else 1), rows, (column,), ending=ending, notes=("Unix time",)
        )
    if unit is None and len(values) > 1 and typical_step(values) < 30:
        raise UserError(
            f"Column {table.names[column]!r} of the {table.label} counts {values[0]:g}, {values[1]:g}, ... in no "
            "stated unit. Give --time-unit s, min, h or d."
        )
    seconds = np.round(values * TIME_UNITS[unit or "s"], 6)
    if np.abs(seconds).max() > 3e9:
        raise UserError(f"Column {table.names[column]!r} of the {table.label} counts past 90 years. See --time-unit.")
    if unit in ("h", "d") and typical_step(seconds) >= 60:
        seconds = _snapped(seconds)
    if table.what != "commands" and not re.search(_BEGINNING, name):  # hours 1 to 8760 end their intervals
        ending |= len(seconds) > 1 and bool(seconds.min() == typical_step(seconds))
    return Times("elapsed", seconds, rows, (column,), ending=ending, notes=(f"in {unit or 's'}",))
