"""The states and pickles of every release open whole, and go on."""

import dataclasses
import pickle
import pkgutil
import re
import shutil

import gymnasium
import numpy as np
import pytest

import ccwp_fmu
from ccwp_fmu.kinds import PriceAware
from ccwp_fmu.stored.names import RELEASED
from tests.release import pins, rarer, stored
from tests.release.pins import FROZEN, LAST, PLANTS, RELEASES, assert_as_released, plant_named, released, unpickled

every_release = pytest.mark.parametrize("release", RELEASES)
every_case = pytest.mark.parametrize(("release", "case"), [(each, c) for each in RELEASES for c in stored.CASES[each]])


def attributes(value, then):
    """The attributes that a release's record had, read from today's."""
    if then is None and value == PriceAware():  # the releases had no record for the rules with every key left out
        return None
    if isinstance(then, dict):
        return {name: attributes(getattr(value, name), item) for name, item in then.items()}
    return [attributes(*pair) for pair in zip(value, then, strict=True)] if isinstance(then, list) else value


def goes_on(stepped, release, case, way):
    """With the release's numbers, where those are pinned."""
    now = stored.go_on(stepped, case)
    assert np.isfinite(list(now.values())).all() and now["electric_energy"][-1] > now["electric_energy"][0] > 0
    assert_as_released(now, released(release, "sequels").get(f"{case} {way}", {}))


def state_lines(content):
    return set(re.findall(rb"(?m)^(?:time |phase |[0-9a-f]{16} ).*$", content))


@every_release
@pytest.mark.parametrize("name", FROZEN)
def test_the_papers_plants_stay_as_they_were(release, name):
    then = released(release, "plants")[name]
    assert_as_released(attributes(plant_named(name), then), then)


@pytest.mark.parametrize("name", [name for name in PLANTS[pins.FIRST] if name not in FROZEN])
def test_a_plant_file_with_no_format_opens(name, tmp_path):
    shutil.copy(pins.HERE / "plants" / "chiller.idf", tmp_path)
    (tmp_path / "plant.toml").write_text(pins.plant_source(name).read_text().replace("format = 1\n", ""))
    plant = ccwp_fmu.load_plant(tmp_path / "plant.toml")
    assert [each.nominal_capacity for each in plant.chillers] == [
        each.nominal_capacity for each in plant_named(name).chillers
    ]
    assert ccwp_fmu.Simulator(plant, "controlled").step({}, 3600)["electric_energy"] > 0


@every_release
def test_pickled_plants(release):
    for name, plant in unpickled(release, "plants").items():
        then = released(release, "plants")[name]
        assert_as_released(attributes(plant, then), then, name)
        assert ccwp_fmu.Simulator(plant).step({}, 600)["electric_energy"] > 0


@pytest.mark.parametrize("case", stored.CASES[LAST])
def test_the_state_of_an_fmu(case, native, tmp_path):
    with stored.fmu(case, native, tmp_path) as unit:
        for release in (each for each in RELEASES if case in stored.CASES[each]):
            content = pins.stored(release, f"{case}.state")
            assert state_lines(content) <= state_lines(bytes(unit.restore(content).save()))
            goes_on(unit, release, case, "fmu")


@every_case
@pytest.mark.parametrize("way", ["simulator", "batch"])
def test_a_pickle_in_mid_run(release, case, way):
    stepped = unpickled(release, f"{case} {way}")
    assert_as_released(stored.held(stepped), released(release, "held")[f"{case} {way}"])
    goes_on(stepped, release, case, way)


@every_case
def test_a_saved_batch(release, case):
    batch = stored.new_batch(case)
    batch.restore(unpickled(release, f"{case} saved"))
    assert_as_released(stored.held(batch), released(release, "held")[f"{case} batch"])
    goes_on(batch, release, case, "batch")


@pytest.mark.parametrize("other", ["physical controlled", "campus plant", "no_tank plant"])
def test_an_earlier_state_is_refused_where_its_names_do_not_match(other, native, tmp_path):
    with stored.fmu(other, native, tmp_path) as unit, unit.refusing("another plant", "does not match"):
        unit.restore(pins.stored(LAST, "physical plant.state"))
    with pytest.raises(ccwp_fmu.UserError, match=r"another plant.*does not match"):
        stored.new_batch(other).restore(unpickled(LAST, "physical plant saved"))


def test_an_earlier_state_is_refused_in_other_units(native, tmp_path):
    with (
        stored.fmu("physical plant", native, tmp_path, units="si") as unit,
        unit.refusing("temperature", "unit system"),
    ):
        unit.restore(pins.stored(LAST, "physical plant.state"))
    with pytest.raises(ccwp_fmu.UserError, match=r"unit system.*temperature"):
        stored.new_batch("physical plant", units="si").restore(unpickled(LAST, "physical plant saved"))


@pytest.mark.parametrize(("release", "plant"), [(each, "physical") for each in RELEASES] + [(LAST, "detailed")])
@pytest.mark.parametrize("name", ["rule_based_controller", "policy_controller"])
def test_a_pickled_controller(release, plant, name, tmp_path):
    summary = stored.control_a_day(unpickled(release, f"{plant} {name}"), plant, tmp_path)
    assert summary["cooling_delivered_kwh"] > 1000 and summary["repaired_steps"] == 0


@pytest.mark.parametrize(("release", "name"), [(each, name) for each in RELEASES for name in stored.environments(each)])
def test_a_pickled_environment(release, name):
    env = unpickled(release, name)
    assert_as_released(stored.as_lists(env.variables), released(release, "held")[name])
    steps = stored.play(env, 18)  # what is left of its day
    assert [bool(np.all(truncated)) for *_, truncated, _ in steps] == [False] * 17 + [True]
    assert all(observation in env.observation_space and np.isfinite(reward).all() for observation, reward, *_ in steps)
    assert env.reset()[0] in env.observation_space


@every_release
def test_pickled_scenario_options(release):
    assert dataclasses.asdict(unpickled(release, "scenario_options")) == dataclasses.asdict(stored.scenario_options())


@pytest.mark.parametrize("name", RELEASED)
def test_every_name_in_the_releases_pickles_is_found(name):
    """If a module of today's has lost the name, give it `__getattr__ = stand_ins(__name__)`."""
    assert callable(pkgutil.resolve_name(f"ccwp_fmu.{name}"))


@every_release
def test_pieces_that_were_pickled_alone(release):
    plants = unpickled(release, "plants")
    for name, pieces in unpickled(release, "pieces").items():
        assert pieces == (*plants[name].coils, *plants[name].chillers, *plants[name].towers)
        assert type(pieces[-1]) is type(plant_named(name).towers[-1])


@every_release
def test_a_wrapped_environment_of_version_0_keeps_its_picture(release):
    with pytest.warns(UserWarning, match="adds no forecast_noise"):
        env = unpickled(release, "pictured")
    before = env.render()
    again = gymnasium.make(env.unwrapped.spec)
    again.reset(seed=1)
    assert again.unwrapped.plant == plant_named("physical")
    assert (before != again.render()).any() and np.array_equal(pickle.loads(pickle.dumps(env)).render(), before)
    assert np.isfinite(stored.play(env, 1)[0][1])


def test_a_vector_of_version_0_with_a_seed_for_each_plant():
    with pytest.warns(UserWarning, match="adds no forecast_noise"):
        envs = unpickled(LAST, "own_noise")
    assert stored.play(envs, 1)[0][0] in envs.observation_space


@pytest.mark.parametrize("shape", ["env", "vector"])
def test_an_environment_keeps_its_meter_its_errors_and_its_drawn_plant(shape):
    then, env = released(LAST, "rarer")[shape], unpickled(LAST, f"{shape} billed")
    assert_as_released(stored.as_lists(env.parameters), then["parameters"])
    assert rarer.forecasts(unpickled(LAST, f"{shape} billed")) == pytest.approx(then["forecasts"], abs=1e-6)
    peak, charge = rarer.peak_and_charge(env, rarer.LEFT)
    assert np.all(np.less(peak, then["peak"]))  # so a meter that had lost its peak would charge another sum
    assert np.add(then["charge"], charge) == pytest.approx(12 / 31 * np.array(then["peak"]))  # a day of July


def test_a_policy_that_watches_the_meter(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario, controller = (
        ccwp_fmu.ScenarioOptions(days=0.1, **rarer.tariff_options()),
        unpickled(LAST, "billed policy"),
    )
    assert "month_headroom" in controller.observation_names
    assert ccwp_fmu.run("physical", None, scenario, controller=lambda _: controller)["cooling_delivered_kwh"] > 0


@every_release
def test_a_new_episode_of_version_0_is_rewarded_as_in_version_1(release):
    stored_env = unpickled(release, "env_v0_supervisory")
    credits = []
    for env in (stored_env, gymnasium.make(stored_env.spec).unwrapped):
        env.reset(seed=2)
        drain = np.where(np.array(env.action_names) == "storage.flow", -1.0, 0.0)
        credits.append([env.step(drain)[-1]["storage_credit"] for _ in range(48)][-1])
    assert credits[0] == pytest.approx(credits[1]) and credits[0] < -1


def test_the_first_releases_rules_keep_what_they_had_seen_of_the_prices():
    """It stored its states by position. Its synthetic prices are of 0.06 in the mean, and it had seen 15 hours."""
    memory = unpickled(pins.FIRST, "env_v0_supervisory").__getstate__()["_episodes"]["decider"]
    deviation, mean, peak, watched = (
        memory[f"state control.{name}"].item()
        for name in ("price_deviation", "mean_price", "peak_price", "time_watched")
    )
    assert 0 < deviation < mean < peak < 1 and watched == 15 * 3600
