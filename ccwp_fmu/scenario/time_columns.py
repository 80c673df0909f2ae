"""Which columns of a table tell the time, and what time they tell."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import UserError
from . import dates, zones
from .table import Table, words
from .time_counts import TIME, counted_times
from .time_marks import ENDING, local_zone, with_data_zone, with_ending, with_zone, zone_by_difference
from .time_of_day import HOUR, time_of_day
from .times import Times

_PARTS = {"year": "year|yr|yyyy", "month": "month|mo|mon", "day": "day|dy|dd"}


def read_times(table: Table, needed: Sequence[int] = ()) -> Times:
    """`needed` names the columns of values, where they are known; else the times must serve them all."""
    times = _earlier_run(table) or _written_dates(table, needed) or _date_parts(table) or counted_times(table)
    if table.options.stamps and table.what != "weather" and times.origin is None:
        times = replace(times, ending=table.options.stamps == "end", warnings=())
    return with_data_zone(table, times)


def _earlier_run(table: Table) -> Times | None:
    """A results.csv: a row holds the inputs of the step that ends at its time."""
    names = set(table.names)
    replayed = table.what == "commands" and {"timestamp", "price"} <= names
    if "time" not in names or not (replayed or {"total_power", "supply_setpoint"} <= names):
        return None
    column = table.names.index("time")
    if table.kind(column) != "number":
        return None
    seconds = table.plain_numbers(column)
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
        if (column == 0 or re.search(TIME, words(table.names[column])))
        and np.mean([dates.looks_like_date(cell) for cell in table.sample(column)]) > 0.9
    ]

    def rank(column: int) -> tuple[bool, ...]:
        sample = dates.parse_dates(table.sample(column))
        zone = zones.zone_named_in(table.names[column])
        absolute = np.isfinite(sample.offset).any() or (zone is not None and zone.utcoffset(None) is not None)
        constant = len(set(table.sample(column))) == 1
        ending = bool(re.search(ENDING, words(table.names[column])))
        return not sample.clock.any(), constant, not absolute, ending

    return sorted(table.columns("date") + compact, key=rank)


def _own_dates(table: Table, columns: list[int], needed: Sequence[int]) -> list[int]:
    """Some exports give each point a column of times of its own, to the left of its values."""
    paired = [
        column
        for column in columns
        if column + 1 in table.columns("number")
        and any(map(dates.has_clock, table.sample(column)))
        and not re.fullmatch(HOUR, words(table.names[column + 1]))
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
    if not np.nan_to_num(parsed.clock).any() and (found := time_of_day(table)):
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
    times = with_ending(table, Times("wall", seconds, rows, tuple(used), notes=note), parsed.clock[rows], numbered)
    if from_energyplus:
        return replace(times, kind="calendar", ending=True, warnings=())
    if not parsed.has_year:
        return replace(times, kind="calendar")
    times = with_zone(table, times, parsed.offset[rows])
    site_zone = times.site_zone or local_zone(table, columns[1:]) or zone_by_difference(table, times, columns[1:])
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


def _date_parts(table: Table) -> Times | None:
    found = {part: table.named(_PARTS[part], "number") for part in ("year", "month", "day")}
    if found["year"] and found["month"] and not found["day"]:
        raise UserError(f"The {table.label} has columns of year and month, but none of day. Add one named 'day'.")
    if not found["month"] or not found["day"]:
        return None
    parts = {part: table.plain_numbers(columns[0]) for part, columns in found.items() if columns}
    clock_columns, clock, _, numbered = time_of_day(table) or ([], np.zeros(len(parts["day"])), None, False)
    rows = np.flatnonzero(np.isfinite(parts["month"]) & np.isfinite(parts["day"]))
    year = parts.get("year", np.full(len(clock), dates.NO_YEAR))
    seconds = (dates.days_from_parts(year, parts["month"], parts["day"]) * 86400 + clock)[rows]
    if not len(rows) or np.isnan(seconds).any():
        row = rows[np.argmax(np.isnan(seconds))] if len(rows) else 0
        raise table.error(row, "there is no such date and time. Correct it.")
    used = (*(columns[0] for columns in found.values() if columns), *clock_columns)
    times = with_ending(table, Times("wall", seconds, rows, used), clock[rows], numbered)
    return with_zone(table, times, np.full(len(rows), np.nan)) if found["year"] else replace(times, kind="calendar")
