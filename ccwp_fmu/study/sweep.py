"""Many runs, from a table of cases to a table of key figures."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import UserError
from ..model.records import Plant
from ..plants import load_plant
from ..scenario import ScenarioOptions
from .run import run
from .tally import Figures

FIGURES = Figures._fields
_SCENARIO_FIELDS = {field.name for field in fields(ScenarioOptions)}


def sweep(
    cases: pd.DataFrame | Iterable[Mapping[str, Any]], *, executor: Executor | None = None, **common: Any
) -> pd.DataFrame:
    """Run each case, and give the cases' table with the key figures and a column `error` added.

    A column is `name` (a label), an argument of `run` (`plant`, `scenario`, `controller`, `commands`, `parameters`,
    `native`, `out`), a field of ScenarioOptions, or a parameter. `common` holds for all cases that leave a cell empty.
    With no `executor` the cases run here, one after another. A case that fails has its message in `error`.
    """
    if isinstance(cases, Mapping | str | Path):
        raise UserError(
            f"The cases are one {type(cases).__name__}. Give a DataFrame, or a list with one mapping for each case."
        )
    table = cases if isinstance(cases, pd.DataFrame) else pd.DataFrame([dict(case) for case in cases])
    rows = table.to_dict("records") or [{}] * len(table)
    # Every case is read before the first runs, while relative paths still mean what the caller meant.
    jobs = [_attempt(functools.partial(_arguments, row, common)) for row in rows]
    if executor is None:
        outcomes = [_then(job, _run_case) for job in jobs]
    else:
        futures = [_then(job, lambda arguments: executor.submit(_run_case, arguments)) for job in jobs]
        outcomes = [_then(future, lambda each: each.result()) for future in futures]
    failures = [_message(each) if isinstance(each, Exception) else None for each in outcomes]
    figures = pd.DataFrame([{} if isinstance(each, Exception) else each for each in outcomes], columns=list(FIGURES))
    return table.assign(**{name: figures[name].to_numpy(dtype=float) for name in FIGURES}, error=failures)


def _arguments(row: Mapping[str, Any], common: Mapping[str, Any]) -> dict[str, Any]:
    own = {name: value for name, value in row.items() if not (pd.api.types.is_scalar(value) and pd.isna(value))}
    case = {**common, **own}
    case.pop("name", None)
    case.pop("parameters", None)
    scenario = case.pop("scenario", None) or ScenarioOptions()
    scenario = replace(scenario, **{name: case.pop(name) for name in _SCENARIO_FIELDS & set(case)})
    files = {name: _absolute(getattr(scenario, name)) for name in ("weather", "load", "price")}
    plant, controller = case.pop("plant", "paper"), case.pop("controller", None)
    if isinstance(controller, str) and ".py:" in controller:
        controller = _absolute(controller)
    arguments = {
        "plant": plant if isinstance(plant, Plant) else load_plant(plant),
        "scenario": replace(scenario, **files),
        "controller": controller,
        "commands": _absolute(case.pop("commands", None)),
        "out": _absolute(case.pop("out", None)),
        "native": bool(case.pop("native", False)),
    }
    # What is left names parameters.
    return arguments | {"parameters": {**common.get("parameters", {}), **case, **own.get("parameters", {})}}


def _run_case(arguments: dict[str, Any]) -> dict[str, float | None]:
    summary = run(**arguments)
    return {name: summary[name] for name in FIGURES}


def _absolute(path: str | Path | None) -> Any:
    return None if path is None else str(Path(path).absolute())


def _attempt(task: Callable[[], Any]) -> Any:
    """The task's result, or its exception."""
    try:
        return task()
    except Exception as error:
        return error


def _then(earlier: Any, task: Callable[[Any], Any]) -> Any:
    return earlier if isinstance(earlier, Exception) else _attempt(functools.partial(task, earlier))


def _message(error: Exception) -> str:
    return str(error) if isinstance(error, UserError) else f"{type(error).__name__}: {error}"
