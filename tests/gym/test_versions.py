"""There is one version of the environment. tests/release opens the pickles of the other."""

import gymnasium
import numpy as np
import pytest

from ccwp_fmu import UserError, load_plant
from ccwp_fmu.gym import PlantEnv, PlantVectorEnv, PolicyController


def test_the_classes_are_the_registered_environment_on_detailed(play):
    envs = PlantEnv(), gymnasium.make("ccwp_fmu.gym:CCWP-v1")
    sums = [play(env, lambda _: [0.1, 1, 0, 0]) for env in envs]
    assert sums[0] == sums[1]
    assert envs[0].plant == PlantVectorEnv().plant == load_plant("detailed")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_version_0_is_refused():
    with pytest.raises(UserError, match="only CCWP-v1"):
        PlantEnv(version=0)
    assert PlantEnv(version=1).interface == PlantEnv().interface
    for make in (gymnasium.make, gymnasium.make_vec):
        with pytest.raises(gymnasium.error.DeprecatedEnv, match="use `CCWP-v1`"):
            make("ccwp_fmu.gym:CCWP-v0")


def test_a_stored_interface_gives_the_same_observations_or_says_why_not():
    env = PlantEnv("physical", forecast_hours=2)
    stored = env.interface | {"forecast_noise": 0.0}
    assert PolicyController(env.plant, np.sign, **stored).observation_names == env.observation_names
    with pytest.warns(UserWarning, match="forecast='noisy'"):
        PolicyController(env.plant, np.sign, **stored | {"forecast_noise": 0.1})


def test_the_rules_serve_every_synthetic_day(play):
    envs, loads = PlantVectorEnv(100, decisions=()), []

    def rules(_):
        loads.append(envs.variables["coil[1].load"])
        return np.zeros((100, 0))

    assert play(envs, rules)["unmet_load_kwh"].max() < 1
    peaks = np.max(loads[1:], axis=0) / envs.plant.nominal_capacity
    assert peaks.min() < 0.65 and 0.9 < peaks.max() <= 1
