"""What the chillers' starts and their least on and off times leave the rules to choose from."""

from __future__ import annotations

from dataclasses import dataclass

import casadi as ca

from ...core.builder import Builder, Expr
from ...model.declare.place import prefixed
from ...model.equipment.chiller.parts.starts import LOCKED_FOR, RUNNING, STARTING_FOR
from ...model.inputs import numbered
from ...model.physics.algebra import largest
from ..blocks.timers import Countdown
from ..panel import Panel

SETTLING_TIME = 900.0  # s after a start is over, in which the loop may still be warm from it


@dataclass(frozen=True)
class Readiness:
    """Of one chiller."""

    must_run: Expr = 0
    must_rest: Expr = 0
    starting_for: Expr = 0  # s, if it is on from now

    def bound(self, wanted: Expr) -> Expr:
        """Whether it is on, if it is `wanted`."""
        return ca.fmax(wanted, self.must_run) * (1 - self.must_rest)


class StartWatch:
    """Goes by what the plant reports, so that it is right whatever the lengths of the steps were."""

    def __init__(self, panel: Panel) -> None:
        plant, self._held = panel.plant, panel.held
        self._timed = {prefix: each for prefix, each in numbered("chiller", plant.chillers) if each.start_up.has_timers}
        self._switched = {prefix: panel.state(f"{prefix}just_switched") for prefix in self._timed if panel.delayed}
        starts_slowly = any(each.start_up.duration for each in plant.chillers)
        self._settling = Countdown(panel, "settling_for") if starts_slowly else None
        self.is_settling = self._settling.left > 0 if self._settling else 0
        # An external coil draws water when it likes, and would be cut off while every chiller is locked out.
        has_external = any(each.external for each in plant.coils)
        self._pause = max(each.start_up.min_off_time for each in plant.chillers) if has_external else 0
        self._lingering = Countdown(panel, "lingering_for") if self._pause else None
        self.lingers = self._lingering.left > 0 if self._lingering else None
        self.readiness = {prefix: self._read(panel.builder, prefix) for prefix in self._timed}

    def _read(self, builder: Builder, prefix: str) -> Readiness:
        running, locked_for, starting_for = (
            builder.input(prefixed(prefix, each)) for each in (RUNNING, LOCKED_FOR, STARTING_FOR)
        )
        fixed, state = locked_for > 0, running
        if prefix in self._switched:
            # A switch that is still under way will lock the chiller before the next command arrives.
            on = self._held[f"{prefix}on"].now
            under_way = self._switched[prefix].now * ca.ne(on, running) * (1 - fixed)
            fixed, state = fixed + under_way, ca.if_else(under_way, on, running)
        starting_for = ca.if_else(running, starting_for, self._timed[prefix].start_up.duration)
        return Readiness(fixed * state, fixed * (1 - state), starting_for)

    def remember(self, needs_chiller: Expr) -> None:
        """Call this once the commands have their next values."""
        if self._lingering:
            self._lingering.extend(needs_chiller * self._pause)
        switches = {prefix: self._held[f"{prefix}on"] for prefix in self._timed}
        for prefix, state in self._switched.items():
            state.next = ca.ne(switches[prefix].next, switches[prefix].now)
        if self._settling:
            waits = [
                (on.next > on.now) * (self._timed[prefix].start_up.duration + SETTLING_TIME)
                for prefix, on in switches.items()
            ]
            self._settling.start(largest(waits))
