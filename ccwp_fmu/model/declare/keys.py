"""The keys of a plant file's tables. One declaration gives a key's check, its default and its row in the manual."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ...core.errors import UserError
from ...core.quantities import Unreadable, convert, read_quantity
from ...core.system import UNBOUNDED, Variable
from ..physics.water import LIQUID
from .usual import FLOWS, RATIOS, Usual

REQUIRED: Any = object()
TEXT = "text"  # what a key made by `text` allows
LARGEST = 1e6  # in a list of numbers
LONGEST_LIST = 2_500
LONGEST_TEXT = 200
KELVINS = 200.0  # degC, above which a key with no limits of its own is taken to be in K
WARMER = 30.0  # K above its default, up to which a temperature is usual. In degF it would be higher still.


class Refused(ValueError):
    """A key cannot take a value. The message is the cure."""


@dataclass(frozen=True)
class Key:
    description: str
    read: Callable[[Any], Any]  # from TOML's value to the record's, or raises Refused
    allowed: str  # in words
    default: Any = REQUIRED
    otherwise: str = ""  # in words, what takes the place of a default of None
    unit: str = ""
    range: tuple[float, float] = UNBOUNDED
    since: int = 1  # the edition that brought it; a plant that was stored without it takes `off`, or else the default
    off: Any = None  # the value that leaves the key's effect out, if the default does not
    usual: Usual | None = None  # of a bare number; a list counts by its lowest. With None, all that is allowed.
    bare_unit: str | None = None  # `unit` as it is typed, or None if the key takes no quantity

    def takes(self, given: Any) -> bool:
        try:
            self.read(given)
        except Refused:
            return False
        return True

    def doubt(self, given: Any, usual: Usual | None = None) -> str | None:
        """The cure, if `given` is bare and likely in another unit. `usual` is the key's range for a plant's size."""
        values = _bare_numbers(given)
        if usual:
            values = [each for each in values if each]
        if self.bare_unit is None or not values:
            return None
        if not (usual := usual or self.usual) or usual.per:
            usual = Usual(*self.range, likely=usual.likely if usual else ())
        if usual.holds(value := min(values)) or (value == 0 and self.bare_unit != "degC"):
            return None
        unit = self.bare_unit
        guesses = [
            as_typed(_with_unit(given, each), toml=True)
            + (f", which is {tidy(meant, 4):,g} {unit}".rstrip() if len(values) == 1 else "")
            for each, meant in usual.guesses(value, unit)
        ]
        advice = f"Write {', or '.join(guesses)}" if guesses else "Check its unit"
        advice += f". {usual.hint}" if usual.hint else ""
        if not self.takes(given):
            return f"{advice}; or give a value from {self.allowed}" if guesses and len(values) == 1 else None
        subject = "With no unit, its lowest number" if isinstance(given, list | tuple) else "As a bare number it"
        return (
            f"{subject} should be from {usual.text(unit)}. {advice}. "
            f"If it is right as it is, write {as_typed(self.stated(given), toml=True)}"
        )

    def stated(self, given: Any) -> Any:
        """The same value as the bare `given`, with its unit."""
        return _with_unit(given, self.bare_unit) if self.bare_unit else _with_unit(given, "%", 100)


def number(description: str, unit: str = "", low: float = -LARGEST, high: float = LARGEST, **options: Any) -> Any:
    """A key that takes one number.

    Parameters
    ----------
    description
        What the key means, for the reference page and for the FMU.
    unit
        Such as kW, kg/s, degC or s; K for a difference, COP for an efficiency, and empty for a ratio. A plant file
        may give the value in any unit that converts to this one.
    low, high
        The range of values that a plant file may give, in that unit.
    options
        `default` is the value if the plant file gives none; without it the key is required. With `default=None` the
        kind's `complete` works the value out, and `otherwise` says how, in words. With `usual=(low, high)` a number
        outside that narrower range is refused, unless it names its unit.
    """
    allowed = Variable("", _shown(unit), "", range=(low, high)).range_text

    def read(given: Any) -> float:
        if not _is_number(value := _converted(given, unit)):
            raise Refused("Give a number, or in quotes a number with its unit")
        if not low <= value <= high:
            converted = f"That is {value:.4g} {unit}".rstrip() + ". " if isinstance(given, str) else ""
            raise Refused(f"{converted}Give a value from {allowed}")
        return float(value)

    return _quantity(description, read, allowed, unit, range=(low, high), **options)


def whole(description: str, low: int, high: int, **options: Any) -> Any:
    """A key that takes a whole number from `low` to `high`. `description` and `options` are as for `number`."""

    def read(value: Any) -> int:
        if not (_is_number(value) and low <= value <= high and value == int(value)):
            raise Refused(f"Give a whole number from {low} to {high}")
        return int(value)

    return Key(description, read, f"{low} to {high}", **options)


def flag(description: str, **options: Any) -> Any:
    """A key that is true or false. `description` and `options` are as for `number`."""

    def read(value: Any) -> bool:
        if not isinstance(value, bool):
            raise Refused("Give true or false, with no quotes")
        return value

    return Key(description, read, "true or false", **options)


def text(description: str, longest: int = LONGEST_TEXT, **options: Any) -> Any:
    """A key that takes up to `longest` characters of text. `description` and `options` are as for `number`."""

    def read(value: Any) -> str:
        if not isinstance(value, str):
            raise Refused("Give text in quotes")
        if not 0 < len(value) <= longest:
            raise Refused(f"Give 1 to {longest:,} characters, or leave the key out")
        if any(each < " " or each in "\x7f\ufffe\uffff" for each in value):
            raise Refused("Remove the control character. In double quotes a backslash starts one, so use single quotes")
        return value

    return Key(description, read, TEXT, **options)


def choice(description: str, *choices: str, **options: Any) -> Any:
    """A key that takes one of `choices`, by default the first. `description` and `options` are as for `number`."""
    allowed = " or ".join(map(repr, choices))

    def read(value: Any) -> str:
        if value not in choices:
            raise Refused(f"Give {allowed}")
        return value

    return Key(description, read, allowed, **{"default": choices[0], **options})


def numbers(description: str, unit: str = "", fewest: int = 1, most: int = LONGEST_LIST, **options: Any) -> Any:
    """A key that takes `fewest` to `most` numbers. `description`, `unit` and `options` are as for `number`."""
    count = f"{fewest} numbers" if fewest == most else f"{fewest} to {most:,} numbers"
    return _quantity(description, lambda value: _list(value, fewest, most, count, unit), count, unit, **options)


def points(description: str, unit: str = "", most: int = 50, **options: Any) -> Any:
    """A key that takes 2 to `most` rising numbers, such as the heads of a table's rows.

    `description`, `unit` and `options` are as for `number`.
    """
    allowed = "two numbers, the lower first" if most == 2 else f"2 to {most} numbers, in rising order"

    def read(value: Any) -> tuple[float, ...]:
        values = _list(value, 2, most, allowed, unit)
        if sorted(set(values)) != list(values):
            raise Refused(f"Give {allowed}")
        return values

    return _quantity(description, read, allowed, unit, **options)


def grid(description: str, unit: str = "", **options: Any) -> Any:
    """A key that takes a table: a list of rows of numbers. `description`, `unit` and `options` are as for `number`."""
    allowed = f"rows of equal length, with up to {LONGEST_LIST:,} numbers in all"

    def read(value: Any) -> tuple[tuple[float, ...], ...]:
        if not (isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple)):
            raise Refused("Give a list of rows, such as [[1, 2], [3, 4]]")
        if _is_unit(value[-1]):
            value = [[*row, value[-1]] if isinstance(row, list) else row for row in value[:-1]]
        width = min(max(sum(not _is_unit(each) for each in value[0]), 1), LONGEST_LIST // len(value))
        return tuple(_list(row, max(width, 1), width, allowed, unit) for row in value)

    return _quantity(description, read, allowed, unit, **options)


def span(description: str, unit: str, **options: Any) -> Any:
    return points(description, unit, 2, **({} if unit else {"usual": RATIOS}) | options)


def flow(description: str, otherwise: str, usual: Usual = FLOWS) -> Any:
    return number(description, "kg/s", 1e-3, 1e6, default=None, otherwise=otherwise, usual=usual)


def temperature(description: str, default: float, *no_limit: tuple[float, float]) -> Any:
    return number(description, "degC", *LIQUID, default=default, usual=Usual(0, default + WARMER, no_limit=no_limit))


def lag(what: str, default: float) -> Any:
    return number(f"Time constant of the {what} (tau)", "s", 1e-3, 1e6, default=default, usual=(1e-3, 86_400))


def as_typed(value: Any, *, toml: bool = False) -> str:
    """For a message. With `toml`, so that it can be pasted into a file."""
    if toml or isinstance(value, bool):
        return f"{json.dumps(value):.200}"
    return f"{value!r:.80}" if isinstance(value, str | int | float | list) else f"{value!s:.80}"


def _quantity(
    description: str, read: Callable[[Any], Any], allowed: str, unit: str, usual: Any = None, **options: Any
) -> Key:
    if usual is None and unit == "degC" and options.get("range", UNBOUNDED)[1] >= LARGEST:
        usual = (-273.15, KELVINS)
    if not isinstance(usual, Usual | None):
        is_pair = isinstance(usual, tuple | list) and len(usual) == 2 and all(map(_is_number, usual))
        if not (is_pair and usual[0] < usual[1]):
            raise UserError(f"usual is {usual!r:.60}. Give two numbers, the lower first.")
        usual = Usual(*usual)
    if usual and not usual.per:
        low, high = options.get("range", UNBOUNDED)
        usual = replace(usual, low=max(usual.low, low), high=min(usual.high, high))
    return Key(description, read, allowed, unit=_shown(unit), usual=usual, bare_unit=unit, **options)


def _bare_numbers(given: Any) -> list[float]:
    """None at all, if any of them names a unit or is no number."""
    rows = given if isinstance(given, list | tuple) else [given]
    values = [each for row in rows for each in (row if isinstance(row, list | tuple) else [row])]
    return values if all(_is_number(each) and abs(each) < 1e100 for each in values) else []


def _with_unit(given: Any, unit: str, factor: float = 1) -> Any:
    def scaled(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [*map(scaled, value)]
        value = value if factor == 1 else tidy(value * factor)
        return int(value) if value == int(value) and abs(value) < 1e15 else value

    return [*scaled(given), unit] if isinstance(given, list | tuple) else f"{scaled(given)} {unit}"


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and value == value


def _shown(unit: str) -> str:
    return "" if unit == "COP" else unit


def _is_unit(value: Any) -> bool:
    return isinstance(value, str) and not re.match(r"(?i)\s*(?:cop|eer)?\s*[-+\u2212.]*\d(?!/)", value)


def _converted(value: Any, unit: str, of_list: str | None = None) -> Any:
    try:
        if isinstance(value, str):
            return read_quantity(value, unit)
        return convert(value, of_list, unit) if of_list and _is_number(value) and abs(value) < 1e100 else value
    except Unreadable as cure:
        raise Refused(cure) from None


def _list(given: Any, fewest: int, most: int, allowed: str, unit: str) -> tuple[float, ...]:
    """Each number may have a unit, or the last entry may be the unit of all."""
    if not isinstance(given, list | tuple):
        raise Refused(f"Give a list in square brackets, of {allowed}")
    of_list, given = (given[-1], given[:-1]) if len(given) > 1 and _is_unit(given[-1]) else (None, given)
    if not fewest <= len(given) <= most:
        raise Refused(f"Give {allowed}")
    values = [_converted(each, unit, of_list) for each in given]
    if not all(_is_number(each) and abs(each) <= LARGEST for each in values):
        raise Refused(f"Give only numbers from {-LARGEST:g} to {LARGEST:g}")
    bare = [each for each in given if not isinstance(each, str) and (each or unit == "degC")]
    if bare and not of_list and any(isinstance(each, str) for each in given):
        raise Refused('Give each number its unit, or end the list with one unit for all, as in [40, 55, "degF"]')
    return tuple(map(float, values))


def tidy(value: float, digits: int = 12) -> float:
    """Without the last digits' noise, for a value that users will read."""
    return float(f"{value:.{digits}g}") if math.isfinite(value) else value
