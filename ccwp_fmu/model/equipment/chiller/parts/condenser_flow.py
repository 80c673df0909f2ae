"""How a chiller whose curves take the condenser's inlet responds to the condenser's flow."""

from __future__ import annotations

from dataclasses import replace

from ....declare.keys import flag
from ..role import ChillerConditions, WaterCooledChiller
from .compressor import Compressor


class RatedByInlet(WaterCooledChiller):
    responds_to_condenser_flow: bool = flag(
        "The curves see the inlet that would give the same condenser outlet at the nominal flow",
        default=True,
        off=False,
        since=2,
    )

    def _compressor(self, at: ChillerConditions) -> Compressor:
        """The refrigerant condenses near the outlet's temperature. That is a state, so a step needs no iteration."""
        if self.responds_to_condenser_flow:
            rise = at.state.condenser_return_temperature - at.condenser_inlet
            at = replace(at, condenser_inlet=at.condenser_inlet + rise * (1 - at.condenser_flow / self.tower_flow))
        return super()._compressor(at)
