"""Performance curves, in EnergyPlus's forms and with its order of coefficients."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import casadi as ca

from ...core.builder import Expr
from ...core.errors import UserError
from .algebra import clip, polynomial

Range = tuple[float, float]


@dataclass(frozen=True)
class Axis:
    """One argument of a table."""

    points: tuple[float, ...]  # rising
    cubic: bool  # between the points; else linear
    extrapolates: bool  # linearly; else the end values hold


@dataclass(frozen=True)
class Curve:
    """A performance curve of one to three arguments, each clipped to its fitted range."""

    form: str  # a key of FORMS
    coefficients: tuple[float, ...]
    x_range: Range
    y_range: Range | None = None
    output_range: Range | None = None
    axes: tuple[Axis, ...] = ()  # of a table, whose values are the coefficients, the last axis running fastest
    z_range: Range | None = None

    @property
    def ranges(self) -> tuple[Range, ...]:
        """One for each argument."""
        return tuple(each for each in (self.x_range, self.y_range, self.z_range) if each)


def _biquadratic(c: Sequence[float], x: Expr, y: Expr) -> Expr:
    return polynomial(c[:3], x) + y * (c[3] + c[4] * y + c[5] * x)


def _bicubic(c: Sequence[float], x: Expr, y: Expr) -> Expr:
    return _biquadratic(c, x, y) + x * x * (c[6] * x + c[8] * y) + y * y * (c[7] * y + c[9] * x)


def _skew_normal(c: Sequence[float], x: Expr) -> Expr:
    def density(spread: Expr, skew: Expr) -> Expr:
        return ca.exp(-0.5 * ((spread - c[0]) / c[1]) ** 2) * (1 + ca.erf((skew - c[0]) / c[1] / math.sqrt(2)))

    return density(x, c[3] * x * ca.exp(c[2] * x)) / density(0, 0)


def _fan_pressure_rise(c: Sequence[float], x: Expr, y: Expr) -> Expr:
    return x * (c[0] * x + c[1] + c[2] * ca.sqrt(ca.fmax(y, 1e-30))) + c[3] * y


class Form(NamedTuple):
    coefficients: int  # how many; a polynomial has up to that many
    arguments: int
    value: Callable[..., Expr]  # of the coefficients and the arguments


WITH_LIFT = "part_load_with_lift"
FORMS = {
    "polynomial": Form(5, 1, polynomial),
    "exponent": Form(3, 1, lambda c, x: c[0] + c[1] * ca.power(x, c[2])),
    "exponential_decay": Form(3, 1, lambda c, x: c[0] + c[1] * ca.exp(c[2] * x)),
    "double_exponential_decay": Form(5, 1, lambda c, x: c[0] + c[1] * ca.exp(c[2] * x) + c[3] * ca.exp(c[4] * x)),
    "exponential_skew_normal": Form(4, 1, _skew_normal),
    "sigmoid": Form(5, 1, lambda c, x: c[0] + c[1] * ca.power(1 + ca.exp((c[2] - x) / c[3]), -c[4])),
    "hyperbola1": Form(3, 1, lambda c, x: c[0] * x / (c[1] + x) + c[2]),
    "hyperbola2": Form(3, 1, lambda c, x: c[0] * x / (c[1] + x) + c[2] * x),
    "biquadratic": Form(6, 2, _biquadratic),
    "bicubic": Form(10, 2, _bicubic),
    "quadratic_linear": Form(6, 2, lambda c, x, y: polynomial(c[:3], x) + y * polynomial(c[3:], x)),
    "cubic_linear": Form(6, 2, lambda c, x, y: polynomial(c[:4], x) + y * polynomial(c[4:], x)),
    "fan_pressure_rise": Form(4, 2, _fan_pressure_rise),
    WITH_LIFT: Form(12, 3, lambda c, x, y, z: polynomial(_powers_of_y(c, x, z), y)),
}


def divides_by_zero(form: str, coefficients: Sequence[float]) -> bool:
    return (form == "sigmoid" and not coefficients[3]) or (form == "exponential_skew_normal" and not coefficients[1])


def cubic_in_y(curve: Curve, x: Expr, z: Expr = None) -> list[Expr] | None:
    """The coefficients of 1, y, y^2 and y^3 at this x and z, if the curve's form is such a polynomial."""
    return _powers_of_y(curve.coefficients, x, z) if curve.form in ("biquadratic", "bicubic", WITH_LIFT) else None


def _powers_of_y(coefficients: Sequence[float], x: Expr, z: Expr) -> list[Expr]:
    c = (*coefficients, *[0.0] * 6)
    constant, linear = polynomial([*c[:3], c[6]], x), polynomial([c[3], c[5], c[8]], x)
    return [constant, linear, polynomial([c[4], c[9], c[10]], x), c[7] if z is None else c[7] + c[11] * z]


def evaluate(curve: Curve, x: Expr, y: Expr = None, z: Expr = None) -> Expr:
    """The curve at a point that the caller has already clipped to the range in force."""
    if curve.form == "table":
        value = _look_up(curve, x, y)
    else:
        form = FORMS[curve.form]
        value = form.value(curve.coefficients, *(x, y, z)[: form.arguments])
    return clip(value, *curve.output_range) if curve.output_range else value


def look_up(values: Sequence, *axes: tuple[Sequence[float], Expr]) -> Expr:
    """A table's value, linear between its points and held beyond its edges.

    Parameters
    ----------
    values
        A list of numbers, or for two axes a list of rows. The result has their unit.
    axes
        One or two pairs, of the table's rising points and the value to look up. The rows' pair comes first.
    """
    sizes = [len(points) for points, _ in axes]
    rows = values if len(axes) == 2 else [values]
    if (found := [len(values), len(rows[0])][: len(axes)]) != sizes or any(len(row) != sizes[-1] for row in rows):
        shape, wanted = (" by ".join(map(str, each)) for each in (found, sizes))
        raise UserError(f"a table has {shape} values for {wanted} points. Give one value for each point.")
    flat = tuple(value if isinstance(value, ca.SX) else float(value) for row in rows for value in row)
    if not all(isinstance(value, ca.SX) or math.isfinite(value) for value in flat):
        raise UserError("a table has a value that is not finite. Fill its empty cells.")
    for points, _ in axes:
        if not all(low < high for low, high in itertools.pairwise(points)):
            raise UserError(f"the points of a table are {[*map(float, points)]!r:.80}. Give them in rising order.")
    table = Curve(
        "table", flat, (0, 0), axes=tuple(Axis(tuple(map(float, points)), False, False) for points, _ in axes)
    )
    return evaluate(table, *(at for _, at in axes))


def _look_up(table: Curve, x: Expr, y: Expr) -> Expr:
    values: Sequence[Expr] = table.coefficients
    for axis, at in reversed(list(zip(table.axes, (x, y), strict=False))):
        size = len(axis.points)
        values = _interpolate(axis, [values[start : start + size] for start in range(0, len(values), size)], at)
    return values[0]


def _interpolate(axis: Axis, rows: Sequence[Sequence[Expr]], at: Expr) -> list[Expr]:
    """Each row at one point, as its first value plus the part of each interval's rise that lies below the point."""
    points, last = axis.points, len(axis.points) - 1
    widths = [points[k + 1] - points[k] for k in range(last)]
    passed = [clip((at - points[k]) / widths[k], 0, 1) for k in range(last)]

    def slope(row: Sequence[Expr], k: int) -> Expr:
        before, after = max(k - 1, 0), min(k + 1, last)
        return (row[after] - row[before]) / (points[after] - points[before])

    def rise(row: Sequence[Expr], k: int) -> Expr:
        whole = row[k + 1] - row[k]
        if not axis.cubic:
            return whole * passed[k]
        start, end = slope(row, k) * widths[k], slope(row, k + 1) * widths[k]  # a Hermite spline
        return passed[k] * polynomial([start, 3 * whole - 2 * start - end, start + end - 2 * whole], passed[k])

    def beyond(row: Sequence[Expr]) -> Expr:
        if not (axis.extrapolates and last):
            return 0
        return slope(row, 0) * ca.fmin(at - points[0], 0) + slope(row, last) * ca.fmax(at - points[last], 0)

    return [row[0] + sum(rise(row, k) for k in range(last)) + beyond(row) for row in rows]
