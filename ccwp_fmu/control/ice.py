"""When ice is made and melted. While it is made, the chillers carry the coils' load at the ice's cost too."""

from __future__ import annotations

from dataclasses import replace

import casadi as ca

from ..core.builder import Expr
from ..model.equipment.storage.ice import Ice
from ..model.physics.algebra import bisect, clip, ratio
from ..model.physics.water import SMALLEST_RISE, SPECIFIC_HEAT
from .capacity import Capacity, not_locked_out
from .demand import Demand, Supply
from .settings import Settings
from .situation import Measured, Memory, Supervisor
from .tank import TankPlan, flow_for_meter, flow_to_hand_over, flow_to_make_up

LEAST_CHARGE = 0.1  # of the tank's largest flow; a supervisor that asks for less leaves the chillers as they are
LEAST_ROOM = (0.1, 0.01)  # of the tank, to start a charge and to go on
LEAST_RETURN = (1.1, 1.0)  # what the ice is worth over what it costs, likewise
LEAST_LOADING = 0.5  # of a chiller, at which the cooling that ice replaces is priced
HALVINGS = 9
RESERVE_WORTH = 3.0  # times its cost with water, that ice may cost if the chillers fell short lately


def plan_ice(
    tank: Ice,
    measured: Measured,
    supervisor: Supervisor,
    supply: Supply,
    demand: Demand,
    capacities: tuple[Capacity, Capacity],
    is_economizing: Expr,
    memory: Memory,
    settings: Settings,
) -> TankPlan:
    """`capacities` has the usual one, and that while ice is made."""
    assert measured.tank
    usual, making_ice = (not_locked_out(each, measured, memory) for each in capacities)
    fraction, (low, high) = measured.tank.cold_fraction, tank.cold_fraction_range
    rise = ca.fmax(ratio(demand.heat, SPECIFIC_HEAT * demand.flow), SMALLEST_RISE)
    flow_for_all = tank.latent_heat / (SPECIFIC_HEAT * rise)  # kg
    most_out = ca.fmin(
        tank.most_discharge(fraction, demand.setpoint + rise, demand.setpoint),
        (fraction - low) * flow_for_all / memory.horizon,
    )
    most_in = clip(usual.most_flow - demand.flow, 0, tank.max_flow)

    # An economizer's cooling is cheaper than any ice, so beside it the tank works only if the user says so.
    is_idle = 0 if memory.is_scheduled else memory.cools_freely
    memory = replace(memory, cheap=memory.cheap * ca.fmax(1 - is_economizing, memory.must_charge))
    lacking = (1 - memory.cools_freely) * flow_to_make_up(demand, usual)
    discharge = ca.fmax(lacking, memory.dear * flow_for_all / settings.storage_time)
    discharge = ca.fmax(discharge, flow_to_hand_over(demand, memory))
    discharge = ca.fmax(discharge, flow_for_meter(demand, memory))
    charge = _charge(tank, measured, most_in, demand, making_ice, memory, settings) * (1 - supply.is_warm)
    own = settings.use_storage * ca.if_else(discharge > 0, -discharge, charge) * (1 - is_idle)
    least = LEAST_CHARGE * tank.max_flow
    wanted = supervisor.storage_flow_or(own, lambda flow: ca.if_else(flow > least, flow, ca.fmin(flow, 0)))
    flow = clip(
        wanted, -clip(most_out, 0, ca.fmin(demand.flow, tank.max_flow)), most_in * (high - fraction > LEAST_ROOM[1])
    )

    charge = ca.fmax(flow, 1e-6)
    per_kg = -tank.heat_to_ice(fraction, charge, tank.ice_making_temperature) / charge
    costliness = ca.if_else(flow > 0, memory.ice_budget.cost, 1) if memory.ice_budget else 1
    return TankPlan(flow, demand.setpoint, 1, per_kg, costliness)


def while_making_ice(plan: TankPlan, capacities: tuple[Capacity, Capacity]) -> Capacity:
    """What the chillers can give under this plan."""
    (usual, making_ice), as_usual = capacities, plan.flow <= 0
    each = [ca.if_else(as_usual, *pair) for pair in zip(usual.each, making_ice.each, strict=True)]
    return replace(usual, each=each)


def _charge(
    tank: Ice, measured: Measured, most: Expr, demand: Demand, capacity: Capacity, memory: Memory, settings: Settings
) -> Expr:
    """The flow that uses the chillers' spare capacity, if the ice is worth its cost."""
    assert measured.tank
    fraction, leaving = measured.tank.cold_fraction, tank.ice_making_temperature
    spare = ca.fmax(settings.stage_up * capacity.total - demand.heat, 0)
    penalty, going = _power_ratio(tank, measured, demand, capacity), memory.commands["storage.flow"] > 0
    at_most, budget = -tank.heat_to_ice(fraction, most, leaving), memory.ice_budget
    heat = usual = ca.fmin(at_most, ca.fmin(spare, tank.latent_heat / settings.storage_time))
    if budget:
        heat, usual = (clip(each - demand.heat, 0, heat) for each in (budget.at_once, budget.later))

    cost = penalty * (usual + demand.heat) - demand.heat  # as kW of the usual cooling
    cost *= ca.if_else(going, *reversed(LEAST_RETURN))
    pays = memory.cheap * (memory.price * cost < memory.dear_price * usual)
    needed = cost < ca.fmax(memory.fell_short_lately * RESERVE_WORTH, memory.cheap * memory.peak_worth) * usual
    needed = ca.fmax(needed, memory.cheap * memory.must_charge)
    has_room = tank.cold_fraction_range[1] - fraction > ca.if_else(going, *reversed(LEAST_ROOM))
    flow = most * ratio(heat, at_most)
    if budget:  # a smaller flow takes more heat for each kg, which would lift the meter
        flow = bisect(lambda flow: -tank.heat_to_ice(fraction, flow, leaving) <= heat, flow, HALVINGS)
    return ca.fmax(pays, needed) * has_room * flow


def _power_ratio(tank: Ice, measured: Measured, demand: Demand, capacity: Capacity) -> Expr:
    """The largest chiller's power for each kW when it makes ice at full load, over that when it serves the coils."""
    chiller = max(measured.chillers.values(), key=lambda each: each.nominal_evaporator_flow)
    inlet = capacity.condenser_water if chiller.tower_flow else measured.values["dry_bulb"]

    def power_for_each_kw(leaving: Expr, load: Expr) -> Expr:
        compressor = chiller.planned(tank.glycol.for_curves(leaving), inlet)
        cooling = clip(load, LEAST_LOADING * compressor.capacity, compressor.capacity)
        return ratio(compressor.power(cooling), cooling) * tank.glycol.eir_factor(leaving, inlet)

    making_ice = power_for_each_kw(tank.ice_making_temperature, chiller.nominal_capacity)
    return ratio(making_ice, power_for_each_kw(demand.setpoint, demand.heat))
