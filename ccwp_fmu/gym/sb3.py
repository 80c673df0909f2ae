"""The vector environment in the form that Stable-Baselines3 trains on."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray

try:
    from stable_baselines3.common.vec_env import VecEnv
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "ccwp_fmu.gym.sb3 needs Stable-Baselines3. Install the extra: pip install 'ccwp-fmu[train]'", name=error.name
    ) from error

from ..model.records import Plant
from .options import DETAILED
from .vector import PlantVectorEnv

__all__ = ["PlantVecEnv"]


class PlantVecEnv(VecEnv):
    """Many plants as a vector environment of Stable-Baselines3.

    Parameters
    ----------
    num_envs
        The number of plants.
    plant, **options
        Those of `PlantEnv`.

    Attributes
    ----------
    envs
        The Gymnasium vector environment inside.
    interface
        The options that a trained policy depends on, to pass to `PolicyController`.
    """

    def __init__(self, num_envs: int = 1, plant: Plant | str | Path = DETAILED, **options: Any) -> None:
        self.envs = PlantVectorEnv(num_envs, plant, autoreset_mode=AutoresetMode.DISABLED, **options)
        self.interface = self.envs.interface
        super().__init__(self.envs.num_envs, self.envs.single_observation_space, self.envs.single_action_space)

    def reset(self) -> NDArray:
        options = {name: [each.get(name) for each in self._options] for name in self._options[0]}
        observations, _ = self.envs.reset(seed=self._seeds[0], options=options)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: NDArray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[NDArray, NDArray, NDArray, list[dict[str, Any]]]:
        observations, rewards, _, truncated, info = self.envs.step(self._actions)
        columns = {name: values.tolist() for name, values in info.items() if not name.startswith("_")}
        columns["TimeLimit.truncated"] = truncated.tolist()
        infos = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        if truncated.any():
            for index in np.flatnonzero(truncated):
                infos[index]["terminal_observation"] = observations[index]
            observations, _ = self.envs.reset(options={"reset_mask": truncated})
        return observations, rewards.astype(np.float32), truncated, infos

    def close(self) -> None:
        self.envs.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.envs, attr_name)] * len(list(self._get_indices(indices)))

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        """Set the attribute `attr_name` to `value`.

        The plants share one environment, so this reaches all of them, whatever `indices` says.
        """
        setattr(self.envs, attr_name, value)

    def env_method(self, method_name: str, *method_args: Any, indices: Any = None, **method_kwargs: Any) -> list[Any]:
        """Call the environment's method `method_name` with `method_args` and `method_kwargs`.

        The plants share one environment, so it is called once. The list that is returned repeats its result for each
        plant in `indices`, or for all plants if that is None.
        """
        result = getattr(self.envs, method_name)(*method_args, **method_kwargs)
        return [result] * len(list(self._get_indices(indices)))

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False] * len(list(self._get_indices(indices)))
