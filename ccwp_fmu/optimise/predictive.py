"""The controller that plans a day ahead in each stage, from the measured state and a forecast."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.system import select
from ..economics.cost import STORED_COOLING
from ..economics.score import Penalties, reference_price
from ..engine.loop import Wire
from ..model.records import Plant
from ..parts import build_system
from ..scenario import Scenario
from .following import Following
from .outlook import Outlook
from .planner import Prices
from .relaxation import relax
from .timeline import ROUNDING
from .twin import Snapshot

PEAK_RESERVES = (1.03, 1.05, 1.08, 1.12, 1.17, 1.23, 1.3)  # on the relaxation's peaks, which no real plan reaches
PEAK_STAGES = 3  # between two estimates of the peaks to aim at


class Predictive(Following):
    name = "predictive"

    def __init__(self, plant: Plant, parameters: Mapping[str, float], scenario: Scenario, given: Sequence[str]) -> None:
        system = build_system(plant)
        outputs = [each.name for each in system.outputs]
        super().__init__(plant, parameters, scenario, [*outputs, *given])
        timeline = self._timeline
        self._outlook = Outlook(timeline)
        # A state that no output shows keeps the value that the last plan gave it.
        self._foreseen = self._planner.table.at_start.columns([0])
        counted = select(system.inputs, is_total=True)  # by a building, whose heat the plan works out from its flow
        self._to_states, self._to_outputs, self._to_now = (
            Wire(self.inputs, {name: row for row, name in enumerate(names) if name not in counted})
            for names in (system.states, outputs, timeline.names)
        )
        self._now = np.zeros(len(timeline.names))
        self._drawn = np.zeros(timeline.hours.shape)  # the plant's mean kW in each step
        self._highest = np.zeros_like(timeline.peaks.least)
        self._covered: list[tuple[tuple[int, int], float]] = []

    def step(self, h: float) -> None:
        for step, share in self._covered:
            self._drawn[step] += share * self.u.item(self.inputs["total_power"])
        self._to_now.carry(self.u, self._now)
        self._covered = self._steps_covered(h)
        super().step(h)
        for step, share in self._covered:
            self._outlook.seen[step] += share * self._now

    def figures(self, score: float) -> dict[str, Any]:
        return super().figures(score) | {"forecast": self._timeline.scenario.forecasts.kind}

    def _steps_covered(self, h: float) -> list[tuple[tuple[int, int], float]]:
        """The timeline's steps, and the share of each that the coming h seconds are."""
        length, begin = self._timeline.h, self._time
        first, last = int((begin + ROUNDING) // length), int((begin + h - ROUNDING) // length)
        covered = []
        for step in range(first, min(last + 1, self._drawn.size)):
            share = min(begin + h, (step + 1) * length) / length - max(begin / length, step)
            covered.append((divmod(step, self._timeline.per_stage), share))
        return covered

    def _decision(self, stage: int) -> NDArray:
        timeline, planner = self._timeline, self._planner
        values = self._outlook.ahead(stage, self._now)
        # The score's own reference price is a mean over the whole run, which would tell of the future.
        penalties = Penalties(self._plant, reference_price(values[..., timeline.index["price"]]))
        # The tank is settled as if the run ended with the forecast.
        prices = Prices(penalties, timeline.foreseen_settlement(penalties, stage, values))
        now = Snapshot(self._rules.x[:, None], *self._foreseen[1:])
        self._to_states.carry(self.u, now.states[:, 0])
        self._to_outputs.carry(self.u, now.outputs[:, 0])
        if timeline.peaks:
            self._aim_peaks(now, stage, values, prices)
        *_, value = planner.values_backward(stage + 1, values[1:], prices)
        decision, trace, self._foreseen = planner.choose(now, stage, values[0], value, prices)
        self._expected.add(stage * timeline.per_stage, trace)
        return decision

    def _aim_peaks(self, now: Snapshot, stage: int, values: NDArray, prices: Prices) -> None:
        """At the peaks that are paid for already, or at the lowest that the coming day allows."""
        timeline, planner = self._timeline, self._planner
        if stage:
            other = self._outlook.seen[stage - 1, :, timeline.index["other_load"]]
            timeline.peaks.note(self._highest, stage - 1, self._drawn[stage - 1] + other)
        if not stage % PEAK_STAGES:
            stored = self.u.item(self.inputs[STORED_COOLING]) if self._plant.storage else 0.0
            stages = range(stage, stage + len(values))
            safe = timeline.peaks.billed(self._highest) / PEAK_RESERVES[-1]  # below this, no reserve adds to a bill
            peaks = relax(
                planner.table, timeline, stages, values, prices.penalties, safe, stored, prices.settlement
            ).peaks
            planner.aim_at(self._cheapest_caps(now, stage, values, prices, peaks))
        planner.aim_at(np.maximum(planner.caps, self._highest))

    def _cheapest_caps(self, now: Snapshot, stage: int, values: NDArray, prices: Prices, peaks: NDArray) -> NDArray:
        """A cap that cannot be held drains the tank before the peak, so each is tried at the whole charge."""
        planner, charges = self._planner, self._timeline.peaks
        # The reserves that stay below the peaks that are paid for all give those.
        candidates = np.unique(
            [charges.paid_for(np.maximum(reserve * peaks, self._highest)) for reserve in PEAK_RESERVES], axis=0
        )
        if len(candidates) == 1:
            return candidates[0]
        best, lowest = self._highest, np.inf
        for caps in candidates:
            planner.aim_at(caps)
            *_, value = planner.values_backward(stage, values, prices, excess=1.0)
            score = charges.cost(caps) + planner.least_from(now, value)
            if score >= lowest:
                break
            best, lowest = caps, score
        return best
