"""The time of day, where a table keeps it apart from the date."""

import re
from dataclasses import replace

import numpy as np

from ..cells import dates
from ..table import Table, words
from .marks import ENDING, with_ending
from .record import Times

HOUR = r"(?:(?:opr|delivery|local|clock) )?(?:hour|hr|he|hb|hh|hourending)(?: .*)?"

# Columns, seconds since midnight, offsets, and whether these come from whole numbers of hours.
TimeOfDay = tuple[list[int], np.ndarray, np.ndarray, bool]


def time_of_day(table: Table) -> TimeOfDay | None:
    clocks = sorted(table.columns("clock"), key=lambda column: bool(re.search(ENDING, words(table.names[column]))))
    if clocks:
        cells = table.cells(clocks[0])
        halves = [
            each for each in table.columns("text") if {cell.upper() for cell in table.sample(each)} <= {"AM", "PM"}
        ]
        if halves:
            cells = cells + " " + table.cells(halves[0])
        return clocks[:1], *dates.parse_clocks(cells, table.reading.abbreviations), False
    hours = table.named(HOUR, "number") or table.named("time(?: .*)?", "number")
    if len(hours) >= 23:  # these hold values, one column for each hour
        return None
    if hours:
        value = table.plain_numbers(hours[0])
    elif hours := table.named(HOUR, "text"):  # HE01
        matches = (re.fullmatch(r"[A-Za-z]{1,4} ?([0-9]{1,2})", cell) for cell in table.cells(hours[0]))
        value = np.array([float(match[1]) if match else np.nan for match in matches])
    else:
        return None
    largest = np.nanmax(value, initial=0)
    used = hours[:1]
    if largest >= 100:  # 1330
        seconds = np.where(value % 100 < 60, 3600 * (value // 100) + 60 * (value % 100), np.nan)
    elif largest <= 1 and not re.fullmatch(HOUR, words(table.names[hours[0]])):  # a spreadsheet's share of a day
        seconds = snapped(value * 86400)
    else:
        seconds = snapped(value * 3600)
    if minutes := table.named("minutes?|min|mi", "number"):
        seconds = seconds + 60 * table.plain_numbers(minutes[0])
        used += minutes[:1]
    quarters = table.named("delivery interval", "number")
    if quarters and words(table.names[hours[0]]) == "delivery hour":  # ERCOT's hours 1 to 24, and quarters 1 to 4
        quarter = table.plain_numbers(quarters[0])
        seconds = np.where(np.isin(quarter, (1, 2, 3, 4)), seconds - 3600 + 900 * (quarter - 1), np.nan)
        used += quarters[:1]
    seconds[(seconds < 0) | (seconds > 25 * 3600)] = np.nan
    return used, seconds, np.full(len(seconds), np.nan), not np.nansum(seconds % 3600)


def with_time_of_day(table: Table, midnights: Times, found: TimeOfDay, problem: str) -> Times:
    """`problem` is said of the first row that then has no time."""
    columns, clock, _, numbered = found
    rows = midnights.rows
    seconds = midnights.seconds + clock[rows]
    if not len(rows) or np.isnan(seconds).any():
        raise table.error(rows[np.argmax(np.isnan(seconds))] if len(rows) else 0, f"{problem}. Correct it.")
    times = replace(midnights, seconds=seconds, columns=(*midnights.columns, *columns))
    return with_ending(table, times, clock[rows], numbered)


def snapped(seconds: np.ndarray) -> np.ndarray:
    """Times that were rounded to a few decimals of a day or an hour, back on their minutes."""
    minutes = np.round(seconds / 60) * 60
    return minutes if np.nanmax(np.abs(seconds - minutes), initial=0) < 5 else np.round(seconds)
