"""The vector environment against the single one.

Both come from Gymnasium's `make` and `make_vec` with the default options: the `detailed` plant, supervisory actions,
and two synthetic days in steps of 600 s. Each plays whole episodes of random actions, drawn beforehand. The time
includes the reset, which draws new days for every plant.
"""

import gymnasium
import numpy as np

from benchmarks.figures import Figure, best_times

ID = "ccwp_fmu.gym:CCWP-v1"
PLANTS, STEPS = 1024, 288


def episode(env):
    actions = np.random.default_rng(0).uniform(-1, 1, (STEPS, *env.action_space.shape)).astype(np.float32)

    def play():
        env.reset()
        for action in actions:
            truncated = env.step(action)[3]
        assert np.all(truncated)

    return play


def measure() -> list[Figure]:
    single, vector = best_times(episode(gymnasium.make(ID)), episode(gymnasium.make_vec(ID, PLANTS)), rounds=10)
    single, vector = single / STEPS, vector / STEPS / PLANTS
    detail = f"{single * 1e6:.0f} us against {vector * 1e6:.2f} us a plant"
    return [
        Figure("Single environment's step over one plant's step among 1,024", single / vector, 25, detail=detail),
        Figure("Steps a second of 1,024 environments", 1 / vector, 1e6),
    ]
