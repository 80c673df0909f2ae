"""The main job: a plant's FMU in closed loop over one scenario."""

from __future__ import annotations

import functools
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..errors import UserError
from ..files import replacing_in
from ..model.inputs import command_names
from ..model.records import Plant
from ..plants import load_plant
from ..scenario import Scenario, ScenarioOptions, Source, build_scenario, read_commands
from .controllers import CommandTable, ControllerClass
from .loop import ClosedLoop
from .watcher import Watcher


def run(
    plant: Plant | str | Path = "paper",
    out: str | Path | None = "results",
    scenario: ScenarioOptions | None = None,
    *,
    controller: str | ControllerClass | None = None,
    commands: str | Path | None = None,
    parameters: Mapping[str, object] | None = None,
    native: bool = False,
    watcher: Watcher | None = None,
    command_line: str | None = None,
) -> dict[str, Any]:
    """What `ccwp-fmu run` does. Gives the summary; with `out=None` it writes no files."""
    options, watcher = checked_options(scenario), watcher or Watcher()
    record = plant if isinstance(plant, Plant) else load_plant(plant)
    given = build_scenario(record, options)
    control = choose_control(record, given, options, controller, commands)
    sources = given.sources + control.sources
    settings = {
        "command": command_line,
        "plant": record.name if isinstance(plant, Plant) else str(plant),
        **control.settings,
        "native": native,
        **asdict(options),
    }
    watcher.understood(sources, given.warnings)

    with ExitStack() as stack:
        scratch = tempfile.TemporaryDirectory(prefix="ccwp-") if out is None else replacing_in(Path(out).resolve())
        folder = Path(stack.enter_context(scratch))  # type: ignore[arg-type]
        loop = ClosedLoop(
            record,
            folder,
            given.timestamps[0],
            controller=control.controller,
            parameters=parameters,
            native=native,
            keep=out is not None,
        )
        with loop:
            _step_through(loop, given, watcher)
            return loop.finish(settings, sources, given.warnings)


def checked_options(scenario: ScenarioOptions | None) -> ScenarioOptions:
    if not isinstance(scenario, ScenarioOptions | None):
        raise UserError(f"The scenario is {scenario!r:.60}. Give a ccwp_fmu.ScenarioOptions.")
    return scenario or ScenarioOptions()


@dataclass(frozen=True)
class Control:
    controller: str | ControllerClass | None
    sources: tuple[Source, ...]
    settings: dict[str, str | None]  # for the summary


def choose_control(
    plant: Plant,
    given: Scenario,
    options: ScenarioOptions,
    controller: str | ControllerClass | None,
    commands: str | Path | None,
) -> Control:
    if commands is None:
        return Control(controller, (), {"controller": _controller_name(controller), "commands": None})
    if controller is not None:
        raise UserError("Both --controller and --commands are given. Keep one.")
    if not isinstance(commands, str | Path):
        raise UserError(f"The commands are a {type(commands).__name__}. Save them as a table, and give its path.")
    columns, source = read_commands(commands, given, options, command_names(plant))
    settings = {"controller": None, "commands": str(commands)}
    return Control(lambda _: CommandTable(columns, given.step), (source,), settings)


def _controller_name(controller: str | ControllerClass | None) -> str:
    if controller is None or isinstance(controller, str):
        return controller or "built-in rules"
    return f"{controller.__module__}:{getattr(controller, '__qualname__', type(controller).__name__)}"


def _step_through(loop: ClosedLoop, scenario: Scenario, watcher: Watcher) -> None:
    def forecast(index: int, name: str, hours: float) -> Any:
        return scenario.forecast(name, index, hours)

    steps = scenario.steps
    for index in range(steps):
        given = {name: values.item(index) for name, values in scenario.values.items()}
        loop.step(given, scenario.step, functools.partial(forecast, index))
        if index % (steps // 200 + 1) == 0:
            watcher.progress(index / steps)
    watcher.progress(1.0)
