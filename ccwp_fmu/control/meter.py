"""How much heat the chillers may give, if the electric meter is to stay below a limit."""

from __future__ import annotations

from dataclasses import replace

import casadi as ca

from ..core.builder import Builder, Expr
from ..model.equipment.chiller.role import DESIGN_RISE
from ..model.equipment.storage.ice import Ice
from ..model.physics.algebra import largest, ratio
from ..model.physics.water import SPECIFIC_HEAT
from ..model.records import Plant
from ..model.sums import ELECTRIC_ENERGY
from .capacity import Capacity, in_service
from .demand import Demand
from .limit import DemandLimit
from .outlook import Hour, LastDays, Outlook
from .settings import Settings
from .signals import OTHER_LOAD
from .situation import IceBudget, Measured, Memory
from .tariff import TariffWatch

CHARGE_GAIN = 0.7  # of the room below the limit, which one decision gives to a charge
OVERCUT = 0.4  # of the excess over the limit, which it cuts too; pumps and a chiller's losses do not fall with the load
FREE_POWER = 0.15  # of the chillers' power for each kW, which an economizer's fans and pumps draw
FIRST_PULL = 1.12  # of the chillers' full power with ice, which they draw while the loop is still warm
COLD_LOOP = 2.0  # K above the ice-making temperature; no further chiller starts for ice until the glycol is within it
ROOM_TO_START = 0.4  # of a chiller, which the meter must have room for before another starts for ice
LEAST_RISE = 3.0  # K across the coils, by which the tank's content is reckoned
LIMIT_MEMORY = 129600.0  # s after a limit bound, for which the tank is kept for it: past the next day's peak


class Meter:
    """The power that the plant drew since the last decision is measured, and only the change from it is predicted."""

    def __init__(self, builder: Builder, plant: Plant, settings: Settings) -> None:
        self._dt, self._plant, self._settings = builder.dt, plant, settings
        self._energy, self._other = builder.input(ELECTRIC_ENERGY), builder.input(OTHER_LOAD)
        names = ("energy_then", "other_energy", "elapsed", "planned_heat", "expected_power")
        self._then, self._other_energy, self._elapsed, self._heat, self._expected = (
            builder.state(f"control.meter.{name}", 0) for name in names
        )
        # Until a day has shown whether a limit binds, the tank is kept for it.
        self._limited_for = builder.state("control.meter.limited_for", 0 if settings.demand_limit is None else 86400)
        self._drawn = (self._elapsed.now > 0) * ratio(3600 * (self._energy - self._then.now), self._elapsed.now)
        makes_ice = bool(plant.glycol)
        self._tariff = TariffWatch(builder, makes_ice) if plant.control and plant.control.follow_tariff else None
        self._limit = None if settings.demand_limit is None else DemandLimit(builder, settings.demand_limit)
        self._last_days = LastDays(builder, makes_ice)

    def judge(self, memory: Memory) -> Memory:
        """Whether this is a time to charge, or to discharge for the price."""
        lately = self._limited_for.now > 0
        if self._limit and not memory.is_scheduled:
            memory = replace(memory, dear=memory.dear * (1 - lately))
        if self._tariff:
            memory = self._tariff.judge(memory, lately if self._limit else 0)
        if memory.is_scheduled:
            return memory
        if self._tariff:
            memory = replace(memory, peak_worth=lately * self._tariff.worth_of_ice(memory.price))
        if not self._limit:
            return memory
        in_dear_hours = self._tariff.is_dear if self._tariff else memory.dear
        return replace(memory, cheap=ca.fmax(memory.cheap, 1 - in_dear_hours), must_charge=lately)

    def allow(
        self, measured: Measured, demand: Demand, capacity: Capacity, making_ice: Capacity | None, memory: Memory
    ) -> Memory:
        """Gives `memory` with the most heat that the chillers may give, and the most while they charge."""
        usual = power_per_heat(self._plant, capacity)
        self._per_heat = per_heat = usual * ca.if_else(memory.cools_freely, FREE_POWER, 1)
        # A chiller that is starting has not yet shown what it will draw.
        self._power = ca.fmax(self._drawn, memory.is_settling * self._expected.now)
        own = ca.fmax(self._power + per_heat * (demand.heat - self._heat.now), 0)  # with the tank idle
        stored, full, most = (per_heat * each for each in _cooling_in_tank(measured, demand))
        is_dear = self._tariff.is_dear if self._tariff else 0
        now, cost = Hour(1, self._other + own, ca.fmin(own, most), is_dear, barred=1 - memory.cheap), 1
        if making_ice:
            per_ice = power_per_heat(self._plant, making_ice)
            pull = _first_pull(self._plant, demand, in_service(making_ice, measured, memory), self._settings)
            now = replace(now, to_chill=per_ice * demand.heat - own, to_begin=per_ice * FIRST_PULL * pull - own)
            cost = per_ice / per_heat

        outlook = Outlook(now, *self._last_days.hours(now), stored, full, cost)
        mean = self._drawn + ratio(3600 * self._other_energy.now, self._elapsed.now)
        limits = [self._limit.limits(outlook, mean, ratio(demand.heat, capacity.total))] if self._limit else []
        if self._tariff:
            limits.append(self._tariff.limits(outlook, mean, memory))
        hold, ceiling = (ca.fmin(each[0], each[-1]) for each in zip(*limits, strict=True))
        if self._limit:
            self._binds = now.meter > self._limit.aim
        elif self._tariff:
            self._binds = self._tariff.is_charged_for(now.meter)

        room = (ceiling - self._other - self._power) / usual  # also for an economizer, whose fans soon draw as much
        charging = self._heat.now + ca.fmin(room, CHARGE_GAIN * room)
        cut = now.meter - hold + OVERCUT * ca.fmax(ca.fmin(now.meter, self._other + self._power) - hold, 0)
        memory = replace(memory, most_heat=demand.heat - cut / per_heat, most_heat_charging=charging)
        if not making_ice:
            return memory
        most, going_on = (ceiling - self._other) / per_ice, charging / cost
        at_once, later = _ice_heats(measured, making_ice, memory, pull, most, going_on, self._settings)
        return replace(memory, ice_budget=IceBudget(at_once, later, cost))

    def is_due(self) -> Expr:
        return self._tariff.has_changed if self._tariff else 0

    def remember(self, due: Expr, heat: Expr) -> None:
        """`heat` is what the chillers give under the new decision, if that is `due`."""
        expected = self._power + self._per_heat * (heat - self._heat.now)
        for state, value in ((self._then, self._energy), (self._heat, heat), (self._expected, expected)):
            state.next = ca.if_else(due, value, state.now)
        self._elapsed.next = (1 - due) * self._elapsed.now + self._dt
        self._other_energy.next = (1 - due) * self._other_energy.now + self._other * self._dt / 3600
        self._limited_for.next = ca.fmax(self._limited_for.now - self._dt, due * self._binds * LIMIT_MEMORY)
        if self._tariff:
            self._tariff.remember(due)


def power_per_heat(plant: Plant, capacity: Capacity) -> Expr:
    """The plant's kW for each kW of cooling at full load in this weather. At part load a kW seldom costs more."""
    pumps = sum(each.pump.nominal_power for each in (*plant.chillers, *plant.towers))
    pumps += sum(bank.count * bank.pump.nominal_power for bank in (plant.primary_pumps, plant.condenser_pumps) if bank)
    fans = sum(each.nominal_fan_power for each in plant.towers)
    return ca.fmax(ratio(capacity.power + pumps + fans, capacity.total), 0.01)


def _first_pull(plant: Plant, demand: Demand, capacity: Capacity, settings: Settings) -> Expr:
    """The kW of the fewest chillers that can make ice beside the coils' load, the largest first."""
    sizes = [each.nominal_capacity for each in plant.chillers]
    pull: Expr = 0
    for index in sorted(range(len(sizes)), key=lambda index: -sizes[index]):
        pull += (demand.heat >= settings.stage_down * pull) * capacity.each[index]
    return pull


def _ice_heats(
    measured: Measured, capacity: Capacity, memory: Memory, pull: Expr, most: Expr, going_on: Expr, settings: Settings
) -> tuple[Expr, Expr]:
    """The kW that the chillers may give at once, and later. Each that starts draws its full power until it is cold.

    The meter has room for `most`, and its last reading allows `going_on`.
    """
    is_going = memory.commands["storage.flow"] > 0
    begins = ca.fmax(is_going, FIRST_PULL * pull < most) * ca.fmin(settings.stage_up * pull, most)
    pairs = zip(measured.chillers, capacity.each, strict=True)
    running = sum(memory.commands[f"{prefix}on"] * heat for prefix, heat in pairs)

    def within(heat: Expr, capacity_on: Expr) -> Expr:
        may_start = most > capacity_on + ROOM_TO_START * largest(capacity.each)
        return ca.if_else(may_start, heat, ca.fmin(heat, settings.stage_up * capacity_on))

    at_once = ca.if_else(is_going * _loop_is_cold(measured, memory), within(going_on, running), begins)
    return at_once, ca.fmax(within(most, pull), at_once)


def _loop_is_cold(measured: Measured, memory: Memory) -> Expr:
    assert isinstance(measured.storage, Ice)
    cold = measured.storage.ice_making_temperature + COLD_LOOP
    return largest(
        memory.commands[f"{prefix}on"] * (measured.values[f"{prefix}supply_temperature"] < cold)
        for prefix in measured.chillers
    )


def _cooling_in_tank(measured: Measured, demand: Demand) -> tuple[Expr, Expr, Expr]:
    """The kWh that it has, the kWh that it has when full, and the most kW that it gives."""
    tank, reading = measured.storage, measured.tank
    assert tank and reading
    per_kg = ca.fmax(ratio(demand.heat, demand.flow), SPECIFIC_HEAT * LEAST_RISE)
    (left, room), whole = tank.room(reading), tank.mass * per_kg / 3600
    if isinstance(tank, Ice):  # whose `room` is in water at the design's rise
        whole = tank.mass * SPECIFIC_HEAT * DESIGN_RISE / 3600
    return ca.fmax(left, 0) * whole, (left + room) * whole, tank.max_flow * per_kg
