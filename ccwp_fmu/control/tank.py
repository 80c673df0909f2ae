"""How fast the tank is charged or discharged."""

from __future__ import annotations

from dataclasses import dataclass

import casadi as ca

from ..core.builder import Expr
from ..model.equipment.storage.role import Reading, Storage
from ..model.physics.algebra import clip, largest, ratio
from ..model.physics.water import SMALLEST_RISE, SPECIFIC_HEAT
from .capacity import Capacity
from .demand import Demand, Supply
from .settings import Settings
from .situation import Memory

BLENDING_RISE = 0.5  # K by which the tank may warm the supply beyond what the coils' flows can make up for
HAND_OVER = 0.7  # of the last discharge; the rest is what calls for a chiller
UNLIMITED = 1e12  # kW
ROUTINE_RISE = 0.8  # K by which it may do so at all, if that would happen in every discharge


@dataclass(frozen=True)
class TankPlan:
    flow: Expr  # kg/s; positive charges
    cold_temperature: Expr
    worth: Expr  # kg of water at the setpoint that each kg from the tank replaces
    heat_to_charge: Expr  # kJ for each kg
    costliness: Expr = 1  # the chillers' power for each kW under this plan, over the usual one


def heat_to_charge(reading: Reading, setpoint: Expr) -> Expr:
    return SPECIFIC_HEAT * ca.fmax(reading.warm_temperature - setpoint, SMALLEST_RISE)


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


def flow_for_meter(demand: Demand, memory: Memory) -> Expr:
    return (
        0
        if memory.most_heat is None
        else demand.flow * clip(1 - ratio(ca.fmax(memory.most_heat, 0), demand.heat), 0, 1)
    )


def flow_to_hand_over(demand: Demand, memory: Memory) -> Expr:
    """A tank that carried the whole load goes on for one more period, while the first chiller takes time to start."""
    if not memory.readiness:
        return 0
    running = largest(
        on for name, on in memory.commands.items() if name.startswith("chiller[") and name.endswith(".on")
    )
    flow = (1 - running) * (1 - memory.cools_freely) * HAND_OVER * ca.fmax(-memory.commands["storage.flow"], 0)
    return ca.if_else(flow < demand.flow, flow, 0)  # or it would call for no chiller


def wanted_flow(
    tank: Storage,
    reading: Reading,
    supply: Supply,
    demand: Demand,
    capacity: Capacity,
    memory: Memory,
    settings: Settings,
) -> Expr:
    """Discharge what the chillers lack, and when power is dear. Charge with spare capacity when it is cheap."""
    steady_flow = tank.mass * tank.swing / settings.storage_time
    for_price = ca.fmin(steady_flow, most_discharge_for_price(reading, demand, tank.ends_warm))
    lacking = (1 - memory.cools_freely) * flow_to_make_up(demand, capacity)
    discharge = largest([lacking, memory.dear * for_price, ca.fmin(flow_to_hand_over(demand, memory), for_price)])
    # Where the chillers are to stay at so much, a tank that is a little warm must give more water.
    wanted = [] if memory.most_heat is None else [flow_for_meter(demand, memory)]
    for flow in wanted + ([lacking] if memory.resting else []):
        enough = ratio(flow, demand.worth_of(reading.cold_temperature))
        discharge = ca.fmax(discharge, ca.fmin(enough, most_discharge_for_price(reading, demand, tank.ends_warm)))
    # A tank that was needed lately is refilled at any price that is not dear.
    worth_charging = ca.fmax(memory.cheap, memory.fell_short_lately) * (1 - supply.is_warm)
    spare = ca.if_else(memory.cools_freely, UNLIMITED, ca.fmax(settings.stage_down * capacity.total - demand.heat, 0))
    if memory.most_heat_charging is not None:
        spare = clip(memory.most_heat_charging - demand.heat, 0, spare)
    charge = worth_charging * ca.fmin(steady_flow, spare / heat_to_charge(reading, supply.setpoint))
    return settings.use_storage * ca.if_else(discharge > 0, -discharge, charge)


def plan_tank(tank: Storage, reading: Reading, wanted: Expr, demand: Demand, memory: Memory) -> TankPlan:
    """The flow wanted, within what the tank can do until the next decision, even if that comes late."""
    to_discharge, to_charge = tank.room(reading)
    under_way = memory.commands["storage.flow"] * memory.delay
    most_out = clip((to_discharge * tank.mass + ca.fmin(under_way, 0)) / memory.horizon, 0, tank.max_flow)
    most_in = clip((to_charge * tank.mass - ca.fmax(under_way, 0)) / memory.horizon, 0, tank.max_flow)
    worth = demand.worth_of(reading.cold_temperature)
    flow = clip(wanted, -ca.fmin(most_out, ratio(demand.flow, worth)), most_in)
    return TankPlan(flow, reading.cold_temperature, worth, heat_to_charge(reading, demand.setpoint))
