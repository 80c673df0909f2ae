"""The digest by which a saved state knows its plant."""

import dataclasses
import hashlib
import json
from typing import Any

from .declare.equipment import FIRST_KINDS, Equipment
from .records import Plant

_SHOWN = ("name", "display_units", "origin")  # fields that change no number, and so no identity


def identity(plant: Plant, part: str, units: str) -> str:
    """Of the plant's numbers. Fields at their default are left out, so that a new field changes no identity."""

    def essentials(value: Any) -> Any:
        if dataclasses.is_dataclass(value):
            fields = ((field.name, getattr(value, field.name), field.default) for field in dataclasses.fields(value))
            kept = {name: essentials(item) for name, item, default in fields if item != default and name not in _SHOWN}
            if isinstance(value, Equipment) and value.kind != FIRST_KINDS.get(value.role, ""):
                kept["kind"] = value.kind
            return kept
        if isinstance(value, tuple):
            return [essentials(item) for item in value]
        return f"{value:.12g}" if isinstance(value, int | float) else value

    return digest([essentials(plant), part, units])


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
