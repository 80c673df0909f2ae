"""A trained policy as a controller for `ccwp-fmu run`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import UserError
from ..model.records import Plant
from .actions import action_names, decision_system
from .days import hour_of_day
from .engines import One
from .episodes import checked_actions
from .observations import Observer, clock, forecast_steps, load_names
from .options import Interface, sort_options


class PolicyController:
    """Shows `policy` what the environment would show it, and turns its action into the same commands.

    `policy` takes an observation and returns an action. `interface` is the `interface` of the environment that it was
    trained on. `seed` is for the noise of the forecasts.
    """

    def __init__(self, plant: Plant, policy: Callable[[NDArray], Any], *, seed: int = 0, **interface: Any) -> None:
        if any(coil.external for coil in plant.coils):
            raise UserError(
                f"A policy observes loads, but the plant {plant.name!r} has an external coil, which has none. "
                "Run it on a plant file without `external = true`."
            )
        self._interface = Interface(**sort_options(interface, Interface)[0])
        self._policy, self._noise = policy, np.random.default_rng(seed)
        self._observer, self._loads = Observer(plant, self._interface), load_names(plant)
        self._names = action_names(plant, self._interface)
        self._decider = One(partial(decision_system, plant, self._interface.actions, self._names))
        self._measured = list(self._decider.inputs)[len(self._names) :]

    def step(self, observation: Any, h: float) -> dict[str, float]:
        decider, names = self._decider, self._names
        action = checked_actions(self._policy(self._observe(observation, h)), names, (len(names),))
        decider.u[: len(names)] = action
        decider.u[len(names) :, 0] = [observation[name] for name in self._measured]
        decider.step(h)
        return dict(zip(decider.outputs, decider.y[:, 0].tolist(), strict=True))

    def _observe(self, observation: Any, h: float) -> NDArray[np.float32]:
        def column(names: list[str]) -> NDArray:
            return np.array([[observation[name]] for name in names], dtype=float)

        def forecast(name: str) -> NDArray:
            return np.asarray(observation.forecast(name, (ahead.max() + 1) * h / 3600))[ahead] if ahead.size else ahead

        ahead, loads = forecast_steps(self._interface, h), column(self._loads)
        forecasts = np.array([forecast("price"), forecast("wet_bulb"), sum(map(forecast, self._loads))], dtype=float)
        return self._observer.observe(
            clock([hour_of_day(observation.timestamp)]),
            np.vstack([column(["price", "wet_bulb"]), loads.sum(axis=0)]),
            forecasts[:, :, None],
            loads,
            column(self._observer.outputs),
            self._decider.y[self._decider.output_rows(self._observer.commands)],
            self._noise,
        )[0]
