"""Which of several units run, and how a flow is shared among them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import casadi as ca

from ..core.builder import Expr
from ..model.physics.algebra import clip, largest, ratio
from .settings import Settings
from .situation import Memory


@dataclass(frozen=True)
class Unit:
    """A chiller or a tower, as staging sees it."""

    was_on: Expr
    must_run: Expr  # its minimum run time has not passed, or the sequence calls for it
    offers: Sequence[Expr]  # one for each kind of need
    must_rest: Expr = 0
    stays: Expr = 0  # it is on and cannot stop yet, so no unit before it starts for what it covers


def units_of(prefixes: Iterable[str], offers: Iterable[Sequence[Expr]], memory: Memory) -> list[Unit]:
    pairs = zip(prefixes, offers, strict=True)
    return [
        Unit(memory.commands[f"{prefix}on"], memory.must_run[prefix], offer, memory.out.get(prefix, 0))
        for prefix, offer in pairs
    ]


def stage(units: Sequence[Unit], order: Sequence[int], needs: Sequence[Expr], settings: Settings) -> list[Expr]:
    """Go through the units in `order`, and run each one while those before it do not cover every need."""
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
        threshold = ca.if_else(unit.was_on, ca.fmin(settings.stage_down, settings.stage_up), settings.stage_up)
        wanted = largest(need > threshold * offered for need, offered in zip(needs, others, strict=True))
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
