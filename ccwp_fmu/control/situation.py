"""All that one decision starts from: what is measured, what is remembered, and what is decided elsewhere."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import casadi as ca

from ..core.builder import Builder, Expr
from ..core.system import Variable
from ..model.declare.place import prefixed, with_parameters
from ..model.equipment.chiller.role import Chiller
from ..model.equipment.coil.parts.meter import measurements
from ..model.equipment.coil.role import Coil
from ..model.equipment.economizer import PREFIX as ECONOMIZER
from ..model.equipment.economizer import Economizer
from ..model.equipment.storage.role import PREFIX, Reading, Storage
from ..model.equipment.tower.role import Tower
from ..model.inputs import numbered
from ..model.physics.algebra import clip, largest
from ..model.records import Plant
from .starts import Readiness


@dataclass(frozen=True)
class Choice:
    """Which equipment a planner wants to run, and how."""

    chillers: Sequence[Expr]  # 1 for each that is to run
    load_factors: Sequence[Expr]  # on each chiller's usual share of the load
    towers: Expr = 0  # at least so many run while water flows, the largest first
    condenser_range: Expr = None  # K
    air_flow_ratio: Expr = None


@dataclass(frozen=True)
class Supervisor:
    """Decisions taken elsewhere, such as by a learning agent. The rules take those left at None, and all the rest."""

    storage_flow: Expr = None  # kg/s wanted; cut to what is possible
    chillers: Expr = None  # how many run, in the rules' order; only the chillers' own least times apply
    setpoint: Expr = None
    air_flow_ratio: Expr = None
    sets_setpoint: Expr = None  # where that changes from step to step: whether `setpoint` holds in this one
    sets_storage_flow: Expr = None
    choice: Choice | None = None  # in place of `chillers` and `air_flow_ratio`

    def setpoint_or(self, own: Expr, allowed: Sequence[float]) -> Expr:
        return own if self.setpoint is None else _either(self.sets_setpoint, clip(self.setpoint, *allowed), own)

    def lets_chillers_charge(self, own: Expr) -> Expr:
        """Whether chillers are to run for a charge that is beyond the economizer."""
        if self.choice:
            return largest(self.choice.chillers)
        if self.chillers is not None:
            return self.chillers > 0.5
        return own if self.storage_flow is None else _either(self.sets_storage_flow, 1, own)

    def storage_flow_or(self, own: Expr, adjust: Callable[[Expr], Expr] = lambda flow: flow) -> Expr:
        return own if self.storage_flow is None else _either(self.sets_storage_flow, adjust(self.storage_flow), own)


def _either(is_given: Expr, given: Expr, own: Expr) -> Expr:
    return given if is_given is None else ca.if_else(is_given, given, own)


@dataclass(frozen=True)
class IceBudget:
    """The kW that the meter allows the chillers while they make ice."""

    at_once: Expr
    later: Expr  # once the loop is cold
    cost: Expr  # the plant's power for each of them, over the usual one


@dataclass(frozen=True)
class Memory:
    commands: Mapping[str, Expr]  # those in force
    must_run: Mapping[str, Expr]  # by prefix
    cheap: Expr = 0
    dear: Expr = 0
    price: Expr = 0
    dear_price: Expr = 0  # what power is expected to cost while the tank discharges; only a plant with ice asks
    fell_short_lately: Expr = 0
    horizon: Expr = 600.0  # s for which the new commands must stay feasible
    delay: Expr = 0  # s for which the old ones may still act
    readiness: Mapping[str, Readiness] = field(default_factory=dict)  # by prefix, of the chillers that have timers
    is_settling: Expr = 0  # a chiller started lately, so a warm supply says nothing of the capacity
    lingers: Expr = None  # a chiller was needed lately; None where the last one may stop at once
    out: Mapping[str, Expr] = field(default_factory=dict)  # by prefix: it is out of service
    resting: Mapping[str, Expr] = field(default_factory=dict)  # by prefix: this chiller is off, and one stopped lately
    leaks: Mapping[str, Expr] = field(default_factory=dict)  # by prefix: this external coil's flow is no load
    started_lately: Expr = 0  # a chiller did, so none starts just to save power
    must_charge: Expr = 0  # the tank is filled whatever it costs, for a schedule or a demand limit
    discharges_for: Expr = None  # h until a schedule's discharge ends; None with no schedule
    peak_worth: Expr = 0  # what ice is worth for a demand charge, over the cost of the same cooling with water
    cools_freely: Expr = 0  # the economizer can carry the coils' load with no chiller
    most_heat: Expr = None  # kW that the meter allows the chillers; the tank is to give the rest
    most_heat_charging: Expr = None
    ice_budget: IceBudget | None = None

    @property
    def is_scheduled(self) -> bool:
        return self.discharges_for is not None

    @property
    def has_locks(self) -> bool:
        """Whether a chiller may ever be unable to start or to stop."""
        return bool(self.readiness or self.out or self.resting)

    def ready(self, prefixes: Iterable[str]) -> list[Readiness]:
        return [self._ready(prefix) for prefix in prefixes]

    def _ready(self, prefix: str) -> Readiness:
        state = self.readiness.get(prefix, Readiness())
        if prefix in self.resting:
            state = replace(state, must_rest=ca.fmax(state.must_rest, self.resting[prefix] * (1 - state.must_run)))
        if prefix in self.out:
            out = self.out[prefix]
            state = replace(state, must_run=state.must_run * (1 - out), must_rest=ca.fmax(state.must_rest, out))
        return state


@dataclass(frozen=True)
class Measured:
    """Equipment is held by its prefix, and has the parameters in force in place of the plant file's values."""

    values: Mapping[str, Expr]  # the weather, the coils' inputs and the chillers' supply temperatures, by name
    coils: Mapping[str, Coil]
    chillers: Mapping[str, Chiller]
    towers: Mapping[str, Tower]
    storage: Storage | None = None
    tank: Reading | None = None
    economizer: Economizer | None = None


def measure(builder: Builder, plant: Plant, inputs: Mapping[str, Variable]) -> Measured:
    """Ask for each measurement by name. In `controlled` that gives the plant's own value, and elsewhere an input."""

    def in_force(role: str, records: Sequence) -> dict:
        pairs = numbered(role, records)
        return {prefix: with_parameters(builder, plant, prefix, each, if_used=True) for prefix, each in pairs}

    # The order of these requests numbers the controller's variables, so it stays as it was released.
    wanted = [inputs[name] for name in plant.weather]
    for prefix, chiller in numbered("chiller", plant.chillers):
        wanted += [prefixed(prefix, each) for each in chiller.states() if each.name == "supply_temperature"]
    readings = [prefixed(PREFIX, each) for each in plant.storage.readings()] if plant.storage else []
    wanted += readings
    for prefix, coil in numbered("coil", plant.coils):
        names = ("flow", "external_return_temperature") if coil.external else ("load",)
        wanted += [inputs[prefix + name] for name in names]
        wanted += measurements(prefix) if coil.metered else []
    wanted += [prefixed(ECONOMIZER, plant.economizer.states()[0])] if plant.economizer else []
    values = {variable.name: builder.input(variable) for variable in wanted}

    coils, chillers = in_force("coil", plant.coils), in_force("chiller", plant.chillers)
    storage = plant.storage and with_parameters(builder, plant, PREFIX, plant.storage, if_used=True)
    tank = Reading(*(values[each.name] for each in readings)) if readings else None
    towers = in_force("tower", plant.towers)
    economizer = plant.economizer and with_parameters(builder, plant, ECONOMIZER, plant.economizer, if_used=True)
    return Measured(values, coils, chillers, towers, storage, tank, economizer)
