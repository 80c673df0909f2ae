"""The choices that the price-aware rules make in the chain of steps."""

from __future__ import annotations

from dataclasses import replace

import casadi as ca

from ....core.builder import Expr
from ....model.physics.algebra import clip, largest
from ...blocks.switching import lowness
from ...blocks.timers import Countdown
from ...panel import Panel
from ...steps.capacity import not_locked_out
from ...steps.chain import Chain
from ...steps.demand import estimate_demand
from ...steps.given import Given
from .ice import wanted_of_ice
from .keys import RuleKeys
from .meter import Meter
from .occasion import Case, Occasion
from .prices import dear_price, judge_price
from .schedule import follow_schedule
from .tank import UNLIMITED, wanted_of_water

RESERVE_TIME = 129600.0  # s after the chillers fell short, during which the tank is kept full: past the next day's peak
NEARLY_FULL = 0.01  # of the tank's mass, left to charge
TOO_SLOW = 0.4  # of the flow wanted; if the economizer gives less, chillers help to fill a tank that must be filled


class Rules(Chain):
    settings: RuleKeys

    def __init__(self, panel: Panel, settings: RuleKeys) -> None:
        super().__init__(panel, settings)
        plant = self.plant
        self._reserve = Countdown(panel, "reserve_for")
        cheap, dear = judge_price(panel, panel.price, settings.price_band) if plant.storage else (0, 0)
        expected = dear_price(panel, panel.price, dear) if plant.glycol else 0
        self.occasion = Occasion(panel.price, cheap, dear, expected, self._reserve.left > 0)
        if settings.has_schedule:
            self.occasion, self.settings = follow_schedule(panel, self.occasion, settings, self.status.horizon)
        self.meter = Meter(panel, self.settings) if settings.watches_meter else None
        if self.meter:
            self.occasion = self.meter.judge(self.occasion)

    def setpoint(self) -> Expr:
        """A reset raises it in a straight line as the dry bulb or the load falls. With both, the smaller rise holds."""
        measured, settings, rises = self.measured, self.settings, []
        if settings.reset_rise is not None:
            ends = settings.reset_cold_dry_bulb, settings.reset_warm_dry_bulb
            rises.append(lowness(measured.values["dry_bulb"], *ends) * settings.reset_rise)
        if settings.load_reset_rise is not None:
            heat = estimate_demand(measured, self.status.commands["supply_setpoint"], settings.return_margin).heat
            ends = settings.reset_low_load, settings.reset_high_load
            rises.append(lowness(heat / self.plant.nominal_capacity, *ends) * settings.load_reset_rise)
        if not rises:
            return settings.setpoint
        rise = ca.fmin(rises[0], rises[-1])
        if measured.storage and measured.tank and not measured.storage.glycol:
            # Water that is stored warm is of no use at the peak. Going by the tank's last flow instead would hunt.
            is_due = settings.use_storage * ca.fmax(self.occasion.cheap, self.occasion.fell_short_lately)
            _, room = measured.storage.room(measured.tank)
            rise = ca.if_else(is_due * (room > NEARLY_FULL), ca.fmin(rise, 0), rise)
        return clip(settings.setpoint + rise, *self.plant.setpoint_range)

    def tank_flow(self) -> Expr:
        measured, status, demand = self.measured, self.status, self.demand
        case = Case(measured, status, self.supply, demand, self.cools_freely, self.occasion, self.settings)
        if self.meter:
            case = replace(case, allowance=self.meter.allow(case, self.capacity, self.making_ice))
        case, usable = _with_tank_in_reserve(case), not_locked_out(self.capacity, measured, status)
        if not self.making_ice:
            return wanted_of_water(case, usable)
        is_economizing = self.economizing.plan(demand.heat, demand.flow).on if self.economizing else 0
        return wanted_of_ice(case, usable, not_locked_out(self.making_ice, measured, status), is_economizing)

    def delay(self) -> Expr:
        return super().delay() * self.settings.allow_for_delay

    def lets_chillers_charge(self, wanted: Expr, within_reach: Expr) -> Expr:
        # A chiller would lift the meter far above what the economizer draws.
        return 0 if self.meter else self.occasion.must_charge * (within_reach < TOO_SLOW * wanted)

    def reasons_to_decide(self) -> list[Expr]:
        return [*super().reasons_to_decide(), self.meter.is_due() if self.meter else 0]

    def remember(self, due: Expr) -> None:
        super().remember(due)
        self._reserve.extend(due * self.falls_short * RESERVE_TIME)
        if self.meter and self.tank:
            self.meter.remember(due, self.dispatch.heat, self.tank.flow > 0, self.free.heat if self.free else 0)


class GivenRules(Given, Rules):
    """The rules, but for the commands that are given."""


def _with_tank_in_reserve(case: Case) -> Case:
    """If what an outage leaves of the chillers fell short, the tank is not emptied for the price."""
    if not (out := case.status.out):
        return case
    kept = largest(out[each] for each in case.measured.chillers) * case.occasion.fell_short_lately
    allowance = case.allowance and replace(case.allowance, heat=ca.if_else(kept, UNLIMITED, case.allowance.heat))
    return replace(case, occasion=replace(case.occasion, dear=case.occasion.dear * (1 - kept)), allowance=allowance)
