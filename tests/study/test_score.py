import numpy as np
import pandas as pd
import pytest
from pytest import approx

from ccwp_fmu import RuleBasedController, ScenarioOptions, run
from ccwp_fmu.gym import PlantEnv

POWERS = np.array([822.9 / 6.28, 1367.9 / 7.35])  # kW, of each chiller at its nominal point
PER_COOLING = POWERS.sum() / (822.9 + 1367.9)
DAY = ScenarioOptions(days=0.875, step=3600, peak_load="130%")

pytestmark = pytest.mark.slow


class OffWhenDear(RuleBasedController):
    def step(self, observation, h):
        commands = super().step(observation, h)
        if 14 <= observation.timestamp.hour < 17:
            return {name: value if name == "supply_setpoint" else 0 for name, value in commands.items()}
        return commands


def test_the_score_agrees_with_the_rows_and_refusing_the_load_does_not_pay(tmp_path):
    rules = run("physical", None, DAY, native=True)
    off = run("physical", tmp_path, DAY, controller=OffWhenDear, native=True)
    rows = pd.read_csv(tmp_path / "results.csv")
    starts = (rows[["chiller[1].on", "chiller[2].on"]].diff() > 0).sum().to_numpy()
    stored, rows = rows["storage.stored_cooling"].diff().sum(), rows[1:]
    mean = rows["price"].mean()
    unmet = 10 * PER_COOLING * (rows["unmet_load"] * np.maximum(rows["price"], mean)).sum()
    assert unmet > 0 and starts.all() and stored < 0
    missing = -stored * 2 / 6.28 * rows["price"].max()
    assert off["score"] == approx(off["cost"] + unmet + 0.1 * mean * POWERS @ starts + missing)
    assert off["adjusted_cost"] == approx(off["cost"] + missing)
    assert off["cost"] < rules["cost"] and off["score"] > rules["score"]


@pytest.mark.parametrize("tariff", ["", "[[energy]]\nprice = 0.05\n[[demand]]\nprice = 15"])
def test_the_rewards_add_up_to_the_score(tmp_path, tariff):
    (tmp_path / "rate.toml").write_text(tariff)
    days = {"days": 1.75, "step": 3600, "peak_load": "130%"} | ({"tariff": tmp_path / "rate.toml"} if tariff else {})
    env = PlantEnv(decisions=(), split="all", episode_days=1.75, **days)
    env.reset(seed=0, options={"day": 0})
    summary = run("detailed", None, ScenarioOptions(**days), native=True)
    assert summary["score_terms"]["storage_credit"] < 0
    assert -sum(env.step(np.zeros(0))[1] for _ in range(42)) == approx(summary["score"])
