"""The side of a run's loop that follows a plan: it holds each stage's decision, and the rules make the commands."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..engine.loop import Side
from ..engine.sides import Single
from ..engine.toolchain import find_compiler
from ..model.records import Plant
from ..results.plan import PLANNED
from ..scenario import Scenario
from .planner import Planner
from .timeline import ROUNDING, Timeline
from .twin import Trace


@dataclass
class Expected:
    """What a plan says will happen."""

    steps: NDArray  # has the rows power, the tank's fraction and unmet load
    starts: NDArray
    stored: float = 0.0  # kWh in the tank at the end

    def add(self, first_step: int, trace: Trace) -> None:
        steps = slice(first_step, first_step + len(trace.power))
        self.steps[:, steps] = np.hstack([trace.power, trace.fraction, trace.unmet]).T
        self.starts += trace.starts
        self.stored = trace.stored.item()

    def emptied(self) -> Expected:
        return Expected(np.zeros_like(self.steps), np.zeros_like(self.starts))


class Following(Side):
    """`also` names what it is to be told beside what the rules measure."""

    name: ClassVar[str]

    def __init__(self, plant: Plant, parameters: Mapping[str, float], scenario: Scenario, also: Sequence[str]) -> None:
        find_compiler()  # without one it would take days
        self._plant, self._timeline = plant, Timeline(plant, scenario)
        self._planner = Planner(plant, parameters, self._timeline)
        system, self._decided = self._planner.table.decisions.system, len(self._planner.table.decisions.strides)
        self._rules = rules = Single(system, parameters)
        measured = list(rules.inputs)[self._decided :]
        super().__init__(dict.fromkeys([*measured, *also]), rules.outputs)
        self.u, self.y = np.pad(rules.u[self._decided :], (0, len(self.inputs) - len(measured))), rules.y
        self._time, self._stage = 0.0, -1

        self.columns = list(PLANNED[: 2 if plant.storage else 1])
        steps = np.zeros((3, np.count_nonzero(self._timeline.hours)))
        self._expected = Expected(steps, np.zeros((len(plant.chillers), 1)))

    @abstractmethod
    def _decision(self, stage: int) -> NDArray: ...

    def step(self, h: float) -> None:
        stage = min(int((self._time + ROUNDING) // self._timeline.stage), self._timeline.stages - 1)
        if stage != self._stage:
            self._rules.u[: self._decided], self._stage = self._decision(stage), stage
        self._rules.u[self._decided :] = self.u[: len(self._rules.u) - self._decided]
        self._rules.step(h)
        self._time += h

    def planned(self, ends: NDArray) -> NDArray:
        """A row of `columns` for each step that ended at these times."""
        steps = ((ends - ROUNDING) // self._timeline.h).astype(np.intp)
        return self._expected.steps[: len(self.columns)].take(steps, axis=1, mode="clip").T

    def figures(self, score: float) -> dict[str, Any]:
        """The summary's `plan`, for a run that had this score."""
        bounds = asdict(self._planner.table.decisions.bounds)
        return {"controller": self.name, "bounds": bounds, "score": self._planned_score()}

    def _planned_score(self) -> float:
        expected, first = self._expected, self._planner.table.first_stored
        (power, _, unmet), gained = expected.steps[:, :, None], np.array([expected.stored - first])
        return self._timeline.scores(power, unmet, expected.starts, gained).item()
