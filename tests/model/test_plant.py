"""Coil, tank, mixing and time, worked out by hand."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from ccwp_fmu import Simulator, load_plant
from ccwp_fmu.plants.load import parse_plant

C = 4.184
ALL_OFF = {f"{kind}[{number}].on": False for kind in ("chiller", "tower") for number in (1, 2)}


def plant(name="physical", **parameters):
    return Simulator(load_plant(name), parameters=parameters)


@pytest.mark.parametrize(("name", "gain"), [("paper", (1 - math.exp(-1 / 3)) / 50), ("physical", 1 / (3 * 82.33))])
@pytest.mark.parametrize(("load", "cooling"), [(1500, 1500), (5000, C * 50 * 8)])
def test_one_step_of_the_coil(name, gain, load, cooling):
    y = plant(name).step({"coil[1].load": load, "coil[1].flow": 50}, 60)
    assert (y["cooling_delivered"], y["unmet_load"]) == approx((cooling, load - cooling))
    assert y["coil[1].return_temperature"] == approx(12 + gain * (50 * (7 - 12) + cooling / C))


def test_a_coil_does_not_heat_with_a_supply_above_its_limit():
    y = plant(**{"coil[1].max_return_temperature": 6}).step({}, 60)
    assert (y["cooling_delivered"], y["unmet_load"]) == (0, 1534)


def test_charging():
    simulator = plant(**{"storage.cold_temperature_start": 9, "storage.warm_temperature_start": 13})
    y = simulator.step({"coil[1].flow": 40, "storage.flow": 20}, 60)
    assert y["storage.cold_fraction"] == approx(0.5 + 1200 / 141300)
    assert y["storage.cold_temperature"] == approx((70650 * 9 + 1200 * 7) / 71850)
    assert y["storage.warm_temperature"] == 13
    assert (y["distribution_flow"], y["bypass_flow"]) == approx((60, 22.33))
    inlet_before = (40 * 12 + 20 * 13 + 22.33 * 7) / 82.33
    assert y["evaporator_heat"] == approx(C * 82.33 * (inlet_before - 7))
    returned = (40 * y["coil[1].return_temperature"] + 20 * 13) / 60
    assert y["distribution_return_temperature"] == approx(returned)
    assert y["evaporator_inlet_temperature"] == approx((60 * returned + 22.33 * 7) / 82.33)


def test_discharging():
    simulator = plant(**{"storage.cold_temperature_start": 5, "storage.warm_temperature_start": 14})
    y = simulator.step({"coil[1].flow": 80, "storage.flow": -20}, 60)
    assert y["storage.warm_fraction"] == approx(0.5 + 1200 / 141300)
    assert y["storage.warm_temperature"] == approx((70650 * 14 + 1200 * 12) / 71850)
    assert y["load_supply_temperature"] == y["coil[1].supply_temperature"] == approx((60 * 7 + 20 * 5) / 80)
    assert y["distribution_return_temperature"] == approx(y["coil[1].return_temperature"])


def test_the_tank_alone_carries_the_load():
    y = plant().step(ALL_OFF | {"coil[1].flow": 30, "storage.flow": -30, "coil[1].load": 800}, 600)
    assert (y["cooling_delivered"], y["total_power"], y["repairs"]) == approx((800, 0, 0))


def test_with_no_flow():
    simulator = plant(**{"storage.cold_temperature_start": 6, "storage.warm_temperature_start": 13})
    y = simulator.step(ALL_OFF | {"coil[1].flow": 0}, 600)
    expected = {
        "chiller_supply": 13,
        "distribution_return": 13,
        "evaporator_inlet": 13,
        "load_supply": 6,
        "load_return": 12,
        "condenser_return": 35,
        "condenser_supply": 35,
    }
    assert {name: y[f"{name}_temperature"] for name in expected} == expected
    assert simulator.step({"chiller[1].on": True}, 60)["distribution_return_temperature"] == 12


def test_unlike_streams_mix_by_flow():
    y = plant().step({"tower[1].air_flow_ratio": 0.3, "chiller[1].condenser_flow": 40, "tower[1].water_flow": 40}, 600)
    for mixed, outlet in (
        ("condenser_supply", "tower[{}].supply"),
        ("condenser_return", "chiller[{}].condenser_return"),
    ):
        first, second = (y[f"{outlet.format(number)}_temperature"] for number in (1, 2))
        assert abs(first - second) > 0.3
        assert y[f"{mixed}_temperature"] == approx((40 * first + 75.71 * second) / 115.71)


def test_an_external_coil_gets_back_the_heat_of_the_flow_that_it_asked_for():
    simulator = Simulator(load_plant("physical").with_external_coils())
    simulator.step({"coil[1].flow": 100, "coil[1].external_return_temperature": 11}, 60)
    y = [simulator.step({}, 600) for _ in range(144)][-1]
    assert (y["coil[1].applied_flow"], y["coil[1].cooling"]) == approx((82.33, C * 82.33 * 4))
    assert C * 100 * (11 - y["coil[1].supply_temperature"]) == approx(y["coil[1].cooling"])
    assert "coil[1].return_temperature" not in y
    assert simulator.step({"coil[1].flow": 0}, 60)["coil[1].supply_temperature"] == approx(7)


def test_a_plant_with_no_tank_and_two_coils():
    text = 'format = 1\n[[coil]]\ncount = 2\n[[chiller]]\nmodel = "York YT 1368kW/7.35COP/VSD"'
    simulator = Simulator(parse_plant(text))
    simulator.step({"coil[1].load": 200, "coil[1].flow": 10, "coil[2].load": 300, "coil[2].flow": 25}, 36000)
    y = simulator.step({}, 60)
    assert not [name for name in y if name.startswith("storage")]
    assert y["load_return_temperature"] == approx(7 + 500 / (C * 35))
    assert (y["evaporator_heat"], y["tower_heat"]) == approx((500, 500 + y["chiller_power"]))


@pytest.mark.parametrize("name", ["paper", "physical"])
def test_with_nothing_set_the_plant_is_sensible(name):
    simulator = plant(name, strict=True)
    before = simulator.outputs
    assert (before["total_power"], before["load_supply_temperature"], before["condenser_supply_temperature"]) == (
        0,
        7,
        29.44,
    )
    simulator.step({}, 7200)
    y = simulator.step({}, 60)
    assert (y["unmet_load"], y["load_supply_temperature"]) == approx((0, 7))
    parts = ("chiller_power", "fan_power", "chilled_water_pump_power", "cooling_water_pump_power")
    assert y["total_power"] == approx(sum(y[part] for part in parts))
    assert 5 < y["cooling_delivered"] / y["total_power"] < 6.5


@pytest.mark.parametrize(("h", "count"), [(600, 10), (600.0000001, 10), (601, 11), (120, 2), (0.5, 1)])
def test_a_step_is_the_mean_of_its_equal_internal_steps(h, count):
    inputs = {"coil[1].load": 2600, "storage.flow": -70}
    parameters = {"storage.cold_fraction_start": 0.1}
    whole = plant(**parameters).step(inputs, h)
    stepped = Simulator(replace(load_plant("physical"), max_step=61), parameters=parameters)
    pieces = [stepped.step(inputs, h / count) for _ in range(count)]
    for variable in stepped.system.outputs:
        values = [piece[variable.name] for piece in pieces]
        expected = {"last": values[-1], "mean": sum(values) / count, "or": max(values)}[variable.reduce]
        assert whole[variable.name] == approx(expected, rel=1e-12, abs=1e-12), variable.name
    assert whole["electric_energy"] == approx(whole["total_power"] * h / 3600)


def test_si_units_give_the_same_plant():
    si = Simulator(load_plant("physical"), units="si", parameters={"chiller[1].nominal_capacity": 7e5})
    y = si.step({"coil[1].load": 2e6, "wet_bulb": 293.15}, 600)
    expected = plant(**{"chiller[1].nominal_capacity": 700}).step({"coil[1].load": 2000, "wet_bulb": 20}, 600)
    assert y["total_power"] == approx(1e3 * expected["total_power"])
    assert y["electric_energy"] == approx(3.6e6 * expected["electric_energy"])
    assert y["condenser_supply_temperature"] == approx(273.15 + expected["condenser_supply_temperature"])
    assert not {variable.unit for variable in si.system.variables} & {"degC", "kW", "kWh"}
