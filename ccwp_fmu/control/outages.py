"""Which equipment the rules may not use: that which is out of service, and chillers that stopped lately."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import casadi as ca

from ..core.builder import Builder, Expr, State
from ..model.inputs import numbered
from ..model.physics.algebra import largest
from ..model.records import Plant
from .situation import Memory


def has_failed(memory: Memory) -> Expr:
    """Something is commanded on and is out, so a decision cannot wait."""
    return largest([0, *(out * memory.commands[f"{prefix}on"] for prefix, out in memory.out.items())])


def with_tank_in_reserve(memory: Memory) -> Memory:
    """If what is left of the chillers fell short, the tank is not emptied for the price."""
    chillers = [out for prefix, out in memory.out.items() if prefix.startswith("chiller")]
    if not chillers:
        return memory
    kept = largest(chillers) * memory.fell_short_lately
    most_heat = None if memory.most_heat is None else ca.if_else(kept, 1e12, memory.most_heat)
    return replace(memory, dear=memory.dear * (1 - kept), most_heat=most_heat)


class Rests:
    """The rules' own least off time. It holds for all chillers that are off, or they would only take turns."""

    def __init__(self, builder: Builder, plant: Plant, held: Mapping[str, State], time: Expr) -> None:
        self._dt, self._time, self.resting, self.started_lately = builder.dt, time, {}, 0
        if time is not None:
            self._switches = {prefix: held[f"{prefix}on"] for prefix, _ in numbered("chiller", plant.chillers)}
            self._begun, *self._timers = (
                builder.state(f"control.{name}", 0) for name in ("has_decided", "rest_for", "keep_for")
            )
            rests, self.started_lately = (each.now > 1e-9 * builder.dt for each in self._timers)
            self.resting = {prefix: rests * (1 - on.now) for prefix, on in self._switches.items()}

    def remember(self, out: Mapping[str, Expr]) -> None:
        """An outage begins no rest. Nor does the first decision, which stops nothing that the rules had started."""
        if self._time is not None:
            stops = [(on.next < on.now) * (1 - out.get(prefix, 0)) for prefix, on in self._switches.items()]
            starts = [on.next > on.now for on in self._switches.values()]
            for timer, events in zip(self._timers, (stops, starts), strict=True):
                time = self._begun.now * largest(events) * self._time
                timer.next = ca.fmax(ca.fmax(timer.now, time) - self._dt, 0)
            self._begun.next = 1
