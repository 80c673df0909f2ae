"""Performance curves, in EnergyPlus's forms and with its order of coefficients."""

from collections.abc import Callable, Sequence

from ..builder import Expr
from .algebra import clip, polynomial
from .records import Curve


def _polynomial(c: Sequence[float], x: Expr, _: Expr) -> Expr:
    return polynomial(c, x)


def _biquadratic(c: Sequence[float], x: Expr, y: Expr) -> Expr:
    return polynomial(c[:3], x) + y * (c[3] + c[4] * y + c[5] * x)


FORMS: dict[str, Callable[[Sequence[float], Expr, Expr], Expr]] = {
    "polynomial": _polynomial,
    "biquadratic": _biquadratic,
}


def evaluate(curve: Curve, x: Expr, y: Expr = None) -> Expr:
    """The curve at a point that the caller has already clipped to the range in force."""
    value = FORMS[curve.form](curve.coefficients, x, y)
    return clip(value, *curve.output_range) if curve.output_range else value
