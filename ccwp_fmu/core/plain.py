"""The package's objects as plain data, and back. What is stored in this form names no class, so classes can move."""

import dataclasses
import functools
import typing
from collections.abc import Callable
from typing import Any

_PACKAGE = __name__.partition(".")[0]  # an FMU's copy has another name
_SIMPLE = {float, int, bool, str, type(None)}
Fields = dict[str, Any]


def is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] == _PACKAGE


def plain(value: Any) -> Any:
    """Each of the package's objects becomes a dict of its attributes. Arrays and users' objects stay as they are."""
    kind: Any = type(value)
    if kind in (tuple, list):
        return value if _SIMPLE.issuperset(map(type, value)) else kind(map(plain, value))
    if kind is dict:
        return {name: item if type(item) in _SIMPLE else plain(item) for name, item in value.items()}
    return attributes(value) if is_ours(kind) and hasattr(value, "__dict__") else value


def attributes(value: Any) -> Fields:
    """As plain data, and without those that a property has cached."""
    fields = plain(vars(value))
    for name in _cached(type(value)):  # type: ignore[arg-type]
        fields.pop(name, None)
    return fields


def rebuilt(record: type, fields: Fields, inner: Callable[[Any, Fields], Any] | None = None) -> Any:
    """The dataclass `record` from plain data, also after a trip through JSON. Its annotations say what a dict was.

    `inner` takes this function's place for the records inside.
    """

    def restored(nested: type | None, value: Any) -> Any:
        if type(value) is list or (nested and type(value) is tuple):
            return tuple(restored(nested, item) for item in value)
        return (inner or rebuilt)(nested, value) if nested and type(value) is dict else value

    inside = _records_inside(record)
    changed = {name: restored(inside.get(name), item) for name, item in fields.items() if type(item) not in _SIMPLE}
    return record(**fields | changed)


def revived(kind: Any, attributes: Fields) -> Any:
    """An object that holds what it has worked out, and so cannot be made again from its arguments."""
    value = object.__new__(kind)
    vars(value).update(attributes)
    return value


@functools.cache
def _cached(kind: type) -> list[str]:
    members = (item for base in kind.__mro__ for item in vars(base).items())
    return [name for name, member in members if isinstance(member, functools.cached_property)]


@functools.cache
def _records_inside(record: type) -> dict[str, type | None]:
    """By field. What a user's subclass adds is not looked into, as its annotations need not resolve."""
    bases = filter(is_ours, reversed(record.__mro__))
    return {name: _record_in(hint) for base in bases for name, hint in typing.get_type_hints(base).items()}


def _record_in(hint: Any) -> Any:
    return hint if dataclasses.is_dataclass(hint) else next(filter(None, map(_record_in, typing.get_args(hint))), None)
