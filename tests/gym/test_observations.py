import numpy as np
import pytest

from ccwp_fmu.gym import PlantEnv

CAPACITY = 822.9 + 1367.9


def named(env, observation):
    return dict(zip(env.observation_names, observation.tolist(), strict=True))


def test_values_and_forecasts_agree_with_a_hand_calculation(write_days):
    files = write_days(load=lambda h: 1000 + 10 * h, price=lambda h: 0.01 * h, wet_bulb=lambda h: 0 * h + 25)
    env = PlantEnv("physical", forecast_hours=(0.5, 3), reference_price=0.04, **files)
    env.reset(options={"day": 0})
    for _ in range(6 * 6 + 3):  # to 06:30
        observation = env.step([0, 1, 0, 0])[0]
    expected = {
        "time_of_day.sin": np.sin(2 * np.pi * 6.5 / 24),
        "time_of_day.cos": np.cos(2 * np.pi * 6.5 / 24),
        "price": 0.02 / 0.06,
        "price+0.5h": 0.03 / 0.07,
        "price+3h": 0.05 / 0.09,
        "load": 1060 / (0.75 * CAPACITY) - 1,
        "load+3h": 1090 / (0.75 * CAPACITY) - 1,
        "wet_bulb": 0.5,
        "wet_bulb+3h": 0.5,
        "storage.cold_fraction": 0,
        "chiller[1].supply_temperature": -0.3,
        "chiller[1].on": 1,
        "unmet_load": -1,
    }
    seen = named(env, observation)
    assert {name: seen[name] for name in expected} == pytest.approx(expected, abs=1e-6)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_extreme_data_stays_within_bounds(write_days):
    files = write_days(load=lambda h: 1e5 * (h % 2), price=lambda h: 50.0 * (-1) ** h, wet_bulb=lambda h: 0 * h - 20)
    env = PlantEnv(forecast_hours=1, forecast="noisy", forecast_error=5, reference_price=0.05, **files)
    env.reset(seed=0)
    env.action_space.seed(0)
    assert all(env.step(env.action_space.sample())[0] in env.observation_space for _ in range(50))
