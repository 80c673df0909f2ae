"""EnergyPlus's types of chiller: which of their fields gives which key of a kind, and which gives none."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from ...core.errors import UserError
from ...model.equipment.chiller.air_cooled import AirCooled
from ...model.equipment.chiller.eir import Eir
from ...model.equipment.chiller.electric import AirCooledElectric, Electric
from ...model.equipment.chiller.reformulated_eir import ReformulatedEir
from ...model.equipment.chiller.role import Chiller
from ...model.physics.curves import Curve
from .objects import IdfObject

SHARE = (0, 1)
_POWER = "electric_input_to_cooling_output_ratio_function_of"

CurveIn = Callable[[str, int], Curve]  # the curve that a field names, which must have this many arguments


def _three_curves(chiller: IdfObject, curve: CurveIn, part_load_arguments: int = 1) -> dict[str, Any]:
    to_condenser = "fraction_of_compressor_electric_consumption_rejected_by_condenser"
    return {
        "capacity_curve": curve("cooling_capacity_function_of_temperature_curve_name", 2),
        "eir_curve": curve(f"{_POWER}_temperature_curve_name", 2),
        "min_part_load_ratio": chiller.number("minimum_part_load_ratio", within=SHARE),
        "max_part_load_ratio": chiller.number("maximum_part_load_ratio"),
        "min_unloading_ratio": chiller.number("minimum_unloading_ratio", within=SHARE),
        "condenser_heat_fraction": chiller.number(to_condenser, within=SHARE),
        "part_load_curve": curve(f"{_POWER}_part_load_ratio_curve_name", part_load_arguments),
    }


def _with_fans(chiller: IdfObject, curve: CurveIn) -> dict[str, Any]:
    return _three_curves(chiller, curve) | {
        "fan_power_ratio": chiller.number("condenser_fan_power_ratio", within=SHARE)
    }


def _reformulated(chiller: IdfObject, curve: CurveIn) -> dict[str, Any]:
    if chiller.choice(f"{_POWER}_part_load_ratio_curve_type", "LeavingCondenserWaterTemperature", "Lift") != "Lift":
        return _three_curves(chiller, curve, 2)
    return _three_curves(chiller, curve, 3) | {
        "reference_leaving_temperature": chiller.number("reference_leaving_chilled_water_temperature"),
        "reference_condenser_outlet_temperature": chiller.number("reference_leaving_condenser_water_temperature"),
    }


def _electric(chiller: IdfObject, _: CurveIn) -> dict[str, Any]:
    def quadratic(of: str) -> tuple[float, ...]:
        return tuple(chiller.number(f"coefficient_{k}_of_{of}_ratio_curve", 0.0) for k in (1, 2, 3))

    return {
        "min_part_load_ratio": chiller.number("minimum_part_load_ratio", 0.0, SHARE),
        "max_part_load_ratio": chiller.number("maximum_part_load_ratio"),
        "reference_condenser_inlet_temperature": chiller.number("design_condenser_inlet_temperature"),
        "temperature_rise_coefficient": chiller.number("temperature_rise_coefficient"),
        "reference_leaving_temperature": chiller.number("design_chilled_water_outlet_temperature"),
        "capacity_curve": quadratic("capacity"),
        "eir_curve": quadratic("power"),
        "part_load_curve": quadratic("full_load"),
    }


class Source(NamedTuple):
    """The objects that a kind models."""

    type: str  # in lower case
    condenser: str  # their Condenser Type
    sizes: tuple[str, ...]  # the fields for capacity, COP, evaporator flow and, if it is of water, condenser flow
    keys: Callable[[IdfObject, CurveIn], dict[str, Any]]  # reads all the others


_REFERENCE = ("reference_capacity", "reference_cop", "reference_chilled_water_flow_rate")
_NOMINAL = ("nominal_capacity", "nominal_cop", "design_chilled_water_flow_rate")
SOURCES: dict[type[Chiller], Source] = {
    Eir: Source(
        "chiller:electric:eir", "WaterCooled", (*_REFERENCE, "reference_condenser_fluid_flow_rate"), _three_curves
    ),
    AirCooled: Source("chiller:electric:eir", "AirCooled", _REFERENCE, _with_fans),
    ReformulatedEir: Source(
        "chiller:electric:reformulatedeir",
        "WaterCooled",
        (*_REFERENCE, "reference_condenser_water_flow_rate"),
        _reformulated,
    ),
    Electric: Source("chiller:electric", "WaterCooled", (*_NOMINAL, "design_condenser_fluid_flow_rate"), _electric),
    AirCooledElectric: Source("chiller:electric", "AirCooled", _NOMINAL, _electric),
}

# By field: the value that asks for nothing, and what the plant does instead. A field that has a meaning only together
# with one of these is left out, and so is one that serves only for sizing or that becomes a key of `[control]`.
UNMODELLED: dict[str, tuple[float | str, str]] = {
    "leaving_chilled_water_lower_temperature_limit": (2.0, "Only setpoint_range limits the setpoint."),
    "chilled_water_outlet_temperature_lower_limit": (2.0, "Only setpoint_range limits the setpoint."),
    "design_heat_recovery_water_flow_rate": (0.0, "No heat is recovered; the condenser takes it all."),
    "basin_heater_capacity": (0.0, "The heater's power is left out."),
    "end_use_subcategory": ("General", "Results have no subcategories."),
    "condenser_flow_control": ("ConstantFlow", "The controller sets the condenser flow."),
    "thermosiphon_capacity_fraction_curve_name": ("", "The compressor runs whenever the chiller cools."),
}


def fields_left_behind(chiller: IdfObject) -> list[str]:
    """In words, each field that asks for something that the plant cannot follow."""

    def is_idle(field: str, idle: float | str) -> bool:
        with suppress(UserError):
            return (
                chiller.text(field).lower() == idle.lower() if isinstance(idle, str) else chiller.number(field) == idle
            )
        return False

    return [
        f"{chiller.title(field)} is {''.join(filter(str.isprintable, chiller.text(field)[:80]))}. {instead}"
        for field, (idle, instead) in UNMODELLED.items()
        if field in chiller.fields and chiller.text(field) and not is_idle(field, idle)
    ]
