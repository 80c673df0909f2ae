"""A whole step as three functions, which every engine shares: `begin`, then `inner` count - 1 times, then `end`."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass

import casadi as ca

from ..core.builder import column, pack
from ..core.errors import StepError
from ..core.limits import MAX_INTERNAL_STEPS
from ..core.system import System

NOT_FINITE = -1  # the status of a step with an input or a result that is NaN or infinite
SHORTEST_STEP = 1e-12  # s; a shorter step changes nothing
STEP_ROUNDING = 1e-6  # of an internal step, so that 600.0000001 s is ten steps of 60 s


@dataclass(frozen=True)
class Kernel:
    """`carry` is the state, followed by what the internal steps accumulate, which starts at 0."""

    begin: ca.Function  # (x, u, p, dt) -> (carry, prepared)
    inner: ca.Function  # (carry, u, p, prepared) -> carry
    end: ca.Function  # (carry, u, p, prepared, count) -> (y, x, status)


def internal_steps(h: float, max_step: float) -> int:
    """How many equal internal steps make up a step of h seconds."""
    if not 0 <= h < math.inf:
        raise StepError(f"The step length is {h} s. Give a finite length that is not negative.")
    if h < SHORTEST_STEP:
        return 0
    count = h / max_step - STEP_ROUNDING
    if count > MAX_INTERNAL_STEPS:
        raise StepError(
            f"A step of {h:g} s needs more than {MAX_INTERNAL_STEPS:,} internal steps of {max_step:g} s. "
            "Take shorter steps."
        )
    return max(1, math.ceil(count))


def make_kernel(system: System, finish: ca.Function | None = None) -> Kernel:
    """With `finish`, the step takes a solver's results: `prepared` is then dt and the solutions, and changes."""
    advance = system.advance if finish is None else finish
    x, u, p, prepared = (ca.SX.sym(name, advance.numel_in(i)) for i, name in enumerate(("x", "u", "p", "prepared")))
    dt, count = ca.SX.sym("dt"), ca.SX.sym("count")
    following, y, bits, status = advance(x, u, p, prepared)

    # What is constant over the step needs no accumulator, and so stays exact.
    values = ca.vertcat(y, bits, status)
    varies = ca.which_depends(values, x if finish is None else ca.vertcat(x, prepared), 1, True)
    reductions = [output.reduce for output in system.outputs] + ["max"] * (bits.numel() + 1)
    so_far, updated, reduced = [], [], ca.vertsplit(values)
    per_count = 1 / count
    for index, (value, reduction) in enumerate(zip(tuple(reduced), reductions, strict=True)):
        if varies[index] and reduction in ("mean", "max"):
            so_far.append(ca.SX.sym(f"so_far_{index}"))
            updated.append(so_far[-1] + value if reduction == "mean" else ca.fmax(so_far[-1], value))
            reduced[index] = updated[-1] * per_count if reduction == "mean" else updated[-1]

    outputs, flags = reduced[: y.numel()], iter(reduced[y.numel() : -1])
    for index, output in enumerate(system.outputs):
        if output.reduce == "or":
            outputs[index] = pack([next(flags) for _ in output.bits])
    # NaN and infinity survive a sum. The inputs are scaled so that huge finite ones do not overflow it.
    terms = {term.element_hash(): term for term in (*ca.vertsplit(following), *ca.vertsplit(column(outputs)))}
    checksum = _pairwise_sum([_pairwise_sum(ca.vertsplit(u * 2.0**-32)), *terms.values()])
    status = ca.if_else(ca.fabs(checksum) <= sys.float_info.max, reduced[-1], NOT_FINITE)

    carry, left = ca.vertcat(x, *so_far), system.between_steps(following, column(outputs))
    constants = system.prepare(u, p, dt) if finish is None else column([dt] + [0] * (prepared.numel() - 1))
    return Kernel(
        begin=ca.Function("begin", [x, u, p, dt], [column([x] + [0] * len(so_far)), constants]),
        inner=ca.Function("inner", [carry, u, p, prepared], [column([following, *updated])]),
        end=ca.Function("end", [carry, u, p, prepared, count], [column(outputs), left, column([status])]),
    )


def _pairwise_sum(terms: list[ca.SX]) -> ca.SX:
    """A processor can work on many of these additions at once, but on only one of a chain."""
    if len(terms) < 2:
        return terms[0] if terms else ca.SX(0)
    return _pairwise_sum(terms[: len(terms) // 2]) + _pairwise_sum(terms[len(terms) // 2 :])
