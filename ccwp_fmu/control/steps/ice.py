"""What a tank of ice can do. While ice is made, the chillers carry the coils' load at the ice's cost too."""

from __future__ import annotations

from dataclasses import replace

import casadi as ca

from ...core.builder import Expr
from ...model.equipment.storage.ice import Ice
from ...model.equipment.storage.role import Storage
from ...model.physics.algebra import clip, ratio
from ...model.physics.water import SMALLEST_RISE, SPECIFIC_HEAT
from ..sensors import Measured
from .capacity import Capacity
from .demand import Demand
from .status import Status
from .tank import TankPlan

LEAST_CHARGE = 0.1  # of the tank's largest flow; a command for less leaves the chillers as they are
LEAST_ROOM = 0.01  # of the tank, for a charge to go on


def as_asked(tank: Storage | None, flow: Expr) -> Expr:
    """A flow that was decided elsewhere, as the steps take it for any tank."""
    return ca.if_else(flow > LEAST_CHARGE * tank.max_flow, flow, ca.fmin(flow, 0)) if isinstance(tank, Ice) else flow


def rise_of(demand: Demand) -> Expr:
    return ca.fmax(ratio(demand.heat, SPECIFIC_HEAT * demand.flow), SMALLEST_RISE)


def flow_to_melt(tank: Ice, demand: Demand) -> Expr:
    """The kg of the coils' return that melt a full tank."""
    return tank.latent_heat / (SPECIFIC_HEAT * rise_of(demand))


def most_charge(tank: Ice, demand: Demand, usable: Capacity) -> Expr:
    return clip(usable.most_flow - demand.flow, 0, tank.max_flow)


def plan_ice(measured: Measured, wanted: Expr, demand: Demand, usable: Capacity, status: Status) -> TankPlan:
    """The flow wanted, within what the tank and the `usable` chillers can do until the next decision."""
    tank = measured.storage
    assert isinstance(tank, Ice) and measured.tank
    fraction, (low, high) = measured.tank.cold_fraction, tank.cold_fraction_range
    most_out = ca.fmin(
        tank.most_discharge(fraction, demand.setpoint + rise_of(demand), demand.setpoint),
        (fraction - low) * flow_to_melt(tank, demand) / status.horizon,
    )
    most_in = most_charge(tank, demand, usable) * (high - fraction > LEAST_ROOM)
    flow = clip(wanted, -clip(most_out, 0, ca.fmin(demand.flow, tank.max_flow)), most_in)
    charge = ca.fmax(flow, 1e-6)
    return TankPlan(flow, demand.setpoint, 1, -tank.heat_to_ice(fraction, charge, tank.ice_making_temperature) / charge)


def while_making_ice(plan: TankPlan, usual: Capacity, making_ice: Capacity) -> Capacity:
    """What the chillers can give under this plan."""
    each = [ca.if_else(plan.flow <= 0, *pair) for pair in zip(usual.each, making_ice.each, strict=True)]
    return replace(usual, each=each)
