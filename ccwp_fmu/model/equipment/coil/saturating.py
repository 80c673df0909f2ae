import casadi as ca

from ....core.builder import Expr
from ...physics.water import SMALLEST_RISE, SPECIFIC_HEAT
from .role import Coil


class Saturating(Coil):
    """The aggregate coil of Guo and Barooah.

    It meets its whole load, unless that would warm the water beyond `max_return_temperature`. From 7 to 15 degC each
    kg/s carries 33 kW.
    """

    kind = "saturating"

    def capacity(self, flow: Expr, supply: Expr) -> Expr:
        return self.heat_to_limit(flow, supply)

    def flow_for(self, load: Expr, supply: Expr, margin: Expr) -> Expr:
        return load / (SPECIFIC_HEAT * ca.fmax(self.max_return_temperature - margin - supply, SMALLEST_RISE))

    def warmest_supply(self, load: Expr, margin: Expr) -> Expr:
        return self.max_return_temperature - margin - load / (SPECIFIC_HEAT * self.max_flow)
