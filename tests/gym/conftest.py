import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def play():
    """Plays one episode, and gives the sum of the reward and of each key of info."""

    def play(env, policy, seed=0, **options):
        observation, _ = env.reset(seed=seed, options=options)
        sums, truncated = {"reward": 0.0}, False
        while not np.all(truncated):
            observation, reward, _, truncated, info = env.step(policy(observation))
            for name, value in {"reward": reward, **info}.items():
                if not name.startswith("_"):
                    sums[name] = sums.get(name, 0.0) + value
        return sums

    return play


@pytest.fixture
def write_days(tmp_path):
    """Writes hourly files from functions of the hour, and gives the options that read them."""

    def write_days(days=10, load=None, price=None, wet_bulb=None):
        hours = np.arange(24 * days + 1)
        daily = np.sin((hours - 9) * np.pi / 12)
        columns = {
            "load": ("load [kW]", load(hours) if load else 1200 + 600 * daily + hours),
            "price": ("price [$/kWh]", price(hours) if price else 0.05 + 0.03 * daily + hours * 1e-4),
            "weather": ("wet_bulb [degC]", wet_bulb(hours) if wet_bulb else 22 + 2 * daily),
        }
        index = pd.date_range("2021-07-01", periods=len(hours), freq="h", name="timestamp")
        for name, (header, values) in columns.items():
            pd.DataFrame({header: values}, index=index).to_csv(tmp_path / f"{name}.csv")
        return {"days": days} | {name: tmp_path / f"{name}.csv" for name in columns}

    return write_days
