"""Pairs of episodes that differ only in a last fill or drain of the tank. Their rewards are minus a run's score."""

import numpy as np
import pandas as pd
import pytest

from ccwp_fmu.gym import PlantVectorEnv
from ccwp_fmu.plants.load import parse_plant, plant_text

DETAILED = plant_text("detailed")
WITH_A_POOR_CHILLER = """
[[chiller]]
nominal_capacity = 4000
nominal_cop = 6.3
[[chiller]]
kind = "air_cooled_electric"
nominal_capacity = 1200
nominal_cop = 2.8
[storage]
"""
# The plant file, and the wet bulb.
PLANTS = {
    "detailed": (DETAILED, 27),
    "economizer": (DETAILED + "\n[economizer]", -3),
    "ice": (DETAILED.replace("mass = 141300", 'kind = "ice"'), 24),
    "poor chiller": (WITH_A_POOR_CHILLER, 27),
}
HOURS = np.arange(24)
PRICES = [
    np.full(24, 0.1),
    np.where(HOURS < 21, 0.1, 0.001),
    np.where(HOURS < 23, 0.05, 2.0),
    np.where(HOURS < 21, 0.05, -0.1),
]
LOADS = (0.1, 0.4, 0.7)  # of the capacity
ENDINGS = np.array([(0, 0), (1, -1), (3, -0.2), (1, 1), (3, 0.2)])  # for so many hours, this flow


def assert_no_ending_pays(play, folder, plant, wet_bulb, prices, **options):
    """Each day has one shape of the price and one load, and is played with each ending."""
    days = [(price, np.full(24, load * plant.nominal_capacity)) for price in prices for load in LOADS]
    price, load = np.hstack(days)
    columns = {"price [/kWh]": price, "load [kW]": load, "wet_bulb [degC]": wet_bulb, "dry_bulb [degC]": wet_bulb + 7}
    times = pd.date_range("2025-07-01", periods=len(load), freq="h", name="timestamp")
    pd.DataFrame(columns, index=times).to_csv(path := folder / "days.csv")
    files = {"load": path, "price": path, "weather": path, "stamps": "start", "days": len(days), "split": "all"}
    envs = PlantVectorEnv(len(ENDINGS) * len(days), plant, decisions="storage.flow", episode_days=1, **files, **options)
    (hours, flows), left = ENDINGS.repeat(len(days), axis=0).T, iter(np.arange(144, 0, -1) / 6)
    day = np.tile(np.arange(len(days)), len(ENDINGS))
    sums = play(envs, lambda _: (flows * (next(left) <= hours))[:, None], day=day)
    reward, cost, stored = (sums[name].reshape(len(ENDINGS), -1) for name in ("reward", "cost", "stored_cooling_kwh"))
    drained, filled = stored < stored[0] - 20, stored > stored[0] + 20
    assert (cost < cost[0])[drained].any() and filled.any()
    # A tank that idles takes in a little heat, and to make that up is no fill.
    leak = -sums["storage_credit"][: len(days)]
    assert (reward < reward[0])[drained].all() and (reward < reward[0] + leak)[filled].all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", PLANTS)
def test_neither_pays_at_any_shape_of_the_price(play, tmp_path, name):
    text, wet_bulb = PLANTS[name]
    # A negative price pays for any waste, such as to serve the load at the temperature of ice, or with a chiller in
    # place of the economizer. A charge can cause those.
    prices = PRICES[:-1] if name in ("ice", "economizer") else PRICES
    assert_no_ending_pays(play, tmp_path, parse_plant(text), wet_bulb, prices)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_neither_pays_under_a_demand_charge_in_the_last_hours(play, tmp_path):
    (path := tmp_path / "rate.toml").write_text(
        '[[energy]]\nprice = 0.01\n[[demand]]\nprice = 15\nhours = "21:00-24:00"'
    )
    assert_no_ending_pays(play, tmp_path, parse_plant(DETAILED), 24, [np.zeros(24)], tariff=path)
