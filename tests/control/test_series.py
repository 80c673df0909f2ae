"""Chillers in series under the rules, the planners and an agent."""

import gymnasium
import numpy as np
import pytest
from pytest import approx

import ccwp_fmu.gym  # noqa: F401
from ccwp_fmu import Batch, ScenarioOptions, Simulator, export, run
from ccwp_fmu.fmi.driver import FmuDriver
from tests.model.test_series import DOWN, UP, C, both, plant_of


def under_the_rules(plant, loads, steps=9, **given):
    """Each output in each step of 600 s. Each load lasts for so many `steps`."""
    simulator = Simulator(plant, "controlled")
    rows = [dict(simulator.step({"coil[1].load": q, "wet_bulb": 24} | given, 600)) for q in np.repeat(loads, steps)]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def at_last(y):
    return {name: values[-1] for name, values in y.items()}


def lifts(y):
    return np.subtract(both(y, "condenser_return_temperature"), both(y, "supply_temperature"))


def test_a_series_shares_the_load_and_counterflow_evens_out_the_lifts():
    plants = ("", ""), ("position = 1", "position = 2"), (UP, DOWN)
    parallel, series, counterflow = runs = [at_last(under_the_rules(plant_of(*each), [1600])) for each in plants]
    for y in runs:
        assert both(y, "cooling") == approx([800, 800], rel=0.01) and y["unmet_load"] == y["repairs"] == 0
        for flow in ("chilled_water_flow", "condenser_flow"):
            assert y[flow] == approx(parallel[flow], rel=1e-3)
    assert series["chiller[1].supply_temperature"] == approx(7 + 800 / (C * series["chilled_water_flow"]))
    assert np.ptp(lifts(counterflow)) < 1.2 < 3 < np.ptp(lifts(series))
    assert counterflow["chiller_power"] < 0.99 * series["chiller_power"] < 0.98 * parallel["chiller_power"]


def test_at_full_load_the_last_stage_keeps_a_reserve():
    y = at_last(under_the_rules(plant_of(UP, DOWN), [1950]))
    assert y["chiller[1].cooling"] > y["chiller[2].cooling"] and y["load_supply_temperature"] == approx(7, abs=0.01)


@pytest.mark.parametrize(("supply", "is_held_back"), [(7.9, True), (8.1, False)])
def test_a_warm_supply_frees_the_upstream_chiller(supply, is_held_back):
    measured = {"coil[1].load": 1600, "chiller[2].supply_temperature": supply}
    commands = Simulator(plant_of(UP, DOWN), "controller").step(measured, 600)
    assert (commands["chiller[1].supply_setpoint"] > 7) == is_held_back


def test_a_condenser_flow_that_is_given_for_the_series_follows_the_load():
    flow = "\nnominal_condenser_flow = 70"
    y = at_last(under_the_rules(plant_of(UP + flow, DOWN + flow), [1400]))
    assert y["condenser_flow"] == approx(70 * 1400 / 2000, rel=0.1)


def test_like_chillers_start_as_one_series_from_its_end():
    y = under_the_rules(plant_of(f"{UP}\ncount = 2", f"{DOWN}\ncount = 2"), [500, 1200])
    assert [[y[f"chiller[{k}].on"][step] for k in (1, 2, 3, 4)] for step in (8, -1)] == [[0, 0, 1, 0], [1, 0, 1, 0]]


def test_the_last_chiller_stops_only_once_the_first_is_at_the_setpoint():
    y = under_the_rules(plant_of(f"{UP}\nname = 'A'", DOWN, more="[control]\nchiller_order = ['A']"), [1400, 500])
    assert [y[f"chiller[{k}].on"][-1] for k in (1, 2)] == [1, 0]
    assert y["unmet_load"][2:].max() < 1e-6 and y["load_supply_temperature"][2:].max() < 7.5


@pytest.mark.parametrize("failed", [1, 2])
def test_the_partner_of_a_chiller_that_fails_carries_on(failed):
    plant = plant_of(UP, DOWN, more="[control]\navailability = true")
    y = at_last(under_the_rules(plant, [800], **{f"chiller[{failed}].available": 0}))
    assert [y[f"chiller[{3 - failed}].cooling"], y["load_supply_temperature"], y["repairs"]] == approx(
        [800, 7, 0], 1e-3
    )


def test_a_last_stage_that_passes_too_little_gets_another_chiller():
    narrow = f"{DOWN}\ncount = 2\nnominal_evaporator_flow = 30\nmax_evaporator_flow = 30"
    plant = plant_of(f"{UP}\nname = 'A'", narrow, more="[control]\nchiller_order = ['A']")
    y = at_last(under_the_rules(plant, [300, 1500]))
    assert y["coil[1].applied_flow"] > 30 and y["unmet_load"] == approx(0, abs=1e-6)
    assert y["chiller[1].applied_evaporator_flow"] == approx(2 * y["chiller[2].applied_evaporator_flow"])


@pytest.mark.parametrize("actions", ["direct", "supervisory", "equipment"])
def test_no_action_of_an_agent_needs_a_repair(actions):
    env = gymnasium.make("CCWP-v1", plant=plant_of(UP, DOWN, more="[storage]\n[economizer]"), actions=actions)
    env.reset(seed=0)
    for action in np.random.default_rng(0).uniform(-1, 1, (60, *env.action_space.shape)).astype("f"):
        env.step(action)
        assert env.unwrapped.variables["repairs"] == 0


@pytest.mark.slow
def test_both_fmus_and_a_batch_give_the_simulators_numbers(tmp_path):
    plant, given = plant_of(UP, DOWN, more="[storage]"), {"coil[1].load": 1600, "wet_bulb": 24}
    ours = {name: float(each) for name, each in Simulator(plant, "controlled").step(given, 3600).items()}
    assert ours["chiller[1].supply_setpoint"] > 9
    batch = Batch(plant, 2, "controlled").step(given, 3600)
    assert {name: batch[name][1] for name in ours} == approx(ours)
    for native in (False, True):
        with FmuDriver(export(plant, tmp_path / f"{native}.fmu", "controlled", native=native)) as fmu:
            assert dict(fmu.step(given, 3600)) == approx(ours)


@pytest.mark.slow
def test_a_planner_runs_a_series_for_less_than_the_rules():
    plant, day = plant_of(UP, DOWN, more="[storage]"), ScenarioOptions(days=1)
    rules, planned = (run(plant, None, day, controller=name, native=True) for name in ("rules", "foresight"))
    assert planned["score"] < rules["score"] and planned["unmet_load_kwh"] < 1
