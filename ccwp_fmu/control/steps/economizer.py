"""When the waterside economizer runs, how cold the towers make its water, and when it works with no chiller."""

from __future__ import annotations

from dataclasses import dataclass, replace

import casadi as ca

from ...core.builder import Expr
from ...model.equipment.economizer import PREFIX, Economizer
from ...model.equipment.tower.role import Air, Tower
from ...model.physics.algebra import clip, largest, ratio
from ...model.physics.water import SPECIFIC_HEAT, flowing
from ..sensors import Measured
from .capacity import Capacity
from .demand import WARM_SUPPLY
from .dispatch import Duty
from .settings import MIN_FLOW_RATIO
from .status import Status
from .tank import TankPlan, tank_terms

SHARES = (0.15, 0.3, 0.5, 0.75, 1.0)  # of the heat, which are weighed against each other
CHARGES = (0.125, 0.25, 0.5, 1.0)  # of the tank's flow, which are tried with no chiller
CHEAP_FANS = 0.1  # of what compressors would draw, up to which the fans speed up for a charge
RELUCTANCE = 1.1  # the fans' speed counts so much higher for a mode that is not in force, or modes would alternate
FULL_AIR = 0.99
NEAR_SETPOINT = 0.3  # K within which its water must be, before the chillers stop
COLD_MARGIN = 0.5  # K by which the towers' water is aimed below what the whole load needs


@dataclass(frozen=True)
class FreeCooling:
    on: Expr
    alone: Expr  # no chiller is needed
    heat: Expr  # kW that it is expected to take
    condenser_flow: Expr
    water: Expr  # degC that the towers are to give
    water_range: Expr  # K by which they must cool for that


@dataclass(frozen=True)
class Option:
    """The economizer takes one share of the heat in a stream of chilled water."""

    is_possible: Expr
    compressors: Expr  # kW that they would draw for all of the heat
    fans: Expr  # kW
    condenser_flow: Expr
    water: Expr
    water_range: Expr


@dataclass(frozen=True)
class Economizing:
    """What the economizer could do in this weather."""

    economizer: Economizer
    measured: Measured
    setpoint: Expr
    capacity: Capacity
    status: Status

    def plan(self, heat: Expr, flow: Expr) -> FreeCooling:
        """It takes that share of the heat at which the compressors' saving most exceeds the power of all fans."""
        best = (0, 0, self.setpoint, 0)
        for share in SHARES:
            option = self._option(heat, flow, share)
            saving = share * option.compressors - option.fans
            better = option.is_possible * (saving > best[0]) * (heat > 0)
            choice = saving, share, option.water, option.water_range
            best = tuple(ca.if_else(better, new, old) for new, old in zip(choice, best, strict=True))
        _, share, water, water_range = best
        on = ca.fmax(share > 0, self.status.must_run[PREFIX] * self._in_service * (heat > 0))
        alone = (share == 1) * self._is_borne_out * (flow < self.economizer.max_bypass_flow)
        return FreeCooling(on, alone, share * heat, on * option.condenser_flow, water, water_range)

    def carries(self, heat: Expr, flow: Expr) -> Expr:
        """Whether it needs no chiller for this."""
        return self._suffices(self._option(heat, flow, 1), flow) * self._is_borne_out

    def charge_within_reach(self, heat: Expr, flow: Expr, tank: TankPlan) -> Expr:
        """As much of the tank's charge as it can carry beside the coils' `heat` and `flow`, with no chiller."""
        charges = []
        for part in CHARGES:
            charge = part * ca.fmax(tank.flow, 0)
            option = self._option(heat + charge * tank.heat_to_charge, flow + charge, 1)
            is_cheap = option.fans < CHEAP_FANS * option.compressors
            charges.append(charge * is_cheap * self._suffices(option, flow + charge))
        return largest(charges)

    def _suffices(self, option: Option, flow: Expr) -> Expr:
        return option.is_possible * (flow < self.economizer.max_bypass_flow)

    def _option(self, heat: Expr, flow: Expr, share: float) -> Option:
        economizer, towers = self.economizer, self.measured.towers.values()
        tower = max(towers, key=lambda each: each.nominal_flow)
        chiller = max(self.measured.chillers.values(), key=lambda each: each.tower_flow)
        compressor = chiller.planned(self.setpoint, self.capacity.condenser_water)
        cooling = ca.fmin(heat, compressor.capacity)
        power = heat * ratio(compressor.power(cooling), cooling)

        tower_flow = economizer.nominal_condenser_flow * clip(flow / economizer.nominal_flow, MIN_FLOW_RATIO, 1)
        returned = self.setpoint + ratio(heat, SPECIFIC_HEAT * flow)
        water = returned - share * ratio(heat, economizer.heat_per_kelvin(flow, tower_flow))
        aim = ca.fmax(water - COLD_MARGIN, tower.min_supply_temperature) if share == 1 else water
        loading = ca.fmax(ratio((1 - share) * heat, compressor.capacity), MIN_FLOW_RATIO * (share < 1))
        through = tower_flow + loading * chiller.tower_flow
        water_range = (heat + (1 - share) * power) / (SPECIFIC_HEAT * through)
        own_flow = through * (tower.nominal_flow / sum(each.nominal_flow for each in towers))
        air = tower.air_to_hold(self.measured.values, own_flow, aim, water_range)
        air *= ca.if_else(self._was_alone if share == 1 else self.status.commands[f"{PREFIX}on"], 1, RELUCTANCE)
        is_possible = (air < FULL_AIR) * (water >= tower.min_supply_temperature) * self._in_service
        fans = sum(each.fan_power(ca.fmin(air, 1)) for each in towers)
        return Option(is_possible, power, fans, tower_flow, aim, water_range)

    @property
    def _in_service(self) -> Expr:
        return 1 - self.status.out.get(PREFIX, 0)

    @property
    def _was_alone(self) -> Expr:
        return flowing(self.status.commands[f"{PREFIX}bypass_flow"])

    @property
    def _is_borne_out(self) -> Expr:
        """Running chillers stop only once its water is cold enough. If none runs, none starts before it has tried."""
        commands, excess = self.status.commands, self.measured.values[f"{PREFIX}supply_temperature"] - self.setpoint
        is_cold = commands[f"{PREFIX}on"] * (excess < ca.if_else(self._was_alone, WARM_SUPPLY, NEAR_SETPOINT))
        was_used = largest([self._was_alone, *self.status.are_on(self.measured.chillers)])
        return ca.if_else(was_used, is_cold, 1)


def stream_to_cool(duty: Duty, tank: TankPlan | None, measured: Measured) -> tuple[Expr, Expr]:
    """The kW and kg/s that are left for it. There is no heat while the tank carries the load, or ice is made."""
    charge, _, per_kg = tank_terms(tank)
    is_needed = (duty.flow_to_stage > 0) * (charge == 0 if measured.storage and measured.storage.glycol else 1)
    return is_needed * (duty.direct_heat + charge * per_kg), duty.flow_at_setpoint + charge


def relieved(duty: Duty, free: FreeCooling) -> Duty:
    """The chillers' duty, less what the economizer does. It serves the coils first."""
    return replace(
        duty,
        direct_heat=ca.fmax(duty.direct_heat - free.heat, 0),
        heat_to_stage=ca.if_else(free.alone, 0, duty.heat_to_stage - free.heat),
        flow_to_stage=ca.if_else(free.alone, 0, duty.flow_to_stage),
        free_charge=ca.fmax(free.heat - duty.direct_heat, 0),
    )


def air_for_free_cooling(tower: Tower, water_flow: Expr, outside: Air, free: FreeCooling, otherwise: Expr) -> Expr:
    """`otherwise` is what the chillers alone would have."""
    air = tower.air_to_hold(outside, water_flow, free.water, free.water_range)
    return ca.if_else(free.heat > 0, ca.if_else(free.alone, air, ca.fmax(air, otherwise)), otherwise)
