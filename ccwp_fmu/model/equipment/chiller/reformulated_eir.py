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
from .parts.compressor import ChillerConditions, Compressor
from .parts.eir_curves import FITTED, WHOLE_LOAD, EirCurves, PartLoad
from .parts.published import CONDENSER_FLOW, PUBLISHED
from .parts.rating import CONDENSER_OUTLET, Rating
from .role import WaterCooledChiller

HALVINGS, SETTLING_ROUNDS = 6, 4  # for a controller's estimates of the condenser outlet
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
        cooling = SPECIFIC_HEAT * at.evaporator_flow * ca.fmax(at.entering - at.leaving, 0)
        return self._with_false_load(at.leaving, at.state.condenser_return_temperature, cooling, at.condenser_flow)

    def _with_false_load(self, leaving: Expr, outlet: Expr, cooling: Expr, flow: Expr) -> Compressor:
        """Below the minimum unloading ratio, EnergyPlus's curves see an outlet that the false load has warmed too.

        That load only circles within the chiller, so here it moves the curves and never reaches the water.
        """
        curves, rating = self.curves, self.rating
        if curves.min_unloading_ratio == curves.min_part_load_ratio:
            return rating.laid_over(curves.at_temperatures(leaving, outlet))
        capacity = self.nominal_capacity * curves.curve_and_lift(curves.capacity_curve, leaving, outlet)[0]
        capacity *= rating.capacity_factor
        # The capacity times the share of the time for which it runs.
        running = ca.fmin(capacity, cooling * (1 / curves.min_part_load_ratio))
        false_load = ca.fmax(curves.min_unloading_ratio * running - cooling, 0)
        per_kelvin = SPECIFIC_HEAT * ca.fmax(flow, LEAST_FLOW * self.nominal_condenser_flow)
        return rating.laid_over(curves.at_temperatures(leaving, outlet + false_load * (1 / per_kelvin)))

    def planned(self, leaving: Expr, condenser_inlet: Expr) -> Compressor:
        """With the condenser's outlet settled at the nominal flow: at full load for the capacity, and at each load."""
        per_heat = 1 / (SPECIFIC_HEAT * self.nominal_condenser_flow)

        def rejecting(heat: Expr, cooling: Expr) -> Compressor:
            outlet = condenser_inlet + heat * per_heat
            return self._with_false_load(leaving, outlet, cooling, self.nominal_condenser_flow)

        def fully_loaded(heat: Expr) -> Compressor:
            return self.rating.laid_over(self.curves.at_temperatures(leaving, condenser_inlet + heat * per_heat))

        def excess(heat: Expr) -> Expr:
            compressor = fully_loaded(heat)
            return compressor.condenser_heat(compressor.capacity) - heat

        top = MOST_HEAT * self.nominal_capacity
        low, width = bisect(lambda heat: excess(heat) >= 0, top, HALVINGS), top / 2**HALVINGS
        below = excess(low)
        full = fully_loaded(low + width * clip(ratio(below, below - excess(low + width)), 0, 1))
        return _Settled(*(getattr(full, each.name) for each in fields(Compressor)), rejecting=rejecting)


@dataclass(frozen=True, kw_only=True)
class _Settled(Compressor):
    """A chiller whose condenser outlet follows its load."""

    rejecting: Callable[[Expr, Expr], Compressor]  # the chiller once it has settled, at this heat and cooling in kW

    def power(self, cooling: Expr) -> Expr:
        power = super().power(cooling)
        for _ in range(SETTLING_ROUNDS):
            power = self.rejecting(cooling + self.condenser_heat_fraction * power, cooling).power(cooling)
        return power
