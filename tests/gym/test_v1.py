import pickle

import gymnasium
import numpy as np
import pytest
from pytest import approx

from ccwp_fmu import ScenarioOptions, Simulator, UserError, run
from ccwp_fmu.core.system import split_name
from ccwp_fmu.gym import PlantEnv, PlantVectorEnv, PolicyController
from ccwp_fmu.model.inputs import command_names

VARIED = {"parameter_spread": 0.1, "random_start": True, "forecast": "noisy", "forecast_hours": (1, 24)}


@pytest.mark.slow
@pytest.mark.parametrize("plant", [{}, {"plant": "physical"}])
def test_the_rewards_add_up_to_minus_the_score(play, plant):
    days = {"days": 1, "step": 1800, "peak_load": "170%"}
    env = gymnasium.make("ccwp_fmu.gym:CCWP-v1", split="all", episode_days=1, reference_price=0.5, **days, **plant)
    assert env.unwrapped.plant.name == plant.get("plant", "detailed")

    def policy(observation):
        return np.array([observation[0], 0.9 if observation[0] < 0.5 else 0, 0, 0.5])

    sums = play(env, policy)
    summary = run(
        env.unwrapped.plant,
        None,
        ScenarioOptions(**days),
        controller=lambda plant: PolicyController(plant, policy, **env.unwrapped.interface),
    )
    assert all(summary["score_terms"].values())
    assert -sums["reward"] == approx(summary["score"], rel=1e-6)


def test_a_policy_sees_the_same_of_yesterday_in_a_run(write_days):
    options = write_days(days=2) | {"step": 3600, "forecast": "yesterday"}
    env, seen = PlantEnv(split="all", forecast_hours=(1, 6, 30), decisions=(), **options), []
    shown = [env.reset(seed=0)[0], *(env.step([])[0] for _ in range(47))]

    def policy(observation):
        seen.append(observation)
        return []

    run(env.plant, None, ScenarioOptions(**options), controller=lambda p: PolicyController(p, policy, **env.interface))
    assert np.array(seen) == approx(np.array(shown), abs=1e-6)


def test_synthetic_days_have_a_yesterday_and_stay_the_same():
    envs = [PlantEnv(forecast=kind, forecast_hours=1, step=3600, decisions=()) for kind in ("exact", "yesterday")]
    exact, guess = (np.array([env.reset(seed=1)[0], *(env.step([])[0] for _ in range(40))]) for env in envs)
    now, ahead = (envs[0].observation_names.index(name) for name in ("load", "load+1h"))
    assert guess[:, :5] == approx(exact[:, :5])
    assert guess[23:, ahead] == approx(guess[:-23, now]) and guess[0, ahead] not in (guess[0, now], exact[0, ahead])


def test_noisy_forecasts_are_worse_further_ahead():
    envs = [PlantVectorEnv(2000, forecast=kind, forecast_hours=(1, 24), step=3600) for kind in ("exact", "noisy")]
    errors = dict(zip(envs[0].observation_names, (envs[1].reset(seed=0)[0] - envs[0].reset(seed=0)[0]).T, strict=True))
    deviations = [20 * errors[name].std() for name in ("wet_bulb", "wet_bulb+1h", "wet_bulb+24h")]
    assert deviations == approx(1.5 * np.sqrt(1 - np.exp(-np.array([0, 1, 24]) / 6)), rel=0.05)


def test_an_episode_is_played_on_the_plant_that_was_drawn():
    ranges = {"chiller[2].nominal_cop": (4, 5), "storage.mass": "200000 kg"}
    env = PlantEnv(parameter_ranges=ranges, **VARIED)
    drawn = []
    for seed in (0, None):
        env.reset(seed=seed)
        drawn.append(env.parameters)
        env.step(np.full(4, 0.6))
        given = {name: env.variables[name] for name in (*command_names(env.plant), "wet_bulb", "coil[1].load")}
        outputs = Simulator(env.plant, parameters=env.parameters).step(given, 600)
        assert outputs == approx({name: env.variables[name] for name in outputs})
    assert [each["storage.mass"] for each in drawn] == [2e5, 2e5]
    assert all(drawn[0][name] != drawn[1][name] for name in ("chiller[2].nominal_cop", "storage.cold_fraction_start"))


def test_draws_fill_their_ranges_and_a_reset_leaves_the_others():
    envs = PlantVectorEnv(500, parameter_ranges={"chiller[2].nominal_cop": (4, 5)}, **VARIED)
    envs.reset(seed=0)
    before = envs.parameters
    for name, bounds in {"chiller[2].nominal_cop": (4, 5), "chiller[1].nominal_capacity": (740.6, 905.2)}.items():
        assert (before[name].min(), before[name].max()) == approx(bounds, rel=0.005)
    assert envs.variables["storage.cold_fraction"] == approx(before["storage.cold_fraction_start"])
    envs.reset(options={"reset_mask": np.arange(500) < 2})
    assert np.flatnonzero(envs.parameters["storage.mass"] != before["storage.mass"]).tolist() == [0, 1]


def test_own_seeds_and_pickles_keep_what_was_drawn():
    envs, env = PlantVectorEnv(2, **VARIED), PlantEnv(**VARIED)
    envs.reset(seed=[3, 4])
    env.reset(seed=4)
    action = np.full(4, 0.6)
    expected = env.step(action), env.step(action)
    envs.step([action] * 2)
    observations, rewards, *_ = pickle.loads(pickle.dumps(envs)).step([action] * 2)
    assert observations[1] == approx(expected[1][0], abs=1e-6) and rewards[1] == approx(expected[1][1])
    assert pickle.loads(pickle.dumps(env)).step(action)[1] == env.step(action)[1]


@pytest.mark.parametrize("actions", ["supervisory", "direct"])
def test_the_setpoint_keeps_to_its_range(actions):
    env = PlantEnv(actions=actions, setpoint_range=(5, 8))
    env.reset(seed=0)
    for action, setpoint in ((-1, 5), (1, 8)):
        env.step(np.full(len(env.action_names), action))
        assert env.variables["supply_setpoint"] == approx(setpoint)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameter_ranges": {"storage.mas": (1, 2)}}, "Did you mean 'storage.mass'"),
        ({"parameter_ranges": {"storage.mass": (2e5, 1e5)}}, r"Give \(low, high\)"),
        ({"parameter_ranges": {"storage.mass": (1, 2, 3)}}, r"Give \(low, high\)"),
        ({"parameter_ranges": {"chiller[1].nominal_cop": (0, 5)}}, "Give a value that is"),
        ({"parameter_ranges": {"tower[1].design_approach": (3, 4)}}, "key of the plant file"),
        ({"parameter_spread": 10}, "below 1"),
        ({"forecast": "noisy"}, "forecast_hours too"),
        ({"setpoint_range": (0, 8)}, "within the plant's own"),
        ({"setpoint_range": (5, 8), "decisions": ["chillers"]}, "Add 'supply_setpoint' to decisions"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(UserError, match=message):
        PlantEnv(**options)


def test_an_option_that_has_no_effect_is_named():
    with pytest.warns(UserWarning, match="evaluation_share has no effect"):
        PlantEnv(benchmark=None, evaluation_share=0.5)
    with pytest.raises(UserError, match="commands_stamps describes a table of commands"):
        PlantEnv(commands_stamps="end", split="all")


def test_a_scenario_file_gives_the_days_and_the_options_beside_it_win(write_days, play, tmp_path):
    files, path = write_days(days=4), tmp_path / "site.toml"
    lines = [f'{name} = "{name}.csv"' for name in ("load", "price", "weather")]
    lines += ["days = 4", "step = 600", 'commands_stamps = "end"', 'forecast = "noisy"', "forecast_seed = 3"]
    path.write_text("\n".join(lines))
    shared = {"plant": "physical", "step": 3600, "episode_days": 1}
    for shown, forecast in (((), "exact"), ((2,), "noisy")):
        typed = PlantEnv(scenario=path, forecast_hours=shown, **shared)
        given = PlantEnv(**files, forecast=forecast, forecast_hours=shown, **shared)
        assert play(typed, lambda seen: seen[4:8]) == play(given, lambda seen: seen[4:8])
    with pytest.raises(UserError, match="path of a scenario file"):
        PlantEnv(scenario=ScenarioOptions())


def test_a_random_start_moves_each_temperature_by_up_to_a_kelvin():
    envs = PlantVectorEnv(400, "physical", random_start=True, episode_days=0.1)
    envs.reset(seed=0)
    moved = envs.parameters["storage.cold_temperature_start"] - envs.plant.storage.cold_temperature_start
    assert -1 <= moved.min() < -0.95 and 0.95 < moved.max() <= 1


def test_a_chiller_that_is_on_from_the_first_step_has_not_started():
    env = PlantEnv("physical", actions="equipment")
    env.reset(seed=0)
    switches = np.array([split_name(name)[::2] == ("chiller", "on") for name in env.action_names])
    starts = [env.step(np.where(switches, on, 0))[-1]["chiller_starts"] for on in (1, *[-1] * 12, 1)]
    assert starts[0] == 0 and sum(starts) == starts[-1] > 0
