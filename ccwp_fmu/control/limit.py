"""The tank under a demand limit. If it cannot hold the limit, it holds the lowest level that it can."""

from __future__ import annotations

from dataclasses import replace

import casadi as ca

from ..core.builder import Builder, Expr
from ..model.algebra import largest
from .outlook import USABLE, Outlook, level

MARGIN = 0.02  # of the limit, by which the meter is aimed below it
FIRST_PEAK = 3.0  # h for which a peak is taken to last, if the run begins in it
LOW_LOADING = 0.5  # of the chillers; a limit that is exceeded below this is too low


class DemandLimit:
    def __init__(self, builder: Builder, limit: Expr) -> None:
        self.aim = (1 - MARGIN) * limit
        self._was_below, self._was_low = (builder.state(f"control.meter.was_{name}", 0) for name in ("below", "low"))

    def limits(self, outlook: Outlook, loading: Expr) -> list[Expr]:
        """The kW at which the tank holds the meter, and the kW up to which it may charge."""
        was_below = self._was_below.next = ca.fmax(self._was_below.now, outlook.now.meter < self.aim)
        was_low = self._was_low.next = ca.fmax(self._was_low.now, loading < LOW_LOADING)
        knows_a_day = outlook.day[-1].is_seen
        # A run that begins above the limit at a high load has begun in a peak, which will soon pass.
        is_wary = largest([knows_a_day, was_below, was_low])
        coming = [
            replace(each, length=each.length * largest([is_wary, each.is_seen, each.ahead < FIRST_PEAK - 0.5]))
            for each in outlook.coming
        ]
        ceiling = ca.fmax(self.aim, ca.fmax(knows_a_day, was_low * (1 - was_below)) * outlook.lasting())
        return [ca.fmax(ceiling, level(coming, USABLE * outlook.stored)), ceiling]
