import numpy as np
import pytest

from ccwp_fmu import UserError
from ccwp_fmu.gym import PlantEnv

CAPACITY = 822.9 + 1367.9


def days_seen(env, seeds):
    """The files' load is 1000 kW plus 10 for each day, so each observation tells its day, and each forecast's."""
    columns = [index for index, name in enumerate(env.observation_names) if name.startswith("load")]
    loads = []
    for seed in seeds:
        loads.append(env.reset(seed=seed)[0][columns])
        loads += [env.step(np.zeros(4))[0][columns] for _ in range(8)]
    return set(np.rint(((np.ravel(loads) + 1) * 0.75 * CAPACITY - 1000) / 10).tolist())


def test_neither_episodes_nor_forecasts_cross_the_split(write_days):
    options = {"step": 6 * 3600, "forecast_hours": 30, **write_days(load=lambda hours: 1000 + hours // 24 * 10)}
    train, evaluation = (PlantEnv(split=each, evaluation_share=0.3, **options) for each in ("train", "evaluation"))
    assert days_seen(train, range(25)) == set(range(7))
    assert days_seen(evaluation, range(10)) == {7, 8, 9}
    assert days_seen(PlantEnv(split="all", **options), range(40)) == set(range(10))


def test_both_splits_take_the_reference_price_from_the_training_days(write_days):
    files = write_days(price=lambda hours: np.where(hours < 8 * 24, 0.04, 0.4))
    for split in ("train", "evaluation"):
        assert PlantEnv(split=split, **files).interface["reference_price"] == pytest.approx(0.04)


def test_synthetic_splits_share_no_days_whatever_the_seeds():
    def first_loads(split):
        env = PlantEnv(split=split, episode_days=0.1)
        return {env.reset(seed=seed)[0][2:5].tobytes() for seed in range(100)}

    train, evaluation = first_loads("train"), first_loads("evaluation")
    assert len(train | evaluation) == 200


def test_a_seed_gives_the_same_days_with_other_actions_and_noise():
    def second_episode(**options):
        env = PlantEnv(**options)
        env.reset(seed=5)
        env.step(env.action_space.sample())
        return env.reset()[0][:5].tolist()

    assert second_episode() == second_episode(actions="direct", forecast_hours=3, forecast="noisy")


def test_episodes_begin_at_midnight_across_a_change_of_the_clock():
    env = PlantEnv(split="all", start="2021-03-12", days=6, timezone="America/New_York", episode_days=1)
    for day in range(5):
        assert env.reset(options={"day": day})[0][:2] == pytest.approx([0, 1])


def test_too_few_days_and_a_day_that_is_not_there_are_refused(write_days):
    with pytest.raises(UserError, match="has 1 days of the 3 that were read, and an episode needs 2"):
        PlantEnv(split="evaluation", **write_days(3))
    env = PlantEnv(**write_days())
    for day in (7, -1, 0.5, "first"):
        with pytest.raises(UserError, match="from 0 to 6"):
            env.reset(options={"day": day})
    with pytest.raises(UserError, match="seed"):
        PlantEnv().reset(options={"day": 0})
    with pytest.raises(UserError, match="no option 'days'"):
        env.reset(options={"days": 0})
