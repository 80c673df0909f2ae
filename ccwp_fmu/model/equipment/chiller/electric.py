from __future__ import annotations

from typing import Any

import numpy as np

from ....core.builder import Expr
from ....core.errors import UserError
from ...declare.equipment import Context, Declared, Values
from ...declare.keys import number, numbers, span, text, tidy
from ...declare.part import Has
from ...declare.usual import CHILLED_WATER, CONDENSER_WATER
from ...physics.algebra import clip, polynomial, values_at
from ...physics.curves import Range
from .parts.ahri import WATER_INLET
from .parts.compressor import ChillerConditions, Compressor, PolynomialCompressor
from .parts.condenser_flow import CondenserFlow
from .parts.published import CONDENSER_FLOW, PUBLISHED, Published, carnot_eir, first_fault
from .parts.rating import CONDENSER_OUTLET, Rating, has_part_load_figures
from .role import AirCooledChiller, WaterCooledChiller

WIDEST_DIFFERENCE = 30  # K
LEAST_RATIO = 0.1  # of capacity and of power, below which the curves are not followed

# The chiller of EnergyPlus's example files.
_DEFAULT_SHAPE = {
    "model": "generic",
    "min_part_load_ratio": 0.1,
    "max_part_load_ratio": 1.0,
    "reference_leaving_temperature": 6.67,
    "reference_condenser_inlet_temperature": 35.0,
    "temperature_rise_coefficient": 2.778,
    "capacity_curve": (0.9949, -0.045954, -0.0013543),
    "eir_curve": (2.333, -1.975, 0.6121),
    "part_load_curve": (0.03303, 0.6852, 0.2818),
}
_CURVES = {"capacity_curve": "Capacity Ratio", "eir_curve": "Power Ratio", "part_load_curve": "Full Load Ratio"}


class ElectricCurves(Published):
    """Three quadratics. The first takes d, the difference through which both temperatures act."""

    model: str = text("A chiller of the file `idf`", default=None)
    reference_leaving_temperature: float = number(
        "Design leaving temperature", "degC", -30, 100, usual=CHILLED_WATER, **PUBLISHED
    )
    reference_condenser_inlet_temperature: float = number(
        "Design condenser inlet", "degC", -30, 100, usual=CONDENSER_WATER, **PUBLISHED
    )
    temperature_rise_coefficient: float = number(
        "Rise of the condenser inlet that costs as much capacity as 1 K less leaving", "", 0.01, 100, **PUBLISHED
    )
    capacity_curve: tuple[float, ...] = numbers("Capacity ratio c: coefficients for 1, d, d^2", "", 3, 3, **PUBLISHED)
    eir_curve: tuple[float, ...] = numbers("Power ratio: coefficients for 1, c, c^2", "", 3, 3, **PUBLISHED)
    part_load_curve: tuple[float, ...] = numbers(
        "Share of the full-load power: coefficients, lowest power first", "", 3, 3, **PUBLISHED
    )
    difference_range: Range = span(
        "Range of d, beyond which the curves hold their value",
        "K",
        default=None,
        otherwise=f"as far as both ratios stay above {LEAST_RATIO}, up to {WIDEST_DIFFERENCE} K each way",
        usual=(-100, 100),
    )

    def at_temperatures(self, leaving: Expr, condenser: Expr) -> Compressor:
        warmer = (condenser - self.reference_condenser_inlet_temperature) / self.temperature_rise_coefficient
        difference = clip(warmer - (leaving - self.reference_leaving_temperature), *self.difference_range)
        capacity_ratio, power_ratio = _ratios(self, difference)
        capacity, eir = self.nominal_capacity * capacity_ratio, power_ratio * (1 / self.nominal_cop)
        return PolynomialCompressor(
            capacity * self.overload,
            capacity * eir,
            self._part_load,
            self.min_part_load_ratio,
            max_part_load_ratio=self.overload,
            least_eir=carnot_eir(leaving, condenser),
            eir=eir,
            terms=self.part_load_curve,
            unloading=(self.min_part_load_ratio, self.overload),
        )

    def _part_load(self, ratio: Expr) -> Expr:
        return polynomial(self.part_load_curve, clip(ratio, self.min_part_load_ratio, self.overload))

    @classmethod
    def built_in(cls, kind: Any, keys: Values) -> dict[str, Any]:
        if keys.model is not None:
            raise UserError(f"the catalogue has no chiller of {kind.title()}. Give its file as idf, or remove model.")
        # The example's reference is 35 degC for water too, where data sheets give the capacity and the COP at AHRI's.
        # A user's own curves or part-load figures stay with the reference that they were made for.
        if "nominal_condenser_flow" in kind.keys and not (
            keys.capacity_curve or keys.eir_curve or has_part_load_figures(keys)
        ):
            return _DEFAULT_SHAPE | {"reference_condenser_inlet_temperature": tidy(WATER_INLET, 4)}
        return _DEFAULT_SHAPE

    @classmethod
    def complete_in(cls, kind: type[Declared], keys: Values, context: Context) -> None:
        cls.fill_in(kind, keys, cls.published(kind, keys, context))
        keys.difference_range = keys.difference_range or (_reach(keys, -1), _reach(keys, 1))

    def check(self) -> None:
        differences = np.linspace(*self.difference_range, 121)
        ratios = np.linspace(self.min_part_load_ratio, self.overload, 100)
        capacity, eir = _ratios(self, differences)
        shares = values_at(self._part_load, ratios)
        for name, values, at in zip(_CURVES, (capacity, eir, shares), (differences, differences, ratios), strict=True):
            if (worst := first_fault(values)) is not None:
                raise UserError(
                    f"the {name} of {self.model!r} is {values[worst]:.3g} where "
                    f"{'the part-load ratio' if at is ratios else 'd'} is {at[worst]:.3g}, and must be positive. "
                    f"Correct it, or {'raise min_part_load_ratio' if at is ratios else 'narrow difference_range'}."
                )
        if np.diff(ratios + eir.max() / self.nominal_cop * shares).min() < 0:
            raise UserError(
                f"the part_load_curve of {self.model!r} makes the condenser heat fall as the load rises. "
                "Correct it, or raise min_part_load_ratio."
            )


class Electric(WaterCooledChiller):
    """EnergyPlus's older `Chiller:Electric`, cooled by water.

    Both temperatures act through one difference: d is the condenser inlet's excess over its reference, divided by
    `temperature_rise_coefficient`, less the leaving temperature's excess over its own. A quadratic of d gives the
    capacity ratio c, and a quadratic of c gives the power for each kW of capacity at full load. Give a `model` in an
    `idf`, or `nominal_capacity` and `nominal_cop`, which take the curves of EnergyPlus's example files.
    """

    kind = "electric"
    example = "nominal_capacity = 700\nnominal_cop = 4.5"

    curves = Has(ElectricCurves)
    rating = Has(Rating)
    flow_response = Has(CondenserFlow)

    nominal_condenser_flow: float = CONDENSER_FLOW
    rated_condenser_outlet_temperature = CONDENSER_OUTLET

    def compressor(self, at: ChillerConditions) -> Compressor:
        return self.rating.laid_over(self.curves.at_temperatures(at.leaving, at.condenser_inlet))

    def _compressor(self, at: ChillerConditions) -> Compressor:
        return super()._compressor(self.flow_response.as_felt(at))


class AirCooledElectric(AirCooledChiller):
    """EnergyPlus's older `Chiller:Electric`, cooled by air.

    It is `electric` with the outside air's `dry_bulb` as its condenser inlet. Its COP includes its fans.
    """

    kind = "air_cooled_electric"
    example = "nominal_capacity = 400\nnominal_cop = 3.2"

    curves = Has(ElectricCurves)
    rating = Has(Rating)

    def compressor(self, at: ChillerConditions) -> Compressor:
        return self.rating.laid_over(self.curves.at_temperatures(at.leaving, at.condenser_inlet))


def _ratios(chiller: Any, difference: Expr) -> tuple[Expr, Expr]:
    """The capacity ratio and the power ratio, of a record or of its keys."""
    capacity = polynomial(chiller.capacity_curve, difference)
    return capacity, polynomial(chiller.eir_curve, capacity)


def _reach(keys: Values, direction: int) -> float:
    """How far d can go from 0 before a ratio becomes too small."""
    differences = direction * np.arange(2 * WIDEST_DIFFERENCE + 1) / 2
    usable = np.logical_and.accumulate(np.minimum(*_ratios(keys, differences)) >= LEAST_RATIO)
    return float(differences[max(usable.sum() - 1, 0)])
