"""What one run saves against another. Every command, page and example takes it from here."""

import math
from typing import NamedTuple


class Saving(NamedTuple):
    """It is positive if the run does better than the baseline.

    Attributes
    ----------
    amount
        The baseline's score less the run's, in their unit.
    share
        That amount over the size of the baseline's score. It is NaN if that is 0.
    """

    amount: float
    share: float

    def text(self, pattern: str = ",.2f") -> str:
        """Such as `120.00 (3.5%)`. `pattern` is the amount's format."""
        return f"{self.amount:z{pattern}}" + ("" if math.isnan(self.share) else f" ({self.share:z.1%})")


def saving(score: float, baseline: float) -> Saving:
    """What a run saves against a baseline.

    Give their scores. A bill alone would reward a run that leaves load unmet, or that ends with an empty tank.

    Parameters
    ----------
    score, baseline
        The `score` in the summary of the run, and in that of the baseline. One part of both, such as a month's bill,
        gives the saving in that part.

    Returns
    -------
    Saving
        Its `amount`, and its `share` of the baseline.
    """
    return Saving(baseline - score, (baseline - score) / (abs(baseline) or math.nan))
