import math

import pytest
from pytest import approx

from ccwp_fmu import Simulator, StepError, load_plant
from ccwp_fmu.plants.load import parse_plant

# Commands, the bits, what is applied, and what a strict plant names.
CASES = [
    ({"coil[1].flow": 500}, 1, {"coil[1].applied_flow": 82.33}, r"coil\[1\].flow .*rule 1"),
    ({"coil[1].load": -5}, 1, {"cooling_delivered": 0, "unmet_load": 0}, r"coil\[1\].load .*rule 1"),
    ({"tower[2].air_flow_ratio": 1e308}, 1, {"tower[2].applied_air_flow_ratio": 1}, r"air_flow_ratio .* 0 to 1 "),
    ({"supply_setpoint": 40}, 1, {"evaporator_heat": 0}, "supply_setpoint .* 4 to 15 degC .*rule 1"),
    ({"tower[1].on": False}, 2, {"chiller[1].applied_condenser_flow": 47.44 * 75.71 / 123.15}, "water_flow .*rule 2"),
    ({"chiller[1].condenser_flow": 10}, 2, {"tower[2].applied_water_flow": 75.71 * 85.71 / 123.15}, "rule 2"),
    ({"storage.flow": 30, "coil[1].flow": 70}, 4, {"storage.applied_flow": 12.33}, "storage.flow .*rule 3"),
    ({"storage.flow": -30, "coil[1].flow": 20}, 4, {"storage.applied_flow": -20}, "storage.flow .*rule 3"),
    ({"chiller[1].evaporator_flow": 10}, 8, {"coil[1].applied_flow": 60.47}, r"coil\[1\].flow .*rule 4"),
    ({"chiller[1].evaporator_flow": 0, "coil[1].flow": 40}, 16, {"chiller[1].power": 0}, r"chiller\[1\].on"),
    (
        {"chiller[1].evaporator_flow": -1, "storage.flow": 5, "tower[1].water_flow": 1},
        31,
        {"storage.applied_flow": 0, "coil[1].applied_flow": 50.47},
        r"chiller\[1\].evaporator_flow .*rule 1",
    ),
]


@pytest.mark.parametrize(("commands", "bits", "applied", "named"), CASES)
def test_each_rule_repairs_or_with_strict_refuses(commands, bits, applied, named):
    plant = load_plant("physical")
    y = Simulator(plant).step(commands, 60)
    assert y["repairs"] == bits
    assert {name: y[name] for name in applied} == approx(applied)

    strict = Simulator(plant, parameters={"strict": True})
    with pytest.raises(StepError, match=named):
        strict.step(commands, 60)
    assert strict.step({}, 600) == Simulator(plant).step({}, 600)


def test_a_tank_that_runs_empty_within_a_step():
    plant, commands = load_plant("physical"), {"storage.flow": -50}
    y = Simulator(plant).step(commands, 3600)
    assert (y["storage.cold_fraction"], y["repairs"]) == (approx(0.05), 4)
    assert y["storage.applied_flow"] == approx(-0.45 * 141300 / 3600)
    strict = Simulator(plant, parameters={"strict": True})
    before = strict.outputs
    with pytest.raises(StepError, match="rule 3"):
        strict.step(commands, 3600)
    assert strict.outputs == before


def test_coils_are_cut_in_proportion():
    plant = parse_plant('[[coil]]\nmax_flow = 60\ncount = 2\n[[chiller]]\nmodel = "York YT 1368kW/7.35COP/VSD"')
    y = Simulator(plant).step({"coil[1].flow": 60, "coil[2].flow": 20, "chiller[1].evaporator_flow": 40}, 60)
    assert (y["coil[1].applied_flow"], y["coil[2].applied_flow"], y["repairs"]) == approx((30, 10, 8))


def test_rounding_is_repaired_but_not_reported():
    strict = Simulator(load_plant("physical"), parameters={"strict": True})
    y = strict.step({"coil[1].flow": 82.33 + 1e-5, "tower[1].water_flow": 47.44 + 1e-5}, 60)
    assert (y["repairs"], y["coil[1].applied_flow"]) == (0, approx(82.33, abs=1e-12))


@pytest.mark.parametrize("use_ipopt", [False, True])
@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf])
def test_any_input_that_is_not_finite_is_refused_by_name(value, use_ipopt):
    simulator = Simulator(load_plant("paper"), parameters={"use_ipopt": use_ipopt})
    before = simulator.outputs
    for name in simulator.inputs:
        with pytest.raises(StepError) as refusal:
            simulator.step({name: value}, 120)
        assert name in str(refusal.value)
    assert simulator.outputs == before


def test_results_that_overflow_are_refused():
    with pytest.raises(StepError, match=r"overflow.*coil\[1\].load"):
        Simulator(load_plant("paper")).step({"coil[1].load": 1.7e308}, 600)
