"""All that a page needs of one results folder, from a single pass over its table."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import UserError
from ..model.records import plant_from_dict
from ..results.display import Display
from ..results.figures import CHARGES, FIGURES, OF_BUILDING, WHOLE_BUILDING, flat_figures, is_priced
from ..results.folder import RESULTS, SUMMARY, read_summary
from ..results.rows import Starts
from .bins import DAY, HOUR, LONG_RUN, Bins
from .bounds import Bounds
from .envelope import Envelope, Extremes
from .layout import Layout
from .signals import Signals
from .table import CURE, Clock, ResultsTable
from .watch import Repaired, RepairedCommands, Trouble, Usage

MOST_STEPS = 366 * 24 * 12  # that a page plots one by one: a leap year of 5 minutes


@dataclass(frozen=True)
class Digest:
    summary: dict[str, Any]
    layout: Layout
    display: Display
    clock: Clock
    duration: float  # s
    steps: int
    step_range: tuple[float, float]  # s
    plotted: Extremes
    trouble: Trouble
    repaired: list[Repaired]
    usage: Usage
    starts: dict[str, int]  # by piece, such as chiller[1]
    bounds: Bounds
    days: Bins
    hours: Bins  # empty unless the run is long

    @property
    def is_long(self) -> bool:
        return self.duration >= LONG_RUN


def read_run(folder: Path, most_steps: int = MOST_STEPS, display: Display | None = None) -> Digest:
    """Without `display`, the run is shown in its own display units."""
    summary = read_summary(folder)
    table = ResultsTable(folder / RESULTS)
    try:
        _check_types(summary)
        layout = Layout(plant_from_dict(summary["plant"]), summary["parameters"], table.columns)
        display = display or Display(layout.plant.display_units)
    except (KeyError, TypeError, ValueError, AttributeError, UserError):
        raise UserError(f"{folder / SUMMARY} is incomplete or damaged. {CURE}") from None
    if not np.isclose(table.duration, summary.get("duration_s", table.duration)):
        raise UserError(f"{table.path} is cut short, or is of another run than {SUMMARY}. {CURE}")

    envelope, signals = Envelope(table.duration, most_steps), Signals(layout, priced=is_priced(summary))
    trouble, usage, commands = Trouble(layout), Usage(layout), RepairedCommands(layout)
    starts, bounds = Starts(layout.plant, layout.columns), Bounds(layout, display, summary["settings"])
    days, hours = Bins(DAY, table.duration, table.clock, extremes=True), Bins(HOUR, table.duration, table.clock)
    watchers: list[Trouble | Usage | Starts | Bounds | RepairedCommands] = [trouble, usage, starts, bounds]
    if summary["repaired_steps"]:
        watchers.append(commands)
    steps, shortest, longest = 0, np.inf, 0.0
    for rows in table.blocks([*signals.columns, *(name for each in watchers for name in each.columns)]):
        envelope.add(rows.end, series := signals.derive(rows))
        days.add(rows, series := series | signals.rates(rows))
        if table.duration >= LONG_RUN:
            hours.add(rows, {name: series[name] for name in signals.hourly if name in series})
        for each in watchers:
            each.add(rows)
        lengths = (rows.end - rows.start)[rows.end > rows.start]
        steps, shortest, longest = steps + len(lengths), lengths.min(initial=shortest), lengths.max(initial=longest)
    return Digest(
        summary,
        layout,
        display,
        table.clock,
        table.duration,
        steps,
        (shortest, longest),
        envelope.extremes(),
        trouble,
        commands.found,
        usage,
        starts.counts,
        bounds,
        days,
        hours,
    )


def _check_types(summary: dict[str, Any]) -> None:
    kinds = {"version": str, "settings": dict, "parameters": dict, "sources": list, "warnings": list}
    if not (
        all(isinstance(summary[key], kind) for key, kind in kinds.items())
        and all({"name", "synthetic", "line"} <= source.keys() for source in summary["sources"])
        and (is_priced(summary) or summary["mean_price"] > 0)
    ):
        raise TypeError
    flat = flat_figures(summary)
    numbers = [summary[key] for key in ("cooling_delivered_kwh", "energy_imbalance_kwh", "repaired_steps")]
    numbers += [summary.get("duration_s", 0), *(flat[key] for key in FIGURES if flat.get(key) is not None)]
    numbers += [flat[key] for key in OF_BUILDING if summary.get(WHOLE_BUILDING)]
    if bill := summary.get("bill"):
        numbers += [bill[key] for key in ("total", *CHARGES)]
        for month in bill["months"] or [{}]:
            datetime.strptime(month["month"], "%Y-%m")
            numbers += [month[key] for key in ("total", *CHARGES, "peak_kw", "energy_kwh", "is_part")]
    if not all(isinstance(each, int | float) for each in numbers):
        raise TypeError
