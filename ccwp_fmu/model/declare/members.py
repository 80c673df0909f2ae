"""Each member of a user's class must have the form in which the code around it uses that member."""

import functools
import inspect
from collections.abc import Iterator
from types import FunctionType
from typing import Any

from .keys import Key

_PROPERTIES = (property, functools.cached_property)
_METHODS = (FunctionType, classmethod, staticmethod)


def misshapen(cls: type, base: type) -> Iterator[str]:
    """Of the members that `cls` has in place of those of `base`. One whose meaning is plain gets its form instead."""
    for name in (each for each in dir(base) if not each.startswith("__")):
        wanted, given = inspect.getattr_static(base, name), inspect.getattr_static(cls, name)
        if given is wanted or isinstance(given, Key):
            continue
        if isinstance(wanted, _PROPERTIES) and isinstance(given, _METHODS):
            if _takes(given, cls, 0):
                setattr(cls, name, _as_property(given))
            else:
                yield f"{name} takes no arguments. Give a value, or write `def {name}(self):` under @property."
        elif isinstance(wanted, _METHODS):
            if isinstance(wanted, classmethod) and inspect.isfunction(given):
                setattr(cls, name, given := classmethod(given))
            arguments = list(inspect.signature(wanted.__get__(base, base)).parameters)
            if isinstance(given, _PROPERTIES) or not _takes(given, cls, len(arguments)):
                first = "cls" if isinstance(wanted, classmethod) else "self"
                form = "a property" if isinstance(given, _PROPERTIES) else "not a method with the right arguments"
                yield f"{name} is {form}. Write it as `def {name}({', '.join([first, *arguments])}):`."
        elif isinstance(given, _PROPERTIES + _METHODS) and not isinstance(wanted, _PROPERTIES):
            yield f"{name} must be a plain value. Write `{name} = ...` in the class."


def _as_property(method: Any) -> property:
    return property(lambda self: method.__get__(self, type(self))())


def _takes(member: Any, cls: type, count: int) -> bool:
    """Whether a call with so many arguments suits it. The class stands in for an instance."""
    try:
        inspect.signature(member.__get__(cls, cls) if hasattr(member, "__get__") else member).bind(*range(count))
    except (TypeError, ValueError):
        return False
    return True
