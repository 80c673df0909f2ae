from __future__ import annotations

from typing import ClassVar

from ...declare.equipment import Context, Values
from ...declare.keys import flag
from ...declare.part import Has
from .parts.compressor import ChillerConditions, Compressor
from .parts.condenser_flow import CondenserFlow
from .parts.eir_curves import CARNOT_FLOOR, InletCurves
from .parts.published import CONDENSER_FLOW
from .parts.rating import CONDENSER_OUTLET, Rating
from .role import WaterCooledChiller


class Eir(WaterCooledChiller):
    """EnergyPlus's `Chiller:Electric:EIR`, as in Guo and Barooah's paper.

    Two curves of the leaving and the condenser inlet temperature give its capacity and its power at full load, and a
    third gives its power at part load. Give a `model` of the catalogue, a `model` in an `idf`, or `nominal_capacity`
    and `nominal_cop`. Any other key then replaces the published value.
    """

    kind = "eir"
    example = 'model = "York YT 1368kW/7.35COP/VSD"'
    shape: ClassVar[str] = "eir"

    curves = Has(InletCurves)
    rating = Has(Rating)
    flow_response = Has(CondenserFlow)

    nominal_condenser_flow: float = CONDENSER_FLOW
    rated_condenser_outlet_temperature = CONDENSER_OUTLET
    carnot_floor: bool = flag(CARNOT_FLOOR, default=None, off=False, otherwise="true with the default curves", since=2)

    def compressor(self, at: ChillerConditions) -> Compressor:
        return self.rating.laid_over(self.curves.at_temperatures(at.leaving, at.condenser_inlet))

    def _compressor(self, at: ChillerConditions) -> Compressor:
        return super()._compressor(self.flow_response.as_felt(at))

    @classmethod
    def complete(cls, keys: Values, context: Context) -> None:
        if keys.carnot_floor is None:  # scaled to a high COP, the default curves would beat an ideal chiller
            keys.carnot_floor = not (keys.model or keys.idf or keys.eir_curve)
        super().complete(keys, context)

    @property
    def coldest_useful_inlet(self) -> float:
        return (self.curves.condenser_inlet_range or self.curves.eir_curve.ranges[1])[0]
