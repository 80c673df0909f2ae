"""A trained policy for `ccwp-fmu run --controller FOLDER/controller.py:Trained`.

train.py copies this file into the folder of each policy.
"""

import json
from pathlib import Path

import numpy as np
import torch
from stable_baselines3 import PPO

from ccwp_fmu.gym import PolicyController

FOLDER = Path(__file__).parent


class Trained(PolicyController):
    def __init__(self, plant):
        torch.set_num_threads(1)
        model = PPO.load(FOLDER / "model.zip", device="cpu")
        saved = json.loads((FOLDER / "policy.json").read_text(encoding="utf-8"))
        mean, deviation = np.array(saved["mean"]), np.array(saved["deviation"])

        def policy(observation):
            scaled = ((observation - mean) / deviation).clip(-saved["clip"], saved["clip"])
            return model.predict(scaled, deterministic=True)[0]

        super().__init__(plant, policy, **saved["interface"])
