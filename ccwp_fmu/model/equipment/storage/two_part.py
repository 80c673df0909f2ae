import casadi as ca

from ....core.builder import Expr
from ...declare.equipment import Values
from ...declare.place import Place
from ...physics.algebra import clip
from ...physics.water import SPECIFIC_HEAT
from .role import Storage, StorageStep


class TwoPart(Storage):
    """The tank of Guo and Barooah: a cold and a warm part, which never mix with each other and gain no heat.

    Water that enters a part mixes with it at once, and pushes as much out of the other part.
    """

    kind = "two_part"

    def advance(self, place: Place, flow: Expr, cold_inlet: Expr, warm_inlet: Expr) -> StorageStep:
        now, moved = place.now, flow * (place.dt / self.mass)
        fraction = clip(now.cold_fraction + moved, *self.cold_fraction_range)  # the clip only mends rounding
        place.advance("cold_temperature", filled(now.cold_temperature, fraction, ca.fmax(moved, 0), cold_inlet))
        place.advance("warm_temperature", filled(now.warm_temperature, 1 - fraction, ca.fmax(-moved, 0), warm_inlet))
        place.advance("cold_fraction", fraction)
        return StorageStep()

    def heat_held(self, state: Values) -> Expr:
        mean = state.warm_temperature + state.cold_fraction * (state.cold_temperature - state.warm_temperature)
        return SPECIFIC_HEAT * self.mass * mean


def filled(temperature: Expr, fraction_after: Expr, fraction_added: Expr, inlet: Expr) -> Expr:
    """The temperature of one part once water has flowed into it (the paper's T_twc and T_tww)."""
    return temperature + fraction_added / fraction_after * (inlet - temperature)
