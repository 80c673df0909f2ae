import gymnasium
import numpy as np
import pytest

from ccwp_fmu import UserError
from ccwp_fmu.gym import PlantEnv

POWERS = (822.9 / 6.28, 1367.9 / 7.35)  # kW, of each chiller at its nominal point
PER_COOLING = sum(POWERS) / (822.9 + 1367.9)


def flat(value):
    return lambda hours: 0 * hours + value


def test_the_terms_agree_with_a_hand_calculation(write_days):
    env = PlantEnv("physical", actions="direct", episode_days=4 / 144, **write_days(load=flat(900), price=flat(0.2)))
    env.reset(seed=0)

    def act(commands):
        return env.step([commands.get(name, -1) for name in env.action_names])

    _, reward, _, _, info = act({"storage.flow": 0})
    first = env.variables["storage.stored_cooling"]
    assert (info["unmet_load_kwh"], info["cost"]) == pytest.approx((150, 0))
    assert reward == pytest.approx(-150 * 10 * PER_COOLING * 0.2)

    # The tank alone carries the load, at 8 K and more than enough flow.
    info = act({"storage.flow": -1, "coil[1].flow": -0.2})[4]
    coil_water = 82.33 * 180 * 4.184 / 3600 * (env.variables["coil[1].return_temperature"] - 12)
    assert info["unmet_load_kwh"] == 0
    assert info["stored_cooling_kwh"] == pytest.approx(-150 + coil_water)
    assert info["storage_credit"] == 0

    _, reward, _, _, info = act(dict.fromkeys(env.action_names, 0.5) | {"chiller[2].on": -1})
    assert (info["chiller_starts"], info["start_penalty"]) == pytest.approx((1, 0.1 * POWERS[0] * 0.2))
    assert info["cost"] == pytest.approx(0.2 * env.variables["electric_energy"])
    assert reward == pytest.approx(-info["cost"] - info["unmet_penalty"] - info["start_penalty"])

    # The last step settles the tank.
    _, reward, _, _, info = act(dict.fromkeys(env.action_names, 0.5) | {"chiller[2].on": -1, "storage.flow": -0.2})
    missing = first - env.variables["storage.stored_cooling"]
    assert missing > 0 and info["chiller_starts"] == 0
    assert info["storage_credit"] == pytest.approx(-missing * 2 / 6.28 * 0.2)
    assert reward == pytest.approx(info["storage_credit"] - info["cost"] - info["unmet_penalty"])


@pytest.mark.parametrize("plant", ["detailed", "physical", "paper"])
@pytest.mark.parametrize("actions", ["supervisory", "direct"])
def test_doing_nothing_and_random_actions_score_below_the_rules(play, plant, actions):
    def scores(policy, **options):
        envs = gymnasium.make_vec("ccwp_fmu.gym:CCWP-v1", 16, plant=plant, **options)
        return play(envs, lambda _: policy(envs.action_space.shape))["reward"]

    rules = scores(np.zeros, decisions=())
    all_off = scores(lambda shape: -np.ones(shape), actions=actions)
    rng = np.random.default_rng(0)
    assert (all_off < rules).all()
    assert (scores(lambda shape: rng.uniform(-1, 1, shape), actions=actions) < rules).all()
    # A supervisory action of 0 runs one chiller, which is a fair way to meet a light day.
    assert scores(np.zeros, actions=actions).sum() < rules.sum()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("price", [flat(0.05), flat(0), flat(-0.02), flat(900), lambda hours: 0.03 + 2 * (hours == 15)])
def test_refusing_the_load_for_an_hour_does_not_pay_at_any_price(play, write_days, price):
    env = PlantEnv(decisions=["chillers"], episode_days=1, **write_days(load=flat(1800), price=price))

    def score(off):
        steps = iter(range(144))
        return play(env, lambda _: [-1 if next(steps) // 6 in off else 1], day=0)["reward"]

    assert score(off=[15]) < score(off=[])
    assert score(off=[23]) < score(off=[])


def test_a_users_reward_sees_the_terms_and_the_plant():
    env = PlantEnv(reward=lambda step: -step["cost"] - step["fan_power"] * step["price"] - step["coil[1].load"])
    env.reset(seed=0)
    _, reward, _, _, info = env.step(np.zeros(4))
    now = env.variables
    assert reward == pytest.approx(-info["cost"] - now["fan_power"] * now["price"] - now["coil[1].load"])


@pytest.mark.parametrize(
    ("reward", "message"),
    [(lambda step: step["costs"], "Did you mean 'cost'"), (lambda _: None, "returned None"), (lambda _: [1, 2], "one")],
)
def test_a_faulty_reward_is_named(reward, message):
    env = PlantEnv(reward=reward)
    env.reset(seed=0)
    with pytest.raises(UserError, match=message):
        env.step(np.zeros(4))
