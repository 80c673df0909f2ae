"""What the equipment is doing, and what it may do next."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import casadi as ca

from ...core.builder import Expr
from ...core.system import select
from ...model.availability import equipment_out
from ...model.inputs import numbered
from ...model.physics.algebra import largest
from ..blocks.staging import Unit
from ..blocks.timers import Countdown
from ..panel import Panel
from .starts import Readiness, StartWatch


@dataclass(frozen=True)
class Status:
    """Each mapping but the first is by prefix."""

    commands: Mapping[str, Expr]  # those in force
    must_run: Mapping[str, Expr]  # the sequence's least run time has not passed
    horizon: Expr = 600.0  # s for which the new commands must stay feasible
    readiness: Mapping[str, Readiness] = field(default_factory=dict)  # of the chillers that have timers
    is_settling: Expr = 0  # a chiller started lately, so a warm supply says nothing of the capacity
    lingers: Expr = None  # a chiller was needed lately; None where the last one may stop at once
    out: Mapping[str, Expr] = field(default_factory=dict)  # it is out of service
    resting: Mapping[str, Expr] = field(default_factory=dict)  # this chiller is off, and one stopped lately
    started_lately: Expr = 0  # a chiller did, so none starts just to save power

    @property
    def has_locks(self) -> bool:
        """Whether a chiller may ever be unable to start or to stop."""
        return bool(self.readiness or self.out or self.resting)

    @property
    def has_failed(self) -> Expr:
        """Something is commanded on and is out."""
        return largest([0, *(out * self.commands[f"{prefix}on"] for prefix, out in self.out.items())])

    def are_on(self, prefixes: Iterable[str]) -> list[Expr]:
        return [self.commands[f"{prefix}on"] for prefix in prefixes]

    def units(self, prefixes: Iterable[str], offers: Iterable[Sequence[Expr]]) -> list[Unit]:
        return [
            Unit(self.commands[f"{prefix}on"], self.must_run[prefix], offer, self.out.get(prefix, 0))
            for prefix, offer in zip(prefixes, offers, strict=True)
        ]

    def ready(self, prefixes: Iterable[str]) -> list[Readiness]:
        return [self._ready(prefix) for prefix in prefixes]

    def _ready(self, prefix: str) -> Readiness:
        state = self.readiness.get(prefix, Readiness())
        if prefix in self.resting:
            state = replace(state, must_rest=ca.fmax(state.must_rest, self.resting[prefix] * (1 - state.must_run)))
        if prefix in self.out:
            out = self.out[prefix]
            state = replace(state, must_run=state.must_run * (1 - out), must_rest=ca.fmax(state.must_rest, out))
        return state


class Switches:
    """The timers behind a `Status`.

    The least off time, if there is one, holds for all chillers that are off, or they would only take turns.
    """

    def __init__(self, panel: Panel, horizon: Expr, min_run_time: Expr, min_off_time: Expr) -> None:
        self._min_run_time, self._min_off_time = min_run_time, min_off_time
        switches = select(panel.inputs.values(), purpose="command", kind="boolean").values()
        self._on = {f"{each.owner}.": panel.held[each.name] for each in switches}
        self._chillers = {prefix: self._on[prefix] for prefix, _ in numbered("chiller", panel.plant.chillers)}
        self._runs = {prefix: Countdown(panel, f"{prefix}must_run_for") for prefix in self._on}
        self._starts = starts = StartWatch(panel)
        must_run = {prefix: timer.is_running for prefix, timer in self._runs.items()}
        out = equipment_out(panel.builder, panel.plant)
        self.status = Status(
            panel.commands, must_run, horizon, starts.readiness, starts.is_settling, starts.lingers, out
        )
        if min_off_time is not None:
            self._begun = panel.state("has_decided")
            self._rest, self._keep = Countdown(panel, "rest_for"), Countdown(panel, "keep_for")
            resting = {prefix: self._rest.is_running * (1 - on.now) for prefix, on in self._chillers.items()}
            self.status = replace(self.status, resting=resting, started_lately=self._keep.is_running)

    def remember(self, needs_chiller: Expr) -> None:
        """Call this once the commands have their next values."""
        for prefix, on in self._on.items():
            self._runs[prefix].start((on.next > on.now) * self._min_run_time)
        self._starts.remember(needs_chiller)
        if self._min_off_time is not None:
            # An outage begins no rest. Nor does the first decision, which stops nothing that the sequence had started.
            stops = [(on.next < on.now) * (1 - self.status.out.get(each, 0)) for each, on in self._chillers.items()]
            starts = [on.next > on.now for on in self._chillers.values()]
            for timer, events in ((self._rest, stops), (self._keep, starts)):
                timer.start(self._begun.now * largest(events) * self._min_off_time)
            self._begun.next = 1
