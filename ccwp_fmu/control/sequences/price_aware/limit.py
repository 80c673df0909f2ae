"""The tank under a demand limit. If it cannot hold the limit, it holds the lowest level that it can."""

from __future__ import annotations

from dataclasses import replace

import casadi as ca

from ....core.builder import Expr
from ....model.physics.algebra import largest
from ...blocks.switching import sample
from ...panel import Panel
from .outlook import USABLE, Outlook, level

MARGIN = 0.02  # of the limit, by which the meter is aimed below it
FIRST_PEAK = 3.0  # h for which a peak is taken to last, if the run begins in it
LOW_LOADING = 0.5  # of the chillers; a limit that is exceeded below this is too low
SHORT = 1.08  # times the level, from which the tank has run short; a chiller's start overshoots by less
REFILL_TIME = 86400.0  # s


class DemandLimit:
    def __init__(self, panel: Panel, limit: Expr) -> None:
        self.aim = (1 - MARGIN) * limit
        self._was_below, self._was_low = (panel.state(f"meter.was_{name}") for name in ("below", "low"))
        self._dt = panel.dt
        self._peak, self._peak_for = (panel.state(f"meter.{name}") for name in ("peak", "peak_for"))

    def limits(self, outlook: Outlook, meter: Expr, loading: Expr) -> list[Expr]:
        """The kW at which the tank holds the meter, and the kW up to which it may charge. It now reads `meter`."""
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
        hold = ca.fmax(ceiling, level(coming, USABLE * outlook.stored))
        # The lasting level only keeps the tank as it is. One that ran short is refilled up to the peak that it left.
        peak, remains = self._peak, self._peak_for
        ran_short = ca.fmin(meter, outlook.now.meter) > SHORT * ceiling
        is_new = ran_short * ca.fmax(meter > peak.now, remains.now <= 0)
        sample(peak, ca.fmin(meter, outlook.now.meter), is_new)
        remains.next = ca.if_else(is_new, REFILL_TIME, ca.fmax(remains.now - self._dt, 0))
        return [hold, ca.fmax(ceiling, (remains.next > 0) * (1 - MARGIN) * peak.next)]
