"""Which of several units run, and how a flow is shared among them."""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from ..builder import Expr
from ..model.algebra import clip, largest, ratio
from .settings import Settings


@dataclass(frozen=True)
class Unit:
    """A chiller or a tower, as staging sees it."""

    was_on: Expr
    must_run: Expr  # its minimum run time has not passed
    offers: Sequence[Expr]  # one for each kind of need


def stage(units: Sequence[Unit], order: Sequence[int], needs: Sequence[Expr], settings: Settings) -> list[Expr]:
    """Go through the units in `order`, and run each one while those before it do not cover every need."""
    on: list[Expr] = [0] * len(units)
    covered: list[Expr] = [0] * len(needs)
    for index in order:
        unit = units[index]
        threshold = ca.if_else(unit.was_on, ca.fmin(settings.stage_down, settings.stage_up), settings.stage_up)
        wanted = largest(need > threshold * offered for need, offered in zip(needs, covered, strict=True))
        on[index] = ca.fmax(wanted, unit.must_run)
        covered = [offered + on[index] * offer for offered, offer in zip(covered, unit.offers, strict=True)]
    return on


def share(total: Expr, weights: Sequence[Expr], least: Sequence[Expr], most: Sequence[Expr]) -> list[Expr]:
    """Flows in proportion to `weights`, each within its bounds. They add up to at least `total` if they can."""
    per_weight = ratio(total, sum(weights))
    flows = [clip(weight * per_weight, low, high) for weight, low, high in zip(weights, least, most, strict=True)]
    spare = [high - flow for flow, high in zip(flows, most, strict=True)]
    top_up = ratio(clip(total - sum(flows), 0, sum(spare)), sum(spare))
    return [flow + top_up * room for flow, room in zip(flows, spare, strict=True)]
