"""Pickles that name more classes than the usual ones do: a tariff, drawn errors and plants, a picture, and pieces."""

import operator
from contextlib import chdir
from pathlib import Path

import numpy as np

import ccwp_fmu
from tests.release import conditions, stored
from tests.release.pins import FIRST, PLANTS, plant_named

TARIFF = """
fixed_charge = 300
holidays = ["July 4"]
[[energy]]
tiers = [{ up_to = 90000, price = 0.09 }, { price = 0.06 }]
[[demand]]
price = 12
ratchet = 0.9
"""
PLAYED, LEFT = 36, 12  # steps of a day of 48; the peak of the load lies behind


def tariff_options():
    """It writes the files into the working folder."""
    Path("tariff.toml").write_text(TARIFF)
    return conditions.data_options(plant_named("physical"), Path("data.csv")) | {
        "tariff": "tariff.toml",
        "earlier_peak": 0,
        "step": 1800,
    }


def billed(shape):
    import gymnasium

    options = tariff_options() | {"plant": plant_named("physical"), "episode_days": 1, "forecast_hours": (1, 4)}
    options |= {"forecast": "noisy", "parameter_spread": 0.1, "random_start": True, "outage": ["tower[2]"]}
    if shape == "vector":
        return gymnasium.make_vec("ccwp_fmu.gym:CCWP-v1", num_envs=2, **options).unwrapped
    return gymnasium.make("ccwp_fmu.gym:CCWP-v1", **options).unwrapped


def peak_and_charge(env, steps):
    """The highest power of these steps, and what they add to the demand charge."""
    infos = [info for *_, info in stored.play(env, steps)]
    peak = np.max([2 * info["electricity_kwh"] for info in infos], axis=0)
    return np.ravel(peak).tolist(), np.ravel(sum(info["demand_charge"] for info in infos)).tolist()


def forecasts(env):
    """What the next observation shows of the future. No action changes that."""
    shown = [index for index, name in enumerate(env.observation_names) if "+" in name]
    return np.ravel(stored.play(env, 1)[0][0][..., shown]).astype(float).tolist()


def make(release, folder, write_pickle):
    """Gives what the pickles held."""
    import gymnasium

    from ccwp_fmu.gym import PolicyController

    pieces = {name: plant_named(name).chillers + plant_named(name).towers for name in PLANTS[release]}
    write_pickle("pieces", {name: (*plant_named(name).coils, *each) for name, each in pieces.items()})
    options = {"plant": "physical", "step": 1800, "forecast_hours": (1,), "forecast_noise": 0.1}
    pictured = gymnasium.make("ccwp_fmu.gym:CCWP-v0", render_mode="rgb_array", **options)
    pictured.reset(seed=1)
    stored.play(pictured, PLAYED)
    write_pickle("pictured", pictured)
    if release == FIRST:
        return {}
    noisy = gymnasium.make_vec("ccwp_fmu.gym:CCWP-v0", num_envs=2, **options)
    noisy.reset(seed=[1, 2])
    write_pickle("own_noise", noisy)
    held = {}
    with chdir(folder):
        for shape in ("env", "vector"):
            env = billed(shape)
            env.reset(seed=7)
            peak, charge = peak_and_charge(env, PLAYED)
            write_pickle(f"{shape} billed", env)
            held[shape] = {"peak": peak, "charge": charge, "parameters": stored.as_lists(env.parameters)}
            held[shape]["forecasts"] = forecasts(env)
        scenario = ccwp_fmu.ScenarioOptions(days=0.7, **tariff_options())
        plant, interface = scenario.equipped(plant_named("physical")), env.interface | {"observe_outages": False}
        controller = PolicyController(plant, operator.itemgetter(slice(1, 5)), **interface)
        ccwp_fmu.run("physical", "run", scenario, controller=lambda _: controller)
        write_pickle("billed policy", controller)
    return held
