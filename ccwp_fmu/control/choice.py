"""A planner's choice of equipment, made feasible. The rules add a chiller or a tower where it falls short."""

from __future__ import annotations

from collections.abc import Sequence

import casadi as ca

from ..core.builder import Expr
from ..model.physics.algebra import clip
from ..model.physics.water import SPECIFIC_HEAT
from .capacity import Capacity
from .demand import WARM_SUPPLY, Supply
from .dispatch import IDLE_LOAD, OVERLOAD, Dispatch, Duty
from .situation import Choice, Measured, Memory
from .starts import handed_over, lingering
from .towers import condenser_heats

RANGE_RESERVE = 0.995  # of the range; the condenser's heat is estimated for the coldest water that the towers can give


def chosen_chillers(
    measured: Measured,
    order: Sequence[int],
    choice: Choice,
    duty: Duty,
    supply: Supply,
    capacity: Capacity,
    memory: Memory,
) -> list[Expr]:
    """Those chosen that may run, and then others in `order` while the coils lack heat or water."""
    ready, flows = memory.ready(measured.chillers), [each.max_evaporator_flow for each in measured.chillers.values()]
    were_on = [memory.commands[f"{prefix}on"] for prefix in measured.chillers]
    on = [
        ca.fmax(ca.fmax(wanted, memory.must_run[prefix]), state.must_run) * (1 - state.must_rest)
        for prefix, wanted, state in zip(measured.chillers, choice.chillers, ready, strict=True)
    ]

    def offered(switches: Sequence[Expr], offers: Sequence[Expr]) -> Expr:
        return sum(switch * offer for switch, offer in zip(switches, offers, strict=True))

    # A supply that stays warm means that the capacity was overrated, unless the setpoint has just been lowered.
    is_warm = supply.is_warm * (supply.temperature > memory.commands["supply_setpoint"] + WARM_SUPPLY)
    heat = duty.direct_heat - IDLE_LOAD * capacity.total
    needed = duty.flow_to_stage > 0
    heat = ca.fmax(heat, is_warm * (1 - memory.is_settling) * (heat > 0) * offered(were_on, capacity.each) * OVERLOAD)
    for index in order:
        flow = offered(on, flows)
        lacking = ca.fmax(heat > offered(on, capacity.each), (duty.direct_flow > flow) * ca.fmax(heat > 0, flow == 0))
        on[index] = ca.fmax(on[index], needed * lacking * (1 - ready[index].must_rest))
    if memory.lingers is not None:
        on = lingering(on, were_on, ready, memory.lingers)
    return handed_over(on, were_on, ready) if memory.readiness else on


def chosen_condenser_flows(
    measured: Measured, choice: Choice, dispatch: Dispatch, capacity: Capacity, setpoint: Expr, least_ratio: Expr
) -> dict[str, Expr]:
    """By prefix: the flow that gives the chosen range, between the least and the nominal one."""
    heats = condenser_heats(list(measured.chillers.values()), dispatch, capacity, setpoint)
    per_flow = SPECIFIC_HEAT * RANGE_RESERVE * choice.condenser_range
    return {
        prefix: on * clip(heat / per_flow, least_ratio * chiller.tower_flow, chiller.tower_flow)
        for (prefix, chiller), on, heat in zip(measured.chillers.items(), dispatch.on, heats, strict=True)
        if chiller.tower_flow
    }
