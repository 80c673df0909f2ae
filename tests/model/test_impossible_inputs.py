"""Weather, water and sizes that cannot be right are refused with their cause, and all that can be real is taken."""

from dataclasses import replace

import numpy as np
import pytest

from ccwp_fmu import Batch, Simulator, StepError, UserError, export, load_plant
from ccwp_fmu.fmi.driver import FmuDriver
from ccwp_fmu.plants.load import parse_plant

TEXT = "format = 2\n[[coil]]\nexternal = true\n[[chiller]]\nkind = 'air_cooled'\nnominal_cop = 3\nnominal_capacity = "
PLANT = parse_plant(TEXT + "1000")
FLOW, RETURN, CAPACITY = "coil[1].flow", "coil[1].external_return_temperature", "chiller[1].nominal_capacity"


@pytest.mark.parametrize("part", ["plant", "controller", "controlled"])
@pytest.mark.parametrize(
    ("units", "name", "value", "cause"),
    [
        ("si", "wet_bulb", 20, "in degC"),
        ("si", "wet_bulb", -5, "in degC"),
        ("si", "wet_bulb", 566, "added twice"),
        ("si", "dry_bulb", 86, "in degC or degF"),
        ("si", RETURN, 12, "in degC"),
        ("engineering", "wet_bulb", 293, "in kelvin"),
        ("engineering", "wet_bulb", 68, "in degF"),
        ("engineering", "wet_bulb", -253, "taken off"),
        ("engineering", "dry_bulb", 86, "in degF"),
        ("engineering", RETURN, 285, "in kelvin"),
    ],
)
def test_a_temperature_in_another_unit(part, units, name, value, cause):
    simulator = Simulator(PLANT, part, units=units)
    before = simulator.outputs

    with pytest.raises(StepError, match=cause) as refusal:
        simulator.step({name: value}, 60)

    assert name in str(refusal.value)
    assert simulator.outputs == before


@pytest.mark.parametrize(("part", "name"), [("chiller1", "evaporator_inlet_temperature"), ("tower1", "wet_bulb")])
def test_in_a_single_piece(part, name):
    with pytest.raises(StepError, match=f"{name}.*kelvin"):
        Simulator(load_plant("physical"), part).step({name: 290}, 60)


@pytest.mark.parametrize("zero", [0, 273.15])
@pytest.mark.parametrize(("wet_bulb", "dry_bulb"), [(-89.2, -89.2), (0, 0), (36.5, 56.7)])
def test_the_records_of_weather_are_taken(wet_bulb, dry_bulb, zero):
    simulator = Simulator(PLANT, "controlled", units="si" if zero else "engineering")

    assert simulator.step({"wet_bulb": wet_bulb + zero, "dry_bulb": dry_bulb + zero}, 600)["total_power"] > 0


def test_an_input_may_be_unset_for_one_step_only():
    simulator, unset = Simulator(PLANT, "controlled", units="si"), {"dry_bulb": 0, RETURN: 0}

    assert simulator.step(unset, 600) == Simulator(PLANT, "controlled", units="si").step({}, 600)
    with pytest.raises(StepError, match="dry_bulb is 0 K"):
        simulator.step(unset, 600)


@pytest.mark.parametrize("returned", [-273.15, 1e4])
def test_the_temperature_of_no_flow_may_be_anything(returned):
    odd, usual = (Simulator(PLANT, "controlled").step({FLOW: 1e-20, RETURN: each}, 600) for each in (returned, 12))

    assert odd == usual


def test_a_loop_may_get_hot_but_not_start_in_fahrenheit():
    simulator = Simulator(PLANT, "controlled")
    with pytest.raises(StepError, match="degF"):
        simulator.step({FLOW: 20, RETURN: 54}, 60)

    simulator.step({FLOW: 20, RETURN: 12}, 60)
    assert simulator.step({RETURN: 54}, 60)["coil[1].cooling"] > 0


def test_a_batch_names_the_plant():
    with pytest.raises(StepError, match=r"Plant 1: .*wet_bulb.*kelvin"):
        Batch(PLANT, 3).step({"wet_bulb": np.array([20, 293, 20])}, 60)


@pytest.mark.parametrize("native", [False, True])
def test_an_fmu_refuses_weather_and_size(native, tmp_path, compiler):
    export(PLANT, tmp_path / "plant.fmu", units="si", native=native)

    with FmuDriver(tmp_path / "plant.fmu") as driver, pytest.raises(UserError, match=r"wet_bulb.*in degC"):
        driver.step({"wet_bulb": 20}, 60)
    with pytest.raises(UserError, match=r"nominal_capacity is 2e\+06.*1.1e\+06 W"):
        FmuDriver(tmp_path / "plant.fmu", {CAPACITY: 2e6})


@pytest.mark.parametrize("part", ["plant", "controlled"])
def test_a_capacity_that_would_leave_the_flows_behind(part):
    with pytest.raises(UserError, match=r"nominal_capacity is 2000.* 1100 kW.*in the plant file"):
        Simulator(PLANT, part, parameters={CAPACITY: 2000})
    with pytest.raises(UserError, match="in the plant file"):
        Batch(PLANT, 2, part, parameters={CAPACITY: np.array([1000, 2000])})


def test_a_batch_that_was_stored_with_such_a_capacity_opens():
    batch = Batch(PLANT, 2)
    saved = batch.save()

    batch.restore(replace(saved, parameters=saved.parameters | {CAPACITY: 2000.0}))

    assert np.all(batch.parameters[CAPACITY] == 2000)


@pytest.mark.parametrize("capacity", [300, 1100])
def test_any_capacity_that_is_allowed_is_delivered(capacity):
    """Against the same chiller in a plant file, under more load than either can meet."""

    def cooling(plant, **parameters):
        simulator = Simulator(plant, "controlled", parameters=parameters)
        return [simulator.step({FLOW: 40, RETURN: 17}, 3600)["evaporator_heat"] for _ in range(3)][-1]

    in_file = parse_plant(TEXT.replace("true\n", "true\nmax_flow = 40\n") + str(capacity))
    assert cooling(PLANT, **{CAPACITY: capacity}) == pytest.approx(cooling(in_file), rel=0.1)
