"""The unbroken periods in which a condition held, found block by block."""

from dataclasses import dataclass

import numpy as np

from ..results.rows import Rows

KEPT = 8  # the largest periods; the others are only counted

_START, _END, _PEAK, _STEPS, _HOURS, _AMOUNT, _CAUSES = range(7)


@dataclass(frozen=True)
class Episode:
    start: float  # s
    end: float
    peak: float  # of the size
    steps: int
    hours: float
    amount: float  # size x hours
    causes: dict[str, float]  # the share of the amount during which each held


class Episodes:
    """False if the condition never held."""

    def __init__(self) -> None:
        self.count = 0
        self._causes: list[str] = []
        self._total = np.empty(0)
        self._kept = np.empty(0)  # in order of time; the latest is always there, for the next block may prolong it

    def __bool__(self) -> bool:
        return self.count > 0

    def add(
        self, rows: Rows, active: np.ndarray, size: np.ndarray | float = 1, causes: dict[str, np.ndarray] | None = None
    ) -> None:
        chosen = np.flatnonzero(active & (rows.end > rows.start))
        if not len(chosen):
            return
        self._causes = list(causes or {})
        hours, size = rows.hours[chosen], np.broadcast_to(size, active.shape)[chosen]
        shares = [size * hours * held[chosen] for held in (causes or {}).values()]
        steps = np.column_stack(
            [rows.start[chosen], rows.end[chosen], size, np.ones(len(chosen)), hours, size * hours, *shares]
        )
        earlier = self._kept.reshape(-1, steps.shape[1])
        self._total = _joined(np.vstack([self._total.reshape(-1, steps.shape[1]), steps]), np.array([0]))

        pieces = np.vstack([earlier, steps])
        periods = _joined(pieces, np.flatnonzero(np.append(True, pieces[1:, _START] > pieces[:-1, _END])))
        self.count += len(periods) - len(earlier)
        self._kept = periods[np.union1d(_largest(periods[:-1]), [len(periods) - 1])]

    @property
    def total(self) -> Episode:
        """All periods as one, from the start of the first to the end of the last."""
        return self._episode(self._total[0])

    @property
    def largest(self) -> list[Episode]:
        """In order of time."""
        return [self._episode(row) for row in self._kept[np.sort(_largest(self._kept))]] if self else []

    def _episode(self, row: np.ndarray) -> Episode:
        start, end, peak, steps, hours, amount, *held = row.tolist()
        causes = {name: part / amount for name, part in zip(self._causes, held, strict=True)}
        return Episode(start, end, peak, round(steps), hours, amount, causes)


def _joined(pieces: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    joined = np.add.reduceat(pieces, firsts)
    joined[:, _START] = pieces[firsts, _START]
    joined[:, _END : _PEAK + 1] = np.maximum.reduceat(pieces[:, _END : _PEAK + 1], firsts)
    return joined


def _largest(periods: np.ndarray) -> np.ndarray:
    return np.argsort(-periods[:, _AMOUNT].round(9), kind="stable")[:KEPT]
