"""A chain in which some commands are given, and the steps work out the others to suit them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from ...core.builder import Expr
from ...model.physics.algebra import clip
from ..panel import Panel
from .chain import Chain
from .ice import as_asked
from .settings import Settings


class Given(Chain):
    """`given` has commands by name. Of one command, it has that of each chiller or tower, or of none."""

    def __init__(self, panel: Panel, settings: Settings, given: Mapping[str, Expr]) -> None:
        self.given = given
        super().__init__(panel, settings)

    def setpoint(self) -> Expr:
        if "supply_setpoint" in self.given:
            return clip(self.given["supply_setpoint"], *self.plant.setpoint_range)
        return super().setpoint()

    def tank_flow(self) -> Expr:
        own = super().tank_flow()  # also if it is not used, so that its memory goes on
        return as_asked(self.measured.storage, self.given["storage.flow"]) if "storage.flow" in self.given else own

    def lets_chillers_charge(self, wanted: Expr, within_reach: Expr) -> Expr:
        return 1 if "storage.flow" in self.given else super().lets_chillers_charge(wanted, within_reach)

    def fans(self, water_flows: Sequence[Expr]) -> Sequence[Expr]:
        return self._of_each(self.measured.towers, "air_flow_ratio") or super().fans(water_flows)

    def _of_each(self, prefixes: Iterable[str], name: str) -> list[Expr]:
        return [self.given[prefix + name] for prefix in prefixes if prefix + name in self.given]
