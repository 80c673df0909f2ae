"""A group of keys with their equations, which a kind has without deriving from it."""

from __future__ import annotations

from dataclasses import MISSING, fields
from typing import Generic, TypeVar, get_type_hints

from .equipment import Context, Declared, Values


class Part(Declared):
    """It declares keys as a kind does. A field with neither a key nor a default is read from the kind."""

    @classmethod
    def complete_in(cls, kind: type[Declared], keys: Values, context: Context) -> None:
        """As `complete`, with all the `keys` of a table of this `kind`."""


P = TypeVar("P", bound=Part)


class Has(Generic[P]):
    """With `rating = Has(Rating)`, a kind takes that part's keys as its own, and a record's `rating` is the part.

    So tables and records stay flat. A key that the kind declares itself takes the place of the part's.
    """

    def __init__(self, part: type[P]) -> None:
        self.part = part

    def __set_name__(self, kind: type, _: str) -> None:
        hints, keys = get_type_hints(self.part), self.part.keys
        defaults = {each.name: each.default for each in fields(self.part) if each.default is not MISSING}
        for name, declared in (keys | {name: defaults[name] for name in defaults if name not in keys}).items():
            if name not in vars(kind):
                setattr(kind, name, declared)
                if name in hints:
                    kind.__annotations__[name] = hints[name]

    def __get__(self, record: object, _: type) -> P:
        if record is None:
            return self  # type: ignore[return-value]
        return self.part(**{each.name: getattr(record, each.name) for each in fields(self.part)})


def parts_of(kind: type) -> dict[str, type[Part]]:
    """By their names in the kind, and in its order."""
    declared = (item for base in reversed(kind.__mro__) for item in vars(base).items())
    return {name: each.part for name, each in declared if isinstance(each, Has)}
