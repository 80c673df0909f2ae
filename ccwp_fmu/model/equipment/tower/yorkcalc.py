import casadi as ca

from ....core.builder import Expr
from ....core.errors import UserError
from ...declare.equipment import Context, Values
from ...declare.keys import number, numbers, span
from ...physics.algebra import clip, first_root, polynomial, ratio
from .parts.correlation import FREE_CONVECTION, Correlation
from .role import TowerConditions, reworded

# From EnergyPlus and the Modelica Buildings Library.
YORK_CALC = (
    *(-0.359741205, -0.055053608, 0.0023850432),
    *(0.173926877, -0.0248473764, 0.00048430224),
    *(-0.005589849456, 0.0005770079712, -0.00001342427256),
    *(2.84765801111111, -0.121765149, 0.0014599242),
    *(1.680428651, -0.0166920786, -0.0007190532),
    *(-0.025485194448, 0.0000487491696, 0.00002719234152),
    *(-0.0653766255555556, -0.002278167, 0.0002500254),
    *(-0.0910565458, 0.00318176316, 0.000038621772),
    *(-0.0034285382352, 0.00000856589904, -0.000001516821552),
)


class YorkCalc(Correlation):
    """A tower with a variable-speed fan, after the YorkCalc correlation, as in Guo and Barooah's paper.

    The approach is a polynomial in the wet bulb, the range and the liquid-gas ratio (LGR). The ratio at nominal flows
    is chosen so that the tower meets its design point. The range saturates at `max_range`.
    """

    kind = "yorkcalc"

    min_range: float = number("Below this range there is no cooling", "K", 0, 40, default=0.0, usual=(0, 10))
    max_liquid_gas_ratio: float = number("Largest LGR, which also holds with the fan off", "", 0.1, 100, default=8.0)
    coefficients: tuple[float, ...] = numbers(
        "Of the approach; number i + 3j + 9l, from 0, multiplies wet_bulb^i range^j LGR^l",
        fewest=27,
        most=27,
        default=YORK_CALC,
        otherwise="YorkCalc's",
    )
    wet_bulb_range: tuple[float, float] = span(
        "The polynomial takes the nearest wet bulb in this range", "degC", default=(-34.4, 29.44), usual=(-100, 25)
    )
    free_convection: float | None = reworded("free_convection", otherwise=f"{FREE_CONVECTION}")

    def approach_terms(self, at: TowerConditions) -> list[Expr]:
        return self.approach_in_range(at.wet_bulb, self.liquid_gas_ratio(at.flow, at.air_flow_ratio))

    def approach_in_range(self, wet_bulb: Expr, liquid_gas_ratio: Expr) -> list[Expr]:
        """The approach as a quadratic in the range, lowest power first."""
        return [polynomial(row, liquid_gas_ratio) for row in self._terms(wet_bulb)]

    def approach_in_ratio(self, wet_bulb: Expr, water_range: Expr) -> list[Expr]:
        """The approach as a quadratic in the liquid-gas ratio, lowest power first."""
        return [polynomial(terms, water_range) for terms in zip(*self._terms(wet_bulb), strict=True)]

    def ratio_for_approach(self, wet_bulb: Expr, approach: Expr, water_range: Expr) -> Expr:
        """The smallest liquid-gas ratio that gives this approach; 0 if the approach is never that small."""
        constant, linear, quadratic = self.approach_in_ratio(wet_bulb, water_range)
        return ca.if_else(constant < approach, first_root(constant - approach, linear, quadratic), 0)

    @property
    def design_ratio(self) -> Expr:
        """LGR0, the liquid-gas ratio at nominal flows, which makes the design point hold."""
        lgr = self.ratio_for_approach(self.design_wet_bulb, self.design_approach, self.design_range)
        return lgr if isinstance(lgr, ca.SX) else float(lgr)

    def liquid_gas_ratio(self, water_flow: Expr, air_flow_ratio: Expr) -> Expr:
        unbounded = ratio(self.design_ratio * water_flow / self.nominal_flow, air_flow_ratio)
        return ca.if_else(air_flow_ratio > 0, ca.fmin(unbounded, self.max_liquid_gas_ratio), self.max_liquid_gas_ratio)

    @classmethod
    def complete(cls, keys: Values, context: Context) -> None:
        super().complete(keys, context)
        if keys.free_convection is None:
            keys.free_convection = FREE_CONVECTION
        keys.free_convection = keys.free_convection or None  # stored states know a plant by its record, where 0 is None

    def check(self) -> None:
        super().check()
        if not self.min_range <= self.design_range <= self.max_range:
            raise UserError(
                f"design_range is {self.design_range:g} K. Give a value from min_range to max_range, "
                f"{self.min_range:g} to {self.max_range:g} K."
            )
        if not 0 < self.design_ratio < self.max_liquid_gas_ratio:
            raise self._no_design_point()

    def _full_air_approach(self, wet_bulb: Expr, water_ratio: Expr) -> Expr:
        return polynomial(self.approach_in_ratio(wet_bulb, self.design_range), self.design_ratio * water_ratio)

    def _speed_for(self, wet_bulb: Expr, water_ratio: Expr, approach: Expr, water_range: Expr) -> Expr:
        lgr = self.ratio_for_approach(wet_bulb, approach, ca.fmin(water_range, self.max_range))
        return self.design_ratio * water_ratio / clip(lgr, 1e-3, self.max_liquid_gas_ratio)

    def _terms(self, wet_bulb: Expr) -> list[list[Expr]]:
        """terms[j][l] multiplies range^j LGR^l in the approach."""
        wet_bulb = clip(wet_bulb, *self.wet_bulb_range)
        starts = [[3 * j + 9 * power for power in range(3)] for j in range(3)]
        return [[polynomial(self.coefficients[start : start + 3], wet_bulb) for start in row] for row in starts]

    def _effective(self, water_range: Expr) -> Expr:
        """Below `min_range` there is no cooling."""
        return ca.if_else(water_range >= self.min_range, water_range, 0) if self.min_range > 0 else water_range
