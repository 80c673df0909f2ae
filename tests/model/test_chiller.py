"""Points worked out by hand, for the Carrier 19XR (822.9 kW, COP 6.28) and the York YT."""

import math

import pytest
from pytest import approx

from ccwp_fmu import Simulator, load_plant
from ccwp_fmu.plants.load import parse_plant

C = 4.184
# At 7 degC leaving and 20 degC condenser inlet:
CAP_FT = 0.557315 + 0.08714616 * 7 - 0.002917582 * 49 + 0.025 * 20 - 0.0008861538 * 400 - 0.0003184615 * 140
EIR_FT = 0.8029134 + 0.02171359 * 7 + 0.0002388123 * 49 - 0.01096173 * 20 + 0.001065277 * 400 - 0.002057538 * 140
FULL_POWER = 822.9 / 6.28 * CAP_FT * EIR_FT


def eir_fplr(ratio):
    return 0.2965419 + 0.4689744 * ratio + 0.2332341 * ratio**2


def step(plant="physical", h=7200, part="chiller1", parameters=None, **inputs):
    plant = load_plant(plant) if isinstance(plant, str) else plant
    chiller = Simulator(plant, part, parameters=parameters)
    inputs = {"condenser_inlet_temperature": 20} | inputs
    outputs = chiller.step(inputs, h)
    return chiller.step({}, 60) if h > 60 else outputs


@pytest.mark.parametrize("plant", ["paper", "physical"])
def test_at_setpoint(plant):
    y = step(plant, evaporator_inlet_temperature=12)
    cooling = C * 31.86 * 5
    power = FULL_POWER * eir_fplr(cooling / (822.9 * CAP_FT))
    assert (y["cooling"], y["power"], y["condenser_heat"]) == approx((cooling, power, cooling + power))
    assert y["supply_temperature"] == approx(7)
    assert y["condenser_return_temperature"] == approx(20 + (cooling + power) / (C * 47.44))
    assert (y["limit"], y["repairs"]) == (1, 0)


def test_cycling_power_is_in_proportion_to_the_load():
    y = step(evaporator_inlet_temperature=7.2)
    ratio = C * 31.86 * 0.2 / (822.9 * CAP_FT)
    assert y["part_load_ratio"] == approx(ratio)
    assert y["power"] == approx(FULL_POWER * eir_fplr(0.1) * ratio / 0.1)


def test_power_stops_falling_at_the_minimum_unloading_ratio():
    plant = parse_plant('[[chiller]]\nmodel = "Carrier 19XR 823kW/6.28COP/Vanes"\nmin_unloading_ratio = 0.3')
    assert step(plant, evaporator_inlet_temperature=8.5)["power"] == approx(FULL_POWER * eir_fplr(0.3))


def test_an_idle_chiller_draws_nothing_but_its_pump_does():
    y = step(evaporator_inlet_temperature=7)
    assert (y["cooling"], y["power"]) == approx((0, 0), abs=1e-9)
    assert y["pump_power"] == approx(0.135 * 31.86 * (0.19557 * math.log(1001) - 0.14058 - 0.21046))


@pytest.mark.parametrize(
    ("plant", "gain"), [("paper", (1 - math.exp(-60 / 90)) / 31.86), ("physical", 60 / (1.25 * 31.86 * 90))]
)
def test_one_step_at_the_evaporators_capacity(plant, gain):
    y = step(plant, h=60, evaporator_inlet_temperature=15)
    assert (y["cooling"], y["power"], y["limit"]) == approx((822.9 * CAP_FT, FULL_POWER * eir_fplr(1), 2))
    assert y["supply_temperature"] == approx(7 + gain * (31.86 * 8 - 822.9 * CAP_FT / C))


def test_a_cold_outlet_is_not_cooled_past_the_setpoint():
    y = step(h=60, parameters={"supply_temperature_start": 6}, evaporator_inlet_temperature=12)
    assert y["supply_temperature"] == approx(7)
    assert y["cooling"] == approx(C * (31.86 * 6 - 1.25 * 31.86 * 90 / 60))


@pytest.mark.parametrize("plant", ["paper", "physical"])
@pytest.mark.parametrize("flow", [0.1, 1.0, 4.744])
def test_the_condenser_saturates_and_the_supply_warms(plant, flow):
    y = step(plant, h=3e6, condenser_flow=flow)
    assert (y["condenser_return_temperature"], y["limit"]) == approx((40, 3))
    assert y["cooling"] + y["power"] == approx(C * flow * 20)
    assert y["supply_temperature"] == approx(12 - y["cooling"] / (C * 31.86))


@pytest.mark.parametrize(
    "inputs",
    [
        {"evaporator_flow": 0},
        {"condenser_flow": 0},
        {"evaporator_inlet_temperature": 6},
        {"condenser_inlet_temperature": 41},
    ],
)
def test_inoperative(inputs):
    y = step(**inputs)
    assert (y["cooling"], y["power"], y["limit"]) == (0, 0, 4)
    passed_through = 7 if "evaporator_flow" in inputs else inputs.get("evaporator_inlet_temperature", 12)
    assert y["supply_temperature"] == approx(passed_through)
    assert y["repairs"] == (16 if 0 in inputs.values() else 0)


def test_a_chiller_that_is_off_holds_its_temperatures():
    y = step(on=False, evaporator_flow=1e9)
    assert (y["supply_temperature"], y["condenser_return_temperature"]) == (7, 35)
    assert (y["pump_power"], y["applied_evaporator_flow"], y["limit"], y["repairs"]) == (0, 0, 0, 0)


@pytest.mark.parametrize(("extrapolation", "lift"), [("hold", 1), ("lift", (33 - 7 + 20) / (23.89 - 7 + 20))])
def test_beyond_the_fitted_range(extrapolation, lift):
    plant = parse_plant(f'[[chiller]]\nmodel = "Carrier 19XR 823kW/6.28COP/Vanes"\nextrapolation = "{extrapolation}"')
    edge, beyond = (
        step(plant, h=60, evaporator_inlet_temperature=15, condenser_inlet_temperature=inlet) for inlet in (23.89, 33)
    )
    assert beyond["cooling"] == approx(edge["cooling"] / lift)
    assert beyond["power"] / beyond["cooling"] == approx(edge["power"] / edge["cooling"] * lift)


def test_a_collapsed_capacity_curve_gives_no_cooling():
    y = step("paper", h=60, part="chiller2", condenser_inlet_temperature=39.5)  # CapFunT is -0.3 here
    assert (y["cooling"], y["power"], y["limit"]) == (0, 0, 2)


def test_capacity_and_cop_are_parameters():
    y = step(h=60, parameters={"nominal_capacity": 400, "nominal_cop": 4}, evaporator_inlet_temperature=15)
    assert (y["cooling"], y["power"]) == approx((400 * CAP_FT, 100 * CAP_FT * EIR_FT * eir_fplr(1)))
