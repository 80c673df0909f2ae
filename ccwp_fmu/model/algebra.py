"""Small expressions that several equations share. Both sides of a branch are evaluated, so each is guarded."""

import functools
from collections.abc import Iterable, Sequence

import casadi as ca

from ..builder import Expr

TINY = 1e-30
NO_ROOT = 1e30


def clip(value: Expr, low: Expr, high: Expr) -> Expr:
    return ca.fmin(ca.fmax(value, low), high)


def ratio(numerator: Expr, denominator: Expr) -> Expr:
    """A quotient that stays finite when its denominator, never negative, is 0."""
    return numerator / ca.fmax(denominator, TINY)


def largest(values: Iterable[Expr]) -> Expr:
    """Also the logical or of conditions."""
    return functools.reduce(ca.fmax, values)


def plain_mean(values: Sequence[Expr]) -> Expr:
    return sum(values) * (1 / len(values))


def polynomial(coefficients: Sequence[Expr], x: Expr) -> Expr:
    """Lowest power first."""
    return functools.reduce(lambda higher, coefficient: higher * x + coefficient, reversed(coefficients))


def first_root(constant: Expr, linear: Expr, quadratic: Expr) -> Expr:
    """The smallest positive root of a quadratic that is negative at 0, or NO_ROOT."""
    discriminant = linear * linear - 4 * quadratic * constant
    # This form holds for a quadratic term of either sign, and for none.
    denominator = linear + ca.sqrt(ca.fmax(discriminant, TINY))
    return ca.if_else(ca.fmin(discriminant, denominator) > 0, ratio(-2 * constant, denominator), NO_ROOT)
