"""What a run is given, step by step, and where it came from."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..errors import UserError, suggestion

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd


@dataclass(frozen=True)
class Source:
    name: str  # weather, load, price or commands
    synthetic: bool
    line: str  # what was understood; it begins with the name


@dataclass(frozen=True, eq=False)
class Scenario:
    step: float  # s
    timestamps: pd.DatetimeIndex  # the boundaries of the steps, on the site's clock
    values: dict[str, np.ndarray]  # by variable name; one value held over each step
    sources: tuple[Source, ...]
    warnings: tuple[str, ...]

    @property
    def steps(self) -> int:
        return len(self.timestamps) - 1

    def forecast(self, name: str, index: int, hours: float) -> np.ndarray:
        """A copy of the values of the steps that cover `hours` from step `index` on.

        Past the end of the run its last day repeats, or its last value if the run is shorter than a day.
        """
        import numpy as np

        from ..limits import MAX_RUN_STEPS

        if name not in self.values:
            known = ", ".join(self.values)
            raise UserError(f"There is no forecast of {name!r}.{suggestion(name, self.values)} Choose from {known}.")
        if not 0 <= hours * 3600 <= MAX_RUN_STEPS * self.step:
            raise UserError(f"A forecast cannot cover {hours} hours. Ask for 0 hours to {MAX_RUN_STEPS:,} steps.")
        wanted = index + np.arange(math.ceil(hours * 3600 / self.step - 1e-9))
        day = max(round(86400 / self.step), 1)
        period = day if day <= self.steps else 1
        repeated = self.steps - period + (wanted - self.steps) % period
        return self.values[name][np.where(wanted < self.steps, wanted, repeated)]
