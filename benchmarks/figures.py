"""What every benchmark reports, and how it takes time."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    measure: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""  # the quantities behind a ratio

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )


def best_times(*tasks: Callable[[], object], rounds: int = 5) -> list[float]:
    """The shortest wall time of each task, in s. The tasks take turns, so that a busy spell hits all alike."""
    best = [float("inf")] * len(tasks)
    for _ in range(rounds):
        for index, task in enumerate(tasks):
            start = time.perf_counter()
            task()
            best[index] = min(best[index], time.perf_counter() - start)
    return best
