"""The cooling tower's equations: the YorkCalc correlation, with its range saturating."""

import casadi as ca

from ..builder import Expr, Optimisation
from .algebra import TINY, clip, first_root, polynomial, ratio
from .records import Tower

LARGEST_SCOPE = 1e3  # K; keeps the squares finite under any wet bulb


def york_terms(tower: Tower, wet_bulb: Expr) -> list[list[Expr]]:
    """terms[j][l] multiplies range^j LGR^l in the approach."""
    wet_bulb = clip(wet_bulb, *tower.wet_bulb_range)
    starts = [[3 * j + 9 * power for power in range(3)] for j in range(3)]
    return [[polynomial(tower.coefficients[start : start + 3], wet_bulb) for start in row] for row in starts]


def approach_in_range(tower: Tower, wet_bulb: Expr, liquid_gas_ratio: Expr) -> list[Expr]:
    """The approach as a quadratic in the range, lowest power first."""
    return [polynomial(row, liquid_gas_ratio) for row in york_terms(tower, wet_bulb)]


def approach_in_ratio(tower: Tower, wet_bulb: Expr, water_range: Expr) -> list[Expr]:
    """The approach as a quadratic in the liquid-gas ratio, lowest power first."""
    return [polynomial(terms, water_range) for terms in zip(*york_terms(tower, wet_bulb), strict=True)]


def ratio_for_approach(tower: Tower, wet_bulb: Expr, water_range: Expr, approach: Expr) -> Expr:
    """The smallest liquid-gas ratio that gives this approach; 0 if the approach is never that small."""
    constant, linear, quadratic = approach_in_ratio(tower, wet_bulb, water_range)
    return ca.if_else(constant < approach, first_root(constant - approach, linear, quadratic), 0)


def design_ratio(tower: Tower) -> float:
    """LGR0, the liquid-gas ratio at nominal flows, which makes the design point hold."""
    return float(ratio_for_approach(tower, tower.design_wet_bulb, tower.design_range, tower.design_approach))


def liquid_gas_ratio(tower: Tower, water_flow: Expr, air_flow_ratio: Expr) -> Expr:
    unbounded = ratio(design_ratio(tower) * water_flow / tower.nominal_flow, air_flow_ratio)
    return ca.if_else(air_flow_ratio > 0, ca.fmin(unbounded, tower.max_liquid_gas_ratio), tower.max_liquid_gas_ratio)


def range_problem(label: str, tower: Tower, inlet: Expr, wet_bulb: Expr, lgr: Expr, has_water: Expr) -> Optimisation:
    """The paper's NLP, with the approach eliminated through range + approach = scope."""
    scope = clip(inlet - wet_bulb, -LARGEST_SCOPE, LARGEST_SCOPE)
    constant, linear, quadratic = approach_in_range(tower, wet_bulb, lgr)
    residual = [constant - scope, linear + 1, quadratic]
    top = clip(ca.fmin(scope, inlet - tower.min_supply_temperature), 0, tower.max_range)
    upper = ca.if_else(has_water * (residual[0] < 0), top, 0)
    weight = 1 / ca.fmax(upper * ca.fmax(upper, -residual[0]), TINY)
    return Optimisation(
        label,
        upper=upper,
        objective=lambda water_range: weight * polynomial(residual, water_range) ** 2,
        exact=clip(first_root(*residual), 0, upper),
    )


def effective_range(tower: Tower, water_range: Expr) -> Expr:
    """Below `min_range` there is no cooling."""
    return ca.if_else(water_range >= tower.min_range, water_range, 0) if tower.min_range > 0 else water_range


def fan_power(nominal_power: Expr, air_flow_ratio: Expr) -> Expr:
    return nominal_power * (air_flow_ratio * air_flow_ratio * air_flow_ratio)
