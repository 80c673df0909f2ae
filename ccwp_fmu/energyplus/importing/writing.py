"""Writes an imported plant as TOML, with a comment on each key."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...plants.tables import header, record_of
from ...plants.writing import comment, entries, toml_value

_WHY_OFF = "These switch off what EnergyPlus does not model. Remove them to get the usual defaults."


@dataclass
class Table:
    name: str  # as in its header
    keys: dict[str, Any]
    sources: Sequence[str]  # EnergyPlus's objects that it comes from


def plant_text(introduction: str, not_carried: Sequence[str], top: Mapping[str, Any], tables: Iterable[Table]) -> str:
    lines = comment(introduction)
    lines += ["#", "# Not carried over:" if not_carried else "# All of the plant was carried over."]
    lines += [line for said in not_carried for line in comment(said, "- ")]
    lines += ["", *(f"{name} = {toml_value(value)}" for name, value in top.items())]
    for table in tables:
        lines += ["", *comment(f"From {', '.join(table.sources)}."), header(table.name)]
        record = record_of(table.name, table.keys)
        lines += entries(record, table.keys)
        if off := {name: value for name, value in record.switched_off().items() if name not in table.keys}:
            lines += [*comment(_WHY_OFF), *entries(record, off)]
    return "\n".join([*lines, ""])
