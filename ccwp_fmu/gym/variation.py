"""Plant parameters and start states that are drawn anew for each episode."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.errors import UserError
from ..core.system import System, Variable
from ..engine.checks import check_parameter, parameter_value, unknown_name
from ..plants.changes import is_key
from .options import Task

START_SPREAD = 1.0  # K, to either side of a start temperature


def parameter_ranges(system: System, task: Task) -> dict[str, tuple[float, float]]:
    """The bounds of each parameter that varies. A range that is named wins over the spread and the random start."""
    ranges, real = {}, {each.name: each for each in system.parameters if each.kind == "real"}
    for name, parameter in real.items():
        if parameter.purpose == "start":
            bounds = _start_range(parameter) if task.random_start else None
        elif parameter.quantity != "temperature" and task.parameter_spread:  # a share of a temperature means nothing
            bounds = (parameter.start * (1 - task.parameter_spread), parameter.start * (1 + task.parameter_spread))
        else:
            bounds = None
        if bounds:
            low, high = np.clip(sorted(bounds), *parameter.range).tolist()
            ranges[name] = (low, high)
    if not isinstance(task.parameter_ranges, Mapping | None):
        raise UserError(f"parameter_ranges is {task.parameter_ranges!r:.60}. Give a dict from names to (low, high).")
    for name, given in (task.parameter_ranges or {}).items():
        if name not in real and is_key(str(name)):
            raise UserError(
                f"{name} is a key of the plant file, and cannot change between episodes. Leave it out of "
                "parameter_ranges, or make an environment for each of several plants."
            )
        if name not in real:
            raise unknown_name(name, "real parameter of the plant", real)
        ranges[name] = _checked_range(real[name], given)
    return ranges


def _start_range(parameter: Variable) -> tuple[float, float] | None:
    if parameter.quantity == "temperature":
        return parameter.start - START_SPREAD, parameter.start + START_SPREAD
    return parameter.range if parameter.name == "storage.cold_fraction_start" else None


def _checked_range(parameter: Variable, given: Any) -> tuple[float, float]:
    try:
        pair = [given, given] if isinstance(given, str) or np.ndim(given) == 0 else list(given)
        low, high = (parameter_value(parameter, each) if isinstance(each, str) else float(each) for each in pair)
    except UserError:
        raise
    except (TypeError, ValueError):
        low, high = 1.0, 0.0
    if low > high:
        raise UserError(f"The range of {parameter.name} is {given!r:.60}. Give (low, high), or one value.")
    for value in (low, high):
        check_parameter(parameter, value)
    return low, high


class Variation:
    """`values` has the parameters of each plant's episode, by name."""

    def __init__(self, system: System, task: Task, count: int) -> None:
        self._ranges = parameter_ranges(system, task)
        self.values = {name: np.full(count, low) for name, (low, _) in self._ranges.items()}

    def draw(self, chosen: NDArray, rng: np.random.Generator) -> None:
        for name, (low, high) in self._ranges.items():
            self.values[name][chosen] = rng.uniform(low, high, int(chosen.sum()))
