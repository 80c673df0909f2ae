"""The load or the price in a table: which rows, which columns, and in what unit."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..core.errors import UserError, suggestion
from ..tables.cells import units
from ..tables.columns import read_column, recording, value_columns
from ..tables.series import Column, Recording
from ..tables.table import Table, listed, plain, words
from ..tables.times.clock import DAY
from ..tables.times.columns import read_times
from ..tables.times.record import Times, typical_step

_SUBJECTS = {
    "load": r"loads?|cooling|demand|chw|chilled",
    "price": r"prices?|lb?mp|rrp|tariffs?|rate|preis",
    "temperature": r"temp|temperature|bulb|wetbulb|drybulb|wb|dew|dewpoint|oat",
    "co2": r"carbon|co2e?|emissions?|intensity|moer|aer|[ls]rmer",
    "other": r"humidity|rh|pressure|flow|voltage|wind",
}
_NODE = r"p?node(?: name| id)?|settlement point(?: name)?|location(?: name| id)?"
_CURRENT = "row is current"
_NO_NODE = rf"{_CURRENT}|dst ?flag|repeated hour flag"
_PART = "lmp type"
_AN_HOUR = r"(?:h|he|hb|hr|hour|hour ending|column)? ?[0-9]{1,4}(?: [0-9]{2}){0,2}(?: ?[ap]m)?(?: \w+)?"


def read_values(
    table: Table, wanted: Sequence[str], given_unit: str | None, point: str | None, quantity: str
) -> Recording:
    """A load in kW, or a price or kg of CO2 per kWh. `quantity` says which."""
    named = [table.find(name, f"--{table.what}-column") for name in wanted]
    times = _one_point(table, _total_prices(table, _current_rows(table, read_times(table, named)), point), point)
    if by_the_hour := _has_a_column_for_each_hour(table, times):
        problem = f"The {table.label} has a column for each hour of the day, and such tables are not read"
        if not named:
            raise UserError(f"{problem}. Put each hour on a row of its own, with its date and time.")
    if times.doubt_of_stamps and not times.ending:
        raise UserError(
            f"The {table.label} runs from one step after midnight up to midnight, as if each time were the end of its "
            f"interval. Give {table.reading.flag('stamps')} end or start to settle it."
        )
    columns, said = [], []
    warnings = [f"{problem} as such. The column that you chose holds for the whole day."] if by_the_hour else []
    for index in named or [only_column(table, times, quantity)]:
        column, unit, doubts = read_column(table, index, times, quantity, given_unit)
        if _is_running_total(column, times):
            problem = f"Column {column.name!r} of the {table.label} only ever rises, like a meter's running total"
            if not given_unit:
                flag = table.reading.flag("unit")
                raise UserError(f"{problem}. Give the differences between readings; if it holds those, give {flag}.")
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


def _total_prices(table: Table, times: Times, wanted: str | None) -> Times:
    """CAISO gives each part of a price a row of its own, beside the total."""
    for column in table.named(_PART, "text") if table.what == "price" else ():
        parts = table.cells(column, times.rows)
        if "LMP" in parts and (wanted or "").upper() not in set(parts):
            return _keep(times, parts == "LMP", "the rows of the total, LMP")
    return times


def _has_a_column_for_each_hour(table: Table, times: Times) -> bool:
    names = [words(table.names[column]) for column in table.columns("number")]
    return sum(bool(re.fullmatch(_AN_HOUR, name)) for name in names) >= 23 and typical_step(times.seconds) >= DAY


def _one_point(table: Table, times: Times, wanted: str | None) -> Times:
    """The rows of one node or meter, where a column names several."""
    flag, noun = ("--price-node", "node") if table.what == "price" else (f"--{table.what}-point", "point")
    names = [words(name) for name in table.names]
    nodes = [column for column, name in enumerate(names) if re.fullmatch(_NODE, name)]
    distinct_times = len(np.unique(times.seconds))
    if not (wanted or nodes or distinct_times < 0.75 * len(times.seconds)):
        return times
    ids = [column for column, name in enumerate(names) if name.split()[-1:] == ["id"]]
    others = [column for column in table.columns("text") + ids if not re.fullmatch(_NO_NODE, names[column])]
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
    if units.unit_in(name, "co2"):  # which would pass for a price, since it is for each kWh
        return quantity != "co2"
    if not units.unit_in(name, quantity) and units.foreign_unit(name, quantity) and "mbtu" not in name.lower():
        return True
    if _is_about(name, quantity):
        return False
    if quantity == "price" and units.unit_in(name, "load"):  # an energy, with no word of money
        return not re.search(r"[$€£¥¢]|usd|eur|gbp|cost|cent", name.lower())
    return not units.unit_in(name, quantity) and any(_is_about(name, subject) for subject in _SUBJECTS)


def only_column(table: Table, times: Times, quantity: str) -> int:
    own = {"other-load": "other_load", "co2": "co2_factor"}.get(table.what, quantity)
    if own in table.names and (times.origin is not None or own != quantity):  # as an earlier run's results call it
        return table.names.index(own)
    numeric = value_columns(table, times)
    if not numeric:
        raise UserError(f"The {table.label} has no column of numbers beside its times: {listed(table.names)}. Add one.")
    plausible = [column for column in numeric if not _is_something_else(table.names[column], quantity)]
    # Of a market's price and its parts, the total is what is paid.
    totals = [
        column
        for column in plausible
        if re.fullmatch(r"total lmp \w+|rrp|lb?mp(?: mwhr?)?", words(table.names[column]))
    ]
    found = totals or plausible
    if len(found) == 1:
        return found[0]
    problem = "several columns that could be" if found else "no column that looks like"
    raise UserError(
        f"The {table.label} has {problem} the {table.what}. "
        f"Give --{table.what}-column one of {listed([table.names[column] for column in found or numeric])}."
    )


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
