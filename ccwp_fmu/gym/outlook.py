"""The forecasts that the plants of an environment are shown."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..scenario.forecasts import SUBJECTS, draw_surprises, subject_of, with_error, yesterdays
from .days import Days, RecordedDays
from .observations import SIGNALS
from .options import Task


class Outlook:
    """`ahead` is a column of the steps to look ahead by. Each episode has errors of its own."""

    def __init__(self, task: Task, ahead: NDArray, length: int, h: float, count: int) -> None:
        self._task, self._ahead, self._h = task, ahead, h
        hours = (length + 2 + ahead.max(initial=0)) * h / 3600
        self.is_random = task.forecast == "noisy"
        self.surprises = np.zeros((int(hours) + 3 if self.is_random else 0, len(SUBJECTS), count))

    def draw(self, chosen: NDArray, rng: np.random.Generator) -> None:
        if self.is_random:
            self.surprises[:, :, chosen] = draw_surprises(rng, len(self.surprises) - 2, int(chosen.sum()))

    def forecasts(self, days: Days, steps: NDArray) -> NDArray:
        """With the axes signal, hour and plant."""
        if not self._ahead.size:
            return np.empty((len(SIGNALS), 0, len(steps)))
        if self._task.forecast == "exact":
            return days.signals(steps + self._ahead)[: len(SIGNALS)]
        exact, published = self._split(days, steps + self._ahead)
        if self.is_random:
            now, ahead, scale = steps * self._h / 3600, self._ahead * self._h / 3600, self._task.forecast_error
            guess = exact.copy()
            for row, name in enumerate(SIGNALS):
                guess[row] = with_error(subject_of(name) or "", exact[row], self.surprises, now, ahead, scale)
        else:
            guess = self._split(days, yesterdays(steps, self._ahead, self._h, days.earliest))[0]
        guess[0] += published
        return guess

    @staticmethod
    def _split(days: Days, steps: NDArray) -> tuple[NDArray, NDArray | float]:
        """What is uncertain of the signals, and the rest of the price, which a tariff publishes."""
        signals, published = days.signals(steps)[: len(SIGNALS)], 0.0
        if isinstance(days, RecordedDays) and days.billing:
            published = signals[0] - days.billing.added_at(days.in_split(steps))
            signals[0] -= published
        return signals, published
