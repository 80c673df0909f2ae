from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import casadi as ca

from ....core.builder import Expr
from ....core.errors import UserError
from ...declare.curve_keys import curve
from ...declare.equipment import Context, Declared, Values
from ...declare.keys import number, span
from ...declare.part import Has
from ...declare.usual import CHILLED_WATER, CONDENSER_RANGES
from ...physics.algebra import bisect, clip, ratio
from ...physics.curves import Curve, Range, cubic_in_y, evaluate
from ...physics.water import LIQUID, SPECIFIC_HEAT
from .parts.ahri import Point
from .parts.compressor import ChillerConditions, Compressor
from .parts.eir_curves import FITTED, WHOLE_LOAD, EirCurves, PartLoad
from .parts.published import CONDENSER_FLOW, PUBLISHED
from .parts.rating import CONDENSER_OUTLET, Rating
from .role import WaterCooledChiller
from .settled import settled

HALVINGS, SETTLING_ROUNDS = 6, 3  # for a controller's estimates of the condenser outlet
MOST_HEAT = 3.0  # condenser heat over nominal capacity, up to which that estimate looks
LEAST_FLOW = 0.2  # of the nominal condenser flow, over which a false load is spread

_PART_LOAD = "EIRFunPLR: coefficients for 1, y, y^2, p, p^2, yp, y^3, p^3, y^2 p and y p^2, at a part-load ratio p"
_FOR_LIFT = "temperature that scales the arguments of a `part_load_with_lift` curve"


class OutletCurves(EirCurves):
    """y is the condenser's outlet, and EIRFunPLR takes that or the lift besides the part-load ratio."""

    side: ClassVar[str] = "outlet"

    part_load_curve: Curve = curve(_PART_LOAD, 10, 10, (2, 3), **PUBLISHED)
    fitted_condenser_outlet_range = span(
        "Range of y, the condenser outlet, of the fit", "degC", usual=CONDENSER_RANGES, **PUBLISHED
    )
    condenser_outlet_range: Range | None = span(
        "Range of y over which the curves are evaluated", "degC", usual=CONDENSER_RANGES, **FITTED
    )
    reference_leaving_temperature: float = number(
        f"The leaving {_FOR_LIFT}",
        "degC",
        -30,
        100,
        default=None,
        otherwise="the model's, or 6.67",
        usual=CHILLED_WATER,
    )
    reference_condenser_outlet_temperature: float = number(
        f"The condenser {_FOR_LIFT}", "degC", *LIQUID, default=None, otherwise="the model's, or 35", usual=(0, 65)
    )

    def part_load(self, leaving: Expr, condenser: Expr) -> PartLoad:
        curve, x, z = self.part_load_curve, clip(condenser, *self._part_load_range), None
        if curve.z_range:
            per_lift = 1 / (self.reference_condenser_outlet_temperature - self.reference_leaving_temperature)
            x = clip((condenser - leaving) * per_lift, *curve.x_range)
            z = clip(ca.fabs(leaving - self.reference_leaving_temperature) * per_lift, *curve.z_range)
        terms = None if curve.output_range else cubic_in_y(curve, x, z)
        return terms or (lambda part_load_ratio: evaluate(curve, x, part_load_ratio, z))

    @property
    def _part_load_range(self) -> Range:
        return self.condenser_outlet_range or self.part_load_curve.x_range

    @classmethod
    def listed_part_load(cls, coefficients: tuple[float, ...], keys: Values) -> Curve:
        return Curve("bicubic", coefficients, keys.eir_curve.y_range, WHOLE_LOAD)

    @classmethod
    def published(cls, kind: type[Declared], keys: Values, context: Context) -> dict[str, Any]:
        usual = {"reference_leaving_temperature": 6.67, "reference_condenser_outlet_temperature": 35.0}
        return usual | super().published(kind, keys, context)

    def check(self) -> None:
        if self.reference_condenser_outlet_temperature <= self.reference_leaving_temperature:
            raise UserError("the reference lift is not positive. Raise reference_condenser_outlet_temperature.")
        super().check()


class ReformulatedEir(WaterCooledChiller):
    """EnergyPlus's `Chiller:Electric:ReformulatedEIR`.

    It is `eir` with the condenser's outlet temperature in all three curves, so its power and its capacity respond to
    the condenser flow. Give a `model` of the catalogue, a `model` in an `idf`, or `nominal_capacity` and `nominal_cop`
    at 6.67 degC leaving and 35 degC condenser outlet.
    """

    kind = "reformulated_eir"
    example = "nominal_capacity = 900\nnominal_cop = 5.5"
    shape: ClassVar[str] = "reformulated_eir"

    curves = Has(OutletCurves)
    rating = Has(Rating)

    nominal_condenser_flow: float = CONDENSER_FLOW
    rated_condenser_outlet_temperature = CONDENSER_OUTLET

    def compressor(self, at: ChillerConditions) -> Compressor:
        """The outlet is a state, so a step needs no iteration. Once it settles, this is EnergyPlus's solution."""
        outlet = at.state.condenser_return_temperature
        if at.entering is not None and self.curves.min_unloading_ratio != self.curves.min_part_load_ratio:
            outlet = outlet + self._false_rise(at, outlet)
        return self.rating.laid_over(self.curves.at_temperatures(at.leaving, outlet))

    def _false_rise(self, at: ChillerConditions, outlet: Expr) -> Expr:
        """Below the minimum unloading ratio, EnergyPlus's curves see an outlet that the false load has warmed too.

        That load only circles within the chiller, so here it moves the curves and never reaches the water.
        """
        curves, cooling = self.curves, SPECIFIC_HEAT * at.evaporator_flow * ca.fmax(at.entering - at.leaving, 0)
        capacity = self.nominal_capacity * curves.curve_and_lift(curves.capacity_curve, at.leaving, outlet)[0]
        # The capacity times the share of the time for which it runs.
        running = ca.fmin(capacity * self.rating.capacity_factor, cooling * (1 / curves.min_part_load_ratio))
        false_load = ca.fmax(curves.min_unloading_ratio * running - cooling, 0)
        return false_load * (1 / (SPECIFIC_HEAT * ca.fmax(at.condenser_flow, LEAST_FLOW * self.nominal_condenser_flow)))

    def planned(self, leaving: Expr, condenser_inlet: Expr) -> Compressor:
        """With the condenser's outlet settled at the nominal flow: at full load for the capacity, and at each load."""

        def at_load(cooling: Expr, heat: Expr) -> Compressor:
            return settled(self, Point(cooling, leaving, condenser_inlet), heat, SETTLING_ROUNDS)

        def fully_loaded(heat: Expr) -> Compressor:
            return settled(self, Point(None, leaving, condenser_inlet), heat)

        def excess(heat: Expr) -> Expr:
            compressor = fully_loaded(heat)
            return compressor.condenser_heat(compressor.capacity) - heat

        top = MOST_HEAT * self.nominal_capacity
        low, width = bisect(lambda heat: excess(heat) >= 0, top, HALVINGS), top / 2**HALVINGS
        below = excess(low)
        full = fully_loaded(low + width * clip(ratio(below, below - excess(low + width)), 0, 1))
        return _Settled(*(getattr(full, each.name) for each in fields(Compressor)), at_load=at_load)


@dataclass(frozen=True, kw_only=True)
class _Settled(Compressor):
    """A chiller whose condenser outlet follows its load."""

    at_load: Callable[[Expr, Expr], Compressor]  # the settled chiller, from its cooling and a guess of its heat

    def power(self, cooling: Expr) -> Expr:
        guess = cooling + self.condenser_heat_fraction * super().power(cooling)
        return self.at_load(cooling, guess).power(cooling)
