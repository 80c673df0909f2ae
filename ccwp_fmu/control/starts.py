"""What the chillers' starts and their least on and off times leave the rules to choose from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import casadi as ca

from ..core.builder import Builder, Expr, State
from ..model.declare.place import prefixed
from ..model.equipment.chiller.parts.starts import LOCKED_FOR, RUNNING, STARTING_FOR
from ..model.inputs import numbered
from ..model.physics.algebra import largest
from ..model.records import Plant

SETTLING_TIME = 900.0  # s after a start is over, in which the loop may still be warm from it


@dataclass(frozen=True)
class Readiness:
    """Of one chiller."""

    must_run: Expr = 0
    must_rest: Expr = 0
    starting_for: Expr = 0  # s, if it is on from now


class StartWatch:
    """Goes by what the plant reports, so that it is right whatever the lengths of the steps were."""

    def __init__(self, builder: Builder, plant: Plant, held: Mapping[str, State], *, delayed: bool) -> None:
        self._dt, self._held = builder.dt, held
        self._timed = {prefix: each for prefix, each in numbered("chiller", plant.chillers) if each.has_timers}
        self._switched = {
            prefix: builder.state(f"control.{prefix}just_switched", 0) for prefix in (self._timed if delayed else ())
        }
        starts_slowly = any(each.start_time for each in plant.chillers)
        self._settling_for = builder.state("control.settling_for", 0) if starts_slowly else None
        self.is_settling = self._settling_for.now > 0 if self._settling_for else 0
        # An external coil draws water when it likes, and would be cut off while every chiller is locked out.
        self._pause = max(each.min_off_time for each in plant.chillers) * any(each.external for each in plant.coils)
        self._lingering_for = builder.state("control.lingering_for", 0) if self._pause else None
        self.lingers = self._lingering_for.now > 0 if self._lingering_for else None
        self.readiness = {prefix: self._read(builder, prefix) for prefix in self._timed}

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
        starting_for = ca.if_else(running, starting_for, self._timed[prefix].start_time)
        return Readiness(fixed * state, fixed * (1 - state), starting_for)

    def remember(self, needs_chiller: Expr) -> None:
        """Call this once the commands have their next values."""
        if self._lingering_for:
            self._lingering_for.next = ca.fmax(self._lingering_for.now - self._dt, needs_chiller * self._pause)
        switches = {prefix: self._held[f"{prefix}on"] for prefix in self._timed}
        for prefix, state in self._switched.items():
            state.next = ca.ne(switches[prefix].next, switches[prefix].now)
        if self._settling_for:
            waits = [
                (on.next > on.now) * (self._timed[prefix].start_time + SETTLING_TIME) for prefix, on in switches.items()
            ]
            self._settling_for.next = ca.fmax(largest([self._settling_for.now, *waits]) - self._dt, 0)


def so_many(order: Sequence[int], count: Expr, were_on: Sequence[Expr], ready: Sequence[Readiness]) -> list[Expr]:
    """As near to `count` chillers as may run. Those that are on stay on first, so that none starts for another."""
    on = [each.must_run for each in ready]
    for candidates in (were_on, [1] * len(order)):
        for index in order:
            joins = candidates[index] * (1 - ready[index].must_rest) * (count > sum(on) + 0.5)
            on[index] = ca.fmax(on[index], joins)
    return on


def lingering(on: Sequence[Expr], were_on: Sequence[Expr], ready: Sequence[Readiness], lingers: Expr) -> list[Expr]:
    """The last chiller does not stop for a short pause in the load."""
    return _kept(on, were_on, ready, lingers * (1 - largest(on)))


def handed_over(on: Sequence[Expr], were_on: Sequence[Expr], ready: Sequence[Readiness]) -> list[Expr]:
    """No chiller stops while another, which is to take its load, is still starting."""
    starting = [each * (state.starting_for > 0) for each, state in zip(on, ready, strict=True)]
    return _kept(on, were_on, ready, largest(starting))


def _kept(on: Sequence[Expr], were_on: Sequence[Expr], ready: Sequence[Readiness], keep: Expr) -> list[Expr]:
    triples = zip(on, were_on, ready, strict=True)
    return [ca.fmax(now, keep * was * (1 - state.must_rest)) for now, was, state in triples]
