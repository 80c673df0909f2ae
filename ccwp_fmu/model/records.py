"""What a plant is made of. These records are complete and already validated; `plants/` fills in the defaults."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal

Range = tuple[float, float]
Dynamics = Literal["filter", "conserving"]


@dataclass(frozen=True)
class Axis:
    """One argument of a table."""

    points: tuple[float, ...]  # rising
    cubic: bool  # between the points; else linear
    extrapolates: bool  # linearly; else the end values hold


@dataclass(frozen=True)
class Curve:
    """A performance curve of one or two arguments, each clipped to its fitted range."""

    form: str  # a key of curves.FORMS
    coefficients: tuple[float, ...]
    x_range: Range
    y_range: Range | None = None
    output_range: Range | None = None
    axes: tuple[Axis, ...] = ()  # of a table, whose values are the coefficients, the last axis running fastest


@dataclass(frozen=True)
class Pump:
    """Power is nominal_power (s1 ln(1 + s2 x) + s3 x + s4), where x is the flow over the nominal flow."""

    nominal_power: float
    shape: tuple[float, float, float, float]


@dataclass(frozen=True)
class Coil:
    external: bool
    max_flow: float
    max_return_temperature: float
    time_constant: float
    return_temperature_start: float


@dataclass(frozen=True)
class Storage:
    mass: float
    max_flow: float
    min_fraction: float
    max_fraction: float
    cold_temperature_start: float
    warm_temperature_start: float
    cold_fraction_start: float

    @property
    def cold_fraction_range(self) -> Range:
        """The bounds hold for the warm part too, which can narrow those of the cold part."""
        return max(self.min_fraction, round(1 - self.max_fraction, 12)), min(
            self.max_fraction, round(1 - self.min_fraction, 12)
        )


@dataclass(frozen=True)
class Chiller:
    model: str
    nominal_capacity: float
    nominal_cop: float
    nominal_evaporator_flow: float
    nominal_condenser_flow: float
    max_evaporator_flow: float
    max_condenser_flow: float
    capacity_curve: Curve  # CapFunT(leaving, condenser inlet)
    eir_curve: Curve  # EIRFunT(leaving, condenser inlet)
    part_load_curve: Curve  # EIRFunPLR(part-load ratio)
    leaving_range: Range | None  # where the temperature curves are evaluated, if not in their fitted ranges
    condenser_inlet_range: Range | None
    extrapolation: Literal["hold", "lift"]
    min_part_load_ratio: float
    min_unloading_ratio: float
    condenser_heat_fraction: float
    max_condenser_return_temperature: float
    evaporator_time_constant: float
    condenser_time_constant: float
    supply_temperature_start: float
    condenser_return_temperature_start: float
    pump: Pump


@dataclass(frozen=True)
class Tower:
    nominal_flow: float
    max_flow: float
    nominal_fan_power: float
    design_wet_bulb: float
    design_approach: float
    design_range: float
    min_range: float
    max_range: float
    min_supply_temperature: float
    max_liquid_gas_ratio: float
    coefficients: tuple[float, ...]  # YorkCalc: index i + 3j + 9l multiplies wet_bulb^i range^j LGR^l
    wet_bulb_range: Range
    time_constant: float
    supply_temperature_start: float
    pump: Pump


@dataclass(frozen=True)
class Plant:
    name: str
    dynamics: Dynamics
    max_step: float
    setpoint_range: Range
    coils: tuple[Coil, ...]
    storage: Storage | None
    chillers: tuple[Chiller, ...]
    towers: tuple[Tower, ...]

    @property
    def nominal_capacity(self) -> float:
        """Of all chillers together, in kW."""
        return sum(chiller.nominal_capacity for chiller in self.chillers)

    def with_external_coils(self) -> Plant:
        return replace(self, coils=tuple(replace(coil, external=True) for coil in self.coils))


_NESTED: dict[str, type] = {
    "coils": Coil,
    "storage": Storage,
    "chillers": Chiller,
    "towers": Tower,
    "pump": Pump,
    "axes": Axis,
    "capacity_curve": Curve,
    "eir_curve": Curve,
    "part_load_curve": Curve,
}


def plant_from_dict(fields: dict[str, Any]) -> Plant:
    """The inverse of `dataclasses.asdict`, also after a trip through JSON."""

    def restore(value: Any, record: Any) -> Any:
        if isinstance(value, dict):
            return record(**{key: restore(item, _NESTED.get(key)) for key, item in value.items()})
        if isinstance(value, list | tuple):
            return tuple(restore(item, record) for item in value)
        return value

    return restore(fields, Plant)
