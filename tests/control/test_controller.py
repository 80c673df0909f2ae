import numpy as np
import pytest
from pytest import approx

from benchmarks.abuse import random_plant_file
from ccwp_fmu import RuleBasedController, ScenarioOptions, Simulator, load_plant, run
from ccwp_fmu.model.inputs import disturbance_names
from ccwp_fmu.plants.load import parse_plant

PHYSICAL = load_plant("physical")


def wild_day(rng, plant, steps):
    """Loads, weather and prices that jump at random, and hold for random spells."""

    def signal(low, high):
        values = np.where(rng.random(steps) < 0.15, low, rng.uniform(low, high, steps))
        return values[np.maximum.accumulate(np.where(rng.random(steps) < 0.15, np.arange(steps), 0))]

    signals = {"wet_bulb": signal(-25, 33), "price": signal(-0.05, 0.3)}
    for k, coil in enumerate(plant.coils, start=1):
        if coil.external:
            # No controller can give external coils more than the chillers' pumps do.
            most = min(coil.max_flow, sum(each.max_evaporator_flow for each in plant.chillers) / len(plant.coils))
            signals[f"coil[{k}].flow"] = signal(0, most)
            signals[f"coil[{k}].external_return_temperature"] = signal(6, 18)
        else:
            signals[f"coil[{k}].load"] = signal(0, 1.6 * plant.nominal_capacity / len(plant.coils))
    return [{name: values[index] for name, values in signals.items()} for index in range(steps)]


def closed_loop(plant, rows, h, parameters=None, late=False):
    """Each step's inputs and outputs. The plant is strict."""
    simulator = Simulator(plant, parameters={"strict": True})
    rules = Simulator(plant, "controller", parameters=parameters)
    names, history = disturbance_names(plant), []
    for given in rows:
        seen, earlier = simulator.outputs | given, rules.outputs
        commands = rules.step({name: seen[name] for name in rules.inputs if name in seen}, h)
        outputs = simulator.step(
            (earlier if late else commands) | {name: given[name] for name in names if name in given}, h
        )
        history.append(simulator.inputs | outputs)
    return {name: np.array([row[name] for row in history]) for name in history[0]}


def hourly(loads, prices=0.05, wet_bulb=22.0):
    loads, prices = np.broadcast_arrays(loads, prices)
    rows = zip(np.repeat(loads, 6), np.repeat(prices, 6), strict=True)
    return [{"coil[1].load": load, "price": price, "wet_bulb": wet_bulb} for load, price in rows]


@pytest.mark.parametrize("seed", range(24))
def test_commands_pass_strict_on_any_plant_at_any_step(seed):
    rng = np.random.default_rng(seed)
    late = seed % 2 == 1
    plant = parse_plant(random_plant_file(rng, external=not late))
    h = rng.choice([60, 97, 300, 420, 600, 900, 3600])
    assert not closed_loop(plant, wild_day(rng, plant, 400), h, late=late)["repairs"].any()


@pytest.mark.parametrize("seed", range(8))
def test_the_controlled_plant_passes_strict_at_varying_steps(seed):
    rng = np.random.default_rng(seed)
    plant = parse_plant(random_plant_file(rng))
    parameters = {"strict": True, "control_period": rng.choice([45, 600, 1800])}
    controlled = Simulator(plant, "controlled", parameters=parameters)
    cost = 0.0
    for given in wild_day(rng, plant, 400):
        h = rng.uniform(10, 1500)
        cost += given["price"] * controlled.step(given, h)["total_power"] * h / 3600
    assert controlled.outputs["cost"] == approx(cost)


@pytest.mark.parametrize("dear_hours", [range(17, 20), range(8, 20), range(6, 22)])
def test_the_tank_follows_a_time_of_use_tariff(dear_hours):
    prices = np.tile([0.2 if hour in dear_hours else 0.08 for hour in range(24)], 4)
    y = closed_loop(PHYSICAL, hourly(1200, prices), 600)
    flow, dear = y["storage.flow"], np.repeat(prices, 6) > 0.1
    assert flow[dear].max() <= 0 <= flow[~dear].min()
    assert np.ptp(y["storage.cold_fraction"].reshape(4, -1)[1:], axis=1).min() > 0.6  # day 1 has no past
    assert y["unmet_energy"][-1] == approx(0, abs=1e-6)


def test_at_a_flat_price_the_tank_only_covers_a_shortfall_and_is_then_refilled():
    y = closed_loop(PHYSICAL, hourly([1000] * 6 + [2400] + [1000] * 6), 600)
    flow = y["storage.flow"]
    assert not flow[:36].any()
    assert (flow[36:42] < 0).all()
    assert y["unmet_energy"][-1] == approx(0, abs=1e-6)
    assert y["storage.cold_fraction"][-1] == approx(0.95)


def test_staging_has_hysteresis():
    ramp = np.linspace(600, 1800, 61)
    y = closed_loop(PHYSICAL, hourly([*ramp, *ramp[::-1]]), 600)
    for name in ("chiller[1].on", "tower[1].on"):
        running = y["coil[1].load"][y[name] > 0]
        assert np.count_nonzero(np.diff(y[name])) == 2
        assert running[0] > running[-1] + 100
    assert y["chiller[2].on"].all()  # the more efficient one leads
    assert np.ptp(y["coil[1].flow"]) > 30 and np.ptp(y["tower[2].air_flow_ratio"]) > 0.2


@pytest.mark.parametrize("min_run_time", [1800, 7200])
def test_minimum_run_time(min_run_time):
    rows = hourly([500] * 6)
    rows[6] = rows[6] | {"coil[1].load": 1900}
    y = closed_loop(PHYSICAL, rows, 600, {"control.min_run_time": min_run_time})
    assert y["chiller[1].on"].sum() == y["tower[1].on"].sum() == min_run_time / 600


def test_with_no_load_everything_stops():
    y = closed_loop(PHYSICAL, hourly([800, 0, 0, 800]), 600)
    assert not y["total_power"][6:18].any()
    assert y["unmet_energy"][-1] == approx(0, abs=1e-6)


def test_fans_slow_down_in_the_cold():
    y = closed_loop(PHYSICAL, hourly([1000] * 6, wet_bulb=-10), 600)
    assert y["condenser_supply_temperature"][-1] == approx(12.78, abs=3)
    assert 0 < y["tower[2].air_flow_ratio"][-1] < 0.6


def test_it_decides_once_each_period():
    rows = [{"coil[1].load": 500 + 5 * index, "price": 0.05, "wet_bulb": 22} for index in range(60)]
    y = closed_loop(PHYSICAL, rows, 60, {"control_period": 900})
    assert list(np.flatnonzero(abs(np.diff(y["coil[1].flow"])) > 1e-9) + 1) == [15, 30, 45]


def test_the_rules_in_python_match_the_controlled_plant():
    rules, plant, controlled = RuleBasedController(PHYSICAL), Simulator(PHYSICAL), Simulator(PHYSICAL, "controlled")
    for given in hourly([700, 1500, 2500, 2500, 1200, 600]):
        plant.step(
            rules.step(plant.outputs | given, 600) | {name: given[name] for name in ("coil[1].load", "wet_bulb")}, 600
        )
        controlled.step(given, 600)
    assert plant.outputs == approx({name: controlled.outputs[name] for name in plant.outputs})


@pytest.mark.parametrize(
    "settings",
    [
        {"storage.cold_temperature_start": 9},
        {"storage.cold_temperature_start": 12},
        {"storage.cold_temperature_start": 20, "storage.warm_temperature_start": 20},
        {"control.setpoint": 4},
    ],
    ids=str,
)
@pytest.mark.parametrize("mass", [1.4e5, 2e6])
def test_a_tank_that_is_warmer_than_the_setpoint_leaves_no_load_unmet(settings, mass):
    parameters = settings | {"storage.mass": mass, "strict": True}
    summary = run("physical", None, ScenarioOptions(peak_load="80%"), parameters=parameters)
    assert summary["unmet_share"] < 1e-4
