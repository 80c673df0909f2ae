"""Episodes under a tariff are billed as runs are."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from ccwp_fmu import ScenarioOptions, UserError, run
from ccwp_fmu.gym import PlantEnv, PlantVectorEnv, PolicyController

TARIFF = """
fixed_charge = 300
[[energy]]
tiers = [{ up_to = 90000, price = 0.09 }, { price = 0.06 }]
[[energy]]
days = "weekdays"
hours = "12:15 to 18:00"
price = 0.15
[[demand]]
price = 12
ratchet = 0.9
[[demand]]
hours = "12:15 to 18:00"
price = 20
"""
ONLY_THE_BILL = {"unmet_penalty": 0, "start_penalty": 0, "storage_value": 0}
PARTS = ("energy_charge", "demand_charge", "fixed_charge")


@pytest.fixture
def files(tmp_path):
    """Five days around the end of a month."""
    hours = np.arange(121)
    daily = np.sin((hours - 9) * np.pi / 12)
    table = {"load (kW)": 1200 + 600 * daily, "campus (kW)": 900 + 200 * daily - 3 * hours, "spot": 0.01 * daily}
    table["wet bulb"] = 22 + 2 * daily
    pd.DataFrame(table, pd.date_range("2021-07-29", periods=121, freq="h", name="time")).to_csv(tmp_path / "data.csv")
    (tmp_path / "tariff.toml").write_text(TARIFF)
    columns = {"load_column": "load (kW)", "other_load_column": "campus (kW)", "price_column": "spot"}
    paths = dict.fromkeys(("weather", "load", "other_load", "price"), tmp_path / "data.csv")
    return {**paths, **columns, "tariff": tmp_path / "tariff.toml", "step": 2400, "earlier_peak": 1000}


def policy(observations):
    """It acts on what it sees of the meter."""
    return np.sin(7 * observations[..., -3:].sum(axis=-1, keepdims=True) + observations[..., :1])


def run_of(files, env, start):
    def controller(plant):
        return PolicyController(plant, policy, **env.interface)

    return run("detailed", None, ScenarioOptions(**files, start=start, days=2), controller=controller, native=True)


def test_an_episodes_rewards_add_up_to_the_bill_of_a_run(files, play, compiler):
    # The evaluation's days do not begin where the scenario does.
    options = {**files, **ONLY_THE_BILL, "days": 5, "split": "evaluation", "evaluation_share": 0.6}
    env = PlantEnv(decisions=["storage.flow"], **options)
    play(env, policy, day=1)  # which must leave nothing on the meter
    sums, bill = play(env, policy, day=0), run_of(files, env, "2021-07-31")["bill"]
    assert [month["month"] for month in bill["months"]] == ["2021-07", "2021-08"]
    assert -sums["reward"] == approx(bill["total"], rel=1e-7)
    assert [sums[part] for part in PARTS] == approx([bill[part] for part in PARTS], rel=1e-7)


def test_each_plant_of_a_vector_has_its_own_bill_whenever_it_is_reset(files, play, compiler):
    options = {**files, **ONLY_THE_BILL, "days": 5, "split": "all", "decisions": ["storage.flow"]}
    single = PlantEnv(**options)
    expected = [play(single, policy, day=day)["reward"] for day in (2, 0)]
    envs = PlantVectorEnv(2, **options)
    observations, sums = envs.reset(seed=0, options={"day": 2})[0], np.zeros(2)
    for step in range(7 + 72):
        if step == 7:
            observations, sums[1] = envs.reset(options={"day": 0, "reset_mask": np.array([False, True])})[0], 0
        if step == 40:
            envs = pickle.loads(pickle.dumps(envs))
        observations, rewards, *_ = envs.step(policy(observations))
        sums += rewards * [step < 72, 1]
    assert sums == approx(expected, rel=1e-7)


def test_the_agent_sees_how_far_the_peak_is(files):
    env = PlantEnv(decisions=[], days=5, split="all", reference_price=0.1, **files)
    env.reset(options={"day": 0})
    other = 900 + 200 * np.sin(-9 * np.pi / 12)  # in the first hour, and 3 kW less than the wave in the second
    observation = env.step(np.zeros(0))[0]
    seen = dict(zip(env.observation_names, observation, strict=True))
    coming = (other + 900 + 200 * np.sin(-8 * np.pi / 12) - 3) / 2
    most = 2 * sum(chiller.nominal_capacity / chiller.nominal_cop for chiller in env.plant.chillers)
    assert seen["month_headroom"] == approx((env.variables["total_power"] + other - coming) / most, abs=1e-6)
    assert seen["demand_price"] == approx(12 / (12 + 10))
    assert PlantEnv(days=5, observe_meter=False, **files).observation_names == PlantEnv().observation_names


def test_the_meter_cannot_be_observed_without_a_tariff(files, compiler):
    with pytest.raises(UserError, match="Give tariff too"):
        PlantEnv(observe_meter=True)
    env = PlantEnv(decisions=["storage.flow"], days=5, **files)
    with pytest.raises(UserError, match="Give the run --tariff too"):
        run_of({}, env, None)


def test_a_new_month_begins_with_no_peak(files):
    options = files | {"step": 3600, "start": "2021-07-31", "days": 2}
    env = PlantEnv("physical", decisions=[], split="all", **options)
    env.reset(options={"day": 0})
    hours = 48 + np.arange(26)
    other = 900 + 200 * np.sin((hours - 9) * np.pi / 12) - 3 * hours
    seen, power = zip(*[(env.step(np.zeros(0))[0], env.variables["total_power"]) for _ in range(25)], strict=True)
    most = 2 * sum(chiller.nominal_capacity / chiller.nominal_cop for chiller in env.plant.chillers)
    headroom = most * np.array(seen)[:, env.observation_names.index("month_headroom")]
    drawn = power + other[:-1]
    assert drawn[:23].max() > drawn[24] + 100
    assert headroom[22:] == approx(np.array([drawn[:23].max(), 0, drawn[24]]) - other[23:], abs=0.01)


def test_a_forecast_has_the_tariffs_own_prices_right(files):
    options = {name: value for name, value in files.items() if name not in ("price", "price_column")}
    options |= {"decisions": [], "days": 4, "split": "all", "forecast_hours": 14}
    seen = []
    for forecast in ("exact", "yesterday", "noisy"):
        env = PlantEnv("physical", forecast=forecast, **options)
        column = env.observation_names.index("price+14h")
        seen.append([env.reset(seed=0, options={"day": day})[0][column] for day in (1, 2)])
    assert seen[0][0] > seen[0][1]  # a Friday's afternoon and a Saturday's
    assert seen[1] == approx(seen[0]) and seen[2] == approx(seen[0])
