"""One object of an EnergyPlus file, whose fields are asked for by their names in idfkit's schema."""

import functools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...core.errors import UserError

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE | re.ASCII)

Version = tuple[int, int]


@dataclass(frozen=True)
class IdfObject:
    """Its values are text until they are asked for, so a fault in one matters only where that one is needed."""

    kind: str  # EnergyPlus's type, as it is written
    values: tuple[str, ...]  # in an IDF's order
    line: int = 0  # epJSON has none
    closed: bool = True  # by its semicolon

    @property
    def name(self) -> str:
        return self.values[0] if self.values else ""

    @property
    def fields(self) -> list[str]:
        """The names of those that its type has, but for any that repeat."""
        return _layout(self.kind)["fields"]

    def __str__(self) -> str:
        return f"the {self.kind} {self.name!r}" + (f" on line {self.line}" if self.line else "")

    def title(self, field: str) -> str:
        """As EnergyPlus's manual writes it."""
        return _layout(self.kind)["field_info"][field]["field_name"]

    def text(self, field: str) -> str:
        index = self.fields.index(field)
        return self.values[index] if index < len(self.values) else ""

    def after(self, field: str) -> tuple[str, ...]:
        return self.values[self.fields.index(field) + 1 :]

    def number(self, field: str, default: float | None = None, within: Sequence[float] | None = None) -> float:
        """An empty field is `default`, or else EnergyPlus's default."""
        what = f"{self.title(field)} of {self}"
        value = parse_number(text, what) if (text := self.text(field)) else self._default(field, default)
        if value is None:
            raise UserError(f"{what} is empty. Give a number there.")
        if within and not within[0] <= value <= within[1]:
            raise UserError(f"{what} is {value:g}. Give a value from {within[0]:g} to {within[1]:g}.")
        return value

    def choice(self, field: str, *choices: str, default: str | None = None) -> str:
        text = self.text(field) or self._default(field, default)
        for choice in choices:
            if text.lower() == choice.lower():
                return choice
        raise UserError(f"{self.title(field)} of {self} is {text[:80]!r}. Give one of {', '.join(choices)}.")

    def _default(self, field: str, ours: Any) -> Any:
        return schema_of().get_field_default(schema_of().resolve_type_name(self.kind), field) if ours is None else ours


def schema_of(version: Version | None = None) -> Any:
    """That of the newest EnergyPlus, unless idfkit has this version's."""
    import idfkit

    return idfkit.get_schema((version and idfkit.find_closest_version((*version, 0))) or idfkit.LATEST_VERSION)


@functools.lru_cache(maxsize=256)
def _layout(kind: str) -> dict[str, Any]:
    """Chillers, curves and tables have only gained fields at their ends, so the newest names serve every version."""
    known = schema_of().resolve_type_name(kind)
    return schema_of().get_object_schema(known)["legacy_idd"] if known else {"fields": []}


def is_of(kind: str, kinds: Sequence[str]) -> bool:
    """`kinds` are in lower case. One that ends in a colon stands for all that start so."""
    return kind.lower() in kinds or kind.lower().startswith(tuple(each for each in kinds if each.endswith(":")))


def parse_number(text: str, what: str) -> float:
    value = float(text.lower().replace("d", "e")) if NUMBER.fullmatch(text) else math.nan
    if not math.isfinite(value):
        raise UserError(f"{what} is {text[:80]!r}. Give a number, and check the commas around it.")
    return value
