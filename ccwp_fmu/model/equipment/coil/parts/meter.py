"""The account of a metered coil: the heat that a building has counted, against the heat that the plant has taken up.

A building uses the supply temperature of the step before, so its flow and return alone give the plant another heat
than the building counted, whenever the supply moves. docs/fmu/coupling.md explains the rules that close that gap.
"""

from collections.abc import Mapping

import casadi as ca

from .....core.builder import Builder, Expr
from .....core.system import Variable
from ....physics.algebra import clip
from ....physics.water import SPECIFIC_HEAT, heat_per_kelvin
from ..role import Coil

LATE = "signals_late"
# The building feels a correction a step or two later. Spread over less than four steps, it would ring.
CORRECTION_TIME = 1.0  # h
LARGEST_CORRECTION = 3.0  # K above the building's own return
STOPPED = 0.02  # of max_flow; below it, the building's flow is too small to carry a correction
SETTLING_RISE = 5.0  # K that a settling flow takes up
SETTLING_TIME = 0.5  # h
TRICKLE_RISE = 20.0  # K; a coil warms a small flow almost to its air
SMALL_DEBT = 60 / 3600  # h at the largest flow and SETTLING_RISE. The coil's own water takes that, with no pump.
SOAKING_TIME, WARMEST_SOAKED = 0.25, 45.0  # h in which it does so, and the degC at which it stops
LARGEST_OVERDRAW = 10.0  # times max_flow; one absurd flow must not leave a debt for ever
# A total is in another unit if it is this many hours at the largest flow ahead, or this many times too small.
ABSURD_DEBT, ABSURD_SHORTFALL = 4000.0, 1e5
TELLING_HEAT = 6.0  # h at the largest flow, after which not even a late total can be near 0


def counted_input(prefix: str) -> Variable:
    description = "Heat that the other model has given to the water since the start; if it stays 0, it is worked out"
    return Variable(f"{prefix}external_energy", "kWh", description, since=2, purpose="disturbance", is_total=True)


def taken_output(prefix: str) -> Variable:
    description = "Heat that the plant has taken up at this coil since the start"
    return Variable(f"{prefix}cooling_energy", "kWh", description, since=2, is_total=True)


def _owed_output(prefix: str, since: int = 2) -> Variable:
    description = "Heat that the other model has given to the water, and the plant has not yet taken up"
    return Variable(f"{prefix}owed_energy", "kWh", description, since=since)


def measurements(prefix: str) -> list[Variable]:
    """What a controller asks for, to know the heat that is `owed`."""
    return [counted_input(prefix), taken_output(prefix), _owed_output(prefix, since=3)]


def owed(values: Mapping[str, Expr], prefix: str) -> Expr:
    """In kWh, from the `values` of the measurements."""
    count, taken, worked_out = (values[each.name] for each in measurements(prefix))
    return ca.if_else(count == 0, worked_out, count - taken)


def settling_flow(coil: Coil, flow: Expr, owed: Expr) -> Expr:
    """The kg/s that should pass the coil beyond the building's `flow`, to carry `owed` kWh once that has stopped."""
    left = _beyond_trickle(flow, owed)
    wanted = ca.fmin(left / (SPECIFIC_HEAT * SETTLING_RISE * SETTLING_TIME), coil.max_flow - flow)
    return has_stopped(coil, flow) * (left > _heat_of(coil, SMALL_DEBT)) * wanted


def _beyond_trickle(flow: Expr, owed: Expr) -> Expr:
    """The kWh that the building's own flow will not carry. A total may include the step to come."""
    return owed - flow * (SPECIFIC_HEAT * TRICKLE_RISE * CORRECTION_TIME)


def _heat_of(coil: Coil, hours: float) -> float:
    return SPECIFIC_HEAT * coil.max_flow * SETTLING_RISE * hours


def has_stopped(coil: Coil, flow: Expr) -> Expr:
    return flow < STOPPED * coil.max_flow


def _within(value: Expr, limit: Expr) -> Expr:
    """Between 0 and a limit of either sign."""
    return clip(value, ca.fmin(limit, 0), ca.fmax(limit, 0))


class Meter:
    """Decides how much heat the plant takes up in each internal step.

    While the building's total is 0, as when nothing is wired to it, the meter counts as the building would.
    """

    def __init__(self, builder: Builder, prefix: str, coil: Coil) -> None:
        self._builder, self._prefix, self._coil = builder, prefix, coil
        self._taken = builder.state(taken_output(prefix).name, 0.0)
        self._last_count = builder.state(f"{prefix}last_count", 0.0)
        self._arrears = builder.state(f"{prefix}arrears", 0.0)  # what earlier steps of the host left owing
        self._counts_late = builder.state(f"{prefix}counts_late", 1.0)
        self._own_count = builder.state(f"{prefix}own_count", 0.0)
        last, before = builder.published(f"{prefix}supply_temperature", "degC")
        description = "The host hands on the other model's flow and return a step late, as OMSimulator does"
        is_late = builder.parameter(Variable(f"{prefix}{LATE}", "", description, kind="boolean", since=3))
        self._buildings_supply = ca.if_else(is_late, before, last)
        builder.connect(_owed_output(prefix).name, self._arrears.now)  # which is all that is owed, with no total

    def read(self, drawn: Expr, flow: Expr, returned: Expr) -> Expr:
        """Note the flow that the building has `drawn`, that `flow` within its range, and the return temperature.

        Gives the settling flow.
        """
        self._count = count = self._builder.input(counted_input(self._prefix))
        self._flow, self._stopped, self._returned = flow, has_stopped(self._coil, flow), returned
        drawn = ca.fmin(drawn, LARGEST_OVERDRAW * self._coil.max_flow)
        self._given = heat_per_kelvin(drawn) * (returned - self._buildings_supply) * (self._builder.dt / 3600)
        self._own_count.next = self._own_count.now + self._given
        self._owed = ca.if_else(count == 0, self._arrears.now, count - self._taken.now)
        self._refuse_another_unit()
        return settling_flow(self._coil, flow, self._owed)

    def take(self, flow: Expr, supply: Expr, water: Expr, water_per_kelvin: float) -> tuple[Expr, Expr]:
        """The kW that the plant's `flow` takes up from `supply` degC, and those that the coil's own water takes up.

        That water is at `water` degC, and holds `water_per_kelvin` kJ/K.
        """
        hours, count, taken = self._builder.dt / 3600, self._count, self._taken.now
        unwired = count == 0
        # A count that has moved before the plant took up anything includes the step to come. Otherwise it is a step
        # behind, and the plant runs ahead of it. That ends when the flow first stops, for heat cannot be given back.
        late = self._counts_late.now * (1 - (taken == 0) * (count != 0)) * (1 - self._stopped)
        due = ca.if_else(late, count, self._last_count.now)
        arrears = ca.if_else(count != self._last_count.now, due - taken, self._arrears.now)
        to_take = self._owed + unwired * self._given

        per_kelvin = heat_per_kelvin(flow)
        carried = per_kelvin * (self._returned - supply)
        settling = ca.if_else(to_take > 0, ca.fmax(carried, per_kelvin * SETTLING_RISE), carried)
        wanted = ca.if_else(self._stopped, settling, carried + arrears / CORRECTION_TIME)
        warmest = ca.fmax(self._returned + LARGEST_CORRECTION, self._coil.max_return_temperature)
        possible = clip(wanted, ca.fmin(carried, 0), per_kelvin * (warmest - supply))
        runs_ahead = ca.if_else(unwired, 1 - self._stopped, late)
        by_flow = ca.if_else(runs_ahead, possible, _within(possible, to_take / hours))

        left, small = _beyond_trickle(self._flow, to_take - by_flow * hours), _heat_of(self._coil, SMALL_DEBT)
        room = ca.fmin(
            ca.fmin(left, (WARMEST_SOAKED - water) * (water_per_kelvin / 3600)) / hours, small / SOAKING_TIME
        )
        by_water = self._stopped * (left <= small) * ca.fmax(room, 0)

        heat = (by_flow + by_water) * hours
        self._counts_late.next, self._last_count.next = late, count
        self._arrears.next = ca.if_else(unwired, to_take - heat, arrears - _within(heat - carried * hours, arrears))
        self._builder.advance(taken_output(self._prefix), self._taken, taken + heat)
        self._builder.output(_owed_output(self._prefix), to_take - heat)
        return by_flow, by_water

    def _refuse_another_unit(self) -> None:
        count, own, name = self._count, self._own_count.now, counted_input(self._prefix).name
        cure = "Send the total since the start in kWh, or in J to a plant in SI units, or leave it at 0."
        self._builder.refuse(
            self._owed * (count != 0) > _heat_of(self._coil, ABSURD_DEBT),
            f"The input {name} is far more than the coil's flow can have carried. It is probably in J or kJ. {cure}",
        )
        self._builder.refuse(
            (count != self._last_count.now)
            * (own > ca.fmax(_heat_of(self._coil, TELLING_HEAT), ABSURD_SHORTFALL * count)),
            f"The input {name} is far less than the coil's flow has carried. Check its unit and its sign. {cure}",
        )
