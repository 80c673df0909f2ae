"""A column of a table as numbers in a known unit."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.errors import UserError
from .cells import units
from .cells.numbers import Numbers, is_bad_status
from .series import Column, Garbled, Recording
from .table import Table, words
from .times.record import Times

MISSING_CODES = (-999.0, -999.9, -9999.0, -99999.0, -999999.0)
_LARGE_FACTORS = ("g/kWh", "kg/MWh", "lb/MWh")
_BOOKKEEPING = (
    r"(?:.* )?(?:id|index|idx|no|nr|nbr|number|row|record|status|quality|flags?|version|reliability|dst)"
    r"|.* (?:uncert|uncertainty)"
    r"|(?:excel|unix|epoch|elapsed|utc|local) (?:time|date)\w*|time|date|timestamp"
    r"|n|year|month|day|hour|minute|weekday|day of \w+|unnamed \d+|(?:interval|duration)(?: \w+)?|"
)
_STATUS = r"(?:(?:point|value|data|trend) )?(?:status|quality|reliability)(?: flags?)?"
_UNITS = r"(?:value |eng |engineering )?units?|uom|unit of measure"


def recording(table: Table, times: Times, columns: Sequence[Column], said: str, warnings: Sequence[str]) -> Recording:
    time_names = " + ".join(repr(table.names[column]) for column in times.columns) or "the rows' order"
    summary = f"{table.title}, {said}, time from {time_names}"
    return Recording(
        table.label,
        summary,
        times,
        tuple(columns),
        table.first_line,
        tuple(warnings),
        table.reading.flag("either_zone"),
    )


def value_columns(table: Table, times: Times) -> list[int]:
    """The columns of numbers, less those that only keep the books."""
    numeric = [column for column in table.columns("number") if column not in times.columns]

    def counts_rows(column: int) -> bool:
        unnamed = table.names[column] == f"column {column + 1}" and column < max(times.columns, default=0)
        return unnamed or bool(
            re.fullmatch(_BOOKKEEPING, words(table.names[column].partition("(")[0] or table.names[column]))
        )

    return [column for column in numeric if not counts_rows(column)] or numeric


def _stated_unit(table: Table, index: int, times: Times, quantity: str) -> units.Unit | None:
    """The unit in the header, in a column of units, or in the titles."""
    name = table.names[index]
    if unit := units.unit_in(name, quantity):
        return unit
    if units.foreign_unit(name, quantity):
        return None
    for column in table.named(_UNITS, "text"):
        stated = {units.unit_in(cell, quantity) for cell in set(table.cells(column, times.rows)) if cell}
        if len(stated) > 1:
            raise UserError(
                f"Column {table.names[column]!r} of the {table.label} names several units. Keep the rows of one."
            )
        if stated and None not in stated:
            return stated.pop()
    above = next((row for row in reversed(table.preamble) if any(row)), [])  # the upper row of a header of two
    if 0 < index < len(above) and not any(above[:1]) and (unit := units.unit_in(above[index], quantity)):
        return unit
    titles = " ; ".join(" ".join(row) for row in table.preamble)
    phrases = re.findall(
        r"[(\[]([^()\[\]]{1,30})[)\]]|\b(?:(?:units?|uom)\b\W*|in )([^\s;,]{1,30}(?: per \w+)?)", titles, re.I
    )
    stated = {units.unit_in(text, quantity) for pair in phrases for text in pair if units.is_only_a_unit(text)} - {None}
    if len(stated) == 1:
        return stated.pop()
    is_market = any(re.search(r"\b(?:lb?mp|rrp)\b|pnode|settlement point", words(each)) for each in table.names)
    return units.unit_in("/MWh", "price") if quantity == "price" and is_market else None


def _has_foreign_unit(table: Table, index: int, times: Times, quantity: str) -> bool:
    """In the header, or in a column of units that can only be about this column."""
    texts = [table.names[index]]
    if value_columns(table, times) == [index]:
        cells = {cell for column in table.named(_UNITS, "text") for cell in table.walk(column, times.rows[:1])}
        texts += [f"({cell})" for cell in cells]
    return any(units.foreign_unit(text, quantity) for text in texts)


def _status_columns(table: Table, index: int, times: Times) -> list[int]:
    """The columns that say whether the values of column `index` can be trusted."""
    flags = [
        column
        for column in table.columns("text")
        if re.fullmatch(_STATUS, words(table.names[column]))
        or all(re.fullmatch(r"\{.*\}", cell) for cell in table.sample(column))
    ]
    values = value_columns(table, times) if flags else []
    if not values or not any(flags[0] < column < flags[-1] for column in values):
        return flags
    # Each point has its own, all on the same side of its values.
    if flags[0] < values[0]:
        return [each for each in flags if max((one for one in values if one < index), default=-1) < each < index]
    return [each for each in flags if index < each < min((one for one in values if one > index), default=math.inf)]


def trusted_numbers(table: Table, index: int, times: Times, small: bool = True) -> Numbers:
    """The numbers at `times`. One that a column of status flags marks as bad is missing."""
    numbers = table.numbers(index, times.rows, small)
    for column in _status_columns(table, index, times):
        codes, states = pd.factorize(table.cells(column, times.rows))
        bad = np.array([is_bad_status(state) for state in states])[codes]
        if count := np.count_nonzero(bad & np.isfinite(numbers.values)):
            flagged = f"{count:,} {'value' if count == 1 else 'values'} flagged as bad in {table.names[column]!r}"
            numbers = replace(numbers, flagged=flagged)
        numbers = replace(numbers, values=np.where(bad, np.nan, numbers.values), garbled=numbers.garbled & ~bad)
    return numbers


def _with_multiplier(table: Table, name: str, unit: units.Unit, quantity: str, is_given: bool) -> units.Unit:
    """A multiplier that stands in a header with no unit, as in 'Load (x 1000)', goes with any unit."""
    bare = 1.0 if units.unit_in(name, quantity) or unit.multiplier != 1 else units.split_multiplier(name)[1]
    multiplier = bare * (1 if is_given else unit.multiplier)
    if multiplier == 1 or multiplier >= 1000:
        return unit.times(bare)
    plain_unit = unit.name.partition(" x ")[0]
    raise UserError(
        f"Column {name!r} of the {table.label} could hold values that have been multiplied by {multiplier:g}, or that "
        f"are to be. Give {table.reading.flag('unit')} '{plain_unit} x {1 / multiplier:g}' or "
        f"'{plain_unit} x {multiplier:g}'."
    )


def _are_alike(one: units.Unit, other: units.Unit) -> bool:
    return math.isclose(one.factor, other.factor) and (one.zero, one.energy) == (other.zero, other.energy)


def _check_keeps_multiplier(table: Table, name: str, given: str, chosen: units.Unit, stated: units.Unit) -> None:
    """An option that only repeats the unit of 'Btu/h x 1000' would drop the thousand."""
    if stated.multiplier != 1 and units.split_multiplier(given)[0] == given and not _are_alike(chosen, stated):
        flag = table.reading.flag("unit")
        raise UserError(
            f"Column {name!r} of the {table.label} says {stated.name}, and {flag} has no multiplier. Give {flag} "
            f"'{chosen.name} x {stated.multiplier:g}', or '{chosen.name} x 1' if the values need none."
        )


def read_column(
    table: Table, index: int, times: Times, quantity: str, given: str | None, stated: units.Unit | None = None
) -> tuple[Column, str, list[str]]:
    """The converted column, its unit as the source's line gives it, and warnings."""
    name, flag = table.names[index], table.reading.flag("unit")
    if index in times.columns or table.kind(index) in ("date", "clock"):
        raise UserError(
            f"Column {name!r} of the {table.label} holds times. Give {table.reading.flag('column')} another."
        )
    stated = _stated_unit(table, index, times, quantity) or stated
    chosen = units.parse_unit(given, quantity, flag) if given else None
    if not chosen and not stated and _has_foreign_unit(table, index, times, quantity):
        raise UserError(
            f"The unit of column {name!r} in the {table.label} is ambiguous, or is no unit of {quantity}. "
            f"Choose another column, or give {flag} one of {units.CHOICES[quantity]}."
        )
    if given and chosen and stated:
        _check_keeps_multiplier(table, name, given, chosen, stated)
    unit = chosen or stated or units.parse_unit(units.DEFAULTS[quantity], quantity, flag)
    if quantity != "temperature":
        unit = _with_multiplier(table, name, unit, quantity, is_given=bool(chosen))
    small = quantity == "temperature" or (quantity != "load" and unit.name not in ("/MWh", *_LARGE_FACTORS))
    numbers = trusted_numbers(table, index, times, small)
    codes = MISSING_CODES[2:] if quantity == "price" else MISSING_CODES
    raw = np.where(np.isin(numbers.values, codes), np.nan, numbers.values)
    garbled = numbers.garbled | (np.abs(raw) > 1e15)
    raw[garbled] = np.nan

    in_cells: dict[units.Unit, np.ndarray] = {}
    for text, cells in numbers.units.items():
        if own := units.unit_in(text, quantity):
            in_cells[own] = in_cells.get(own, False) | cells
        elif not chosen and not (quantity == "price" and units.is_money(text)) and text not in "°º":
            raise table.error(
                times.rows[np.argmax(cells)],
                f"{text!r} in column {name!r} is no unit of {quantity} that we know. Remove it, or give {flag}.",
            )
    if in_cells and not chosen and not stated:
        unit = max(in_cells, key=lambda each: in_cells[each].sum())
    values = unit.convert(raw)
    if not chosen or len(in_cells) > 1:
        for own, cells in in_cells.items():
            if own.energy != unit.energy:
                raise table.error(
                    times.rows[np.argmax(cells)], f"{own.name} stands among {unit.name}. Use one of them."
                )
            values[cells] = own.convert(raw[cells])
    overruled = [each.name for each in (stated, *in_cells) if chosen and each and not _are_alike(each, chosen)]
    warnings = [
        f"Column {name!r} of the {table.label} says {own}, but is read as {unit.name}, as {flag} says."
        for own in overruled[: len(in_cells) <= 1]
    ]
    said = " and ".join(each.name for each in in_cells) if in_cells and not chosen else unit.name
    said += " for each row" if unit.energy else ""
    is_assumed = not (chosen or stated or in_cells) and times.origin is None  # an earlier run's units are known
    said += f" (assumed; see {flag})" if is_assumed else ""
    column = Column(
        name, values, (Garbled(garbled, table, index),), unit, flagged=numbers.flagged, is_assumed=is_assumed
    )
    return column, said, warnings
