"""All that a page needs of one results folder, from a single pass over its table."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import UserError
from ...model.records import plant_from_dict
from ..results import KEY_FIGURES, RESULTS, SUMMARY, read_summary
from .envelope import Envelope
from .layout import Layout
from .signals import Signals
from .table import CURE, Clock, ResultsTable
from .watch import Repaired, RepairedCommands, Trouble, Usage

SLICES = 8784  # the hours of a leap year


@dataclass(frozen=True)
class Digest:
    summary: dict[str, Any]
    layout: Layout
    clock: Clock
    duration: float  # s
    steps: int
    step_range: tuple[float, float]  # s
    envelope: Envelope
    trouble: Trouble
    repaired: list[Repaired]
    usage: Usage


def read_run(folder: Path, slices: int = SLICES) -> Digest:
    summary = read_summary(folder)
    table = ResultsTable(folder / RESULTS)
    try:
        _check_types(summary)
        layout = Layout(plant_from_dict(summary["plant"]), summary["parameters"], table.columns)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise UserError(f"{folder / SUMMARY} is incomplete or damaged. {CURE}") from None
    if not np.isclose(table.duration, summary.get("duration_s", table.duration)):
        raise UserError(f"{table.path} is cut short, or is of another run than {SUMMARY}. {CURE}")

    envelope, signals = Envelope(table.duration, slices), Signals(layout)
    trouble, usage, commands = Trouble(layout), Usage(layout), RepairedCommands(layout)
    watchers: list[Trouble | Usage | RepairedCommands] = [trouble, usage]
    if summary["repaired_steps"]:
        watchers.append(commands)
    steps, shortest, longest = 0, np.inf, 0.0
    for rows in table.blocks([*signals.columns, *(name for each in watchers for name in each.columns)]):
        envelope.add(rows.end, signals.derive(rows))
        for each in watchers:
            each.add(rows)
        lengths = (rows.end - rows.start)[rows.end > rows.start]
        steps, shortest, longest = steps + len(lengths), lengths.min(initial=shortest), lengths.max(initial=longest)
    return Digest(
        summary,
        layout,
        table.clock,
        table.duration,
        steps,
        (shortest, longest),
        envelope,
        trouble,
        commands.found,
        usage,
    )


def _check_types(summary: dict[str, Any]) -> None:
    kinds = {"version": str, "settings": dict, "parameters": dict, "sources": list, "warnings": list}
    figures = ("cooling_delivered_kwh", "energy_imbalance_kwh", "repaired_steps")
    if not (
        all(isinstance(summary[key], kind) for key, kind in kinds.items())
        and all(isinstance(summary[key], int | float) for key in figures)
        and all(isinstance(summary.get(figure.key), int | float | None) for figure in KEY_FIGURES)
        and isinstance(summary.get("duration_s", 0), int | float)
        and all({"name", "synthetic", "line"} <= source.keys() for source in summary["sources"])
    ):
        raise TypeError
