"""Train a small policy by an evolution strategy: each plant of a vector environment tries other weights."""

import numpy as np
from controller import Network, feature_matrix

from ccwp_fmu.gym import PlantVectorEnv

PAIRS = 64  # the two plants of a pair play the same days, with opposite changes to the weights
TASK = {
    "actions": "equipment",
    "forecast_hours": (1, 2, 3, 5, 8),
    "episode_days": 2,
}
STORED_WORTH = 0.7  # of what a kWh of cooling costs at the mean price, since the tank is filled below that
WARM_SUPPLY = 0.5  # K above its bound, from which a supply counts as warm
WARMTH_PENALTY = 5.0  # times the cost of the cooling that a warm supply lacks: half of the score's for unmet load
SPECIFIC_HEAT = 4.184  # kJ/(kg K), of water
NOISE = (0.08, 0.03)  # of the weights, in the first round and in the last
RATE = (0.04, 0.004)
MOMENTUM = 0.7
DECAY = 0.05


def is_feature(name):
    present = ("wet_bulb", "storage.cold_fraction", "storage.cold_temperature")
    return name in present or name.startswith(("time_of_day", "price", "load")) or name.endswith(".on")


def reward_within_bounds(plant, highest, hours):
    """The default reward, less what `foresight` charges itself for a supply that is warmer than its bound.

    An episode stands for two days within a long run, so its tank is handed on to the next day, and is not settled.
    """
    cop = np.mean([chiller.nominal_cop for chiller in plant.chillers])
    flows = [f"coil[{number + 1}].applied_flow" for number in range(len(plant.coils))]

    def reward(step, mean_price):
        excess = np.maximum(step["load_supply_temperature"] - highest - WARM_SUPPLY, 0)
        lacking = SPECIFIC_HEAT * sum(step[name] for name in flows) * excess * hours
        warmth = WARMTH_PENALTY * lacking / cop * np.abs(step["price"])
        handed_on = STORED_WORTH * step["stored_cooling_kwh"] / cop * mean_price
        return handed_on - step["cost"] - step["unmet_penalty"] - step["start_penalty"] - warmth

    return reward


def play(envs, act, seeds):
    """The observations and the rewards of each step of an episode. Plants with the same seed meet the same case."""
    observations, over = envs.reset(seed=seeds)[0], [False]
    while not over[0]:
        observations, rewards, _, over, _ = envs.step(act(observations))
        yield observations, rewards


def train(plant, setpoints, days, steps, seed, progress):
    """What controller.py needs. Training ends with the round that passes so many steps of all plants together."""
    rng = np.random.default_rng(seed)
    within_bounds = reward_within_bounds(plant, setpoints[1], days["step"] / 3600)

    def reward(step):
        return within_bounds(step, envs.interface["reference_price"])

    envs = PlantVectorEnv(2 * PAIRS, plant, setpoint_range=setpoints, reward=reward, **TASK, **days)
    names = envs.observation_names
    layout = {"action_names": envs.action_names, "features": list(filter(is_feature, names))}

    def episode(network, weights):
        return play(envs, network.policy(weights), 2 * rng.integers(2**31, size=PAIRS).tolist())

    # An episode of random policies gives the features' scales.
    network = Network(plant, names, **layout, mean=0, deviation=0.3)
    seen = np.array([each for each, _ in episode(network, rng.normal(0, 0.2, (2 * PAIRS, network.size)))])
    features = seen.reshape(-1, len(names)) @ feature_matrix(names, layout["features"])
    layout |= {"mean": features.mean(axis=0).tolist(), "deviation": (features.std(axis=0) + 0.01).tolist()}
    network = Network(plant, names, **layout)

    weights, drift = np.zeros((2, network.size))
    weights[: network.hidden_size] = rng.normal(0, 0.2, network.hidden_size)
    rounds = -(-steps // (2 * PAIRS * len(seen)))
    for done, (noise, rate) in enumerate(np.geomspace(*np.transpose([NOISE, RATE]), rounds)):
        changes = rng.standard_normal((PAIRS, network.size))
        returns = sum(each for _, each in episode(network, weights + noise * np.vstack([changes, -changes])))
        gains = returns[:PAIRS] - returns[PAIRS:]
        gains = np.tanh(gains / (2 * np.median(np.abs(gains)) or 1))  # so that no one pair decides the round
        drift += (1 - MOMENTUM) * (2 * gains @ changes / np.sqrt(PAIRS) - drift)
        weights += rate * (drift - DECAY * weights)
        progress(done + 1, rounds)
    return {"interface": envs.interface, "network": layout, "weights": weights.tolist()}
