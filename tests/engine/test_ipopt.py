"""The exact optimum against IPOPT."""

import numpy as np
import pytest

from benchmarks.abuse import random_inputs, random_plant_file
from ccwp_fmu import Simulator, StepError, load_plant
from ccwp_fmu.engine import ipopt
from ccwp_fmu.engine.stepper import Stepper
from ccwp_fmu.parts import build_system
from ccwp_fmu.plants.load import parse_plant

TOLERANCES = {"degC": 1e-3, "kW": 0.1}

# Regime: inputs, and what shows that the regime was reached.
CHILLER = {
    "idle": ({"evaporator_inlet_temperature": 7}, lambda y: y["cooling"] < 1e-6),
    "cycling": ({"evaporator_inlet_temperature": 7.2}, lambda y: 0 < y["part_load_ratio"] < 0.1),
    "at setpoint": ({"evaporator_inlet_temperature": 11}, lambda y: y["limit"] == 1 and y["part_load_ratio"] > 0.1),
    "evaporator-bound": ({"evaporator_inlet_temperature": 18}, lambda y: y["limit"] == 2),
    "condenser-bound": ({"condenser_flow": 10}, lambda y: y["limit"] == 3 and y["part_load_ratio"] > 0.1),
    "condenser-bound, cycling": (
        {"condenser_flow": 20, "condenser_inlet_temperature": 39.9, "evaporator_inlet_temperature": 16},
        lambda y: y["limit"] == 3 and y["part_load_ratio"] < 0.1,
    ),
    "inoperative": ({"condenser_inlet_temperature": 42}, lambda y: y["limit"] == 4),
}
TOWER = {
    "warmer air": ({"wet_bulb": 36}, lambda y: y["supply_temperature"] > 34.99),
    "design": ({"wet_bulb": 25.5}, lambda y: 29 < y["supply_temperature"] < 30),
    "little air": ({"air_flow_ratio": 0.15}, lambda y: y["supply_temperature"] > 35 - 2.2),
    "no air": ({"air_flow_ratio": 0, "wet_bulb": 10}, lambda y: y["fan_power"] == 0),
    "largest range": ({"wet_bulb": -5, "air_flow_ratio": 1, "water_flow": 25}, lambda y: y["supply_temperature"] < 13),
    "freeze protection": ({"wet_bulb": -20, "inlet_temperature": 9}, lambda y: y["supply_temperature"] < 5.01),
}


def assert_agree(system, exact, solved):
    for variable, one, other in zip(system.outputs, exact, solved, strict=True):
        if variable.unit in TOLERANCES:
            assert abs(one - other) <= TOLERANCES[variable.unit], variable.name


@pytest.mark.parametrize("name", ["paper", "physical"])
@pytest.mark.parametrize(
    ("part", "inputs", "reached"),
    [("chiller1", *case) for case in CHILLER.values()] + [("tower1", *case) for case in TOWER.values()],
    ids=[*CHILLER, *TOWER],
)
def test_each_regime(name, part, inputs, reached, capfd):
    exact, solved = (Simulator(load_plant(name), part, parameters={"use_ipopt": flag}) for flag in (False, True))
    for h in (60, 120, 2400, 60):
        assert_agree(exact.system, exact.step(inputs, h).values(), solved.step(inputs, h).values())
    assert reached(exact.outputs)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("seed", range(4))
def test_random_plants_under_random_commands(seed):
    rng = np.random.default_rng(seed)
    system = build_system(parse_plant(random_plant_file(rng)))
    exact, solved = Stepper(system), Stepper(system)
    solved.values[solved.index["use_ipopt"]] = 1
    for inputs in random_inputs(rng, system, 80):
        solved.x[:] = exact.x
        for stepper in (exact, solved):
            stepper.u[:] = inputs
            stepper.step(30)
        assert_agree(system, exact.y, solved.y)


def test_a_part_load_curve_beyond_a_quadratic():
    text = "[[chiller]]\nnominal_capacity = 900\nnominal_cop = 5\npart_load_curve = [0.2, 0.5, -0.2, 0.5]"
    exact, solved = (Simulator(parse_plant(text), "chiller1", parameters={"use_ipopt": flag}) for flag in (0, 1))
    for simulator in (exact, solved):
        simulator.step({"condenser_flow": 12}, 1200)
    assert_agree(exact.system, exact.outputs.values(), solved.outputs.values())
    assert (exact.outputs["limit"], exact.outputs["condenser_return_temperature"]) == pytest.approx((3, 40))


def test_a_solver_failure_is_reported_and_changes_nothing(monkeypatch):
    monkeypatch.setitem(ipopt.OPTIONS, "ipopt.max_iter", 1)
    simulator = Simulator(load_plant("paper"), parameters={"use_ipopt": True})
    before = simulator.outputs
    with pytest.raises(StepError, match=r"IPOPT did not solve .*chiller\[1\]: Maximum_Iterations_Exceeded"):
        simulator.step({}, 600)
    assert simulator.outputs == before
