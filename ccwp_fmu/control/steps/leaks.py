"""Whether an external coil's small flow is a load, or only what a shut valve lets through.

No signal tells the two apart, for a coil also warms a small real flow almost to its air. But a leak is steady, and it
does not grow when the cooling stops. So the rules try that.
"""

from __future__ import annotations

import casadi as ca

from ...core.builder import Expr
from ...model.equipment.coil.parts.meter import has_stopped
from ...model.equipment.coil.role import Coil
from ...model.inputs import numbered
from ...model.physics.algebra import largest
from ..blocks.timers import Countdown
from ..panel import Panel
from ..sensors import Measured

NOISE = 5e-4  # of max_flow; less is never a load
TINY = 0.002  # less may be a leak at any return. More, at a usual return, may be a server room that must not be cut.
STEADY, STEADY_TIME = 0.03, 2400.0  # a leak stays within this share of its flow, for so many s
WANDERING_TIME = 7200.0  # s; a small flow that has not come to rest in this time is a valve at work
WARY_TIME, WARY_STEADY_TIME = 86400.0, 4 * 3600.0  # s after that, in which a leak must be steady for so much longer
GROWN = 1.25  # times that flow, from which the valve has opened
WARM = 2.0  # K above max_return_temperature, from which the return may be a leak's
COLD = 1.0  # K above the setpoint, up to which it may be too, as the coil's fan is off
WARMEST_AIR = 35.0  # degC; a warmer return is heated by a load
ANSWER_TIME = 3600.0  # s with no cooling, within which a valve that opens shows that it was no leak
DOUBT_TIME = 3 * 86400.0  # s for which that coil's small flows then count as loads


def find_leaks(panel: Panel, measured: Measured) -> dict[str, Expr]:
    """By the prefix of each external coil: whether its flow calls for no chiller."""
    # The plant file's coils, for to use a parameter of theirs would add it, and move released value references.
    coils = numbered("coil", panel.plant.coils)
    return {prefix: _leaks(panel, prefix, coil, measured) for prefix, coil in coils if coil.external}


def _leaks(panel: Panel, prefix: str, coil: Coil, measured: Measured) -> Expr:
    level, least_return, steady_for, wandered_for, cut_for = (
        panel.state(f"{prefix}leak.{name}")
        for name in ("level", "least_return", "steady_for", "wandered_for", "cut_for")
    )
    wary, doubted = (Countdown(panel, f"{prefix}leak.{name}") for name in ("wary_for", "doubted_for"))
    dt, commands = panel.dt, panel.commands
    flow, returned = (measured.values[prefix + name] for name in ("flow", "external_return_temperature"))
    is_noise, warm = flow < NOISE * coil.max_flow, coil.max_return_temperature + WARM

    may_be = has_stopped(coil, flow) * (returned < WARMEST_AIR) * (doubted.left == 0)
    tells = largest([flow < TINY * coil.max_flow, returned > warm, returned < commands["supply_setpoint"] + COLD])
    looks_so = may_be * (1 - is_noise) * tells
    is_known = steady_for.now >= ca.if_else(wary.left > 0, WARY_STEADY_TIME, STEADY_TIME)
    stays = ca.if_else(
        is_known,
        may_be * (flow < GROWN * level.now) * ca.fmax(is_noise, returned > least_return.now),
        looks_so * (ca.fabs(flow - level.now) <= STEADY * level.now),
    )
    level.next = ca.if_else(stays, level.now, flow)
    least_return.next = ca.if_else(stays, least_return.now, ca.fmin(returned, warm) - WARM)
    steady_for.next = ca.if_else(stays, steady_for.now + dt, looks_so * dt)
    wandered_for.next = looks_so * (1 - is_known) * (wandered_for.now + dt)
    wanders = (1 - stays) * looks_so * (wandered_for.now > WANDERING_TIME)
    wary.extend(wanders * WARY_TIME)

    is_served = measured.circuits.chilled.flow(commands) > 0
    is_served = ca.fmax(is_served, commands.get("storage.flow", 0) < 0)
    cut = is_known * (cut_for.now + (1 - is_served) * dt)
    cut_for.next = stays * cut
    has_answered = (1 - stays) * (cut > 0) * (cut <= ca.fmax(ANSWER_TIME, 2 * dt))
    doubted.extend(has_answered * DOUBT_TIME)
    return ca.fmax(is_noise, is_known * stays)
