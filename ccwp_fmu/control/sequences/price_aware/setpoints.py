"""The resets of the chilled water's setpoint."""

import casadi as ca

from ....core.builder import Expr
from ....model.equipment.storage.ice import Ice
from ....model.physics.algebra import clip
from ....model.records import Plant
from ...blocks.switching import lowness
from ...sensors import Measured
from ...steps.demand import estimate_demand
from ...steps.status import Status
from .keys import RuleKeys
from .occasion import Occasion

NEARLY_FULL = 0.01  # of the tank's mass, left to charge


def supply_setpoint(plant: Plant, measured: Measured, status: Status, occasion: Occasion, settings: RuleKeys) -> Expr:
    """A reset raises it in a straight line as the dry bulb or the load falls. With both, the smaller rise holds."""
    rises = []
    if settings.reset_rise is not None:
        ends = settings.reset_cold_dry_bulb, settings.reset_warm_dry_bulb
        rises.append(lowness(measured.values["dry_bulb"], *ends) * settings.reset_rise)
    if settings.load_reset_rise is not None:
        heat = estimate_demand(measured, status.commands["supply_setpoint"], settings.return_margin).heat
        ends = settings.reset_low_load, settings.reset_high_load
        rises.append(lowness(heat / plant.nominal_capacity, *ends) * settings.load_reset_rise)
    if not rises:
        return settings.setpoint
    rise = ca.fmin(rises[0], rises[-1])
    rise = ca.if_else(_is_time_to_store(measured, occasion, settings), ca.fmin(rise, 0), rise)
    return clip(settings.setpoint + rise, *plant.setpoint_range)


def _is_time_to_store(measured: Measured, occasion: Occasion, settings: RuleKeys) -> Expr:
    """Water that is stored warm is of no use at the peak. Going by the tank's last flow instead would hunt."""
    if not (measured.storage and measured.tank) or isinstance(measured.storage, Ice):
        return 0
    _, room = measured.storage.room(measured.tank)
    return settings.use_storage * ca.fmax(occasion.cheap, occasion.fell_short_lately) * (room > NEARLY_FULL)
