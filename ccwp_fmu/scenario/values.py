"""The load or the price in a table: which rows, which columns, and in what unit."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import UserError, suggestion
from . import units
from .series import Column, Garbled, Recording
from .table import Table, listed, plain, words
from .time_columns import read_times
from .times import Times

_MISSING_CODES = (-999.0, -999.9, -9999.0, -99999.0, -999999.0)
_SUBJECTS = {
    "load": r"loads?|cooling|demand|chw|chilled",
    "price": r"prices?|lb?mp|tariffs?|rate|preis",
    "temperature": r"temp|temperature|bulb|wetbulb|drybulb|wb|dew|dewpoint|oat",
    "other": r"humidity|rh|carbon|co2|pressure|flow|voltage|wind",
}
_BOOKKEEPING = (
    r"(?:.* )?(?:id|index|idx|no|nr|nbr|number|row|record|status|quality|flags?|version|reliability|dst)"
    r"|.* (?:uncert|uncertainty)"
    r"|(?:excel|unix|epoch|elapsed|utc|local) (?:time|date)\w*|time|date|timestamp"
    r"|n|year|month|day|hour|minute|weekday|day of \w+|unnamed \d+|(?:interval|duration)(?: \w+)?|"
)
_NODE = r"p?node(?: name| id)?|settlement point(?: name)?|location(?: name| id)?"
_UNITS = r"(?:value |eng |engineering )?units?|uom|unit of measure"
_CURRENT = "row is current"


def recording(table: Table, times: Times, columns: Sequence[Column], said: str, warnings: Sequence[str]) -> Recording:
    time_names = " + ".join(repr(table.names[column]) for column in times.columns)
    summary = f"{table.title}, {said}, time from {time_names}"
    return Recording(table.label, summary, times, tuple(columns), table.first_line, tuple(warnings))


def read_values(table: Table, wanted: Sequence[str], given_unit: str | None, point: str | None) -> Recording:
    """The load or the price, as `table.what` says, in kW or per kWh."""
    named = [table.find(name, f"--{table.what}-column") for name in wanted]
    times = _one_point(table, _current_rows(table, read_times(table, named)), point)
    columns, said, warnings = [], [], []
    for index in named or [only_column(table, times, table.what)]:
        column, unit, doubts = read_column(table, index, times, table.what, given_unit)
        if _is_running_total(column, times):
            problem = f"Column {column.name!r} of the {table.label} only ever rises, like a meter's running total"
            if not given_unit:
                raise UserError(
                    f"{problem}. Give the differences between readings; if it holds those, give --load-unit."
                )
            doubts.append(f"{problem}, but is read as the energy of each row.")
        columns.append(column)
        said.append(f"column {column.name!r} in {unit}")
        warnings += doubts
    return recording(table, times, columns, ", ".join(said), warnings)


def _keep(times: Times, kept: np.ndarray, note: str) -> Times:
    hours = None if times.hours is None else times.hours[kept]
    return replace(times, seconds=times.seconds[kept], rows=times.rows[kept], hours=hours, notes=(*times.notes, note))


def _current_rows(table: Table, times: Times) -> Times:
    """PJM keeps the rows that a correction has superseded."""
    names = [words(name) for name in table.names]
    if _CURRENT not in names:
        return times
    superseded = np.array([cell.lower() in ("false", "f", "0", "no") for cell in table.cells(names.index(_CURRENT))])
    dropped = superseded[times.rows]
    if dropped.all():
        raise UserError(f"Every row of the {table.label} is superseded. Download the current rows.")
    return _keep(times, ~dropped, f"{dropped.sum():,} superseded rows dropped") if dropped.any() else times


def _one_point(table: Table, times: Times, wanted: str | None) -> Times:
    """The rows of one node or meter, where a column names several."""
    flag, noun = ("--price-node", "node") if table.what == "price" else ("--load-point", "point")
    names = [words(name) for name in table.names]
    nodes = [column for column, name in enumerate(names) if re.fullmatch(_NODE, name)]
    distinct_times = len(np.unique(times.seconds))
    if not (wanted or nodes or distinct_times < 0.75 * len(times.seconds)):
        return times
    ids = [column for column, name in enumerate(names) if name.split()[-1:] == ["id"]]
    others = [column for column in table.columns("text") + ids if names[column] != _CURRENT]
    choices: list[str] = []
    for column in dict.fromkeys(sorted(nodes, key=lambda each: table.kind(each) != "text") + others):
        codes, labels = pd.factorize(table.cells(column, times.rows))
        matches = [code for code, label in enumerate(labels) if wanted and label.casefold() == wanted.casefold()]
        if matches:
            return _keep(times, np.isin(codes, matches), f"{noun} {labels[matches[0]]!r}")
        pairs = len(pd.MultiIndex.from_arrays([codes, times.seconds]).unique())
        tells_apart = column in nodes or (pairs > 1.25 * distinct_times and len(labels) < pairs)
        if tells_apart and not choices and (len(labels) > 1 or wanted):
            choices = list(labels)
    if wanted:
        cure = f"Give {flag} one of {listed(choices)}." if choices else f"Leave out {flag}."
        raise UserError(f"The {table.label} has no {noun} {wanted!r}.{suggestion(wanted, choices[:20_000])} {cure}")
    if choices:
        raise UserError(f"The {table.label} has rows for several {noun}s. Give {flag} one of {listed(choices)}.")
    return times


def _is_about(name: str, subject: str) -> bool:
    return bool(re.search(rf"\b(?:{_SUBJECTS[subject]})\b", words(name)))


def _is_something_else(name: str, quantity: str) -> bool:
    if not units.unit_in(name, quantity) and units.foreign_unit(name, quantity) and "mbtu" not in name.lower():
        return True
    if _is_about(name, quantity):
        return False
    if quantity == "price" and units.unit_in(name, "load"):  # an energy, with no word of money
        return not re.search(r"[$€£¥¢]|usd|eur|gbp|cost|cent", name.lower())
    return not units.unit_in(name, quantity) and any(_is_about(name, subject) for subject in _SUBJECTS)


def value_columns(table: Table, times: Times) -> list[int]:
    """The columns of numbers, less those that only keep the books."""
    numeric = [column for column in table.columns("number") if column not in times.columns]

    def counts_rows(column: int) -> bool:
        unnamed = table.names[column] == f"column {column + 1}" and column < max(times.columns)
        return unnamed or bool(
            re.fullmatch(_BOOKKEEPING, words(table.names[column].partition("(")[0] or table.names[column]))
        )

    return [column for column in numeric if not counts_rows(column)] or numeric


def only_column(table: Table, times: Times, quantity: str) -> int:
    if times.origin is not None and quantity in table.names:  # an earlier run's price
        return table.names.index(quantity)
    numeric = value_columns(table, times)
    if not numeric:
        raise UserError(f"The {table.label} has no column of numbers beside its times: {listed(table.names)}. Add one.")
    plausible = [column for column in numeric if not _is_something_else(table.names[column], quantity)]
    # Of a market's price and its parts, the total is what is paid.
    totals = [
        column for column in plausible if re.fullmatch(r"total lmp \w+|lb?mp(?: mwhr?)?", words(table.names[column]))
    ]
    found = totals or plausible
    if len(found) == 1:
        return found[0]
    problem = "several columns that could be" if found else "no column that looks like"
    raise UserError(
        f"The {table.label} has {problem} the {table.what}. "
        f"Give --{table.what}-column one of {listed([table.names[column] for column in found or numeric])}."
    )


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
    phrases = re.findall(r"[(\[]([^()\[\]]{1,30})[)\]]|\b(?:units?\b\W*|in )([^\s;,]{1,30}(?: per \w+)?)", titles, re.I)
    stated = {units.unit_in(text, quantity) for pair in phrases for text in pair if units.is_only_a_unit(text)} - {None}
    if len(stated) == 1:
        return stated.pop()
    is_market = any(re.search(r"\blb?mp\b|pnode|settlement point", words(each)) for each in table.names)
    return units.unit_in("/MWh", "price") if quantity == "price" and is_market else None


def _has_foreign_unit(table: Table, index: int, times: Times, quantity: str) -> bool:
    """In the header, or in a column of units that can only be about this column."""
    texts = [table.names[index]]
    if value_columns(table, times) == [index]:
        cells = {cell for column in table.named(_UNITS, "text") for cell in table.walk(column, times.rows[:1])}
        texts += [f"({cell})" for cell in cells]
    return any(units.foreign_unit(text, quantity) for text in texts)


def read_column(
    table: Table, index: int, times: Times, quantity: str, given: str | None, stated: units.Unit | None = None
) -> tuple[Column, str, list[str]]:
    """The converted column, its unit as the source's line gives it, and warnings."""
    name, flag = table.names[index], f"--{table.what}-unit"
    if index in times.columns or table.kind(index) in ("date", "clock"):
        raise UserError(f"Column {name!r} of the {table.label} holds times. Give --{table.what}-column another.")
    stated = _stated_unit(table, index, times, quantity) or stated
    chosen = units.parse_unit(given, quantity, flag) if given else None
    if not chosen and not stated and _has_foreign_unit(table, index, times, quantity):
        raise UserError(
            f"The unit of column {name!r} in the {table.label} is ambiguous, or is no unit of {quantity}. "
            f"Choose another column, or give {flag} one of {units.CHOICES[quantity]}."
        )
    unit = chosen or stated or units.parse_unit(units.DEFAULTS[quantity], quantity, flag)
    small = quantity == "temperature" or (quantity == "price" and unit.name != "/MWh")
    numbers = table.numbers(index, times.rows, small)
    codes = _MISSING_CODES[2:] if quantity == "price" else _MISSING_CODES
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
    overruled = [each.name for each in (stated, *in_cells) if chosen and each and each.name != chosen.name]
    warnings = [
        f"Column {name!r} of the {table.label} says {own}, but is read as {unit.name}, as {flag} says."
        for own in overruled[: len(in_cells) <= 1]
    ]
    said = " and ".join(each.name for each in in_cells) if in_cells and not chosen else unit.name
    said += " for each row" if unit.energy else ""
    said += "" if chosen or stated or in_cells else f" (assumed; see {flag})"
    return Column(name, values, (Garbled(garbled, table, index),), unit), said, warnings


def _is_running_total(column: Column, times: Times) -> bool:
    if not column.per_row:
        return False
    values = column.values[np.argsort(times.seconds)]
    rises = np.diff(values[np.isfinite(values)])
    return bool(len(rises) >= 23 and np.mean(rises >= 0) > 0.99 and np.mean(rises > 0) > 0.5)


def coil_columns(table: Table, coils: int) -> list[str]:
    """The columns named as the plant's inputs, if every coil has one."""
    wanted = [f"coil[{k}].load" for k in range(1, coils + 1)]
    names = {plain(re.sub(r"\(.*", "", name)): name for name in table.names}
    return [names[plain(name)] for name in wanted] if all(plain(name) in names for name in wanted) else []
