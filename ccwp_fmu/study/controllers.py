"""Controllers written in Python: what they see, the built-in rules in that form, and loading a user's."""

from __future__ import annotations

import importlib
import importlib.util
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..errors import UserError, suggestion
from ..model.records import Plant
from ..parts import build_system
from ..simulator import Simulator

if TYPE_CHECKING:
    import pandas as pd

Forecast = Callable[[str, float], np.ndarray]


class Observation(dict[str, float]):
    """The plant's latest outputs, and the coming step's loads, `price` and `wet_bulb`, by name."""

    def __init__(
        self,
        values: Mapping[str, float],
        clock: Callable[[], pd.Timestamp],
        forecast: Forecast,
        parameters: Mapping[str, float],
    ) -> None:
        super().__init__(values)
        self._clock, self._forecast = clock, forecast
        self.parameters = parameters  # those given with --set

    @property
    def timestamp(self) -> pd.Timestamp:
        """The start of the coming step, on the site's clock."""
        return self._clock()

    def forecast(self, name: str, hours: float) -> np.ndarray:
        """The values of a load, `price` or `wet_bulb` in each step of the next `hours`, from the coming one on."""
        return self._forecast(name, hours)


class Controller(Protocol):
    def step(self, observation: Observation, h: float) -> Mapping[str, float]: ...


ControllerClass = Callable[[Plant], Controller]


class RuleBasedController:
    """The built-in rules, for users to run or to wrap. `parameters` win over those that the run was given."""

    def __init__(self, plant: Plant, parameters: Mapping[str, float] | None = None) -> None:
        self._plant, self._parameters = plant, dict(parameters or {})
        self._rules: Simulator | None = None

    def step(self, observation: Mapping[str, float], h: float) -> dict[str, float]:
        if self._rules is None:
            known = {parameter.name for parameter in build_system(self._plant, "controller").parameters}
            of_run = {name: value for name, value in getattr(observation, "parameters", {}).items() if name in known}
            undelayed = {"control.allow_for_delay": False} if "control.allow_for_delay" in known else {}
            self._rules = Simulator(self._plant, "controller", parameters=undelayed | of_run | self._parameters)
        names = (variable.name for variable in self._rules.system.inputs)
        return self._rules.step({name: observation[name] for name in names if name in observation}, h)


class CommandTable:
    """Plays back one value of each command for each `step` seconds, which the run may cut into shorter steps."""

    def __init__(self, columns: Mapping[str, np.ndarray], step: float) -> None:
        self._columns, self._step, self._time = columns, step, 0.0

    def step(self, observation: Observation, h: float) -> dict[str, float]:
        row = int((self._time + h / 2) // self._step)
        self._time += h
        return {name: column[row] for name, column in self._columns.items()}


def find_controller(name: str | ControllerClass | None) -> ControllerClass:
    """The class named by 'package.module:Name' or 'file.py:Name'. None is the built-in rules."""
    if not isinstance(name, str):
        return name or RuleBasedController
    where, _, class_name = name.rpartition(":")
    if not where or not class_name.isidentifier():
        raise UserError(f"The controller {name!r} names no class. Write package.module:Name, or file.py:Name.")
    with blamed_on_controller(f"The controller {name!r} cannot be imported"):
        module = _import(where)
    if not callable(found := getattr(module, class_name, None)):
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        hint = suggestion(class_name, classes) or " Check the name after the colon."
        raise UserError(f"There is no class {class_name!r} in {where}.{hint}")
    return found


def _import(where: str) -> Any:
    path = Path(where).resolve()
    is_file = where.endswith(".py")
    # As `python` itself would, and an installed command does not.
    if (folder := str(path.parent if is_file else Path.cwd())) not in sys.path:
        sys.path.append(folder)
    if not is_file:
        return importlib.import_module(where)
    spec = importlib.util.spec_from_file_location(f"_ccwp_controller_{path.stem}", path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@contextmanager
def blamed_on_controller(what: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        raise controller_error(what, error) from error


def controller_error(what: str, error: BaseException) -> UserError:
    """One message for a failure in a user's code, with the place in that code."""
    if isinstance(error, UserError):
        return UserError(f"{what}: {error}")
    ours = str(Path(__file__).parents[1])
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((ours, "<")) and "importlib" not in frame.filename
    ]
    cause = f"{type(error).__name__}: {error}"
    if frames:
        return UserError(f"{what}: {cause} ({frames[-1].filename}, line {frames[-1].lineno}). Correct that code.")
    return UserError(
        f"{what}: {cause}. It must be in the working folder or installed, and be a class with "
        "__init__(self, plant) and step(self, observation, h)."
    )
