"""A trained policy as a controller for `ccwp-fmu run`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..control.signals import optional_inputs
from ..core.errors import UserError
from ..engine.loop import require_measurements
from ..engine.sides import One
from ..model.records import Plant
from ..tariffs.records import TARIFF_SIGNALS
from .actions import action_names, decision_system
from .days import hour_of_day
from .episodes import checked_actions
from .meters import MeterView
from .observations import Observer, clock, forecast_steps, load_names
from .options import Interface, sort_options
from .pickles import PICKLE_FORMAT, policy_of_format_1, policy_of_format_2, upgraded


class PolicyController:
    """A trained policy as a controller for `run`.

    It shows the policy what the environment would show it, and turns its action into the same commands.

    Parameters
    ----------
    plant
        The plant to control, from `load_plant`. None of its coils may be external.
    policy
        A function that takes an observation and returns an action. Both are arrays of numbers from -1 to 1.
    seed
        It has no effect. The errors of a run's forecasts come from its `forecast_seed`.
    **interface
        The attribute `interface` of the environment that the policy was trained on.
    """

    _view: MeterView | None = None
    _last_given: dict[str, NDArray] | None = None

    def __init__(self, plant: Plant, policy: Callable[[NDArray], Any], *, seed: int = 0, **interface: Any) -> None:
        if any(coil.external for coil in plant.coils):
            raise UserError(
                f"A policy observes loads, but the plant {plant.name!r} has an external coil, which has none. "
                "Run it on a plant file without `external = true`."
            )
        self._set_up(plant, policy, Interface(**sort_options(interface, Interface)[0]))
        if self._interface.observe_meter:
            self._view = MeterView(1, self._interface.reference_price)

    def _set_up(self, plant: Plant, policy: Callable[[NDArray], Any], interface: Interface) -> None:
        self._plant, self._policy, self._interface = plant, policy, interface
        self._observer, self._loads = Observer(plant, interface), load_names(plant)
        self._names = action_names(plant, interface)
        self._decider = One(decision_system(plant, interface.actions, self._names, interface.setpoint_range))
        self._measured = list(self._decider.inputs)[len(self._names) :]

    @property
    def observation_names(self) -> tuple[str, ...]:
        """What each number that the policy is given stands for."""
        return self._observer.names

    def step(self, observation: Any, h: float) -> dict[str, float]:
        """Decide the commands for the coming step.

        Parameters
        ----------
        observation
            The `Observation` that the run gives.
        h
            The length of the coming step, in s.

        Returns
        -------
        dict
            Every command of the plant by name, with flows in kg/s and the setpoint in degC.
        """
        decider, names = self._decider, self._names
        optional = optional_inputs(self._plant)
        require_measurements((name for name in self._measured if name not in optional), observation)
        action = checked_actions(self._policy(self._observe(observation, h)), names, (len(names),))
        decider.u[: len(names)] = action
        decider.u[len(names) :, 0] = [
            observation.get(name, decider.u[decider.inputs[name], 0]) for name in self._measured
        ]
        decider.step(h)
        return dict(zip(decider.outputs, decider.y[:, 0].tolist(), strict=True))

    def __getstate__(self) -> dict[str, Any]:
        definition = (self._plant, self._policy, self._interface)
        # A subclass may have attributes of its own.
        own = {name: value for name, value in vars(self).items() if name not in ("_decider", "_observer")}
        return {"format": PICKLE_FORMAT, "definition": definition, "decider": self._decider.save(), "own": own}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = upgraded(state, policy_of_format_1, policy_of_format_2)
        vars(self).update(state["own"])
        self._set_up(*state["definition"])
        self._decider.restore(state["decider"])

    def _observe(self, observation: Any, h: float) -> NDArray[np.float32]:
        def column(names: list[str]) -> NDArray:
            return np.array([observation[name] for name in names], dtype=float)[:, None]

        def forecast(name: str) -> NDArray:
            return np.asarray(observation.forecast(name, (ahead.max() + 1) * h / 3600))[ahead] if ahead.size else ahead

        ahead, loads = forecast_steps(self._interface, h), column(self._loads)
        forecasts = np.array([forecast("price"), forecast("wet_bulb"), sum(map(forecast, self._loads))], dtype=float)
        return self._observer.observe(
            clock([hour_of_day(observation.timestamp)]),
            np.vstack([column(["price", "wet_bulb"]), loads.sum(axis=0), column(self._observer.other_weather)]),
            forecasts[:, :, None],
            loads,
            column(self._observer.outputs),
            self._decider.y[self._decider.output_rows(self._observer.commands)],
            self._meter(self._view, observation) if self._view else None,
            np.array([observation.get(name, 1.0) for name in self._observer.availability])[:, None],
        )[0]

    def _meter(self, view: MeterView, observation: Any) -> NDArray:
        if any(name not in observation for name in TARIFF_SIGNALS):
            raise UserError("The policy was trained under a tariff, and observes the meter. Give the run --tariff too.")
        if self._last_given:
            view.note(self._last_given, np.array([observation["total_power"]]))
        self._last_given = {name: np.array([observation[name]], dtype=float) for name in TARIFF_SIGNALS}
        return view.rows(self._last_given)
