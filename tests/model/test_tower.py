import math

import numpy as np
import pytest
from pytest import approx

from ccwp_fmu import Simulator, load_plant
from ccwp_fmu.model.equipment.tower.yorkcalc import YORK_CALC
from ccwp_fmu.plants.load import parse_plant

C = 4.184


def steady(plant="physical", **inputs):
    tower = Simulator(load_plant(plant) if isinstance(plant, str) else plant, "tower1")
    tower.step(inputs, 36000)
    return tower.step({}, 60)


@pytest.mark.parametrize("plant", ["paper", "physical"])
def test_the_design_point_holds(plant):
    y = steady(plant, wet_bulb=25.5, inlet_temperature=35)
    assert y["supply_temperature"] == approx(29.44)
    assert y["heat"] == approx(C * 47.44 * 5.56)
    assert y["fan_power"] == approx(0.0105 * C * 47.44 * 5.56)
    assert load_plant(plant).towers[0].design_ratio == approx(1.017612, abs=1e-6)


@pytest.mark.parametrize(("wet_bulb", "inlet", "flow", "air"), [(20, 30, 40, 0.6), (5, 25, 55, 0.9), (31, 39, 30, 1)])
def test_the_outlet_satisfies_the_correlation(wet_bulb, inlet, flow, air):
    y = steady(wet_bulb=wet_bulb, inlet_temperature=inlet, water_flow=flow, air_flow_ratio=air)
    point = (min(wet_bulb, 29.44), inlet - y["supply_temperature"], 1.017612 * flow / 47.44 / air)
    approach = np.polynomial.polynomial.polyval3d(*point, np.reshape(YORK_CALC, (3, 3, 3)).T)
    assert y["supply_temperature"] - wet_bulb == approx(approach, abs=1e-5)
    assert y["fan_power"] == approx(0.0105 * C * 47.44 * 5.56 * air**3)


def test_below_the_minimum_range_there_is_no_cooling():
    point = {"wet_bulb": 25.5, "inlet_temperature": 35, "air_flow_ratio": 0.2}
    assert steady("paper", **point)["supply_temperature"] == approx(35)
    assert 35 - 2.2 < steady("physical", **point)["supply_temperature"] < 34.9


@pytest.mark.parametrize(
    ("inputs", "outlet"),
    [
        ({"wet_bulb": 36, "inlet_temperature": 35}, 35),
        ({"wet_bulb": -30, "inlet_temperature": 8}, 5),
        ({"wet_bulb": -30, "inlet_temperature": 3}, 3),
        ({"wet_bulb": 0, "inlet_temperature": 40, "water_flow": 10}, 40 - 22.2),
        ({"wet_bulb": 40, "inlet_temperature": 30}, 30),
        ({"wet_bulb": -95, "inlet_temperature": 30}, 30 - 22.2),
    ],
)
def test_saturation(inputs, outlet):
    assert steady(**inputs)["supply_temperature"] == approx(outlet)


def test_one_step_of_the_filter_and_the_reported_heat():
    tower = Simulator(load_plant("paper"), "tower1", parameters={"supply_temperature_start": 33})
    y = tower.step({"wet_bulb": 25.5, "inlet_temperature": 35}, 60)
    kept = math.exp(-60 / 120)
    assert y["supply_temperature"] == approx(kept * 33 + (1 - kept) * 29.44)
    assert y["heat"] == approx(C * 47.44 * (35 - 33))


def test_a_dry_tower_draws_fan_power_and_one_that_is_off_does_not():
    dry, off = steady(water_flow=0), steady(on=False)
    assert (dry["fan_power"], dry["pump_power"], dry["supply_temperature"]) == approx((11.5877, 0, 29.44), abs=1e-4)
    assert (off["fan_power"], off["pump_power"], off["heat"], off["repairs"]) == (0, 0, 0, 0)


def test_pump_power_from_the_default_shape_and_from_coefficients():
    assert steady(water_flow=23.72)["pump_power"] == approx(6.4044 * (0.19557 * math.log(501) - 0.07029 - 0.21046))
    plant = parse_plant(
        "[[chiller]]\nnominal_capacity = 900\nnominal_cop = 6\n[[tower]]\npump_coefficients = [2, 0.5, 0.1, 1]"
    )
    assert steady(plant, water_flow=20)["pump_power"] == approx(2 * math.log(11) + 2 + 1)
    assert steady(plant, water_flow=0)["pump_power"] == 0
