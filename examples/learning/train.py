"""Train a supervisory policy with PPO, and run it on days that it has not seen, on the FMU, beside the built-in rules.

    python examples/learning/train.py

With no files it trains on seeded synthetic days, and evaluates on the fixed synthetic days of `ccwp-fmu run`. With
files, which take the flags of `ccwp-fmu run`, --start and --days are the training days, and --evaluation-start begins
as many others.
"""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
import time
from dataclasses import asdict, fields, replace
from pathlib import Path

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from ccwp_fmu import ScenarioOptions, UserError, load_plant
from ccwp_fmu.gym.sb3 import PlantVecEnv
from ccwp_fmu.scenario import build_scenario

PLANTS = 128
TASK = {
    "forecast_hours": (0.5, 1, 2, 3, 5, 8),
    "unmet_penalty": 50.0,  # the rules meet all the load, and so must the policy
    "storage_value": 0.8,  # with discounting, a high value pays for keeping the tank full for ever
}
DECISIONS = ("storage.flow", "supply_setpoint", "air_flow_ratio")  # the rules stage the chillers
PPO_SETTINGS = {"n_steps": 128, "batch_size": 2048, "n_epochs": 4, "gamma": 0.99, "gae_lambda": 0.98}
TYPICAL_COP = 7.0


def saving(hours):
    """The default reward, plus what the load usually costs. No action moves that part, and it hides all the rest."""

    def reward(step):
        usual = step["price"] * (step["cooling_delivered"] + step["unmet_load"]) * hours / TYPICAL_COP
        return usual - step["cost"] - step["unmet_penalty"] - step["start_penalty"] + step["storage_credit"]

    return reward


def train(plant, days, steps, seed, folder):
    decisions = [name for name in DECISIONS if plant.storage or name != "storage.flow"]
    envs = PlantVecEnv(PLANTS, plant, decisions=decisions, reward=saving(days["step"] / 3600), **TASK, **days)
    scaled = VecNormalize(envs, gamma=PPO_SETTINGS["gamma"])
    model = PPO(
        "MlpPolicy",
        scaled,
        learning_rate=lambda left: 2e-3 * max(left, 0),
        policy_kwargs={"log_std_init": -1.5},
        seed=seed,
        device="cpu",
        **PPO_SETTINGS,
    )
    model.learn(steps)

    folder.mkdir(parents=True, exist_ok=True)
    model.save(folder / "model.zip")
    scaling = {
        "mean": scaled.obs_rms.mean.tolist(),
        "deviation": ((scaled.obs_rms.var + scaled.epsilon) ** 0.5).tolist(),
    }
    saved = {"interface": envs.interface, **scaling, "clip": scaled.clip_obs}
    (folder / "policy.json").write_text(json.dumps(saved, indent=1), encoding="utf-8")
    shutil.copy(Path(__file__).with_name("controller.py"), folder)


def command(*arguments):
    done = subprocess.run([sys.executable, "-m", "ccwp_fmu", *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        raise UserError(done.stderr.strip().removeprefix("Error: "))


def evaluate(plant, scenario, folder, *flags):
    for name, value in asdict(scenario).items():
        flag = "--" + name.replace("_", "-")
        values = value if isinstance(value, tuple) else [value]
        flags += tuple(flag if each is True else f"{flag}={each}" for each in values if each)
    command("run", plant, "--out", folder, *flags)
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    if not summary["adjusted_cost"]:
        raise UserError(
            "The evaluation costs nothing, or is too short to value what is left in the tank. Give more --days."
        )
    return summary


def split_days(plant, scenario, evaluation_start):
    """The options of the training environment, and the scenario to evaluate on."""
    if not (scenario.weather or scenario.load or scenario.price):
        # Costs are like for like only where the plant can meet the load.
        unseen = replace(scenario, start=evaluation_start or scenario.start, peak_load=scenario.peak_load or "80%")
        return {"step": scenario.step}, unseen
    if evaluation_start is None:
        raise UserError("With files, give --evaluation-start: the first of the days that training must not see.")
    unseen = replace(scenario, start=evaluation_start)
    first, second = (build_scenario(plant, each).timestamps for each in (scenario, unseen))
    if first[0] < second[-1] and second[0] < first[-1]:
        raise UserError(f"The evaluation days overlap the training days. Start them on {first[-1]:%Y-%m-%d} or later.")
    return {"split": "all", **asdict(scenario)}, unseen


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("plant", nargs="?", default="physical")
    parser.add_argument("--out", type=Path, default=Path("results", "learning"))
    parser.add_argument("--seeds", type=int, default=1, help="how many policies to train")
    parser.add_argument("--training-steps", type=int, default=8_000_000, help="for each")
    parser.add_argument("--evaluation-start", metavar="DATE")
    group = parser.add_argument_group("as for ccwp-fmu run")
    kinds = {bool: {"action": "store_true"}, float: {"type": float}, tuple: {"action": "append"}}
    for field in fields(ScenarioOptions):
        group.add_argument("--" + field.name.replace("_", "-"), **kinds.get(type(field.default), {}))
    arguments = parser.parse_args()
    if min(arguments.seeds, arguments.training_steps) < 1:
        parser.error("--seeds and --training-steps must be at least 1")
    given = {field.name: getattr(arguments, field.name) for field in fields(ScenarioOptions)}
    return arguments, ScenarioOptions(**{name: value for name, value in given.items() if value is not None})


def describe(summary):
    return (
        f"cost {summary['adjusted_cost']:,.2f}, unmet load {summary['unmet_load_kwh']:,.1f} kWh, "
        f"{summary['chiller_starts']} chiller starts"
    )


def main():
    arguments, scenario = parse_arguments()
    torch.set_num_threads(1)  # the network is small
    plant, out = load_plant(arguments.plant), arguments.out
    days, unseen = split_days(plant, scenario, arguments.evaluation_start)
    rules = evaluate(arguments.plant, unseen, out / "rules")
    print(f"Costs count the tank's final content.\nrules:  {describe(rules)}", flush=True)
    savings, folders = [], [out / f"seed{seed}" for seed in range(arguments.seeds)]
    for seed, folder in enumerate(folders):
        print(f"Training for {arguments.training_steps:,} steps.", flush=True)
        start = time.monotonic()
        train(plant, days, arguments.training_steps, seed, folder)
        minutes = (time.monotonic() - start) / 60
        learned = evaluate(arguments.plant, unseen, folder, f"--controller={folder / 'controller.py'}:Trained")
        savings.append(100 * (rules["adjusted_cost"] - learned["adjusted_cost"]) / abs(rules["adjusted_cost"]))
        print(f"seed {seed}: {describe(learned)}; saves {savings[-1]:.2f}% after {minutes:.1f} min", flush=True)
        if (more := learned["unmet_load_kwh"] - rules["unmet_load_kwh"]) > 0.05:
            print(f"Caution: it leaves {more:,.1f} kWh more unmet than the rules, and that costs nothing here.")
    command("compare", out / "rules", *folders, "-o", out / "comparison.html")
    print(f"Mean saving {statistics.mean(savings):.2f}%, from {min(savings):.2f} to {max(savings):.2f}%")
    print(f"Comparison: {out / 'comparison.html'}")


if __name__ == "__main__":
    try:
        main()
    except UserError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
