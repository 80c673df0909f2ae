"""Many copies of the plant and its rules in closed loop, on which the optimisers try things out."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.system import USE_IPOPT, System
from ..economics.cost import STORED_COOLING
from ..engine.batch_stepper import BatchStepper
from ..engine.loop import Loop
from ..engine.sides import SystemSide
from ..model.inputs import numbered
from ..model.physics.water import SPECIFIC_HEAT
from ..model.records import Plant
from ..parts import build_system
from .decisions import Bounds

WARM_SUPPLY = 0.5  # K above its bound, from which a supply counts as warm
RANGE_WEIGHT = 0.2  # of a kW that a condenser takes beyond its largest range, against one that a warm supply lacks
FRACTION = "storage.cold_fraction"
_WATCHED = ("total_power", "unmet_load", "load_supply_temperature")


class Snapshot(NamedTuple):
    """All that the next step depends on. Each array has a column for each copy, or one for all."""

    rules: NDArray
    states: NDArray
    outputs: NDArray

    def columns(self, chosen: NDArray | list[int]) -> Snapshot:
        return Snapshot(*(each.take(chosen, axis=1) for each in self))


class Trace(NamedTuple):
    """The last axis is the copy."""

    power: NDArray  # kW in each step, as are the next two
    unmet: NDArray
    warmth: NDArray  # the cooling that a warm supply lacks, and a share of the heat beyond the condensers' range
    fraction: NDArray  # of the tank, after each step
    starts: NDArray  # of each chiller
    tower_starts: NDArray
    running: NDArray  # each chiller, at the end
    stored: NDArray  # kWh in the tank, at the end


class Lanes(SystemSide):
    def __init__(self, system: System, count: int) -> None:
        super().__init__(system)
        self.stepper = BatchStepper(system, count, threads=1)
        self.u, self.y = self.stepper.u, self.stepper.y

    def start(self, parameters: Mapping[str, float | NDArray]) -> None:
        own = {each.name for each in self.system.parameters} - {USE_IPOPT, "strict"}
        self.stepper.set_parameters({name: value for name, value in parameters.items() if name in own})
        self.stepper.reset()
        self.y = self.stepper.y

    def step(self, h: float) -> None:
        self.stepper.step(h)
        self.y = self.stepper.y


class Twin:
    """It is wired as a run is, and so gives a run's numbers. An input that is not `given` keeps its start value."""

    def __init__(
        self, plant: Plant, rules: System, given: Sequence[str], count: int, bounds: Bounds | None = None
    ) -> None:
        """With no `bounds` the supply is held to its setpoint, and a condenser's range to nothing."""
        self.rules, self.plant = Lanes(rules, count), Lanes(build_system(plant), count)
        self._loop = Loop(self.rules, self.plant, given, [*self.rules.inputs, *self.plant.inputs])
        self._highest = bounds.max_setpoint if bounds and bounds.is_free else -np.inf
        self._most_range, self._has_tank = bounds.max_condenser_range if bounds else 0, bool(plant.storage)
        cooled = {
            prefix: each.tower_flow
            for prefix, each in numbered("chiller", plant.chillers)
            if bounds and each.tower_flow
        }
        self._nominal_flows = np.array(list(cooled.values())).reshape(-1, 1)
        commands = [
            ["supply_setpoint"],
            [f"{prefix}on" for prefix, _ in numbered("chiller", plant.chillers)],
            [f"{prefix}on" for prefix, _ in numbered("tower", plant.towers)],
            [f"{prefix}condenser_flow" for prefix in cooled],
        ]
        outputs = [
            [*_WATCHED, *((FRACTION, STORED_COOLING) if plant.storage else _WATCHED[:2])],
            [f"{prefix}applied_flow" for prefix, _ in numbered("coil", plant.coils)],
            [f"{prefix}condenser_heat" for prefix in cooled],
        ]
        self._held = np.array([rules.states.index(f"control.{name}") for group in commands for name in group])
        self._watched = self.plant.output_rows(name for group in outputs for name in group)
        self._command_groups, self._output_groups = _slices(commands), _slices(outputs)

    def start(self, parameters: Mapping[str, float | NDArray]) -> Twin:
        self.rules.start(parameters)
        self.plant.start(parameters)
        return self

    def save(self, chosen: list[int] | None = None) -> Snapshot:
        now = Snapshot(self.rules.stepper.x, self.plant.stepper.x, self.plant.y)
        return now.columns(np.arange(now.rules.shape[1]) if chosen is None else chosen)

    def restore(self, saved: Snapshot) -> None:
        self.rules.stepper.x[:], self.plant.stepper.x[:], self.plant.y[:] = saved

    def decide(self, decisions: NDArray) -> None:
        self.rules.u[: len(decisions)] = decisions

    def run(self, given: NDArray, h: float) -> Trace:
        """A step of h seconds for each row of `given`, which all copies share."""
        rules, count = self.rules.stepper, self.rules.u.shape[1]
        seen, held = (
            np.empty((len(given), len(self._watched), count)),
            np.empty((len(given) + 1, len(self._held), count)),
        )
        held[0] = rules.x[self._held]
        for step, values in enumerate(given):
            self._loop.step(values[:, None], h)
            seen[step], held[step + 1] = self.plant.y[self._watched], rules.x[self._held]
        setpoint, chillers, towers, condenser_flows = (held[:, group] for group in self._command_groups)
        main, coil_flows, rejected = (seen[:, group] for group in self._output_groups)
        power, unmet, supply, fraction, stored = main.swapaxes(0, 1)
        excess = np.maximum(supply - np.maximum(setpoint[1:, 0], self._highest) - WARM_SUPPLY, 0)
        beyond = np.maximum(rejected - (SPECIFIC_HEAT * self._most_range) * condenser_flows[1:], 0)
        warmth = SPECIFIC_HEAT * coil_flows.sum(axis=1) * excess
        warmth += RANGE_WEIGHT * (beyond * (condenser_flows[1:] < self._nominal_flows)).sum(axis=1)
        starts, tower_starts = ((each[1:] > each[:-1]).sum(axis=0) for each in (chillers, towers))
        has_tank = self._has_tank
        return Trace(
            power, unmet, warmth, fraction * has_tank, starts, tower_starts, chillers[-1], stored[-1] * has_tank
        )


def _slices(groups: Sequence[Sequence[str]]) -> list[slice]:
    return [slice(*edges) for edges in itertools.pairwise(itertools.accumulate(map(len, groups), initial=0))]
