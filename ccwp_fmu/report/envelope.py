"""The series that a page plots over time: every step, or for a run with too many, the range in each span of time."""

import math
from dataclasses import dataclass

import numpy as np

STEPS_TO_A_SPAN = 6  # a run with too many steps has at least this many, on average, in each span
_ROUND_SPANS = (1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)  # s; longer ones are whole hours


@dataclass(frozen=True)
class Extremes:
    """The lowest and the highest value of each series in the steps that end after one time, and up to the next.

    With a `span` of 0 each time is one step's, and `lows` is `highs`. NaN is a gap.
    """

    time: np.ndarray
    lows: dict[str, np.ndarray]
    highs: dict[str, np.ndarray]
    span: float  # s


class Envelope:
    """Takes a run block by block, and never holds many more than `most_steps` rows."""

    def __init__(self, duration: float, most_steps: int) -> None:
        least = duration * STEPS_TO_A_SPAN / most_steps
        self._span = next((each for each in _ROUND_SPANS if each >= least), 3600 * math.ceil(least / 3600))
        self._rows_left = most_steps + 1  # the first row is no step
        self._names: list[str] = []
        self._blocks: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []  # times, lows and highs
        self._thinned = 0  # blocks

    def add(self, time: np.ndarray, series: dict[str, np.ndarray]) -> None:
        self._names, values = list(series), np.array(list(series.values()), dtype=float)
        self._blocks.append((time.copy(), values, values))  # a view would keep its whole block of rows alive
        self._rows_left -= len(time)
        if self._rows_left < 0:
            self._blocks[self._thinned :] = [self._by_span(*each) for each in self._blocks[self._thinned :]]
            self._thinned = len(self._blocks)

    def extremes(self) -> Extremes:
        times, lows, highs = zip(*self._blocks, strict=True)
        time, low = np.concatenate(times), np.hstack(lows)
        if self._thinned:  # once more, since a span may lie in two blocks
            time, low, high = self._by_span(time, low, np.hstack(highs))
            return Extremes(time, self._named(low), self._named(high), self._span)
        return Extremes(time, values := self._named(low), values, 0)

    def _named(self, values: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self._names, values, strict=True))

    def _by_span(
        self, time: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each span ends with its last step."""
        firsts = np.flatnonzero(np.diff(np.ceil(time.round(3) / self._span), prepend=-1))
        ends = np.maximum.reduceat(time, firsts)
        return ends, np.fmin.reduceat(low, firsts, axis=1), np.fmax.reduceat(high, firsts, axis=1)
