"""One of EnergyPlus's cooling towers as a table of a plant file."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...model.declare.keys import tidy
from ...model.equipment.tower.cooltools import CoolTools
from ...model.equipment.tower.merkel import Merkel
from ...model.equipment.tower.parts.idf import IdfTower
from ...model.equipment.tower.role import Tower
from ...model.equipment.tower.yorkcalc import YorkCalc

DIGITS = 7


def tower_table(idf: IdfTower) -> tuple[dict[str, Any], list[str]]:
    """The keys of a `[[tower]]` table but for its pump's, and in words each thing that they do not carry over."""
    kind: type[Merkel | CoolTools | YorkCalc] = Merkel
    if idf.type.lower() == "coolingtower:variablespeed":
        kind = CoolTools if str(idf.fields.get("model_type")).lower().startswith("cooltools") else YorkCalc
    shared = {key: value for key, value in _shared_keys(idf).items() if value != Tower.keys[key].default}
    keys = {"kind": kind.kind, "name": idf.name} | kind.keys_from_idf(idf) | shared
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
