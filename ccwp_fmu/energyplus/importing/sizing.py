"""The values that a building leaves to EnergyPlus, from a run that only sizes it."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import idfkit

from ...core.errors import UserError
from ...formats.idf.chiller_types import SOURCES
from ...formats.idf.objects import Version, schema_of
from ..building import MODEL, WEATHER, Building, Item, same
from ..installation import Installation
from ..session import Session
from .survey import label

REPORT = "eplusout.eio"
_SIZE = re.compile(r"(?m)^ *Component Sizing Information,([^,]+),([^,]+),([^,]+), *(-?\d+\.?\d*(?:E[+-]?\d+)?)\s*$")
_AUTOMATIC = ("autosize", "autocalculate")
# EnergyPlus words a size differently in its input and in its report, and from type to type. In both, the first of
# these that occurs tells which size it is.
_QUANTITIES = ("heat recovery", "area", "power", "capacity", "air flow", "condenser", "minimum", "flow")
# A chiller cannot do without its flows, so an empty one is reported as missing.
_SIZED_IF_EMPTY = {flow for source in SOURCES.values() for flow in source.sizes[2:]}
_SPEEDS = ("free convection", "low ")

Size = tuple[str, str, str | None, str | None]  # the type and the name in lower case, the quantity, the fan's speed


@dataclass(frozen=True)
class Fields:
    """Reads an object's fields, with EnergyPlus's defaults and reported sizes, and notes what is left behind."""

    version: Version
    sizes: dict[Size, float] = field(default_factory=dict)
    not_carried: list[str] = field(default_factory=list)

    def leave(self, item: Item, *sentences: str) -> None:
        """Note what the plant file does not hold of this item."""
        self.not_carried.extend(f"{label(item)}: {said}" for said in sentences)

    def of(self, item: Item) -> dict[str, Any]:
        """By their epJSON names, in EnergyPlus's units. An empty field with no default is left out."""
        self.check(item)
        schema, values = schema_of(self.version), {}
        for name in schema.get_all_field_names(item.obj_type):
            value = item.data.get(name)
            if value in (None, ""):
                value = schema.get_field_default(item.obj_type, name)
            if value is None and name in _SIZED_IF_EMPTY:
                value = "autosize"
            if is_automatic(value) and _size("", "", name)[2]:
                value = self.sizes.get(_size(item.obj_type, item.name, name), value)
            if value is not None:
                values[name] = value
        return values

    def check(self, item: Item) -> None:
        """Refuse a value that EnergyPlus would refuse. It takes either word for an automatic value."""
        schema = schema_of(self.version)
        for fault in idfkit.validate_object(item, schema, check_required=False, check_unknown=False):
            if not fault.field:
                continue
            value, allowed = item.data[fault.field], schema.get_field_schema(item.obj_type, fault.field) or {}
            if not (is_automatic(value) and "anyOf" in allowed):
                raise UserError(
                    f"{in_words(fault.field)} of the {label(item)} is {value!r:.60}, which EnergyPlus does not allow: "
                    f"{fault.message[:200]}. Correct it."
                )

    def number(self, item: Item, name: str) -> float:
        value = self.of(item).get(name)
        if not isinstance(value, int | float):
            written = "empty" if value is None else f"{value!r:.60}"
            raise UserError(f"{in_words(name)} of the {label(item)} is {written}. Give a number there.")
        return float(value)

    def missing(self, items: Iterable[Item]) -> list[str]:
        """In words, what only a sizing run can give."""
        lacking = ((item, ", ".join(map(in_words, self._unsized(item)))) for item in items)
        return [f"{label(item)}: {names}" for item, names in lacking if names]

    def _unsized(self, item: Item) -> Iterator[str]:
        values = self.of(item)
        needless = [None, "heat recovery", "minimum"]
        needless += ["power"] * ("pump" in same(item.obj_type))  # it follows from the flow and the head
        needless += ["condenser"] * (same(values.get("condenser_type", "watercooled")) != "watercooled")
        for name, value in values.items():
            if is_automatic(value) and _size("", "", name)[2] not in needless:
                yield name


def is_automatic(value: object) -> bool:
    return same(value) in _AUTOMATIC


def in_words(name: str) -> str:
    return name.replace("_", " ").title()


def run_sizing(building: Building, installation: Installation, epw: list[str] | None) -> dict[Size, float]:
    """The building is changed, so that it simulates and reports no more than sizing needs."""
    building.simulate(run_periods=False)
    for item in building.of("runperiod", "outputcontrol:files"):
        building.remove(item)
    with tempfile.TemporaryDirectory(prefix="ccwp-") as scratch:
        building.write((folder := Path(scratch)) / MODEL)
        if epw:
            (folder / WEATHER).write_text("\n".join([*epw, ""]), encoding="utf-8")
        with Session(installation, folder) as session:
            list(session)  # it has no steps, and only waits for the end
        return read_sizes((folder / REPORT).read_text(encoding="utf-8", errors="replace"))


def read_sizes(report: str) -> dict[Size, float]:
    """Where a size is reported more than once, the last stands."""
    sizes = {}
    for kind, name, what, value in _SIZE.findall(report):
        if not what.strip().startswith(("Initial", "User-Specified")):
            sizes[_size(kind.strip(), name.strip(), what)] = float(value)
    return sizes


def _size(kind: str, name: str, what: str) -> Size:
    words = " " + what.lower().replace("_", " ")
    quantity, speed = (next((each for each in known if f" {each}" in words), None) for known in (_QUANTITIES, _SPEEDS))
    return same(kind), same(name), quantity, speed
