"""What the towers share whose approach is a fitted polynomial: the range that balances it, and its saturation."""

from __future__ import annotations

from typing import Any

import casadi as ca

from .....core.builder import Expr, Optimisation
from .....core.errors import UserError
from ....declare.keys import number
from ....declare.place import Place
from ....physics.algebra import TINY, clip, first_root, polynomial
from ....physics.water import flowing
from ..role import Tower, TowerConditions
from .idf import IdfTower

LARGEST_SCOPE = 1e3  # K; keeps the squares finite under any wet bulb
FREE_CONVECTION = 0.125  # the default of EnergyPlus and of the Modelica Buildings Library
NEWTON_STEPS = 4  # from the quadratic's root; they reach a cubic's to rounding


class Correlation(Tower):
    """A subclass gives the approach as a quadratic or a cubic in the range."""

    max_range: float = number("Range at which the tower saturates", "K", 0.1, 100, default=22.2, usual=(0.1, 100))

    def approach_terms(self, at: TowerConditions) -> list[Expr]:
        """The approach `at` these conditions as a polynomial in the range, lowest power first."""
        raise NotImplementedError

    def water_range(self, at: TowerConditions) -> Expr:
        return self._effective(self._problem(at).exact)

    def saturated_range(self, place: Place, at: TowerConditions) -> Expr:
        if type(self).water_range is not Correlation.water_range:  # a user's kind, with an equation of its own
            return super().saturated_range(place, at)
        return self._effective(place.optimum(self._problem(at)))

    @classmethod
    def keys_from_idf(cls, idf: IdfTower) -> dict[str, Any]:
        """Of a CoolingTower:VariableSpeed."""
        return {
            "nominal_flow": idf.water_flow(idf.size("design_water_flow_rate")),
            "nominal_air_flow": idf.number("design_air_flow_rate"),
            "nominal_fan_power": idf.number("design_fan_power") / 1000,
            "design_wet_bulb": idf.number("design_inlet_air_wet_bulb_temperature"),
            "design_approach": idf.number("design_approach_temperature"),
            "design_range": idf.number("design_range_temperature"),
            "min_air_flow_ratio": idf.number("minimum_air_flow_rate_ratio"),
            "free_convection": idf.number("fraction_of_tower_capacity_in_free_convection_regime"),
            **idf.polynomial("fan_curve", "fan_power_ratio_function_of_air_flow_rate_ratio_curve_name", (0, 1)),
        }

    def _no_design_point(self) -> UserError:
        return UserError(
            f"no air flow gives design_approach = {self.design_approach:g} K at design_wet_bulb = "
            f"{self.design_wet_bulb:g} degC and design_range = {self.design_range:g} K. Check the three; "
            "an approach of 2 to 8 K is usual."
        )

    def _problem(self, at: TowerConditions) -> Optimisation:
        """The paper's NLP, with the approach eliminated through range + approach = scope."""
        scope = clip(at.inlet - at.wet_bulb, -LARGEST_SCOPE, LARGEST_SCOPE)
        constant, linear, *higher = self.approach_terms(at)
        residual = [constant - scope, linear + 1, *higher]
        top = clip(ca.fmin(scope, at.inlet - self.min_supply_temperature), 0, self.max_range)
        upper = ca.if_else(flowing(at.flow) * (residual[0] < 0), top, 0)
        weight = 1 / ca.fmax(upper * ca.fmax(upper, -residual[0]), TINY)
        root = clip(first_root(*residual[:3]), 0, upper)
        return Optimisation(
            upper=upper,
            objective=lambda water_range: weight * polynomial(residual, water_range) ** 2,
            exact=root if len(residual) == 3 else newton(residual, root, upper, NEWTON_STEPS),
        )

    def _effective(self, water_range: Expr) -> Expr:
        return water_range


def newton(terms: list[Expr], start: Expr, upper: Expr, steps: int) -> Expr:
    """The root, kept from 0 to `upper`, of a polynomial that rises."""
    root, slopes = start, [power * term for power, term in enumerate(terms)][1:]
    for _ in range(steps):
        root = clip(root - polynomial(terms, root) / ca.fmax(polynomial(slopes, root), 1e-6), 0, upper)
    return root
