"""The plant's FMU and a controller in closed loop, recorded into a results folder."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from ..engine.checks import unknown_name
from ..errors import StepError, UserError
from ..files import file_stem
from ..fmi.export import export
from ..model.inputs import command_names, disturbance_names
from ..model.records import Plant
from ..parts import build_system
from ..scenario import Source
from ..version import __version__
from .controllers import ControllerClass, Forecast, Observation, blamed_on_controller, controller_error, find_controller
from .driver import FmuDriver
from .parameters import checked_parameters, run_parameters
from .recorder import Recorder
from .results import FORMAT, RESULTS, SUMMARY


class ClosedLoop:
    """Use in a `with` block: `step` as often as needed, by any lengths, then `finish`.

    It writes straight into `folder`, so give it one from `files.replacing_in`. With `keep` false it only tallies.
    """

    def __init__(
        self,
        plant: Plant,
        folder: Path,
        start: pd.Timestamp,
        *,
        controller: str | ControllerClass | None = None,
        parameters: Mapping[str, object] | None = None,
        native: bool = False,
        extra_columns: Sequence[str] = (),
        keep: bool = True,
    ) -> None:
        self.plant, self.start = plant, start
        self._folder, self._keep = folder, keep
        self._parameters = checked_parameters(plant, parameters or {}, native)
        self._commands, self._disturbances = set(command_names(plant)), disturbance_names(plant)
        controller_class = find_controller(controller)
        with blamed_on_controller("The controller cannot be made"):
            self._controller = controller_class(plant)
        system = build_system(plant)
        self._switches = {variable.name for variable in system.inputs if variable.kind == "boolean"}
        of_plant = {
            each.name: self._parameters[each.name] for each in system.parameters if each.name in self._parameters
        }
        with ExitStack() as stack:
            path = export(plant, folder / f"{file_stem(plant.name)}.fmu", native=native)
            self._fmu = stack.enter_context(FmuDriver(path, of_plant))
            file = stack.enter_context((folder / RESULTS).open("w", encoding="utf-8", newline="")) if keep else None
            self._recorder = Recorder(file, system, extra_columns, start)
            self._file, self._cleanup = file, stack.pop_all()
        self.outputs, self.reader_of = self._fmu.read(), self._fmu.reader_of

    def __enter__(self) -> ClosedLoop:
        return self

    def __exit__(self, *failure: Any) -> None:
        self._cleanup.__exit__(*failure)

    @property
    def time(self) -> float:
        return self._fmu.time

    def step(
        self,
        given: Mapping[str, float],
        h: float,
        forecast: Forecast,
        extras: Sequence[float] = (),
        at_once: Callable[[], None] | None = None,
    ) -> dict[str, float]:
        """`given` holds `price` and every input that is not a command. Gives the plant's outputs.

        `at_once` is called as soon as the plant has stepped, so that another model need not wait for the recording.
        """
        fmu, time = self._fmu, self.time

        def clock() -> pd.Timestamp:
            return self.start + pd.Timedelta(milliseconds=round(time * 1e3))

        try:
            observation = Observation(self.outputs, clock, forecast, self._parameters)
            observation.update(given)
            inputs = self._checked(self._controller.step(observation, h))
        except (Exception, SystemExit) as error:
            raise controller_error(f"The controller failed at {clock()}", error) from error
        inputs |= {name: given[name] for name in self._disturbances}
        initial = fmu.outputs.copy() if time == 0 else None
        try:
            fmu.advance(inputs, h)
        except StepError as error:
            raise StepError(f"The plant refused the step at {clock()}: {error}") from None
        if at_once:
            at_once()
        self.outputs = fmu.read()
        if initial is not None:
            self._recorder.add(0.0, given["price"], fmu.inputs, initial, extras)
        self._recorder.add(fmu.time, given["price"], fmu.inputs, fmu.outputs, extras)
        return self.outputs

    def finish(
        self,
        settings: Mapping[str, object],
        sources: Sequence[Source],
        warnings: Sequence[str],
        extra_figures: Mapping[str, float] | None = None,
    ) -> dict[str, Any]:
        """Write the summary and the report. `settings` is what a reader needs to repeat the run."""
        parameters = {
            name: (bool if variable.kind == "boolean" else float)(self._parameters.get(name, variable.start))
            for name, variable in run_parameters(self.plant).items()
        }
        summary = {
            "format": FORMAT,
            "version": __version__,
            **self._recorder.flush().figures(parameters)._asdict(),
            **(extra_figures or {}),
            "sources": [asdict(source) for source in sources],
            "warnings": list(warnings),
            "settings": {**settings, "set": {name: parameters[name] for name in self._parameters}},
            "parameters": parameters,
            "plant": asdict(self.plant),
        }
        if self._file:
            from .report import write_report

            self._file.flush()
            (self._folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
            write_report(self._folder)
        return summary

    def _checked(self, commands: object) -> dict[str, float]:
        if not isinstance(commands, Mapping):
            raise UserError(f"step returned {type(commands).__name__}. Return a dict from command names to values.")
        checked = {}
        for name, value in commands.items():
            if name not in self._commands:
                raise unknown_name(name, "command", sorted(self._commands))
            try:
                number = float(value)
            except (TypeError, ValueError):
                number = math.nan
            if not math.isfinite(number):
                raise UserError(f"the command {name} is {value!r}. Return one finite number.")
            checked[name] = float(number != 0) if name in self._switches else number
        return checked
