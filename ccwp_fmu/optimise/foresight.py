"""The controller that knows the whole run. It plans all of it before the first step, and then only replays."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.errors import UserError
from ..core.interrupts import stop_if_interrupted
from ..model.inputs import disturbance_names
from ..model.records import Plant
from ..scenario import Scenario
from .following import Following
from .planner import Prices
from .relaxation import Relaxed, relax

PEAK_RESERVE = 1.015  # on the relaxation's peaks, which no real plan reaches
MOST_PLANS = 4  # each after the first aims halfway between a peak that was missed and one that was reached
LONGEST_PART = 744  # stages in one linear programme, which keeps the time in proportion to the days
RELAXING, VALUING = 0.45, 0.2  # shares of all the work, and of one plan's


class Foresight(Following):
    name = "foresight"

    def __init__(
        self, plant: Plant, parameters: Mapping[str, float], scenario: Scenario, progress: Callable[[float], None]
    ) -> None:
        if not scenario.values.keys() >= set(disturbance_names(plant)):
            raise UserError(
                "foresight must know the whole run, but a building's load depends on the water that it gets. "
                "Use --controller predictive."
            )
        super().__init__(plant, parameters, scenario, ())
        self._progress, self._prices = progress, Prices(self._timeline.penalties, self._timeline.settlement)
        self._relaxed_score = self._relax()
        self._plan()
        progress(1.0)

    def _decision(self, stage: int) -> NDArray:
        return self._decisions[stage]

    def figures(self, score: float) -> dict[str, Any]:
        """What the relaxation leaves out of the bill, such as fixed charges and later tiers, counts as in the plan."""
        timeline, power = self._timeline, self._expected.steps[0]
        left_out = timeline.bills(power[:, None]).item() - timeline.costs(power) - timeline.peaks.cost(self._highest)
        bound = float(self._relaxed_score + left_out)
        return super().figures(score) | {"lower_bound": bound, "gap": (score - bound) / abs(score) if score else None}

    def _relax(self) -> float:
        """Gives the bound's score, and aims the planner at the programme's peaks."""
        timeline, peaks = self._timeline, self._timeline.peaks
        every = np.arange(timeline.stages)
        if peaks.hidden_price.any():  # a ratchet ties the months together, and only the bound may shed load
            bound = [self._relaxed(every, 0, RELAXING / 2, is_bound=True)]
            aims = [self._relaxed(every, RELAXING / 2, RELAXING, is_bound=False)]
        else:
            parts = np.split(every, np.flatnonzero(np.diff(peaks.month if peaks else every // LONGEST_PART)) + 1)
            bound = aims = [self._relaxed(stages, 0, RELAXING, is_bound=True) for stages in parts]
        self._planner.aim_at(np.max([each.peaks for each in aims], axis=0))
        return sum(each.score for each in bound)

    def _relaxed(self, stages: NDArray, begin: float, end: float, *, is_bound: bool) -> Relaxed:
        timeline, table = self._timeline, self._planner.table
        stored = None if stages[0] else table.first_stored
        settlement = timeline.settlement if stages[-1] + 1 == timeline.stages else None
        told, values = (self._tell(stage, begin, end) for stage in stages), timeline.values[stages]
        least = timeline.peaks.least
        return relax(table, timeline, told, values, timeline.penalties, least, stored, settlement, is_bound=is_bound)

    def _plan(self) -> None:
        planner, peaks, plans = self._planner, self._timeline.peaks, []
        too_low, held = planner.caps, np.full(planner.caps.shape, np.inf)
        aimed = np.where(too_low > 1.000001 * peaks.paid_for(0 * too_low), PEAK_RESERVE * too_low, too_low)
        for begin, end in itertools.pairwise(np.linspace(RELAXING, 1, 1 + (MOST_PLANS if peaks else 1))):
            planner.aim_at(aimed)
            aimed, middle = planner.caps, begin + VALUING * (end - begin)
            self._expected = self._expected.emptied()
            decisions, highest = self._play(self._values(begin, middle), middle, end)
            plans.append((self._planned_score(), decisions, highest, self._expected))
            reached = peaks.paid_for(highest)
            too_low, held = np.where(reached > 1.002 * aimed, aimed, too_low), np.minimum(held, reached)
            if not (is_open := (held > 1.002 * PEAK_RESERVE * too_low) & peaks.reach.any(axis=0)).any():
                break
            aimed = np.where(is_open, (too_low + held) / 2, held)
        _, self._decisions, self._highest, self._expected = min(plans, key=lambda plan: plan[0])

    def _values(self, begin: float, end: float) -> list[NDArray]:
        """That of the stage after each."""
        values = []
        for done, value in enumerate(self._planner.values_backward(1, self._timeline.values[1:], self._prices)):
            self._tell(done, begin, end)
            values.append(value)
        return values[::-1]

    def _play(self, values: list[NDArray], begin: float, end: float) -> tuple[list[NDArray], NDArray]:
        """The decisions, and the meter's peaks under them."""
        timeline, planner, decisions = self._timeline, self._planner, []
        now, highest = planner.table.at_start, np.zeros_like(planner.caps)
        for stage, value in enumerate(values):
            self._tell(stage, begin, end)
            decision, trace, now = planner.choose(now, stage, timeline.values[stage], value, self._prices)
            decisions.append(decision)
            self._expected.add(stage * timeline.per_stage, trace)
            drawn = trace.power[:, 0] + timeline.column("other_load")[stage, : len(trace.power)]
            timeline.peaks.note(highest, stage, drawn)
            if (highest > planner.caps).any():
                planner.aim_at(np.maximum(planner.caps, highest))
        return decisions, highest

    def _tell(self, stage: int, begin: float, end: float) -> int:
        if not stage % 8:
            stop_if_interrupted()
            self._progress(begin + (end - begin) * stage / self._timeline.stages)
        return stage
