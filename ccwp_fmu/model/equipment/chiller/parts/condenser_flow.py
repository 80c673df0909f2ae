"""How a chiller whose curves take the condenser's inlet responds to the condenser's flow."""

from __future__ import annotations

from dataclasses import replace

from ....declare.keys import flag
from ....declare.part import Part
from .compressor import ChillerConditions


class CondenserFlow(Part):
    nominal_condenser_flow: float

    responds_to_condenser_flow: bool = flag(
        "The curves see the inlet that would give the same condenser outlet at the nominal flow",
        default=True,
        off=False,
        since=2,
    )

    def as_felt(self, at: ChillerConditions) -> ChillerConditions:
        """The refrigerant condenses near the outlet's temperature. That is a state, so a step needs no iteration."""
        if not self.responds_to_condenser_flow:
            return at
        rise = at.state.condenser_return_temperature - at.condenser_inlet
        lacking = 1 - at.condenser_flow / self.nominal_condenser_flow
        return replace(at, condenser_inlet=at.condenser_inlet + rise * lacking)
