"""Flows that were asked for, cut to what the circuits can carry. The plant, the rules and Gymnasium all use these."""

from collections.abc import Sequence

import casadi as ca

from ...core.builder import Expr
from ..physics.algebra import clip, ratio
from .circuit import ByName, Circuit, Circuits


def limit_total(flows: Sequence[Expr], available: Expr, total: Expr = None) -> list[Expr]:
    """Cut flows in proportion, so that their `total`, which by default is their sum, is at most `available`."""
    if len(flows) == 1:
        return [ca.fmin(flows[0], available)]
    total = sum(flows) if total is None else total
    share = ratio(ca.fmin(total, available), total)
    return [flow * share for flow in flows]


def limit_circuit(circuit: Circuit, flows: ByName, available: Expr) -> dict[str, Expr]:
    cut = limit_total([flows[name] for name in circuit.commands], available, circuit.flow(flows))
    return dict(zip(circuit.commands, cut, strict=True))


def balance_cooling_water(circuits: Circuits, flows: ByName) -> dict[str, Expr]:
    """Rule 2: of the condensers and the towers, the side that asks for more gets only as much as the other."""
    condensers, towers = circuits.condensers, circuits.towers
    return limit_circuit(condensers, flows, towers.flow(flows)) | limit_circuit(towers, flows, condensers.flow(flows))


def within_room(flow: Expr, room: tuple[Expr, Expr], whole_tank_flow: Expr) -> Expr:
    """Rule 3: a tank's `flow`, cut to its `room` to discharge and to charge, in shares of `whole_tank_flow`."""
    # A tank that is past a bound, as by its heat gain, has no room. That must not force a flow.
    to_discharge, to_charge = (ca.fmax(each, 0) for each in room)
    return clip(flow, to_discharge * -whole_tank_flow, to_charge * whole_tank_flow)


def share_chilled_water(
    supplied: Expr, coils: Sequence[Expr], tank: Expr = None, *, taken: Expr = 0, settling: Expr = 0
) -> tuple[list[Expr], Expr]:
    """Rules 3 and 4: the flows of the `coils` and into the `tank`, if there is one, from what is `supplied`.

    The tank discharges no more than the coils take, and charges only with what they leave. `taken` is what external
    coils draw before the others. The tank may also discharge into `settling`, but that holds back no charge.
    """
    drawn = sum(coils) + taken
    stored = 0 if tank is None else clip(tank, -(drawn + settling), ca.fmax(supplied - drawn, 0))
    return limit_total(coils, ca.fmax(supplied - stored - taken, 0)), stored
