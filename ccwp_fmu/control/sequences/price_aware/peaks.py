"""The demand that the month's bill charges for already: its peaks so far, and what a ratchet carries over."""

from __future__ import annotations

from collections.abc import Sequence

import casadi as ca

from ....core.builder import Expr, State
from ....model.physics.algebra import clip
from ...blocks.switching import sample
from ...panel import Panel
from ...signals import RATCHET

PERIODS = 4  # time-of-use demand periods whose peaks are kept apart; those with higher numbers share the last


class Peaks:
    """Each list has the value for all hours, and then one for each period."""

    def __init__(self, panel: Panel) -> None:
        def states(name: str) -> list[State]:
            return [panel.state(f"tariff.{name}[{period}]") for period in range(PERIODS + 1)]

        self._least, self._share, self.months_reached = (panel.builder.input(each) for each in RATCHET)
        self._peaks, self._reaches = states("peak"), states("reach")  # this month's, and how many bills they reach
        self._earlier, self._months_left = states("earlier_peak"), states("months_left")  # the highest that counts
        self._last_mean = panel.state("tariff.last_mean")
        self._noted: list[tuple[State, Expr]] = []

    def note(self, mean: Expr, period_then: Expr, period: Expr, is_new_month: Expr) -> None:
        """A peak counts once it has lasted for two decisions, for a bill takes means over 15 minutes or more."""
        lasted, self._noted = ca.fmin(mean, self._last_mean.now), [(self._last_mean, mean)]
        peaks, earlier = [], []
        for index, states in enumerate(zip(self._peaks, self._reaches, self._earlier, self._months_left, strict=True)):
            peak, reach, highest, left = (each.now for each in states)
            peak = ca.fmax(peak, lasted * (_is_period(period_then, index) if index else 1))
            left -= is_new_month * (left > 0)
            takes_over = is_new_month * (reach > 0) * (peak >= highest * (left > 0))
            highest, left = ca.if_else(takes_over, peak, highest * (left > 0)), ca.if_else(takes_over, reach, left)
            reach = ca.if_else(_is_period(period, index), self.months_reached, reach * (1 - is_new_month))
            peaks.append(peak * (1 - is_new_month))
            earlier.append(highest)
            self._noted += zip(states, (peaks[-1], reach, highest, left), strict=True)
        self.carried_over = ca.fmax(self._least, self._share * _of_period(earlier, period))
        self.paid = ca.fmax(_of_period(peaks, period), self.carried_over)
        self.of_all_hours = peaks[0]

    def remember(self, due: Expr) -> None:
        for state, value in self._noted:
            sample(state, value, due)


def _of_period(values: Sequence[Expr], period: Expr) -> Expr:
    return sum(value * _is_period(period, index) for index, value in enumerate(values))


def _is_period(period: Expr, index: int) -> Expr:
    return clip(ca.floor(period + 0.5), 0, PERIODS) == index
