"""The digest by which a saved state knows its plant."""

import dataclasses
import hashlib
import json
from typing import Any

from ..stored.records import FIRST_KINDS, neutral_values
from .declare.equipment import Equipment
from .records import Plant, table_of

_SHOWN = ("name", "display_units", "origin")  # fields that change no number, and so no identity


def identity(plant: Plant, part: str, units: str) -> str:
    """Of the plant's numbers. A field is left out where it does nothing, so that a new field changes no identity."""
    return digest([_essentials(plant), part, units])


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _essentials(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_essentials(item) for item in value]
    if not dataclasses.is_dataclass(value):
        return f"{value:.12g}" if isinstance(value, int | float) else value
    idle = _idle_values(value)
    kept = {name: _essentials(item) for name in idle if (item := getattr(value, name)) != idle[name]}
    if isinstance(value, Equipment) and value.kind != FIRST_KINDS.get(value.role, ""):
        kept["kind"] = value.kind
    return kept


def _idle_values(record: Any) -> dict[str, Any]:
    """By field. One that the first release had, or that has no default, is never idle."""
    idle = {each.name: each.default for each in dataclasses.fields(record) if each.name not in _SHOWN}
    neutral = neutral_values(table_of(record), getattr(record, "kind", ""))
    for name, key in getattr(record, "keys", {}).items():
        if name in idle:
            idle[name] = neutral.get(name, key.default) if key.since > 1 else dataclasses.MISSING
    return idle
