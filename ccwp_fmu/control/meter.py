"""How much heat the chillers may give, if the electric meter is to stay below a limit."""

from __future__ import annotations

from dataclasses import replace

import casadi as ca

from ..core.builder import Builder, Expr
from ..model.algebra import ratio
from ..model.kinds.storage.ice import Ice
from ..model.records import Plant
from ..model.sums import ELECTRIC_ENERGY
from ..model.water import SPECIFIC_HEAT
from .capacity import Capacity
from .demand import Demand
from .settings import Settings
from .signals import OTHER_LOAD
from .situation import Measured, Memory
from .tariff import MARGIN, Outlook, TariffWatch

CHARGE_GAIN = 0.7  # of the room below the limit, which one decision gives to a charge
FREE_POWER = 0.15  # of the chillers' power for each kW, which an economizer's fans and pumps draw
LEAST_RISE = 3.0  # K across the coils, by which the tank's content is reckoned
LIMIT_MEMORY = 129600.0  # s after a limit bound, for which the tank is kept for it: past the next day's peak


class Meter:
    """The power that the plant drew since the last decision is measured, and only the change from it is predicted."""

    def __init__(self, builder: Builder, plant: Plant, settings: Settings) -> None:
        self._dt, self._plant, self._settings = builder.dt, plant, settings
        self._energy, self._other = builder.input(ELECTRIC_ENERGY), builder.input(OTHER_LOAD)
        names = ("energy_then", "other_energy", "elapsed", "planned_heat", "expected_power", "limited_for")
        self._then, self._other_energy, self._elapsed, self._heat, self._expected, self._limited_for = (
            builder.state(f"control.meter.{name}", 0) for name in names
        )
        self._drawn = (self._elapsed.now > 0) * ratio(3600 * (self._energy - self._then.now), self._elapsed.now)
        self._tariff = TariffWatch(builder) if plant.control and plant.control.follow_tariff else None

    def judge(self, memory: Memory) -> Memory:
        """Whether this is a time to charge, or to discharge for the price."""
        is_scheduled = bool(self._plant.control and self._plant.control.has_schedule)
        lately = self._limited_for.now > 0
        if self._settings.demand_limit is not None and not is_scheduled:
            memory = replace(memory, dear=memory.dear * (1 - lately))
        if self._tariff:
            memory = self._tariff.judge(memory, is_scheduled, lately * (self._settings.demand_limit is not None))
        if is_scheduled:
            return memory
        memory = replace(memory, saves_demand=lately)
        if self._settings.demand_limit is None:
            return memory
        in_dear_hours = self._tariff.is_dear if self._tariff else memory.dear
        return replace(memory, cheap=ca.fmax(memory.cheap, 1 - in_dear_hours), must_charge=lately)

    def allow(self, measured: Measured, demand: Demand, capacity: Capacity, memory: Memory) -> Memory:
        """Gives `memory` with the most heat that the chillers may give, and the most while they charge."""
        self._per_heat = per_heat = power_per_heat(self._plant, capacity) * (1 - (1 - FREE_POWER) * memory.cools_freely)
        # A chiller that is starting has not yet shown what it will draw.
        self._power = ca.fmax(self._drawn, memory.is_settling * self._expected.now)
        now = self._other + self._power
        own = ca.fmax(self._power + per_heat * (demand.heat - self._heat.now), 0)  # with the tank idle
        limits = []
        if self._settings.demand_limit is not None:
            limits.append([self._settings.demand_limit * (1 - 2 * MARGIN)] * 2)
        if self._tariff:
            stored, full, most = (per_heat * each for each in _cooling_in_tank(measured, demand))
            mean = self._drawn + ratio(3600 * self._other_energy.now, self._elapsed.now)
            limits.append(self._tariff.limits(Outlook(self._other + own, ca.fmin(own, most), stored, full), mean))
        hold, ceiling = (ca.fmin(each[0], each[-1]) for each in zip(*limits, strict=True))
        binding = limits[0][0] if self._settings.demand_limit is not None else hold
        is_for_demand = self._tariff.has_demand_charge if self._settings.demand_limit is None and self._tariff else 1
        self._binds = is_for_demand * (self._other + own > binding)
        room = (ceiling - now) / per_heat
        return replace(
            memory,
            most_heat=demand.heat - (self._other + own - hold) / per_heat,
            most_heat_charging=self._heat.now + ca.fmin(room, CHARGE_GAIN * room),
        )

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
    compressors = sum(each.power(each.capacity) for each in capacity.compressors)
    return ca.fmax(ratio(compressors + pumps + fans, capacity.total), 0.01)


def _cooling_in_tank(measured: Measured, demand: Demand) -> tuple[Expr, Expr, Expr]:
    """The kWh that it has, the kWh that it has when full, and the most kW that it gives."""
    tank, reading = measured.storage, measured.tank
    assert tank and reading
    per_kg = ca.fmax(ratio(demand.heat, demand.flow), SPECIFIC_HEAT * LEAST_RISE)
    whole = (tank.latent_heat if isinstance(tank, Ice) else tank.mass * per_kg) / 3600
    left, room = tank.room(reading)
    return ca.fmax(left, 0) * whole, (left + room) * whole, tank.max_flow * per_kg
