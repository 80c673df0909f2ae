"""How fast the rules want a tank to be charged or discharged."""

from __future__ import annotations

import casadi as ca

from ....core.builder import Expr
from ....model.equipment.storage.role import Reading
from ....model.physics.algebra import clip, largest, ratio
from ...steps.capacity import Capacity
from ...steps.demand import Demand
from ...steps.tank import heat_to_charge
from .occasion import Case

BLENDING_RISE = 0.5  # K by which the tank may warm the supply beyond what the coils' flows can make up for
HAND_OVER = 0.7  # of the last discharge; the rest is what calls for a chiller
UNLIMITED = 1e12  # kW
ROUTINE_RISE = 0.8  # K by which it may do so at all, if that would happen in every discharge


def most_discharge_for_price(reading: Reading, demand: Demand, ends_warm: bool = False) -> Expr:
    """A warm tank is only blended in, as far as every coil can still carry its load."""
    room = demand.warmth_allowed() + BLENDING_RISE
    if ends_warm:
        room = ca.fmin(room, ROUTINE_RISE)
    excess = reading.cold_temperature - demand.setpoint
    worth = demand.worth_of(reading.cold_temperature)
    return demand.flow * ca.if_else(excess > room, ratio(room, excess), ratio(1, worth))


def flow_to_make_up(demand: Demand, capacity: Capacity) -> Expr:
    share_short = ratio(ca.fmax(demand.heat - capacity.total, 0), demand.heat)
    return ca.fmax(share_short * demand.flow, demand.flow - capacity.most_flow)


def flow_for_meter(case: Case) -> Expr:
    demand, allowance = case.demand, case.allowance
    return demand.flow * clip(1 - ratio(ca.fmax(allowance.heat, 0), demand.heat), 0, 1) if allowance else 0


def flow_to_hand_over(case: Case) -> Expr:
    """A tank that carried the whole load goes on for one more period, while the first chiller takes time to start."""
    if not (status := case.status).readiness:
        return 0
    running = largest(status.are_on(case.measured.chillers))
    flow = (1 - running) * (1 - case.cools_freely) * HAND_OVER * ca.fmax(-status.commands["storage.flow"], 0)
    return ca.if_else(flow < case.demand.flow, flow, 0)  # or it would call for no chiller


def wanted_of_water(case: Case, capacity: Capacity) -> Expr:
    """Discharge what the chillers lack, and when power is dear. Charge with spare capacity when it is cheap."""
    tank, reading = case.measured.storage, case.measured.tank
    demand, occasion, settings = case.demand, case.occasion, case.settings
    assert tank and reading
    steady_flow = tank.mass * tank.swing / settings.storage_time
    for_price = ca.fmin(steady_flow, most_discharge_for_price(reading, demand, tank.ends_warm))
    lacking = (1 - case.cools_freely) * flow_to_make_up(demand, capacity)
    discharge = largest([lacking, occasion.dear * for_price, ca.fmin(flow_to_hand_over(case), for_price)])
    # Where the chillers are to stay at so much, a tank that is a little warm must give more water.
    wanted = [flow_for_meter(case)] if case.allowance else []
    for flow in wanted + ([lacking] if case.status.resting else []):
        enough = ratio(flow, demand.worth_of(reading.cold_temperature))
        discharge = ca.fmax(discharge, ca.fmin(enough, most_discharge_for_price(reading, demand, tank.ends_warm)))
    # A tank that was needed lately is refilled at any price that is not dear.
    worth_charging = ca.fmax(occasion.cheap, occasion.fell_short_lately) * (1 - case.supply.is_warm)
    spare = ca.if_else(case.cools_freely, UNLIMITED, ca.fmax(settings.stage_down * capacity.total - demand.heat, 0))
    if case.allowance:
        spare = clip(case.allowance.while_charging - demand.heat, 0, spare)
    charge = worth_charging * ca.fmin(steady_flow, spare / heat_to_charge(reading, demand.setpoint))
    return settings.use_storage * ca.if_else(discharge > 0, -discharge, charge)
