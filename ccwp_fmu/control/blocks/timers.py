"""Timers."""

import casadi as ca

from ...core.builder import Expr
from ..panel import Panel

ROUNDING = 1e-9  # of a step, which the sum of many may be off


class Countdown:
    """A timer that runs down to 0. `left` is its time at the start of the step, in s."""

    def __init__(self, panel: Panel, name: str, left: float = 0) -> None:
        self._state, self._dt = panel.state(name, left), panel.dt
        self.left = self._state.now
        self.is_running = self.left > ROUNDING * self._dt

    def start(self, time: Expr) -> None:
        """Run for at least `time` s from the start of this step. Call this or `extend` in each step, if only with 0."""
        self._state.next = ca.fmax(ca.fmax(self.left, time) - self._dt, 0)

    def extend(self, time: Expr) -> Expr:
        """Run for at least `time` s from the end of this step. Gives the time that is left then."""
        self._state.next = ca.fmax(self.left - self._dt, time)
        return self._state.next


def delayed(panel: Panel, name: str, condition: Expr, time: Expr) -> Expr:
    """1 or 0 as `condition` is, once that has stayed so for `time` s. In the first step it follows at once.

    It keeps its timer on the `panel`, under this `name`.
    """
    value, waited = panel.state(name, -1), panel.state(f"{name}.waited")
    differs = ca.ne(condition, value.now)
    follows = ca.fmax(value.now < 0, waited.now >= time - ROUNDING * panel.dt)
    waited.next = differs * (1 - follows) * (waited.now + panel.dt)
    value.next = ca.if_else(follows, condition, value.now)
    return value.next
