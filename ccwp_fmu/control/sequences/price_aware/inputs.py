"""The rules, with a setpoint or a tank flow that a host may hand them through inputs."""

from __future__ import annotations

from collections.abc import Mapping

import casadi as ca

from ....core.builder import Expr
from ....model.physics.algebra import clip
from ...panel import Panel
from ...signals import OWN_SETPOINT, SUPERVISOR
from ...steps.ice import as_asked
from .keys import RuleKeys
from .rules import GivenRules


class RulesWithInputs(GivenRules):
    def __init__(self, panel: Panel, settings: RuleKeys, given: Mapping[str, Expr]) -> None:
        super().__init__(panel, settings, given)
        self._values, self._news = {}, []
        for variable in SUPERVISOR[: 4 if panel.plant.storage else 2]:
            value, last = panel.builder.input(variable), panel.state(variable.name, variable.start)
            self._values[variable.field] = last.next = value
            self._news.append(ca.ne(value, last.now))

    def setpoint(self) -> Expr:
        own, asked = super().setpoint(), clip(self._values["setpoint"], *self.plant.setpoint_range)
        self.panel.builder.output(OWN_SETPOINT, own, self.settings.setpoint)
        return ca.if_else(self._values["sets_setpoint"], asked, own)

    def tank_flow(self) -> Expr:
        asked = as_asked(self.measured.storage, self._values["storage_flow"])
        return ca.if_else(self._values["sets_storage_flow"], asked, super().tank_flow())

    def lets_chillers_charge(self, wanted: Expr, within_reach: Expr) -> Expr:
        return ca.if_else(self._values["sets_storage_flow"], 1, super().lets_chillers_charge(wanted, within_reach))

    def reasons_to_decide(self) -> list[Expr]:
        return [*super().reasons_to_decide(), *self._news]
