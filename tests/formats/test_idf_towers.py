"""What `tower_table` makes of a tower's fields. tests/energyplus/test_towers.py runs the results."""

import numpy as np
import pytest
from pytest import approx

from ccwp_fmu.core.errors import UserError
from ccwp_fmu.formats.idf.towers import tower_table
from ccwp_fmu.model.equipment.tower.parts.idf import IdfTower
from ccwp_fmu.model.physics.curves import Curve

VARIABLE, SINGLE = "CoolingTower:VariableSpeed", "CoolingTower:SingleSpeed"
FAN_CURVE = "fan_power_ratio_function_of_air_flow_rate_ratio_curve_name"
CURVES = {"cube": Curve("polynomial", (0, 0, 0, 1), (0, 1)), "power": Curve("exponent", (0, 1, 2.7), (0.1, 1.5))}
SIZES = {"design_water_flow_rate": 0.04, "design_air_flow_rate": 30, "design_fan_power": 14_500}
FIELDS = {
    VARIABLE: SIZES
    | {
        "model_type": "CoolToolsCrossFlow",
        "design_inlet_air_wet_bulb_temperature": 20,
        "design_approach_temperature": 5.5,
        "design_range_temperature": 5.5,
        "minimum_air_flow_rate_ratio": 0.2,
        "fraction_of_tower_capacity_in_free_convection_regime": 0.125,
        "number_of_cells": 2,
        "cell_control": "MaximalCell",
        "basin_heater_capacity": 0.0,
        FAN_CURVE: "cube",
    },
    SINGLE: SIZES
    | {
        "design_inlet_air_wet_bulb_temperature": 25.6,
        "design_approach_temperature": "Autosize",
        "design_range_temperature": "Autosize",
        "design_u_factor_times_area_value": 60e3,
        "free_convection_regime_air_flow_rate": 3,
        "free_convection_regime_u_factor_times_area_value": 9e3,
    },
}


def table(idf_type, **changes):
    return tower_table(IdfTower(idf_type, "CT-1", FIELDS[idf_type] | changes, CURVES.get, 82_000))


def test_units_are_converted_and_nothing_is_left_out():
    keys, left_out = table(VARIABLE, drift_loss_percent=0.02, evaporation_loss_mode="lossfactor")
    wanted = {"kind": "cooltools", "name": "CT-1", "nominal_flow": 39.828, "nominal_fan_power": 14.5, "cells": 2}
    wanted |= {"fan_curve": [0, 0, 0, 1], "air_pressure": 82_000, "drift_ratio": 2e-4, "evaporation_factor": 2e-3}
    assert ({name: keys[name] for name in wanted}, left_out) == (wanted, [])
    keys, left_out = table(SINGLE)
    names = ("kind", "speeds", "conductance", "free_convection", "free_conductance_ratio")
    assert ([keys[name] for name in names], left_out) == (["merkel", "one", 60, 0.1, 0.15], [])


@pytest.mark.parametrize(
    ("idf_type", "changes", "words"),
    [
        (VARIABLE, {"basin_heater_capacity": 500}, "basin heater"),
        (VARIABLE, {"cell_control": "MinimalCell"}, "MinimalCell"),
        (VARIABLE, {"model_type": "YorkCalcUserDefined", "model_coefficient_name": "mine"}, "coefficients mine"),
        (VARIABLE, {"blowdown_calculation_mode": "ScheduledRate"}, "schedule of blowdown"),
        (VARIABLE, {"supply_water_storage_tank_name": "cistern"}, "cistern"),
        (VARIABLE, {FAN_CURVE: "power"}, "the curve power"),
        (SINGLE, {"capacity_control": "FluidBypass"}, "bypass"),
    ],
)
def test_what_is_left_out_is_named(idf_type, changes, words):
    (said,) = table(idf_type, **changes)[1]
    assert words in said


def test_a_curve_of_another_form_is_fitted():
    keys, _ = table(VARIABLE, **{FAN_CURVE: "power"})
    air = np.linspace(*keys["fan_curve_range"])
    assert air[0] == 0.1 and np.polyval(keys["fan_curve"][::-1], air) == approx(air**2.7, abs=1e-4)


@pytest.mark.parametrize(
    ("idf_type", "name", "value"),
    [
        (VARIABLE, "design_air_flow_rate", "Autosize"),
        (VARIABLE, "design_water_flow_rate", None),
        (SINGLE, "design_u_factor_times_area_value", "Autosize"),
        (SINGLE, "design_u_factor_times_area_value", 0),
        (SINGLE, "free_convection_regime_air_flow_rate", "Autocalculate"),
    ],
)
def test_a_size_that_is_no_number_is_named(idf_type, name, value):
    with pytest.raises(UserError, match=f"{name} of {idf_type} 'CT-1'"):
        table(idf_type, **{name: value})
