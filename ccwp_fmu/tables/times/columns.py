"""Which columns of a table tell the time, and what time they tell."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.errors import UserError
from ..cells import dates, zones
from ..table import Table, words
from .counts import TIME, counted_times, has_a_count
from .marks import ENDING, local_zone, with_ending, with_given_zone, with_zone, zone_by_difference
from .of_day import HOUR, time_of_day, with_time_of_day
from .order import settle_order, with_swaps_undone
from .publishers import with_conventions
from .record import Times


def read_times(table: Table, needed: Sequence[int] = ()) -> Times:
    """`needed` names the columns of values, where they are known; else the times must serve them all."""
    times = _earlier_run(table) or _written_dates(table, needed) or _date_parts(table) or counted_times(table)
    times = with_conventions(table, times)
    if table.reading.stamps and times.origin is None:
        times = replace(times, ending=table.reading.stamps == "end", doubt_of_stamps=None)
    if times.doubt_of_stamps:
        times = replace(times, warnings=(*times.warnings, times.doubt_of_stamps))
    if table.reading.zone and times.kind in ("calendar", "elapsed"):
        raise UserError(
            f"The times of the {table.label} name no year, so they have no clock of their own. "
            f"Leave out {table.reading.flag('timezone')}, or write whole dates."
        )
    return with_given_zone(table, times)


def _earlier_run(table: Table) -> Times | None:
    """A results.csv: a row holds the inputs of the step that ends at its time."""
    names = set(table.names)
    replayed = table.reading.holds == "commands" and {"timestamp", "price"} <= names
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
        cure += "" if needed or table.reading.holds != "means" else f", or give {table.reading.flag('column')}"
        raise UserError(f"The {table.label} has several columns of times, each with its own values. {cure}.")
    return own


def _written_dates(table: Table, needed: Sequence[int]) -> Times | None:
    columns = _own_dates(table, _date_columns(table), needed)
    if not columns:
        return None
    parsed = dates.parse_dates(table.walk(columns[0]), table.reading.abbreviations)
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
    seconds, note = settle_order(table, parsed, rows, used, table.reading.date_order or "mdy" * from_energyplus)
    times = with_swaps_undone(table, Times("wall", seconds, rows, tuple(used), notes=note), parsed)
    times = with_ending(table, times, parsed.clock[rows], numbered)
    if from_energyplus:
        return replace(times, kind="calendar", ending=True, doubt_of_stamps=None)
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


def _date_parts(table: Table) -> Times | None:
    """From a column for each part of the date."""
    year, month, day = (table.named(names, "number")[:1] for names in ("year|yr|yyyy", "month|mo|mon", "day|dy|dd"))
    times = _days_of_months(table, year, month[0], day[0]) if month and day else _days_of_the_year(table, year)
    if times:
        return with_zone(table, times) if year else replace(times, kind="calendar")
    if year and month:
        raise UserError(f"The {table.label} has columns of year and month, but none of day. Add one named 'day'.")
    return None


def _days_of_months(table: Table, year_columns: list[int], month_column: int, day_column: int) -> Times:
    columns = (*year_columns, month_column, day_column)
    *years, month, day = map(table.plain_numbers, columns)
    rows = np.flatnonzero(np.isfinite(month) & np.isfinite(day))
    days = dates.days_from_parts(years[0] if years else np.full(len(day), dates.NO_YEAR), month, day)
    found = time_of_day(table) or ([], np.zeros(len(day)), np.full(len(day), np.nan), False)
    midnights = Times("wall", days[rows] * 86400, rows, columns)
    return with_time_of_day(table, midnights, found, "there is no such date and time")


def _days_of_the_year(table: Table, years: list[int]) -> Times | None:
    numbered_days = table.named("doy|day of (?:the )?year|dayofyear|julian day|[jy]day", "number")[:1]
    if not numbered_days or has_a_count(table) or not (found := time_of_day(table)):
        return None
    day = table.plain_numbers(numbered_days[0])
    rows = np.flatnonzero(np.isfinite(day))
    day, length = day[rows], 366 if (day == 366).any() else 365
    year = table.plain_numbers(years[0])[rows] if years else np.full(len(rows), dates.NO_YEAR + (length == 365))
    new_year = dates.days_from_parts(year, np.ones(len(rows)), np.ones(len(rows)))
    seconds = np.where(np.isin(day, range(1, 367)), (new_year + day - 1) * 86400, np.nan)
    note = "days of the year" if years else f"days of a year of {length}"
    midnights = Times("wall", seconds, rows, (*years, *numbered_days), notes=(note,))
    return with_time_of_day(table, midnights, found, "there is no such day of the year and time. 1 January is day 1")
