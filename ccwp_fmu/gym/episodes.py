"""The episodes of any number of plants. Both environments are thin shells around this."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray

from ..errors import UserError, suggestion
from ..model.records import Plant
from ..parts import build_system
from .actions import action_names, decision_system
from .days import episode_steps, open_days
from .engines import Engine
from .observations import SIGNALS, Observer, forecast_steps, load_names
from .options import Interface, plant_with_loads, read_options
from .reward import Reward, default_reward, tank_heat

TANK = ("storage.cold_fraction", "storage.cold_temperature", "storage.warm_temperature")


def unit_box(names: tuple[str, ...]) -> Box:
    return Box(-1.0, 1.0, (len(names),), np.float32)


def checked_actions(actions: Any, names: tuple[str, ...], shape: tuple[int, ...]) -> NDArray:
    """With a row for each name and a column for each plant."""
    try:
        array = np.asarray(actions, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = None
    if array is None or array.shape != shape:
        given = f"{actions!r:.60}" if array is None else f"of shape {array.shape}"
        listed = ", ".join(names) or "nothing, as the rules decide all"
        raise UserError(f"The action is {given}. Give numbers of shape {shape}, for {listed}.")
    array = np.atleast_2d(array).T
    if not np.isfinite(array).all():
        row, column = np.argwhere(~np.isfinite(array))[0]
        where = f" of environment {column}" if len(shape) > 1 else ""
        raise UserError(f"The action {names[row]}{where} is {array[row, column]}. Give a number from -1 to 1.")
    return array


class Episodes:
    """In each step the decider turns the actions into commands, and the plant follows them: the loop of `run`."""

    def __init__(self, plant: Plant | str | Path, engine: type[Engine], count: int, options: Mapping[str, Any]) -> None:
        self.plant = plant = plant_with_loads(plant)
        chosen, self.task, scenario = read_options(options)
        interface = Interface(**chosen)
        self.action_names = action_names(plant, interface)
        self.h = float(scenario.step)
        self.length = episode_steps(self.task, self.h)
        self._ahead = forecast_steps(interface, self.h)[:, None]
        self._days = open_days(plant, self.task, scenario, count, int(self._ahead.max(initial=0)))
        self._interface = replace(interface, reference_price=chosen.get("reference_price", self._days.mean_price))
        self.observer = Observer(plant, self._interface)
        self._reward = Reward(plant, self.task, self._interface.reference_price, self.h)

        self._decider = decider = engine(partial(decision_system, plant, interface.actions, self.action_names), count)
        self._model = model = engine(partial(build_system, plant), count)
        given = ["price", "wet_bulb", *load_names(plant)]
        self._given_to_decider = _shared_rows(given, decider.inputs)
        self._given_to_model = _shared_rows(given, model.inputs)
        self._measurements = _shared_rows(list(model.outputs), decider.inputs)
        self._commands = _shared_rows(list(decider.outputs), model.inputs)
        self._observed = model.output_rows(self.observer.outputs)
        self._switches = decider.output_rows(self.observer.commands)
        self._tank = model.output_rows(TANK if plant.storage else ())

        self.steps = np.zeros(count, dtype=np.intp)  # taken so far in each episode
        self.begun = False
        self._price = np.zeros(count)  # of the last step
        self._coming = np.zeros((len(given), count))
        self._noise = np.random.default_rng(0)

    @property
    def interface(self) -> dict[str, Any]:
        return asdict(self._interface)

    def reset(self, chosen: NDArray, rng: np.random.Generator, day: Any = None) -> None:
        """Begin a new episode for each plant where `chosen` is true. `observe` must follow."""
        self._days.begin(chosen, rng, day)
        # Noise has its own stream, so that a seed gives the same days with and without it.
        self._noise = np.random.default_rng(rng.integers(2**63))
        self._decider.reset(chosen)
        self._model.reset(chosen)
        self.steps[chosen] = 0
        self._price[chosen] = 0
        self.begun = True

    def observe(self) -> NDArray[np.float32]:
        """Also looks up what the coming step is given."""
        days, steps = self._days, self.steps
        signals = days.signals(steps)
        self._coming[:2], self._coming[2:] = signals[:2], days.loads(steps, signals)
        return self.observer.observe(
            days.time_of_day(steps),
            signals,
            days.signals(steps + self._ahead) if self._ahead.size else np.empty((len(SIGNALS), 0, len(steps))),
            self._coming[2:],
            self._model.y.take(self._observed, axis=0),
            self._decider.y.take(self._switches, axis=0),
            self._noise,
        )

    def step(self, actions: NDArray) -> dict[str, NDArray]:
        """Gives the terms of the reward. `observe` must follow."""
        decider, model = self._decider, self._model
        were_on, heat_before = decider.y.take(self._switches, axis=0), self._tank_heat()
        decider.u[: len(actions)] = actions
        _copy(self._coming, decider.u, self._given_to_decider)
        _copy(model.y, decider.u, self._measurements)
        decider.step(self.h)
        _copy(self._coming, model.u, self._given_to_model)
        _copy(decider.y, model.u, self._commands)
        model.step(self.h)
        self.steps += 1
        self._price = self._coming[0].copy()
        return self._reward.terms(
            self._price,
            power=model.y[model.outputs["total_power"]],
            unmet=model.y[model.outputs["unmet_load"]],
            started=decider.y.take(self._switches, axis=0) > were_on,
            stored=heat_before - self._tank_heat(),
        )

    def reward(self, terms: dict[str, Any], column: int | slice) -> Any:
        if self.task.reward is None:
            return default_reward(terms)
        given = self.task.reward(_Step(terms, self.variables(column)))
        try:
            rewards = np.array(np.broadcast_to(np.asarray(given, dtype=float), self.steps[column].shape))
        except (TypeError, ValueError):
            rewards = np.array(np.nan)
        if not np.isfinite(rewards).all():
            raise UserError(f"The reward function returned {given!r:.60}. Return one finite number for each plant.")
        return rewards

    def variables(self, column: int | slice) -> Mapping[str, Any]:
        """The last step's price and the plant's inputs and outputs, until the next step."""
        model = self._model
        price = _Rows({"price": 0}, self._price[None], column)
        return ChainMap(price, _Rows(model.inputs, model.u, column), _Rows(model.outputs, model.y, column))  # type: ignore[arg-type]

    def _tank_heat(self) -> NDArray:
        if self.plant.storage is None:
            return np.zeros(len(self.steps))
        return tank_heat(self.plant.storage.mass, *(self._model.y[row] for row in self._tank))


def reset_options(options: Mapping[str, Any] | None, known: tuple[str, ...]) -> Mapping[str, Any]:
    for name in options or {}:
        if name not in known:
            raise UserError(f"reset has no option {name!r}. It takes {' and '.join(known)}.")
    return options or {}


def _shared_rows(source: list[str], target: dict[str, int]) -> tuple[NDArray, NDArray]:
    names = [name for name in source if name in target]
    return np.array([source.index(name) for name in names], np.intp), np.array([target[n] for n in names], np.intp)


def _copy(source: NDArray, target: NDArray, rows: tuple[NDArray, NDArray]) -> None:
    target[rows[1]] = source.take(rows[0], axis=0)


class _Rows(Mapping):
    """Rows of an array by name. Only those that are asked for are copied."""

    def __init__(self, rows: dict[str, int], array: NDArray, column: int | slice) -> None:
        self._rows, self._array, self._column = rows, array, column

    def __getitem__(self, name: str) -> Any:
        values = self._array[self._rows[name], self._column]
        return values.copy() if values.ndim else float(values)

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)


class _Step(ChainMap):
    """What a user's reward function is given."""

    def __init__(self, terms: dict[str, Any], variables: Any) -> None:
        super().__init__(terms, variables)

    def __missing__(self, name: str) -> Any:
        hint = suggestion(str(name), self) or " It has the keys of info, price, and what `ccwp-fmu show` lists."
        raise UserError(f"The reward function asks for {name!r}, which a step does not have.{hint}")
