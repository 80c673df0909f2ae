"""The environment of many plants, stepped together on a Batch."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from ..core.errors import UserError
from ..model.records import Plant
from .episodes import Episodes, HoldsEpisodes, checked_actions, reset_options, unit_box
from .options import DETAILED


class PlantVectorEnv(HoldsEpisodes, VectorEnv):
    """Many plants as one Gymnasium vector environment, stepped together in compiled C.

    Parameters
    ----------
    num_envs
        The number of plants.
    autoreset_mode
        One of Gymnasium's three modes: "NextStep", "SameStep" or "Disabled".
    render_mode
        It must be None, since only the single environment draws pictures.
    plant, **options
        Those of `PlantEnv`.
    """

    _streams: list[np.random.Generator] | None = None  # one for each plant, after a reset with a list of seeds

    def __init__(
        self,
        num_envs: int = 1,
        plant: Plant | str | Path = DETAILED,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        **options: Any,
    ) -> None:
        if not isinstance(num_envs, numbers.Integral) or num_envs < 1:
            raise UserError(f"num_envs is {num_envs!r}. Give a whole number that is 1 or more.")
        if render_mode is not None:
            raise UserError("The vector environment does not render. Use gymnasium.make for a picture.")
        try:
            self.autoreset_mode: AutoresetMode = AutoresetMode(autoreset_mode)
        except ValueError:
            modes = ", ".join(mode.value for mode in AutoresetMode)
            raise UserError(f"autoreset_mode cannot be {autoreset_mode!r}. Choose from {modes}.") from None
        self.metadata = {"autoreset_mode": self.autoreset_mode, "render_modes": []}
        self.num_envs = int(num_envs)
        self._episodes: Episodes = Episodes(plant, self.num_envs, options)
        self.plant, self.observation_names = self._episodes.plant, self._episodes.observer.names
        self.interface: dict[str, Any] = self._episodes.interface
        self.action_names: tuple[str, ...] = self._episodes.action_names
        self.single_action_space = unit_box(self.action_names)
        self.single_observation_space = unit_box(self.observation_names)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)

    @property
    def variables(self) -> dict[str, NDArray]:
        """The last step's price and the plants' inputs and outputs, under the FMU's names and in its units."""
        return dict(self._episodes.variables(slice(None)))

    @property
    def parameters(self) -> dict[str, NDArray]:
        """The parameters that were drawn for each plant's episode."""
        return self._episodes.parameters(slice(None))

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[NDArray, dict]:
        """Begin new episodes.

        Parameters
        ----------
        seed
            One number seeds a stream from which all plants draw their own days. With a list, environment i plays the
            episodes of a single environment that was given `seed[i]`; a None in it leaves that stream as it is.
        options
            `reset_mask` is an array of Booleans that chooses the environments to reset. With data files, `day` is the
            number of the day to start on, for all environments or for each.

        Returns
        -------
        tuple
            The observations, with a row for each environment, and an empty dict.
        """
        given = reset_options(options, ("day", "reset_mask"))
        chosen = np.asarray(given.get("reset_mask", np.ones(self.num_envs, dtype=bool)))
        if chosen.dtype != bool or chosen.shape != (self.num_envs,):
            raise UserError(f"reset_mask must be an array of {self.num_envs} Booleans, one for each environment.")
        if not (self._episodes.begun or chosen.all()):
            raise UserError("The first reset is for all environments. Leave reset_mask out.")
        if isinstance(seed, numbers.Integral):
            super().reset(seed=int(seed))
            self._streams = None
        elif seed is not None:
            self._seed_each(seed, chosen)
        return self._begin(chosen, given.get("day")), {}

    def step(self, actions: Any) -> tuple[NDArray, NDArray, NDArray, NDArray, dict[str, Any]]:
        episodes = self._episodes
        ended = episodes.steps == episodes.length
        if not episodes.begun or (self.autoreset_mode is AutoresetMode.DISABLED and ended.any()):
            raise UserError("An environment has no episode under way. Call reset first, and again once one ends.")
        terms = episodes.step(checked_actions(actions, self.action_names, (self.num_envs, len(self.action_names))))
        observations = episodes.observe()
        rewards = episodes.reward(terms, slice(None))
        truncated = episodes.steps == episodes.length
        info = _masked(terms, ~ended)
        if ended.any():
            # These plants idled through the step, since to leave them out would cost more than it saves.
            for values in (rewards, *terms.values()):
                values[ended] = 0
            observations = self._begin(ended)
        elif self.autoreset_mode is AutoresetMode.SAME_STEP and truncated.any():
            final = np.full(self.num_envs, None, dtype=np.object_)
            final[truncated] = np.fromiter(observations[truncated], dtype=np.object_)
            last_terms = {name: values * truncated for name, values in terms.items()}
            info = _masked({name: values * ~truncated for name, values in terms.items()}, ~truncated)
            info |= _masked({"final_obs": final, "final_info": _masked(last_terms, truncated)}, truncated)
            observations = self._begin(truncated)
        return observations, rewards, np.zeros(self.num_envs, dtype=bool), truncated, info

    def _seed_each(self, seeds: Any, chosen: NDArray) -> None:
        is_list = isinstance(seeds, Sequence | np.ndarray) and np.shape(np.array(seeds, object)) == (self.num_envs,)
        if not (
            is_list and all(each is None or (isinstance(each, numbers.Integral) and int(each) >= 0) for each in seeds)
        ):
            raise UserError(
                f"The seed is {seeds!r:.60}. Give one whole number that is 0 or more, or a list of {self.num_envs}."
            )
        self._streams = self._streams or self.np_random.spawn(self.num_envs)
        for plant in np.flatnonzero(chosen).tolist():
            if seeds[plant] is not None:
                self._streams[plant] = np_random(int(seeds[plant]))[0]

    def _begin(self, chosen: NDArray, day: Any = None) -> NDArray:
        self._episodes.reset(chosen, self._streams or self.np_random, day)
        return self._episodes.observe()


def _masked(values: dict[str, Any], present: NDArray) -> dict[str, Any]:
    """Gymnasium's form of a vector info: `_name` says which environments have `name`."""
    return values | {f"_{name}": present.copy() for name in values}
