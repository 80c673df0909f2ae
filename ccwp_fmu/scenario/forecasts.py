"""What a controller is told of the future. Runs and Gymnasium both take it from here.

A noisy forecast misses a surprise z, which is a stationary Gauss-Markov process. At the time s, the best guess of
z(t) is r z(s), with r = exp(-(t - s) / MEMORY). The error is z(t) - r z(s). So it is 0 now, grows with the horizon, is
alike in neighbouring hours, and is much the same when the forecast is made again a step later.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..core.system import split_name
from ..model.availability import AVAILABLE

if TYPE_CHECKING:
    from .records import Scenario

MEMORY = 12.0  # h
# The deviation of the error far ahead: in K for the weather, and otherwise a share of the value.
DEVIATIONS = {"price": 0.2, "weather": 1.5, "load": 0.1, "other_load": 0.1, "co2_factor": 0.1}
SUBJECTS = tuple(DEVIATIONS)


def subject_of(name: str) -> str | None:
    """All coils share one error, and so do wet and dry bulb. None is for what has no error, such as the calendar."""
    role, _, field = split_name(name)
    if role == "coil":
        return "load" if field in ("load", "flow") else None
    return "weather" if name in ("wet_bulb", "dry_bulb") else name if name in DEVIATIONS else None


def draw_surprises(rng: np.random.Generator, hours: float, count: int) -> NDArray:
    """z at each full hour, with the axes hour, subject and copy. More hours leave the earlier ones as they were."""
    surprises = rng.standard_normal((math.ceil(hours) + 2, len(SUBJECTS), count))
    kept = math.exp(-1 / MEMORY)
    surprises[1:] *= math.sqrt(1 - kept**2)
    for hour in range(1, len(surprises)):
        surprises[hour] += kept * surprises[hour - 1]
    return surprises


def with_error(subject: str, exact: NDArray, surprises: NDArray, now: Any, ahead: Any, scale: float) -> NDArray:
    """The forecast that is made at the hour `now`, for `ahead` hours later. The last axis is the copy."""
    path, copies = surprises[:, SUBJECTS.index(subject)], np.arange(surprises.shape[2])

    def surprise(hours: Any) -> NDArray:
        share, whole = np.modf(hours)
        before = whole.astype(np.intp)
        return (1 - share) * path[before, copies] + share * path[before + 1, copies]

    error = scale * DEVIATIONS[subject] * (surprise(now + ahead) - np.exp(-ahead / MEMORY) * surprise(now))
    return exact + error if subject == "weather" else exact * np.maximum(1 + error, 0)


def yesterdays(now: Any, ahead: NDArray, step: float, earliest: Any = 0) -> NDArray:
    """The latest step at the same time of day as each that lies `ahead`, or `now` where the data has none yet."""
    day = max(round(86400 / step), 1)
    steps = now - (-ahead % day)
    return np.where(steps < earliest, now, steps)


class Forecaster:
    """The forecasts of one run."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._surprises = scenario, np.empty((0, len(SUBJECTS), 1))

    def forecast(self, name: str, index: int, hours: float) -> NDArray:
        """As `Scenario.forecast`, but of the kind that the run was given."""
        scenario = self._scenario
        exact, subject = scenario.forecast(name, index, hours), subject_of(name)
        if scenario.forecasts.kind == "exact" or not len(exact):
            return exact
        if split_name(name).field == AVAILABLE:  # nobody foresees a breakdown, or its end
            return np.full_like(exact, exact[0])
        if subject is None:
            return exact
        if name != "price" or not scenario.billing:
            return self._guess(subject, scenario.values[name], index, exact)
        if scenario.billing.added_price is None:
            return exact
        # A tariff's rates are published, so only what comes on top of them is uncertain.
        added = scenario.billing.added_price
        coming = added[scenario.steps_ahead(index, hours)]
        return exact - coming + self._guess(subject, added, index, coming)

    def _guess(self, subject: str, values: NDArray, index: int, exact: NDArray) -> NDArray:
        (kind, scale, seed), step = self._scenario.forecasts, self._scenario.step
        ahead = np.arange(len(exact))
        if kind == "yesterday":
            return values.take(yesterdays(index, ahead, step), mode="clip")
        now, later = index * step / 3600, ahead[:, None] * step / 3600
        if len(self._surprises) < (needed := now + later.max()) + 2:
            self._surprises = draw_surprises(np.random.default_rng(seed), 2 * needed, 1)
        return with_error(subject, exact[:, None], self._surprises, np.array([now]), later, scale)[:, 0]
