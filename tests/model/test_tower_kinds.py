"""What the role adds to every tower, and the kinds `cooltools` and `merkel`."""

from dataclasses import replace
from pathlib import Path

import casadi as ca
import numpy as np
import pandas as pd
import psychrolib
import pytest
from pytest import approx

from ccwp_fmu import Simulator
from ccwp_fmu.core.errors import UserError
from ccwp_fmu.kinds import TowerConditions, YorkCalc
from ccwp_fmu.model.equipment.tower.parts.losses import water_loss
from ccwp_fmu.model.physics import moist_air
from ccwp_fmu.plants.load import parse_plant
from ccwp_fmu.plants.tables import plant_from_tables
from ccwp_fmu.verify.conformance import check_record

C, FLOW = 4.184, 50.0
FAN = 0.0105 * C * FLOW * 5.56
VARIANTS = {
    "yorkcalc": {"kind": "yorkcalc", "min_air_flow_ratio": 0.2, "cells": 3, "fan_curve": [0.1, 0, 0, 0.9]},
    "cooltools": {"kind": "cooltools", "cells": 2},
    "merkel": {"kind": "merkel", "air_pressure": 82_000},
    "merkel, two speeds": {"kind": "merkel", "speeds": "two", "cells": 2},
    "merkel, one speed": {"kind": "merkel", "speeds": "one"},
}
each_variant = pytest.mark.parametrize("keys", VARIANTS.values(), ids=VARIANTS)


def plant_with(keys, file_format=2):
    """One long step of the filter reaches the steady state."""
    chiller = {"nominal_capacity": 900, "nominal_cop": 6}
    tables = {"chiller": [chiller], "tower": [{"nominal_flow": FLOW, "wetting_flow_ratio": 0} | keys]}
    return plant_from_tables({"format": file_format, "dynamics": "filter", "max_step": 7200} | tables, "towers")


def steady(keys, wet_bulb=25.5, inlet=35.0, flow=FLOW, air=1.0, file_format=2):
    """The outputs, and the range, for each element of the arguments."""
    tower, names = Simulator(plant_with(keys, file_format), "tower1"), ("wet_bulb", "inlet_temperature", "water_flow")
    points = np.column_stack(np.broadcast_arrays(wet_bulb, inlet, flow, air))
    rows = [dict(tower.step(dict(zip((*names, "air_flow_ratio"), point, strict=True)), 7200)) for point in points]
    y = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return y | {"range": points[:, 1] - y["supply_temperature"]}


def random_points(count=300):
    rng = np.random.default_rng(1)
    wet_bulb = rng.uniform(-10, 30, count)
    return wet_bulb, np.maximum(wet_bulb, 8) + rng.uniform(2, 16, count), rng.uniform(5, 62, count), rng.random(count)


@each_variant
def test_the_design_point_holds(keys):
    y = steady(keys)
    assert (y["range"], y["fan_power"]) == (approx(5.56), approx(FAN))


def test_cooltools_meets_a_design_point_outside_its_fitted_flows():
    assert steady({"kind": "cooltools", "design_approach": 2}, inlet=25.5 + 2 + 5.56)["range"] == approx(5.56)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["yorkcalc", "merkel, two speeds", "merkel, one speed"])
def test_what_the_examples_leave_out_conforms(name):
    assert [str(each) for each in check_record(plant_with(VARIANTS[name]).towers[0]) if each.fault] == []


@each_variant
def test_any_conditions_give_a_physical_outlet(keys):
    wet_bulb, inlet, flow, air = np.reshape(
        np.meshgrid([-95, -40, 0, 25, 40], [0, 6, 35, 100], [1e-9, 1, 62], [0, 1e-9, 0.5, 1]), (4, -1)
    )
    y = steady(keys, wet_bulb, inlet, flow, air)
    assert (y["range"] > -1e-9).all() and (y["range"] < np.maximum(inlet - np.maximum(wet_bulb, 5), 0) + 1e-9).all()
    assert (y["evaporation"] >= 0).all() and (y["evaporation"] < 0.3 * flow).all()


@each_variant
def test_more_air_does_not_warm_the_water(keys):
    *point, air = random_points()
    warming = steady(keys, *point, air)["range"] - steady(keys, *point, np.minimum(air + 0.1, 1))["range"]
    # CoolTools's own polynomial turns just below full air, when the range is small.
    assert warming.max() < (0.05 if keys["kind"] == "cooltools" else 1e-9)


@each_variant
def test_the_air_for_a_target_reaches_it(keys):
    wet_bulb, inlet, flow, air = random_points()
    target, point = steady(keys, wet_bulb, inlet, flow, air)["supply_temperature"], ca.SX.sym("point", 4)
    air_for = ca.Function("air_for", [point], [plant_with(keys).towers[0].air_for(*ca.vertsplit(point))])
    asked = air_for(np.array([wet_bulb, flow / FLOW, target - wet_bulb, inlet - target])).full()[0]
    assert steady(keys, wet_bulb, inlet, flow, np.minimum(asked, 1))["supply_temperature"] == approx(target, abs=0.05)


@each_variant
def test_a_target_that_is_met_needs_no_air_and_one_below_the_wet_bulb_needs_all(keys):
    tower = plant_with(keys).towers[0]
    assert [float(tower.air_for(20, 1, 10, cooling)) for cooling in (-3, 0)] == [0, 0]
    assert min(float(tower.air_for(20, 1, -1, cooling)) for cooling in (0.5, 8)) >= 1
    assert float(tower.air_for(25.5, 1, 3.94)) == approx(1, abs=1e-3)


@each_variant
@pytest.mark.parametrize(("wet_bulb", "water_ratio"), [(25.5, 1), (10, 1.2), (-5, 0.8), (28, 0.3)])
def test_the_approach_is_that_at_full_air(keys, wet_bulb, water_ratio):
    outlet = wet_bulb + float(plant_with(keys).towers[0].approach(wet_bulb, water_ratio))
    y = steady(keys | {"min_supply_temperature": 0}, wet_bulb, outlet + 5.56, FLOW * water_ratio)
    assert y["range"] == approx(5.56, abs=0.02)


def test_free_convection_is_on_from_format_2():
    assert steady({}, air=0)["range"] == approx(0.125 * 5.56)
    point = random_points(20)
    old, upgraded = steady({}, *point, file_format=1), steady({"free_convection": 0}, *point)
    assert (old["range"] == upgraded["range"]).all()


def test_below_its_least_speed_the_fan_cycles():
    y = steady({"kind": "cooltools", "min_air_flow_ratio": 0.4}, air=[0, 0.1, 0.4])
    assert y["range"][1] == approx(0.75 * y["range"][0] + 0.25 * y["range"][2])
    assert y["fan_power"] == approx(FAN * 0.4**3 * np.array([0, 0.25, 1]))


def test_a_fan_with_fixed_speeds_shares_its_time():
    one = steady({"kind": "merkel", "speeds": "one"}, air=[0, 0.3, 1])
    assert one["range"][1] == approx(0.7 * one["range"][0] + 0.3 * 5.56)
    assert one["fan_power"] == approx([0, 0.3 * FAN, FAN])
    two = steady({"kind": "merkel", "speeds": "two"}, air=[0.25, 0.5, 0.75])
    assert two["range"][2] == approx((two["range"][1] + 5.56) / 2)
    assert two["fan_power"] == approx(FAN * np.array([0.08, 0.16, 0.58]))


def test_the_fan_curve_is_held_at_its_edges_and_draws_nothing_at_rest():
    y = steady({"fan_curve": [0.1, 0, 0.9], "fan_curve_range": [0.3, 1]}, air=[0, 0.1, 0.5])
    assert y["fan_power"] == approx(FAN * np.array([0, 0.181, 0.325]))


def test_one_wet_cell_of_four_is_a_quarter_of_the_tower():
    cell, whole = steady({"kind": "merkel", "cells": 4}, flow=4), steady({"kind": "merkel"}, flow=16)
    assert cell["range"] == approx(whole["range"])
    assert all(cell[name] == approx(whole[name] / 4) for name in ("fan_power", "evaporation", "drift"))


@pytest.mark.parametrize("pressure", [101_325, 82_000])
def test_merkel_is_near_the_integral_of_his_equation(pressure):
    """UA / c_p = the integral of c m dT / (h_saturated - h_air), with PsychroLib's air."""
    psychrolib.SetUnitSystem(psychrolib.SI)
    tower = plant_with({"kind": "merkel", "speeds": "one", "air_pressure": pressure}).towers[0]
    humidity = psychrolib.GetHumRatioFromTWetBulb(30.5, 25.5, pressure)
    air = tower.full_air_flow * psychrolib.GetMoistAirDensity(30.5, humidity, pressure)
    water = 29.44 + 5.56 * (np.arange(100) + 0.5) / 100
    saturated = np.array([psychrolib.GetSatAirEnthalpy(each, pressure) for each in (25.5, *water)]) / 1000
    assert float(moist_air.saturated_enthalpy(25.5, pressure)) == approx(saturated[0], rel=1e-3)
    drive = saturated[1:] - saturated[0] - C * FLOW * (water - 29.44) / air
    # The effectiveness method takes the saturation line as straight, which costs some per cent.
    assert tower.conductance == approx((1.006 + 1.86 * humidity) * C * FLOW * 5.56 * np.mean(1 / drive), rel=0.2)


@pytest.mark.parametrize(("wet_bulb", "inlet", "air"), [(25.5, 35, 1), (15, 28, 0.6), (5, 20, 0.8)])
@pytest.mark.parametrize("pressure", [101_325, 82_000])
def test_the_evaporation_saturates_the_air(wet_bulb, inlet, air, pressure):
    psychrolib.SetUnitSystem(psychrolib.SI)
    y = steady({"kind": "merkel", "nominal_air_flow": 40, "air_pressure": pressure}, wet_bulb, inlet, air=air)
    entering = psychrolib.GetHumRatioFromTWetBulb(wet_bulb + 5, wet_bulb, pressure)
    mass = 40 * air / psychrolib.GetMoistAirVolume(wet_bulb + 5, entering, pressure)
    leaving = psychrolib.GetSatAirEnthalpy(wet_bulb, pressure) + 1000 * C * FLOW * y["range"][0] / mass
    line = [(psychrolib.GetSatAirEnthalpy(t, pressure), psychrolib.GetSatHumRatio(t, pressure)) for t in range(45)]
    assert y["evaporation"] == approx(mass * (np.interp(leaving, *np.transpose(line)) - entering), rel=0.05)


def test_drift_and_blowdown_carry_off_the_salts_that_fresh_water_brings():
    y = steady({"evaporation_factor": 0.002, "concentration_ratio": 5, "drift_ratio": 1e-3}, flow=[FLOW, 0])
    assert (y["evaporation"], y["drift"]) == (approx([0.002 * 5.56 * FLOW, 0]), approx([0.05, 0]))
    assert y["evaporation"] + y["drift"] + y["blowdown"] == approx(5 * (y["drift"] + y["blowdown"]))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "cooltools", "design_approach": 12}, "no air flow gives design_approach = 12"),
        ({"kind": "cooltools", "design_range": 12}, "at most max_range"),
        ({"kind": "merkel", "nominal_air_flow": 3}, "give a larger nominal_air_flow"),
        ({"kind": "merkel", "speeds": "one", "min_air_flow_ratio": 0.3}, "Leave it out"),
        ({"kind": "merkel", "speeds": "two", "min_air_flow_ratio": 1}, "Give less than 1"),
        ({"kind": "merkel", "speeds": "two", "fan_curve": [0, 1]}, "for a fan with variable speed"),
        ({"kind": "merkel", "air_curve": [0]}, "not above 0 at the design point"),
        ({"fan_curve": [0, 0, 0, 15]}, "shares of nominal_fan_power"),
        ({"air_pressure": 101.3}, "50000 to 110000 Pa"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(keys, message):
    with pytest.raises(UserError, match=message):
        plant_with(keys)


@pytest.mark.parametrize(("kind", "running", "still"), [("yorkcalc", 0.05, 0.7), ("merkel", 0.1, 0.55)])
def test_against_the_modelica_buildings_library(shared_data, kind, running, still):
    """With the fan off, the library's equations differ from EnergyPlus's, which are ours. The manual says how."""
    theirs = pd.read_csv(shared_data / "reference" / f"mbl_tower_{kind}.csv")
    keys = {"kind": kind, "nominal_flow": 75.71, "min_air_flow_ratio": 0.3, "free_convection": 0.125}
    if kind == "merkel":
        keys |= {"nominal_air_flow": 69.65 / 1.145, "free_conductance_ratio": 1.3 * 0.125}
    on = theirs.fan_signal >= 0.3
    y = steady(keys, theirs.wet_bulb_C, theirs.inlet_C, theirs.water_flow_kg_s, theirs.fan_signal * on)
    gap = np.abs(y["supply_temperature"] - theirs.outlet_C)
    assert gap[on].max() < running and gap[~on].max() < still
    on_its_table = theirs.fan_signal != 0.8  # the library's fan is a spline through points of the cube law
    assert y["fan_power"][on_its_table] == approx(theirs.fan_kW[on_its_table], rel=2e-3)


@pytest.mark.parametrize(("knows_the_air", "share"), [(False, 0.79), (True, 0.88)])
def test_the_water_lost_at_almeria_is_as_the_manual_says(shared_data, knows_the_air, share):
    psychrolib.SetUnitSystem(psychrolib.SI)
    points = pd.concat(map(pd.read_csv, (shared_data / "measured" / "almeria_tower").glob("*.csv")))
    pressure, ours = psychrolib.GetStandardAtmPressure(500), []
    tower = plant_with({"nominal_flow": 24.84 / 3.6, "air_pressure": pressure}).towers[0]
    for point in points.itertuples():
        wet_bulb, flow = psychrolib.GetTWetBulbFromRelHum(point.Tamb, point.HR / 100, pressure), point.q * 0.993 / 3.6
        at = TowerConditions(point.Tin, wet_bulb, flow, point.w_fan / 100)
        here = replace(tower, wet_bulb_depression=point.Tamb - wet_bulb) if knows_the_air else tower
        evaporation, drift, _ = water_loss(here, at, C * flow * (point.Tin - point.Tout))
        ours.append(3600 * float(evaporation + drift))
    assert sum(ours) / points.m_w_lost.sum() == approx(share, abs=0.005)


def test_the_plant_in_the_manual_loads():
    page = (Path(__file__).parents[2] / "docs/model/towers.md").read_text(encoding="utf-8")
    assert parse_plant(page.split("```toml")[1].split("```")[0]).towers[0].cells == 3


def test_a_kind_that_changes_the_equation_of_a_correlation_gets_its_own():
    class Fixed(YorkCalc):
        def water_range(self, at):
            return 2 * at.air_flow_ratio

    plant = plant_with({})
    fields = {name: value for name, value in vars(plant.towers[0]).items() if name != "kind"}
    y = Simulator(replace(plant, towers=(Fixed(**fields),)), "tower1").step({"inlet_temperature": 35}, 7200)
    assert y["supply_temperature"] == approx(33)


@each_variant
def test_a_trickle_is_cooled_no_further_than_the_flow_that_wets_the_fill(keys):
    flows = np.array([0.05, 0.15, 0.33]) * FLOW / keys.get("cells", 1)
    wet_enough = steady(keys, flow=flows[-1], air=0.4)["range"]
    assert steady(keys | {"wetting_flow_ratio": 0.33}, flow=flows, air=0.4)["range"] == approx(wet_enough.repeat(3))
    is_held = keys.get("kind") == "cooltools"  # its correlation ends at a higher flow
    assert (steady(keys, flow=flows[0], air=0.4)["range"] > wet_enough) != is_held
