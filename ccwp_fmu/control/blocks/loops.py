"""Feedback loops."""

import casadi as ca

from ...core.builder import Expr
from ...model.physics.algebra import clip
from ..panel import Panel


def pi_loop(panel: Panel, name: str, error: Expr, gain: Expr, integral_time: Expr, start: float = 0.5) -> Expr:
    """The output of a proportional and integral loop, from 0 to 1. Its integral stays in that range too.

    Parameters
    ----------
    panel, name
        Where it keeps its integral, and under which name.
    error
        Positive where the output is to rise.
    gain
        The output's change for each unit of the error.
    integral_time
        The s in which a steady error adds as much again. A longer step counts as this long, which keeps a loop stable.
    start
        The integral at the start.
    """
    integral = panel.state(name, start)
    integral.next = clip(integral.now + gain * error * ca.fmin(panel.dt / integral_time, 1), 0, 1)
    return clip(gain * error + integral.next, 0, 1)
