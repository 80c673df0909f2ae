"""The setpoints of the chilled water and of the condenser water, with their resets."""

import casadi as ca

from ..core.builder import Expr
from ..model.equipment.chiller.parts.lift import least_inlet, needs_lift
from ..model.equipment.storage.ice import Ice
from ..model.equipment.tower.role import DRY
from ..model.physics.algebra import clip, ratio
from ..model.records import Plant
from ..model.sequence import Control
from .capacity import estimate_capacity, in_service
from .demand import Demand, estimate_demand
from .settings import Settings, coldest_useful_water
from .situation import Measured, Memory

NEEDS_CAPACITY = (0.7, 0.85)  # over this loading of all chillers, the least condenser water rises
RATING_INLET = 29.5  # degC, beyond which it never does
NEARLY_MOST = 0.99
NEARLY_FULL = 0.01  # of the tank's mass, left to charge


def supply_setpoint(plant: Plant, measured: Measured, memory: Memory, settings: Settings) -> Expr:
    """A reset raises it in a straight line as the dry bulb or the load falls. With both, the smaller rise holds."""
    rises = []
    if settings.reset_rise is not None:
        ends = settings.reset_cold_dry_bulb, settings.reset_warm_dry_bulb
        rises.append(_lowness(measured.values["dry_bulb"], *ends) * settings.reset_rise)
    if settings.load_reset_rise is not None:
        heat = estimate_demand(measured, memory.commands["supply_setpoint"], settings.return_margin).heat
        ends = settings.reset_low_load, settings.reset_high_load
        rises.append(_lowness(heat / plant.nominal_capacity, *ends) * settings.load_reset_rise)
    if not rises:
        return settings.setpoint
    rise = ca.fmin(rises[0], rises[-1])
    rise = ca.if_else(_is_time_to_store(measured, memory, settings), ca.fmin(rise, 0), rise)
    return clip(settings.setpoint + rise, *plant.setpoint_range)


def _is_time_to_store(measured: Measured, memory: Memory, settings: Settings) -> Expr:
    """Water that is stored warm is of no use at the peak. Going by the tank's last flow instead would hunt."""
    if not (measured.storage and measured.tank) or isinstance(measured.storage, Ice):
        return 0
    _, room = measured.storage.room(measured.tank)
    return settings.use_storage * ca.fmax(memory.cheap, memory.fell_short_lately) * (room > NEARLY_FULL)


def _lowness(value: Expr, low: Expr, high: Expr) -> Expr:
    return clip(ratio(high - value, high - low), 0, 1)


def least_condenser_water(plant: Plant, measured: Measured, demand: Demand, memory: Memory, settings: Settings) -> Expr:
    """Some chillers lose capacity in cold condenser water. The default minimum rises as the load comes to need it."""
    coldest, control = settings.min_condenser_temperature, plant.control
    for (prefix, chiller), record in zip(measured.chillers.items(), plant.chillers, strict=True):
        if needs_lift(record):  # it needs that above its own leaving water, however warm that is
            excess = ca.fmax(measured.values[f"{prefix}supply_temperature"] - demand.setpoint, 0)
            coldest = ca.fmax(coldest, least_inlet(chiller, demand.setpoint + memory.commands[f"{prefix}on"] * excess))
    if not (plant.towers and control and control.hold_condenser_minimum and control.min_condenser_temperature is None):
        return coldest
    if (best := _inlet_of_most_capacity(plant)) is None:
        return coldest
    capacity = in_service(estimate_capacity(measured, demand.setpoint, coldest, memory.out), measured, memory)
    need = 1 - _lowness(ratio(demand.heat, capacity.total), *NEEDS_CAPACITY)
    return coldest + need * ca.fmax(best - coldest, 0)


def _inlet_of_most_capacity(plant: Plant) -> float | None:
    """None if the coldest useful water loses next to nothing."""
    coldest, leaving = coldest_useful_water(plant), (plant.control or Control()).value("setpoint", 7.0)
    chillers = [each for each in plant.chillers if each.tower_flow]
    inlets = [coldest + step for step in range(max(int(RATING_INLET - coldest), 0) + 1)]
    totals = [sum(float(each.planned(leaving, inlet).capacity) for each in chillers) for inlet in inlets]
    best = next(inlet for inlet, total in zip(inlets, totals, strict=True) if total >= NEARLY_MOST * max(totals))
    return None if best == coldest else best


def condenser_setpoint(measured: Measured, settings: Settings) -> Expr | None:
    """What the fans are to hold, or None if they run at an economical speed."""
    if settings.condenser_approach is not None:
        sink = min(measured.towers.values(), key=lambda each: each.weather == DRY).sink(measured.values)
        following = ca.fmin(sink + settings.condenser_approach, settings.max_condenser_temperature)
        return ca.fmax(following, settings.min_condenser_temperature)
    return settings.condenser_setpoint


def after_bypass(setpoint: Expr, water_range: Expr, share: Expr) -> Expr:
    """The mixture of water at the towers' setpoint with this share of the water that leaves the condensers."""
    return setpoint if share is None else setpoint + water_range * share / (1 - share)
