from typing import Any

import casadi as ca

from ....core.builder import Expr
from ....core.errors import UserError
from ...declare.keys import numbers, span
from ...physics.algebra import bisect, clip, polynomial
from .parts.correlation import FREE_CONVECTION, LARGEST_SCOPE, Correlation, newton
from .parts.idf import IdfTower
from .role import TowerConditions

# Benton et al. (2002), for a cross-flow tower, as EnergyPlus has them.
CROSS_FLOW = (
    *(0.52049709836241, -10.617046395344, 10.7292974722538, -2.74988377158227, 4.73629943913743),
    *(-8.25759700874711, 1.57640938114136, 6.51119643791324, 1.50433525206692, -3.2888529287801),
    *(0.0257786145353773, 0.182464289315254, -0.0818947291400898, -0.215010003996285, 0.0186741309635284),
    *(0.0536824177590012, -0.00270968955115031, 0.00112277498589279, -0.00127758497497718, 0.0000760420796601607),
    *(1.43600088336017, -0.5198695909109, 0.117339576910507, 1.50492810819924, -0.135898905926974),
    *(-0.152577581866506, -0.0533843828114562, 0.00493294869565511, -0.00796260394174197, 0.000222619828621544),
    *(-0.0543952001568055, 0.00474266879161693, -0.0185854671815598, 0.00115667701293848, 0.000807370664460284),
)
FAN, WATER, WET_BULB, RANGE = range(4)
# The power of each of those four in each coefficient's term.
POWERS = [
    (fan, water, wet_bulb, water_range)
    for water_range in range(4)
    for wet_bulb in range(4 - water_range)
    for water in range(4 - water_range - wet_bulb)
    for fan in range(4 - water_range - wet_bulb - water)
]
FITTED_WATER_RATIOS = (0.75, 1.25)
LARGEST_DESIGN_RATIO = 1.6  # with more water than this the polynomial turns, and the approach falls


class CoolTools(Correlation):
    """A cross-flow tower with a variable-speed fan, after the CoolTools correlation.

    The approach is a cubic in the fan's relative power (the air flow ratio cubed), a water ratio, the wet bulb and the
    range. The water ratio at the nominal flow is chosen so that the tower meets its design point.
    """

    kind = "cooltools"

    max_range: float = 11.1111
    min_air_flow_ratio = 0.2
    free_convection = FREE_CONVECTION
    coefficients: tuple[float, ...] = numbers(
        "Of the approach, in the order of EnergyPlus's CoolingTowerPerformance:CoolTools",
        fewest=35,
        most=35,
        default=CROSS_FLOW,
        otherwise="those of a cross-flow tower",
    )
    wet_bulb_range: tuple[float, float] = span(
        "The polynomial takes the nearest wet bulb in this range", "degC", default=(-1.0, 26.6667), usual=(-100, 25)
    )
    water_ratio_range: tuple[float, float] | None = span(
        "The polynomial takes the nearest water ratio in this range",
        "",
        default=None,
        otherwise="0.75 to 1.25, widened to hold the design point",
    )

    def approach_terms(self, at: TowerConditions) -> list[Expr]:
        water = self._water_ratio(at.flow / self.nominal_flow)
        air = at.air_flow_ratio
        return self._cubic_in(RANGE, air * air * air, water, at.wet_bulb, 1)

    @property
    def design_ratio(self) -> Expr:
        """The polynomial's water ratio at the nominal flow, which makes the design point hold."""
        terms = self._cubic_in(WATER, 1, 1, self.design_wet_bulb, self.design_range)
        return bisect(lambda water: polynomial(terms, water) < self.design_approach, LARGEST_DESIGN_RATIO, 40)

    @classmethod
    def keys_from_idf(cls, idf: IdfTower) -> dict[str, Any]:
        return {**super().keys_from_idf(idf), "water_ratio_range": list(FITTED_WATER_RATIOS)}

    def check(self) -> None:
        super().check()
        if self.design_range > self.max_range:
            raise UserError(f"design_range is {self.design_range:g} K. Give at most max_range, {self.max_range:g} K.")
        if not 0.01 < self.design_ratio < LARGEST_DESIGN_RATIO - 1e-6:
            raise self._no_design_point()

    def _full_air_approach(self, wet_bulb: Expr, water_ratio: Expr) -> Expr:
        return ca.fmax(sum(self._cubic_in(FAN, 1, self._water_ratio(water_ratio), wet_bulb, self.design_range)), 0)

    def _speed_for(self, wet_bulb: Expr, water_ratio: Expr, approach: Expr, water_range: Expr) -> Expr:
        constant, *others = self._cubic_in(FAN, 1, self._water_ratio(water_ratio), wet_bulb, water_range)
        surplus = [approach - constant, *(-term for term in others)]  # of the target over the approach
        within_reach = (sum(surplus) > 0) * (approach > 0) * (water_range < self.max_range)
        # The surplus is concave, so Newton's steps close in from below.
        fan = newton(surplus, start=0, upper=1, steps=6)
        return ca.if_else(within_reach, ca.exp(ca.log(ca.fmax(fan, 1e-30)) * (1 / 3)), 1)

    def _water_ratio(self, flow_ratio: Expr) -> Expr:
        design, (low, high) = self.design_ratio, FITTED_WATER_RATIOS
        return clip(design * flow_ratio, *self.water_ratio_range or (ca.fmin(low, design), ca.fmax(high, design)))

    def _cubic_in(self, unknown: int, fan: Expr, water: Expr, wet_bulb: Expr, water_range: Expr) -> list[Expr]:
        """The approach as a polynomial in one of its four arguments, lowest power first. Give 1 for that one."""
        point = (fan, water, clip(wet_bulb, *self.wet_bulb_range), water_range)
        raised = [(1, value, value * value, value * value * value) for value in point]
        terms: list[Expr] = [0] * 4
        for term, powers in zip(self.coefficients, POWERS, strict=True):
            for values, power in zip(raised, powers, strict=True):
                term = term * values[power]
            terms[powers[unknown]] += term
        # As in EnergyPlus, air that is colder than any in the fit cools no further.
        terms[0] += clip(self.wet_bulb_range[0] - wet_bulb, 0, LARGEST_SCOPE)
        return terms
