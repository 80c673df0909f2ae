"""A key that takes a performance curve: a list of coefficients, or an inline table with its form and ranges."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

from ...core.errors import suggestion
from ...core.limits import MAX_CURVE_TABLE_VALUES
from ..physics.curves import FORMS, Axis, Curve, Range, divides_by_zero
from .keys import Key, Refused, numbers

_RANGES = ("x_range", "y_range", "z_range")
_ENTRIES = ("form", "coefficients", *_RANGES, "output_range", "axes")
_AXES = "axes as a list with a table for each argument, such as [{points = [0.1, 0.5, 1], cubic = false}]"


def curve(description: str, fewest: int, most: int, arguments: tuple[int, ...], **options: Any) -> Any:
    """A key whose value is `fewest` to `most` coefficients, as a tuple, or a Curve with one of these `arguments`."""
    listed = numbers(description, "", fewest, most)

    def read(value: Any) -> Curve | tuple[float, ...]:
        return _curve_from(value, arguments) if isinstance(value, Mapping) else listed.read(value)

    return Key(description, read, f"{listed.allowed}, or a [curve](../model/chillers.md#any-form-of-curve)", **options)


def curve_as_table(curve: Curve) -> dict[str, Any]:
    """What a plant file gives for this curve."""
    table: dict[str, Any] = {"form": curve.form}
    for name in _ENTRIES[1:-1]:
        if value := getattr(curve, name):
            table[name] = list(value)
    if curve.axes:
        table["axes"] = [vars(axis) | {"points": list(axis.points)} for axis in curve.axes]
    return table


def _curve_from(table: Mapping[str, Any], arguments: tuple[int, ...]) -> Curve:
    _check_names(table, _ENTRIES)
    form, forms = table.get("form"), [*(name for name, each in FORMS.items() if each.arguments in arguments), "table"]
    if form not in forms:
        raise Refused(f"Give its form as one of {', '.join(map(repr, forms))}")
    if form == "table":
        axes = _axes(table.get("axes"), arguments[0])
        count, takes = math.prod(len(axis.points) for axis in axes), len(axes)
    else:
        axes, (count, takes, _) = (), FORMS[form]
    for name in (*_RANGES[takes:], *(() if axes else ("axes",))):
        if name in table:
            raise Refused(f"Remove {name}, for this curve has none")
    coefficients = _numbers(table.get("coefficients"), "coefficients")
    if len(coefficients) != count and not (form == "polynomial" and len(coefficients) < count):
        raise Refused(f"Give {'up to ' * (form == 'polynomial')}{count:,} coefficients, not {len(coefficients):,}")
    if divides_by_zero(form, coefficients):
        raise Refused("Correct the coefficient that is 0, for this form divides by it")
    names = [*_RANGES[:takes], *(["output_range"] if "output_range" in table else [])]
    x_range, *others = (_range(table.get(name), name) for name in names)
    return Curve(form, coefficients, x_range, axes=axes, **dict(zip(names[1:], others, strict=True)))


def _axes(given: Any, count: int) -> tuple[Axis, ...]:
    if not (isinstance(given, list) and len(given) == count and all(isinstance(each, Mapping) for each in given)):
        raise Refused(f"Give {_AXES}. This curve has {count}")
    axes = []
    for each in given:
        _check_names(each, ("points", "cubic", "extrapolates"))
        points, flags = _numbers(each.get("points"), "points"), [each.get(n, False) for n in ("cubic", "extrapolates")]
        if any(low >= high for low, high in itertools.pairwise(points)):
            raise Refused("Give the points of each axis in rising order")
        if not all(isinstance(flag, bool) for flag in flags):
            raise Refused("Give cubic and extrapolates as true or false, with no quotes")
        axes.append(Axis(points, *flags))
    return tuple(axes)


def _check_names(table: Mapping[str, Any], known: tuple[str, ...]) -> None:
    for name in table:
        if name not in known:
            raise Refused(f"In it {name[:80]!r} is unknown.{suggestion(name[:80], known)} Use {', '.join(known)}")


def _numbers(given: Any, name: str) -> tuple[float, ...]:
    if not (isinstance(given, list | tuple) and 0 < len(given) <= MAX_CURVE_TABLE_VALUES):
        raise Refused(f"Give {name} as a list of up to {MAX_CURVE_TABLE_VALUES:,} numbers")
    if not all(type(each) in (int, float) and abs(each) < 1e300 for each in given):
        raise Refused(f"Give only finite numbers in {name}, with no quotes and no units")
    return tuple(map(float, given))


def _range(given: Any, name: str) -> Range:
    limits = _numbers(given, name) if isinstance(given, list | tuple) and len(given) == 2 else ()
    if not limits or limits[0] > limits[1]:
        raise Refused(f"Give {name} as two numbers, the lower first")
    return limits[0], limits[1]
