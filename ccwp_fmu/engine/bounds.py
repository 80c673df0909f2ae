"""What can be known of a value before it is computed: that it is no NaN, and between which bounds it lies.

Rounding never reverses an order, so bounds that are worked out in floating point hold exactly.
"""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Sequence

Bounds = tuple[float, float] | None  # None if the value may be NaN

_ANY = (-math.inf, math.inf)
_ARITHMETIC = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv}


def finite(low: float = -math.inf, high: float = math.inf) -> Bounds:
    return max(low, -sys.float_info.max), min(high, sys.float_info.max)


def bounds_of(op: str, operands: Sequence[Bounds]) -> Bounds:
    """For an operation of the graph."""
    if op == "number":
        return 0.0, 1.0
    if op in ("min", "max"):
        assert operands[1] is not None
        extreme = min if op == "min" else max
        (low, high), (other_low, other_high) = operands[0] or _ANY, operands[1]
        return extreme(low, other_low), extreme(high, other_high)
    values = operands[1:] if op == "select" else operands
    known = [each for each in values if each is not None]
    if len(known) < len(values):
        return None
    (low, high), (other_low, other_high) = known[0], known[-1]
    if op == "select":
        return min(low, other_low), max(high, other_high)
    if op == "neg":
        return -high, -low
    if op == "fabs":
        return 0.0, max(-low, high)
    if op == "sqrt" and low >= 0:
        return math.sqrt(low), math.sqrt(high)
    if op not in _ARITHMETIC or (op == "div" and other_low <= 0 <= other_high):
        return None
    if op == "mul" and any(a[0] <= 0 <= a[1] and math.inf in (-b[0], b[1]) for a, b in (known, known[::-1])):
        return None
    corners = [_ARITHMETIC[op](a, b) for a in (low, high) for b in (other_low, other_high)]
    return None if any(map(math.isnan, corners)) else (min(corners), max(corners))
