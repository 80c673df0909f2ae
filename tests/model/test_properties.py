"""What must hold under any commands. Each check is also shown to fail on a model that is broken on purpose."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.abuse import abuse, play, random_inputs, random_plant_file, violations
from ccwp_fmu import RuleBasedController, Simulator, load_plant
from ccwp_fmu.kinds import Coil, TwoPart, YorkCalc
from ccwp_fmu.model.circuits import circuit, fitting
from ccwp_fmu.model.equipment.chiller.parts.compressor import PolynomialCompressor
from ccwp_fmu.model.equipment.storage import two_part
from ccwp_fmu.model.equipment.storage.role import StoragePlace
from ccwp_fmu.parts import build_system, cached_system
from ccwp_fmu.plants.load import parse_plant
from ccwp_fmu.scenario import ScenarioOptions, build_scenario

PHYSICAL = load_plant("physical")


@pytest.fixture
def broken(monkeypatch):
    """Replace a piece of the model for one test."""
    cached_system.cache_clear()
    yield monkeypatch.setattr
    cached_system.cache_clear()


def abused(record, seed=0, steps=3000):
    return violations(record, *abuse(record, np.random.default_rng(seed), steps))


@pytest.mark.parametrize("name", ["paper", "physical"])
def test_built_in_plants_keep_every_limit(name):
    assert not abused(load_plant(name), steps=30_000)


@pytest.mark.parametrize("seed", range(25))
def test_random_plants_keep_every_limit(seed):
    assert not abused(parse_plant(random_plant_file(np.random.default_rng(seed))), seed)


@pytest.mark.parametrize(
    ("owner", "name", "fault", "symptom"),
    [
        (Coil, "most_cooling", lambda self, flow, supply: 1e6 * (flow > 1), "coil return"),
        (PolynomialCompressor, "cooling_for", lambda self, heat: heat, "condenser return"),
        (StoragePlace, "within_bounds", lambda self, flow: flow, "heat balance"),
        (TwoPart, "cold_fraction_range", (-1, 2), "tank fractions"),
        (two_part, "filled", lambda temperature, *_: temperature, "heat balance"),
        (fitting, "limit_total", lambda flows, *_: list(flows), "water balance"),
    ],
)
def test_abuse_finds_a_broken_model(broken, owner, name, fault, symptom):
    broken(owner, name, fault)
    assert symptom in abused(PHYSICAL, steps=6000)


def test_abuse_finds_that_the_filter_makes_heat():
    outputs, lengths = abuse(load_plant("paper"), np.random.default_rng(0), 500)
    assert "heat balance" in violations(PHYSICAL, outputs, lengths)


def warming_by_more_fan(record):
    rng, worst = np.random.default_rng(1), 0.0
    tower = Simulator(record, "tower1")
    for _ in range(150):
        point = {
            "wet_bulb": rng.uniform(-35, 35),
            "inlet_temperature": rng.uniform(5, 40),
            "water_flow": rng.uniform(0, 59),
        }
        outlets = []
        for air in np.linspace(0, 1, 21):
            tower.reset()
            outlets.append(tower.step(point | {"air_flow_ratio": air}, 600)["supply_temperature"])
        worst = max(worst, np.diff(outlets).max())
    return worst


@pytest.mark.parametrize("name", ["paper", "physical"])
def test_more_fan_never_warms_the_water(name):
    assert warming_by_more_fan(load_plant(name)) < 1e-9


def test_the_fan_check_finds_an_unbounded_liquid_gas_ratio(broken):
    broken(YorkCalc, "liquid_gas_ratio", lambda tower, flow, air: flow / tower.nominal_flow / (air + 1e-3))
    assert warming_by_more_fan(PHYSICAL) > 0.1


def change_on_swapping_twins():
    """Chillers 1 and 3 are alike, so swapping their commands must swap their outputs and change nothing else."""
    carrier, york = PHYSICAL.chillers
    system = build_system(replace(PHYSICAL, chillers=(carrier, york, carrier)))

    def twin(name):
        swaps = {"chiller[1]": "chiller[3]", "chiller[3]": "chiller[1]"}
        return swaps.get(name[:10], name[:10]) + name[10:]

    names = [variable.name for variable in system.inputs]
    inputs, lengths = random_inputs(np.random.default_rng(2), system, 2000), np.full(2000, 60.0)
    first = play(system, inputs, lengths)
    second = play(system, inputs[:, [names.index(twin(name)) for name in names]], lengths)
    # `limit` is left out: where two limits tie, rounding picks the label.
    return max(abs(first[name] - second[twin(name)]).max() for name in first if not name.endswith("limit"))


def test_identical_chillers_behave_identically_in_any_order():
    assert change_on_swapping_twins() < 1e-6


def test_the_order_check_finds_a_favoured_chiller(broken):
    broken(circuit, "mix", lambda streams, without_flow: streams[0][1])
    assert change_on_swapping_twins() > 1


@pytest.fixture(scope="module")
def recorded():
    """The built-in rules' commands over the built-in three days, in steps of 600 s."""
    scenario = build_scenario(PHYSICAL, ScenarioOptions())
    simulator, rules, rows = Simulator(PHYSICAL), RuleBasedController(PHYSICAL), []
    for index in range(scenario.steps):
        given = {name: values[index] for name, values in scenario.values.items()}
        commands = rules.step(simulator.outputs | given, 600)
        simulator.step(commands | {name: value for name, value in given.items() if name != "price"}, 600)
        rows.append(list(simulator.inputs.values()))
    return np.array(rows)


def change_on_replay(recorded, max_step, cuts):
    def energies(max_step, cuts):
        lengths = np.tile(cuts, len(recorded)).astype(float)
        y = play(build_system(replace(PHYSICAL, max_step=max_step)), np.repeat(recorded, len(cuts), axis=0), lengths)
        return np.array([y["electric_energy"][-1], y["cooling_energy"][-1]])

    return abs(energies(max_step, cuts) / energies(60, [600]) - 1).max()


@pytest.mark.parametrize(("max_step", "cuts"), [(30, [600]), (60, [60] * 10), (60, [100] * 6), (60, [7, 250, 343])])
def test_energy_does_not_depend_on_the_step(recorded, max_step, cuts):
    assert change_on_replay(recorded, max_step, cuts) < 0.005


def test_the_step_check_finds_a_tank_that_ignores_dt(recorded, broken):
    step = StoragePlace.step
    broken(StoragePlace, "step", lambda self, flow, *inlets: step(self, flow * 60 / self.dt, *inlets))
    assert change_on_replay(recorded, 30, [600]) > 0.005
