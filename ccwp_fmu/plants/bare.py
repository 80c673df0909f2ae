"""Refuses a bare number whose size suggests another unit. The range is its key's, and may go with the plant's size."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ..core.errors import UserError
from ..core.system import split_name
from ..model.declare.equipment import Values
from ..model.declare.keys import Key, as_typed
from ..model.declare.usual import CAPACITY, FULL_LOAD_COP, ROOT_OF_CAPACITY, Usual
from ..model.equipment.pump import PumpBank
from ..model.records import Plant
from .names import records_by_table

Sizes = Mapping[str, float]  # by `Usual.per`


class UnusualValue(UserError):
    """`state_unit` writes the key's own unit into the table, for a caller who knows that the value is right."""

    def __init__(self, message: str, state_unit: Callable[[], None] = lambda: None) -> None:
        super().__init__(message)
        self.state_unit = state_unit


def sizes_of(capacity: float | None, cop: float | None = None) -> Sizes:
    sizes = {CAPACITY: capacity, ROOT_OF_CAPACITY: capacity and math.sqrt(capacity), FULL_LOAD_COP: cop}
    return {name: size for name, size in sizes.items() if size}


def check_bare(row: Mapping[str, Any], name: str, key: Key, usual: Usual | None = None) -> None:
    """With no `usual`, against what the key alone can tell."""
    if cure := key.doubt(row[name], usual):
        message = f"{name} is {as_typed(row[name])}. {cure}."
        if isinstance(row, dict) and key.takes(row[name]):
            raise UnusualValue(message, partial(row.update, {name: key.stated(row[name])}))
        raise UserError(message)


class Pieces:
    """The pieces of one role, which share the plant's size. Each of `tables` is its keys and its count."""

    def __init__(self, *tables: tuple[Values, int]) -> None:
        self._count = sum(count for _, count in tables)
        self._sums: dict[str, float] = defaultdict(float)
        self._giving: Counter[str] = Counter()
        for values, count in tables:
            for name in (name for name, value in vars(values).items() if isinstance(value, float)):
                self._sums[name] += count * getattr(values, name)
                self._giving[name] += count

    def usual(self, name: str, key: Key, size: float, given: Any, count: int) -> Usual:
        assert key.usual
        others = max(self._sums[name] - count * given, 0) if isinstance(given, int | float) else 0
        return key.usual.for_piece(size, count, self._count, others, self._giving[name] == self._count)


def check_sizes(
    keys: Mapping[str, Key], row: Mapping[str, Any], sizes: Sizes, count: int = 1, among: Pieces | None = None
) -> None:
    """`row` is a table of `count` pieces, whose keys have been read."""
    for name, given in row.items():
        if (key := keys.get(name)) and key.usual and (size := sizes.get(key.usual.per)):
            usual = among.usual(name, key, size, given, count) if among else key.usual.for_piece(size, count, count)
            check_bare(row, name, key, usual)


def check_parameters(plant: Plant, parameters: Mapping[str, object]) -> None:
    """Those parameters of a run that are keys too. They have the FMU's names, and their values may be text."""
    records = records_by_table(plant)
    for name, given in parameters.items():
        record, field = records.get(split_name(name).owner), split_name(name).field
        if not (record and (key := record.keys.get(field)) and (value := _as_number(given)) is not None):
            continue
        said, role = f"The parameter {name}", getattr(record, "role", None)
        check_bare({said: value}, said, key)
        sizes = sizes_of(record.nominal_capacity if role == "chiller" else plant.nominal_capacity)
        if key.usual and key.usual.per in sizes:
            is_one_of_several = role in ("coil", "tower") or isinstance(record, PumpBank)
            usual = key.usual.for_piece(sizes[key.usual.per], is_whole=not is_one_of_several)
            check_bare({said: value}, said, key, usual)


def _as_number(given: Any) -> float | None:
    try:
        return None if isinstance(given, bool) else float(given)
    except (TypeError, ValueError, OverflowError):
        return None
