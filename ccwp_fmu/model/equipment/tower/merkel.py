from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import casadi as ca

from ....core.builder import Expr
from ....core.errors import UserError
from ...declare.equipment import Context, Values
from ...declare.keys import number, numbers, span
from ...declare.usual import RATIOS
from ...physics.algebra import clip, polynomial
from ...physics.moist_air import AIR_RANGE, DRY_HEAT, VAPOUR_HEAT, air_density, humidity_of, saturated_enthalpy
from ...physics.water import SPECIFIC_HEAT
from .parts.exchanger import MOST_TRANSFER_UNITS, PASSES, Exchanger, conductance_for
from .parts.idf import IdfTower
from .role import TowerConditions

# Scheier's factors on the conductance of a variable-speed tower, from EnergyPlus and the Modelica Buildings Library.
SCHEIER = {"air_curve": (0.0, 1.3, -0.3), "water_curve": (0.1082, 1.667, -0.7713), "wet_bulb_curve": (1.0, 0.0081)}
RATED_WET_BULB = 25.56  # degC
RATED_WATER = 5.382e-8  # m3/s for each W of EnergyPlus's nominal capacity, which is 3 gpm a ton
CURVATURE = 0.024  # 1/K; how the mean slope of saturated air's enthalpy grows, relatively, with the air's warming

_IDF_SPEEDS = {"singlespeed": "one", "twospeed": "two", "merkel": "variable"}  # by the last part of EnergyPlus's type
# By the speeds: how EnergyPlus's fields at full speed begin, for the air and the fan, and for the conductance; and its
# fields for the capacity at full speed, and with the fan off.
_IDF_FIELDS = {
    "one": ("design", "design", "nominal_capacity", "free_convection_capacity"),
    "two": ("high_fan_speed", "high_fan_speed", "high_speed_nominal_capacity", "free_convection_nominal_capacity"),
    "variable": ("design", "design_air_flow_rate", "nominal_capacity", "free_convection_nominal_capacity"),
}


def _factor_curve(argument: str) -> Any:
    return numbers(
        f"With variable speed, a factor on the conductance: a polynomial in {argument}, lowest power first",
        most=6,
        default=None,
        otherwise="Scheier's",
    )


def _held_in(unit: str, low: float, high: float) -> Any:
    usual = (-100, 100) if unit else RATIOS
    return span("That polynomial takes the nearest value in this range", unit, default=(low, high), usual=usual)


class Merkel(Exchanger):
    """A counterflow tower after Merkel's theory, whose fan has one, two or variable speeds.

    The tower is a heat exchanger between the water and saturated air. Its conductance is chosen so that it meets its
    design point, unless you give it. A fan with one speed runs for the share `air_flow_ratio` of the time. One with two
    speeds alternates between the two speeds, or its low speed and rest, so that this is its mean air flow.
    """

    kind = "merkel"
    _of_variable_speed = (*SCHEIER, "fan_curve")

    free_convection: float = number("Air flow with the fan off, over that at full speed", "", 0, 1, default=0.1)
    free_conductance_ratio: float = number(
        "Conductance with the fan off, over that at full air", "", 0, 1, default=None, otherwise="free_convection"
    )
    air_curve: tuple[float, ...] | None = _factor_curve("the air flow ratio")
    air_curve_range: tuple[float, float] = _held_in("", 0.2, 1.0)
    water_curve: tuple[float, ...] | None = _factor_curve("the water flow over its nominal value")
    water_curve_range: tuple[float, float] = _held_in("", 0.3, 1.0)
    wet_bulb_curve: tuple[float, ...] | None = _factor_curve(f"{RATED_WET_BULB} degC less the wet bulb")
    wet_bulb_curve_range: tuple[float, float] = _held_in("K", -10.0, 25.0)

    @classmethod
    def complete(cls, keys: Values, context: Context) -> None:
        if keys.free_conductance_ratio is None:
            keys.free_conductance_ratio = keys.free_convection
        super().complete(keys, context)

    def check(self) -> None:
        super().check()
        if self.speeds == "variable" and not float(self._factor(self._design_point)) > 0:
            raise UserError(f"one of {', '.join(SCHEIER)} is not above 0 at the design point. Each should be near 1.")

    @classmethod
    def keys_from_idf(cls, idf: IdfTower) -> dict[str, Any]:
        """Of a CoolingTower:SingleSpeed, :TwoSpeed or :VariableSpeed:Merkel."""
        speeds = _IDF_SPEEDS[idf.type.lower().rpartition(":")[2]]
        of_fan, of_fill, capacity, free_capacity = _IDF_FIELDS[speeds]
        air, fan, conductance = f"{of_fan}_air_flow_rate", f"{of_fan}_fan_power", f"{of_fill}_u_factor_times_area_value"
        by_capacity = idf.chose("performance_input_method", "NominalCapacity")
        fixed_water = by_capacity and speeds != "variable"
        flow = idf.water_flow(RATED_WATER * idf.size(capacity) if fixed_water else idf.size("design_water_flow_rate"))
        wet_bulb = idf.number("design_inlet_air_wet_bulb_temperature")
        # Where these two are autosized, EnergyPlus rates a tower at 3.9 and 5.5 K.
        approach, cooling = (
            otherwise if isinstance(idf.fields.get(name), str) else idf.number(name, otherwise)
            for name, otherwise in (("design_approach_temperature", 3.9), ("design_range_temperature", 5.5))
        )
        rating = TowerConditions(wet_bulb + approach + cooling, wet_bulb, flow, 1)

        def stage(air_flow: float, conductance: str, capacity: str) -> float:
            """The conductance in kW/K at one of the fan's speeds."""
            if not by_capacity:
                return idf.number(conductance, 0) / 1000
            heat = (
                idf.number(capacity, 0) / 1000 * idf.number("heat_rejection_capacity_and_nominal_capacity_sizing_ratio")
            )
            stream = _air(idf.number("design_inlet_air_dry_bulb_temperature"), wet_bulb, air_flow, idf.pressure)
            reached = partial(_exchange, rating, stream, pressure=idf.pressure)
            needed = conductance_for(heat / (SPECIFIC_HEAT * flow), air_flow, reached) if heat else 0
            if needed is None:
                raise UserError(f"{capacity} of {idf.type} {idf.name!r} is more than its air can take. Lower it.")
            return needed

        idf.size(capacity if by_capacity else conductance)
        full_air, free_air = idf.size(air), idf.number("free_convection_regime_air_flow_rate", 0)
        full = stage(full_air, conductance, capacity)
        free = stage(free_air, "free_convection_regime_u_factor_times_area_value", free_capacity) if free_air else 0
        keys = {
            "speeds": speeds,
            "nominal_flow": flow,
            "nominal_air_flow": full_air,
            "nominal_fan_power": idf.number(fan) / 1000,
            "design_wet_bulb": wet_bulb,
            "design_approach": approach,
            "design_range": cooling,
            "conductance": full,
            "free_convection": free_air / full_air,
            "free_conductance_ratio": free / full,
        }
        if speeds == "two":
            low_air = idf.size("low_fan_speed_air_flow_rate")
            low = stage(low_air, "low_fan_speed_u_factor_times_area_value", "low_speed_nominal_capacity")
            keys["min_air_flow_ratio"], keys["low_conductance_ratio"] = low_air / full_air, low / full
            keys["low_fan_power_ratio"] = idf.number("low_fan_speed_fan_power") / idf.size(fan)
        if speeds == "variable":
            keys["min_air_flow_ratio"] = idf.number("minimum_air_flow_rate_ratio")
            keys |= idf.polynomial("fan_curve", "fan_power_modifier_function_of_air_flow_rate_ratio_curve_name", (0, 1))
            for key, argument, used in (
                ("air_curve", "air_flow_ratio", (0, 1)),
                ("water_curve", "water_flow_ratio", (0, 2.5)),
                ("wet_bulb_curve", "wetbulb_temperature_difference", (-15, 70)),
            ):
                keys |= idf.polynomial(key, f"u_factor_times_area_modifier_function_of_{argument}_curve_name", used)
        return keys

    def _range(self, at: TowerConditions, air_flow_ratio: Expr, conductance_ratio: Expr) -> Expr:
        wet_bulb = clip(at.wet_bulb, AIR_RANGE[0], AIR_RANGE[1] - 1)
        volume = self.full_air_flow * ca.fmax(air_flow_ratio, 1e-6)
        air = _air(wet_bulb + self.wet_bulb_depression, wet_bulb, volume, self.air_pressure)
        return _exchange(replace(at, wet_bulb=wet_bulb), air, self.conductance * conductance_ratio, self.air_pressure)

    def _factor(self, at: TowerConditions) -> Expr:
        arguments = (at.air_flow_ratio, at.flow / self.nominal_flow, RATED_WET_BULB - at.wet_bulb)
        factor = 1
        for (name, default), argument in zip(SCHEIER.items(), arguments, strict=True):
            held = clip(argument, *getattr(self, f"{name}_range"))
            factor = factor * ca.fmax(polynomial(getattr(self, name) or default, held), 0)
        return factor

    def _still_range(self, at: TowerConditions, running_range: Callable[[TowerConditions], Expr]) -> Expr:
        if not self.free_convection:
            return 0
        return ca.fmin(self._range(at, self.free_convection, self.free_conductance_ratio), self.most_range(at))


def _air(dry_bulb: Expr, wet_bulb: Expr, volume: Expr, pressure: Expr) -> tuple[Expr, Expr]:
    """The mass flow in kg/s and the specific heat of `volume` m3/s of air."""
    humidity = humidity_of(dry_bulb, wet_bulb, pressure)
    return volume * air_density(dry_bulb, humidity, pressure), DRY_HEAT + VAPOUR_HEAT * humidity


def _exchange(at: TowerConditions, air: tuple[Expr, Expr], conductance: Expr, pressure: Expr) -> Expr:
    """The range in K. The air's heat capacity is the mean slope of its saturated enthalpy, as it warms in the fill."""
    air_flow, specific_heat = air
    units = clip(conductance / (air_flow * specific_heat), 1e-9, MOST_TRANSFER_UNITS)
    air_per_water = air_flow / (SPECIFIC_HEAT * ca.fmax(at.flow, 1e-9))
    scope = clip(at.inlet - at.wet_bulb, 0, AIR_RANGE[1] - at.wet_bulb)
    entering, warming = saturated_enthalpy(at.wet_bulb, pressure), 0.6 * scope
    for _ in range(PASSES):
        warming = ca.fmax(warming, 0.01)
        capacity_ratio = air_per_water * (saturated_enthalpy(at.wet_bulb + warming, pressure) - entering) / warming
        # The effectiveness of counterflow, for the air, in a form that holds whichever stream has less capacity.
        exponent = ca.fmax(units * (1 - capacity_ratio), -40)
        exponent = exponent + 2e-9 * (ca.fabs(exponent) < 1e-9)
        effectiveness = 1 / (capacity_ratio - exponent / (units * ca.expm1(-exponent)))
        water_range = capacity_ratio * effectiveness * scope
        # A damped step: more warming raises the air's capacity, which then warms it less.
        warming = warming + (effectiveness * scope - warming) / (1 + CURVATURE * effectiveness * water_range)
    return water_range
