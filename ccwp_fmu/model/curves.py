"""Performance curves, in EnergyPlus's forms and with its order of coefficients."""

import math
from collections.abc import Callable, Sequence

import casadi as ca

from ..builder import Expr
from .algebra import clip, polynomial
from .records import Axis, Curve


def _biquadratic(c: Sequence[float], x: Expr, y: Expr) -> Expr:
    return polynomial(c[:3], x) + y * (c[3] + c[4] * y + c[5] * x)


def _bicubic(c: Sequence[float], x: Expr, y: Expr) -> Expr:
    return _biquadratic(c, x, y) + x * x * (c[6] * x + c[8] * y) + y * y * (c[7] * y + c[9] * x)


def _skew_normal(c: Sequence[float], x: Expr, _: Expr) -> Expr:
    def density(spread: Expr, skew: Expr) -> Expr:
        return ca.exp(-0.5 * ((spread - c[0]) / c[1]) ** 2) * (1 + ca.erf((skew - c[0]) / c[1] / math.sqrt(2)))

    return density(x, c[3] * x * ca.exp(c[2] * x)) / density(0, 0)


FORMS: dict[str, Callable[[Sequence[float], Expr, Expr], Expr]] = {
    "polynomial": lambda c, x, _: polynomial(c, x),
    "exponent": lambda c, x, _: c[0] + c[1] * ca.power(x, c[2]),
    "exponential_decay": lambda c, x, _: c[0] + c[1] * ca.exp(c[2] * x),
    "double_exponential_decay": lambda c, x, _: c[0] + c[1] * ca.exp(c[2] * x) + c[3] * ca.exp(c[4] * x),
    "exponential_skew_normal": _skew_normal,
    "sigmoid": lambda c, x, _: c[0] + c[1] * ca.power(1 + ca.exp((c[2] - x) / c[3]), -c[4]),
    "hyperbola1": lambda c, x, _: c[0] * x / (c[1] + x) + c[2],
    "hyperbola2": lambda c, x, _: c[0] * x / (c[1] + x) + c[2] * x,
    "biquadratic": _biquadratic,
    "bicubic": _bicubic,
    "quadratic_linear": lambda c, x, y: polynomial(c[:3], x) + y * polynomial(c[3:], x),
    "cubic_linear": lambda c, x, y: polynomial(c[:4], x) + y * polynomial(c[4:], x),
    "fan_pressure_rise": lambda c, x, y: x * (c[0] * x + c[1] + c[2] * ca.sqrt(ca.fmax(y, 1e-30))) + c[3] * y,
}


def evaluate(curve: Curve, x: Expr, y: Expr = None) -> Expr:
    """The curve at a point that the caller has already clipped to the range in force."""
    value = _look_up(curve, x, y) if curve.form == "table" else FORMS[curve.form](curve.coefficients, x, y)
    return clip(value, *curve.output_range) if curve.output_range else value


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
