"""Which of several units run, and how a flow is shared among them."""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from ...core.builder import Expr
from ...model.physics.algebra import clip, largest, ratio
from .switching import threshold


@dataclass(frozen=True)
class Unit:
    """A chiller or a tower, as staging sees it."""

    was_on: Expr
    must_run: Expr  # its minimum run time has not passed, or the sequence calls for it
    offers: Sequence[Expr]  # one for each kind of need
    must_rest: Expr = 0
    stays: Expr = 0  # it is on and cannot stop yet, so no unit before it starts for what it covers


def stage(units: Sequence[Unit], order: Sequence[int], needs: Sequence[Expr], up: Expr, down: Expr) -> list[Expr]:
    """Go through the units in `order`, and run each one while those before it do not cover every need.

    A unit starts when a need passes the share `up` of what they offer, and stops when all are below the share `down`.
    """
    on: list[Expr] = [0] * len(units)
    covered: list[Expr] = [0] * len(needs)
    later: dict[int, list[Expr]] = {}  # what the units after each one offer that stay on
    staying: list[Expr] = [0] * len(needs)
    for index in reversed(order):
        later[index] = staying
        staying = [rest + units[index].stays * offer for rest, offer in zip(staying, units[index].offers, strict=True)]
    for index in order:
        unit = units[index]
        others = [before + (1 - unit.was_on) * after for before, after in zip(covered, later[index], strict=True)]
        loading = threshold(unit.was_on, (up, ca.fmin(down, up)))
        wanted = largest(need > loading * offered for need, offered in zip(needs, others, strict=True))
        on[index] = ca.fmax(wanted, unit.must_run) * (1 - unit.must_rest)
        covered = [offered + on[index] * offer for offered, offer in zip(covered, unit.offers, strict=True)]
    return on


def share(total: Expr, weights: Sequence[Expr], least: Sequence[Expr], most: Sequence[Expr]) -> list[Expr]:
    """Flows in proportion to `weights`, each within its bounds. They add up to at least `total` if they can."""
    per_weight = ratio(total, sum(weights))
    flows = [clip(weight * per_weight, low, high) for weight, low, high in zip(weights, least, most, strict=True)]
    spare = [high - flow for flow, high in zip(flows, most, strict=True)]
    top_up = ratio(clip(total - sum(flows), 0, sum(spare)), sum(spare))
    return [flow + top_up * room for flow, room in zip(flows, spare, strict=True)]
