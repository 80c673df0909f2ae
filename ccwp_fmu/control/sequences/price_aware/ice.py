"""When the rules make ice, and when they melt it."""

from __future__ import annotations

import casadi as ca

from ....core.builder import Expr
from ....model.equipment.storage.ice import Ice
from ....model.physics.algebra import bisect, clip, largest, ratio
from ...blocks.switching import threshold
from ...sensors import Measured
from ...steps.capacity import Capacity
from ...steps.demand import Demand
from ...steps.ice import LEAST_ROOM, flow_to_melt, most_charge
from .occasion import Case
from .tank import flow_for_meter, flow_to_hand_over, flow_to_make_up

ROOM = (0.1, LEAST_ROOM)  # of the tank, to start a charge and to go on
LEAST_RETURN = (1.1, 1.0)  # what the ice is worth over what it costs, likewise
LEAST_LOADING = 0.5  # of a chiller, at which the cooling that ice replaces is priced
HALVINGS = 9
RESERVE_WORTH = 3.0  # times its cost with water, that ice may cost if the chillers fell short lately


def wanted_of_ice(case: Case, usual: Capacity, making_ice: Capacity, is_economizing: Expr) -> Expr:
    """The capacities are of the chillers that may run."""
    tank, demand, occasion, settings = case.measured.storage, case.demand, case.occasion, case.settings
    assert isinstance(tank, Ice)
    # An economizer's cooling is cheaper than any ice, so beside it the tank works only if the user says so.
    is_idle = 0 if occasion.is_scheduled else case.cools_freely
    cheap = occasion.cheap * ca.fmax(1 - is_economizing, occasion.must_charge)
    lacking = (1 - case.cools_freely) * flow_to_make_up(demand, usual)
    for_price = occasion.dear * flow_to_melt(tank, demand) / settings.storage_time
    discharge = largest([lacking, for_price, flow_to_hand_over(case), flow_for_meter(case)])
    charge = _charge(tank, case, most_charge(tank, demand, usual), making_ice, cheap) * (1 - case.supply.is_warm)
    return settings.use_storage * ca.if_else(discharge > 0, -discharge, charge) * (1 - is_idle)


def _charge(tank: Ice, case: Case, most: Expr, capacity: Capacity, cheap: Expr) -> Expr:
    """The flow that uses the chillers' spare capacity, if the ice is worth its cost."""
    measured, demand, occasion, settings = case.measured, case.demand, case.occasion, case.settings
    assert measured.tank
    fraction, leaving = measured.tank.cold_fraction, tank.ice_making_temperature
    spare = ca.fmax(settings.stage_up * capacity.total - demand.heat, 0)
    penalty, going = _power_ratio(tank, measured, demand, capacity), case.status.commands["storage.flow"] > 0
    at_most, budget = -tank.heat_to_ice(fraction, most, leaving), case.allowance and case.allowance.ice
    heat = usual = ca.fmin(at_most, ca.fmin(spare, tank.latent_heat / settings.storage_time))
    if budget:
        heat, usual = (clip(each - demand.heat, 0, heat) for each in (budget.at_once, budget.later))

    cost = penalty * (usual + demand.heat) - demand.heat  # as kW of the usual cooling
    cost *= threshold(going, LEAST_RETURN)
    pays = cheap * (occasion.price * cost < occasion.dear_price * usual)
    needed = cost < ca.fmax(occasion.fell_short_lately * RESERVE_WORTH, cheap * occasion.peak_worth) * usual
    needed = ca.fmax(needed, cheap * occasion.must_charge)
    has_room = tank.cold_fraction_range[1] - fraction > threshold(going, ROOM)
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
