"""One of EnergyPlus's cooling towers as a table of a plant file."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ...core.errors import UserError
from ...model.declare.keys import tidy
from ...model.equipment.tower.cooltools import CoolTools
from ...model.equipment.tower.merkel import Merkel
from ...model.equipment.tower.parts.idf import IdfTower
from ...model.equipment.tower.role import Tower
from ...model.equipment.tower.yorkcalc import YorkCalc
from ...model.physics.curves import Curve

TOWER_TYPES = (
    "CoolingTower:SingleSpeed",
    "CoolingTower:TwoSpeed",
    "CoolingTower:VariableSpeed",
    "CoolingTower:VariableSpeed:Merkel",
)
DIGITS = 7


def tower_table(
    idf_type: str, name: str, fields: Mapping[str, Any], curve: Callable[[str], Curve], pressure: float
) -> tuple[dict[str, Any], list[str]]:
    """The plant file's keys for one of EnergyPlus's towers, without those of its pump.

    Parameters
    ----------
    idf_type
        One of `TOWER_TYPES`, in any case.
    name
        The object's name.
    fields
        The object's fields under their epJSON names, in EnergyPlus's units, with the schema's defaults filled in.
        Those of the following that the object has must be numbers, if need be from a sizing run:

        - `design_water_flow_rate`, except for one or two speeds with the input method NominalCapacity.
        - `design_air_flow_rate`, `design_fan_power` and `free_convection_regime_air_flow_rate`.
        - `high_fan_speed_air_flow_rate`, `high_fan_speed_fan_power`, and their `low_fan_speed_` twins.
        - With the method UFactorTimesAreaAndDesignWaterFlowRate, each field that ends in `u_factor_times_area_value`.
        - With the method NominalCapacity, `nominal_capacity`, `high_speed_nominal_capacity`,
          `low_speed_nominal_capacity`, `free_convection_capacity` and `free_convection_nominal_capacity`.

        `design_approach_temperature` and `design_range_temperature` may stay "Autosize".
    curve
        Gives the curve of one argument that has a name.
    pressure
        Of the site's air, in Pa.

    Returns
    -------
    The keys of a `[[tower]]` table, and in words each thing about the object that they do not carry over.

    Raises
    ------
    UserError
        If a field that is needed is blank or still text. The message names it.
    """
    if idf_type.lower() not in map(str.lower, TOWER_TYPES):
        raise UserError(f"{idf_type} {name!r} is not a tower that can be read. Those are {', '.join(TOWER_TYPES)}.")
    idf = IdfTower(idf_type, name, fields, curve, pressure)
    kind: type[Merkel | CoolTools | YorkCalc] = Merkel
    if idf_type.lower() == "coolingtower:variablespeed":
        kind = CoolTools if str(fields.get("model_type")).lower().startswith("cooltools") else YorkCalc
    shared = {key: value for key, value in _shared_keys(idf).items() if value != Tower.keys[key].default}
    keys = {"kind": kind.kind, "name": name} | kind.keys_from_idf(idf) | shared
    tidied = {key: tidy(value, DIGITS) if isinstance(value, float) else value for key, value in keys.items()}
    return tidied, [*idf.left_out, *_left_out(idf)]


def _shared_keys(idf: IdfTower) -> dict[str, Any]:
    by_factor = idf.chose("evaporation_loss_mode", "LossFactor")
    return {
        "cells": int(idf.number("number_of_cells", 1)),
        "cell_flow_ratio": idf.number("cell_minimum_water_flow_rate_fraction", 0.33),
        "air_pressure": float(idf.pressure),
        "min_supply_temperature": 0.0,  # EnergyPlus has no freeze protection but its setpoint
        "evaporation_factor": idf.number("evaporation_loss_factor", 0.2) / 100 if by_factor else None,
        "drift_ratio": tidy(idf.number("drift_loss_percent", 0.008) / 100),
        "concentration_ratio": idf.number("blowdown_concentration_ratio", 3),
    }


def _left_out(idf: IdfTower) -> Iterator[str]:
    if str(idf.fields.get("model_type")).lower().endswith("userdefined"):
        yield (
            f"the model coefficients {idf.fields.get('model_coefficient_name')}: the built-in ones are used until you "
            "copy them to the key coefficients"
        )
    if idf.chose("capacity_control", "FluidBypass"):
        yield "capacity control by fluid bypass: the fan cycles instead"
    if idf.chose("cell_control", "MinimalCell") and idf.number("number_of_cells", 1) > 1:
        yield "the cell control MinimalCell: the water is spread over as many cells as it can wet"
    if idf.number("basin_heater_capacity", 0):
        yield "the basin heater: its electricity is not counted"
    if idf.chose("blowdown_calculation_mode", "ScheduledRate"):
        yield "the schedule of blowdown: it follows the concentration ratio instead"
    if tank := idf.fields.get("supply_water_storage_tank_name"):
        yield f"the water storage tank {tank}: fresh water never runs short"
