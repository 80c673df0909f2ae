"""An agent's few decisions. The price-aware rules take those that it leaves out, and all the rest."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import casadi as ca

from ....core.builder import Expr
from ...panel import Panel
from ...steps.dispatch import Duty
from ..price_aware.keys import RuleKeys
from ..price_aware.rules import GivenRules


class Counted(GivenRules):
    """So many chillers run, in the rules' order. Only their own least times bind them."""

    def __init__(self, panel: Panel, settings: RuleKeys, given: Mapping[str, Expr], count: Expr) -> None:
        super().__init__(panel, settings, given)
        self._count = count

    def min_off_time(self) -> Expr:
        return None

    def lets_chillers_charge(self, wanted: Expr, within_reach: Expr) -> Expr:
        return self._count > 0.5

    def chillers(self, duty: Duty) -> Sequence[Expr]:
        """Of those that may run, those that are on stay on first, so that none starts for another."""
        status, chillers = self.status, self.measured.chillers
        if not status.has_locks:
            return [self._count > self.order.index(index) + 0.5 for index in range(len(chillers))]
        ready = status.ready(chillers)
        on = [each.must_run for each in ready]
        for candidates in (status.are_on(chillers), [1] * len(chillers)):
            for index in self.order:
                joins = candidates[index] * (1 - ready[index].must_rest) * (self._count > sum(on) + 0.5)
                on[index] = ca.fmax(on[index], joins)
        return on
