"""A chiller that needs a least lift loses its capacity in cold condenser water. Its own equation says where."""

import casadi as ca

from ....core.builder import Expr
from ...physics.algebra import bisect
from .role import Chiller, WaterCooledChiller

RATED_INLET, RATED_LIFT = 29.44, 22.77  # degC and K, at AHRI's rating point
WARM_LEAVING = 12.0  # degC, as after a stop or an overload
LOST = 0.5  # with less than this share of its capacity at the rating's lift, a chiller counts as stalled
MARGIN = 2.0  # K; a stalled chiller gives no heat, so it cannot warm its own water again
SEARCHED = 35.0  # K below the rating's lift


def least_inlet(chiller: Chiller, leaving: Expr) -> Expr:
    """The coldest condenser water in which it is safe to make water of `leaving` degC."""
    warm = ca.fmax(leaving + RATED_LIFT, RATED_INLET)
    least = LOST * chiller.planned(leaving, warm).capacity
    return warm + MARGIN - bisect(lambda drop: chiller.planned(leaving, warm - drop).capacity > least, SEARCHED, 8)


def needs_lift(chiller: Chiller) -> bool:
    """No built-in kind does: where its curves lose capacity in cold water, that is gradual, and the rules see it."""
    if chiller.is_built_in() or not isinstance(chiller, WaterCooledChiller):
        return False
    return float(least_inlet(chiller, WARM_LEAVING)) - MARGIN > chiller.coldest_useful_inlet
