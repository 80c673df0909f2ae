"""What a tank of water can do of the flow that is wanted of it."""

from __future__ import annotations

from dataclasses import dataclass

import casadi as ca

from ...core.builder import Expr
from ...model.equipment.storage.role import Reading
from ...model.physics.algebra import clip, ratio
from ...model.physics.water import SMALLEST_RISE, SPECIFIC_HEAT
from ..sensors import Measured
from .demand import Demand
from .status import Status


@dataclass(frozen=True)
class TankPlan:
    flow: Expr  # kg/s; positive charges
    cold_temperature: Expr
    worth: Expr  # kg of water at the setpoint that each kg from the tank replaces
    heat_to_charge: Expr  # kJ for each kg


def tank_terms(tank: TankPlan | None) -> tuple[Expr, Expr, Expr]:
    """The flows of charge and of discharge, and the heat for each kg of charge."""
    return (ca.fmax(tank.flow, 0), ca.fmax(-tank.flow, 0), tank.heat_to_charge) if tank else (0, 0, 0)


def heat_to_charge(reading: Reading, setpoint: Expr) -> Expr:
    return SPECIFIC_HEAT * ca.fmax(reading.warm_temperature - setpoint, SMALLEST_RISE)


def plan_tank(measured: Measured, wanted: Expr, demand: Demand, status: Status, delay: Expr) -> TankPlan:
    """The flow wanted, within what the tank can do until the next decision, even if that comes `delay` s late."""
    tank, reading = measured.storage, measured.tank
    assert tank and reading
    to_discharge, to_charge = tank.room(reading)
    under_way = status.commands["storage.flow"] * delay
    most_out = clip((to_discharge * tank.mass + ca.fmin(under_way, 0)) / status.horizon, 0, tank.max_flow)
    most_in = clip((to_charge * tank.mass - ca.fmax(under_way, 0)) / status.horizon, 0, tank.max_flow)
    worth = demand.worth_of(reading.cold_temperature)
    flow = clip(wanted, -ca.fmin(most_out, ratio(demand.flow, worth)), most_in)
    return TankPlan(flow, reading.cold_temperature, worth, heat_to_charge(reading, demand.setpoint))
