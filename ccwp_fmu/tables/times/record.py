"""The times of a file's rows, before they meet a run."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal

import numpy as np

from ...core.units import CONVERSIONS

TIME_UNITS = {unit: each.factor for unit, each in CONVERSIONS["s"].items()}


@dataclass(frozen=True)
class Times:
    """`seconds` counts from 1970 on the clock that `kind` names, or from the run's start.

    wall: a local clock. utc: instants. standard: the site's standard time. calendar: the same, in any year.
    """

    kind: Literal["wall", "utc", "standard", "calendar", "elapsed"]
    seconds: np.ndarray
    rows: np.ndarray  # of the table, for each of `seconds`
    columns: tuple[int, ...] = ()
    zone: tzinfo | None = None  # of a wall clock, if the file names it
    standard: bool = False  # a wall clock that stays on its zone's standard time
    site_zone: tzinfo | None = None  # what the file reveals of the site's clock
    ending: bool = False  # a time marks the end of its row's interval
    hours: np.ndarray | None = None  # where they are counted within each day, which may have 23 or 25
    origin: float | None = None  # for an earlier run's results: its first timestamp, on its wall clock
    year: int | None = None  # of measured weather that follows the calendar
    doubt_of_stamps: str | None = None  # a warning, unless the user says which end a time marks
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def counts_a_year(self) -> bool:
        """As hours from 1 to 8760 do, with no dates."""
        if self.kind != "elapsed" or self.origin is not None:
            return False
        return (np.ptp(self.seconds) + typical_step(self.seconds)) / TIME_UNITS["d"] in (365, 366)


def typical_step(seconds: np.ndarray) -> float:
    """The usual spacing; where there is none, a long one, so that a log of changes is not all gaps."""
    spacings = np.diff(seconds)
    if not np.all(spacings > 0):
        spacings = np.diff(np.unique(seconds))
    if not len(spacings):
        return 3600.0
    median = float(np.quantile(spacings, 0.5, method="lower"))
    even = np.mean(np.abs(spacings - median) <= 0.1 * median) >= 0.5
    return median if even else float(np.quantile(spacings, 0.9, method="lower"))
