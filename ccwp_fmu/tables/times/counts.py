"""Times that are plain numbers: a spreadsheet's days, Unix time, or a count from the start."""

import re
from dataclasses import replace

import numpy as np

from ...core.errors import UserError
from ...core.spellings import any_of
from ..table import Table, listed, words
from .marks import BEGINNING, ENDING, local_zone, with_zone
from .of_day import snapped, time_of_day, with_time_of_day
from .record import TIME_UNITS, Times, typical_step

TIME = r"\b(?:t|ts|time|date|datetime|timestamp|epoch|unix|elapsed|simtime|zeit|datum)\b"
_UNIT_WORDS = {unit: any_of(unit) + "|hoy" * (unit == "h") for unit in TIME_UNITS}  # hoy: the hour of the year
_EXCEL_EPOCH = 25569  # 1970-01-01


def _count_columns(table: Table) -> list[int]:
    any_unit = "|".join(_UNIT_WORDS.values())
    return table.named(rf".*{TIME}.*|(?:{any_unit})(?: (?:of|from|since|ending|beginning|number)\b.*)?", "number")


def has_a_count(table: Table) -> bool:
    """Whether one column of numbers alone tells each row's time."""
    counts = (table.plain_numbers(column) for column in _count_columns(table)[:4])
    return any(len(np.unique(each[np.isfinite(each)])) == np.isfinite(each).sum() for each in counts)


def _rows_as_times(table: Table, column: int) -> Times:
    """A bare column of values, one for each unit of time."""
    unit = table.reading.time_unit
    if unit is None:
        raise UserError(
            f"The {table.label} has one column of values, and no column of times. Add one, or give "
            f"{table.reading.flag('time_unit')} h if there is one value for each hour from the run's start."
        )
    cells = table.cells(column)
    rows = np.arange(np.flatnonzero(np.isfinite(table.plain_numbers(column))).max(initial=0) + 1)
    if (empty := cells[rows] == "").any():
        raise table.error(
            int(np.argmax(empty)), "this row is empty, and there is no column of times. Remove it, or write NaN."
        )
    return Times("elapsed", rows * TIME_UNITS[unit], rows, notes=(f"one row for each {unit}",))


def counted_times(table: Table) -> Times:
    filled = [column for column in range(len(table.names)) if table.kind(column)]
    if len(filled) == 1 and table.kind(filled[0]) == "number":
        return _rows_as_times(table, filled[0])
    found = _count_columns(table)
    if not found and table.names[0] == "column 1" and table.names[-1].startswith("column "):
        found = table.columns("number")[:1]
    if not found:
        raise UserError(
            f"The {table.label} has no column of dates among {listed(table.names)}. "
            "Add one, as in 2024-07-01 13:00, or a column 'seconds' or 'hours' that counts from the start."
        )
    counts = {column: table.plain_numbers(column) for column in found[:4]}
    column = max(counts, key=lambda each: (_are_serial_days(counts[each]), len(np.unique(counts[each]))))
    rows = np.flatnonzero(np.isfinite(counts[column]))
    values, name = counts[column][rows], words(table.names[column])
    if not len(rows) or np.abs(values).max() > 5e12:
        raise UserError(f"Column {table.names[column]!r} of the {table.label} holds no times. Write 2024-07-01 13:00.")
    stated = next((unit for unit, pattern in _UNIT_WORDS.items() if re.search(rf"\b(?:{pattern})\b", name)), None)
    unit, lowest = stated or table.reading.time_unit, values.min()
    ending, flag = bool(re.search(ENDING, name)), table.reading.flag("time_unit")
    if stated in (None, "d") and _are_serial_days(values):
        seconds = snapped((values - _EXCEL_EPOCH) * 86400)
        times = Times("wall", seconds, rows, (column,), ending=ending, notes=("spreadsheet dates",))
        if not (seconds % 86400).any() and (clock := time_of_day(table)) and column not in clock[0]:
            times = with_time_of_day(table, times, clock, "there is no such time of day")
        times = with_zone(table, times)
        return replace(times, site_zone=times.site_zone or local_zone(table, found))
    if unit in (None, "s") and (lowest > 3e11 or (lowest > 3e8 and values.max() < 5e9)):
        return Times(
            "utc", values / (1000 if lowest > 3e11 else 1), rows, (column,), ending=ending, notes=("Unix time",)
        )
    if unit is None and len(values) > 1 and typical_step(values) < 30:
        raise UserError(
            f"Column {table.names[column]!r} of the {table.label} counts {values[0]:g}, {values[1]:g}, ... in no "
            f"stated unit. Give {flag} s, min, h or d."
        )
    seconds = np.round(values * TIME_UNITS[unit or "s"], 6)
    if np.abs(seconds).max() > 3e9:
        raise UserError(f"Column {table.names[column]!r} of the {table.label} counts past 90 years. See {flag}.")
    if unit in ("h", "d") and typical_step(seconds) >= 60:
        seconds = snapped(seconds)
    if table.reading.holds != "commands" and not re.search(BEGINNING, name):  # hours 1 to 8760 end their intervals
        ending |= len(seconds) > 1 and bool(seconds.min() == typical_step(seconds))
    return Times("elapsed", seconds, rows, (column,), ending=ending, notes=(f"in {unit or 's'}",))


def _are_serial_days(values: np.ndarray) -> bool:
    """Whether these are a spreadsheet's dates, from 1954 to 2119."""
    values = values[np.isfinite(values)]
    if not len(values) or values.min() < 20_000 or values.max() > 80_000:
        return False
    return bool(np.ptp(values) < 1 or typical_step(values) <= 1)
