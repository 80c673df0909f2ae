"""Runs side by side. The first is the baseline."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..core.claims import declare_input, protecting_inputs
from ..core.earlier import COMPARISON
from ..core.errors import UserError
from ..core.files import check_output
from ..results.display import Display, Unit
from ..results.folder import BUILDING_FIGURES, NOT_KNOWN, REPORT, KeyFigure
from . import wording
from .digest import MOST_STEPS, Digest, read_run
from .episodes import Episodes
from .fairness import cautions, hidden_by_the_plant, scored_alike
from .figures import Grid, definition, key_figures, schedule, settings
from .page import PALETTE, write_page
from .panels import Line, Panel, limits, plot_data
from .savings import Saving, saving
from .wording import NONE

MOST_DIFFERENCES = 60
_SCORES = ("score", "adjusted_cost")
_DASHES = ("solid", "dot", "dash", "dashdot")
_STYLES = [
    (colour, _DASHES[(index + shift) % len(_DASHES)])
    for shift in range(len(_DASHES))
    for index, colour in enumerate(PALETTE)
]
MOST_RUNS = len(_STYLES)  # each has a line style of its own
FULL_RUNS = 3  # that may each have MOST_STEPS on the page; more runs share the same room


@dataclass(frozen=True)
class Entry:
    label: str
    colour: str
    dash: str
    run: Digest


@dataclass(frozen=True)
class Comparison:
    """`rows` has a label, then a value and its change from the baseline for each run."""

    labels: list[str]
    rows: list[tuple[str, list[tuple[str, str]]]]
    cautions: list[str]
    savings: list[Saving]  # of each later run that does the same job


@protecting_inputs()
def write_comparison(folders: Sequence[Path], path: Path, display_units: str | None = None) -> Comparison:
    """Write one page to `path`, and give its table. By default the display units are those of the first run."""
    folders, path = [Path(folder) for folder in folders], Path(path)
    if not 2 <= len(folders) <= MOST_RUNS:
        raise UserError(f"A comparison takes 2 to {MOST_RUNS} results folders, not {len(folders)}.")
    for folder in folders:
        declare_input(folder / REPORT, "report")
    check_output(path, COMPARISON)
    most_steps = min(MOST_STEPS, MOST_STEPS * FULL_RUNS // len(folders))
    runs = [read_run(folders[0], most_steps, None if display_units is None else Display(display_units))]
    runs += [read_run(folder, most_steps, runs[0].display) for folder in folders[1:]]
    entries = [Entry(label, *style, run) for label, style, run in zip(_labels(folders), _STYLES, runs, strict=False)]
    by_clock = len({run.clock.spans[0] for run in runs}) == 1
    labels = [each.label for each in entries]
    comparison = Comparison(labels, _rows(runs), _cautions(entries, by_clock), _savings(entries))
    charts = [each.chart.data() for each in comparison.savings if each.chart]
    panels = _panels(entries)
    context = {
        "entries": entries,
        "comparison": comparison,
        "schedules": [schedule(run) for run in runs],
        "synthetic": sorted({each["name"] for run in runs for each in run.summary["sources"] if each["synthetic"]}),
        "differences": _differences(entries),
        "by_clock": by_clock,
        "panels": panels,
        "plots": plot_data(runs, panels, by_clock=by_clock) | {"charts": charts},
        "thinned": max(run.plotted.span for run in runs),
    }
    write_page(path, COMPARISON, "comparison.html", context)
    return comparison


def _labels(folders: Sequence[Path]) -> list[str]:
    """The shortest ends of the paths that tell the folders apart."""
    paths = [folder.resolve().parts for folder in folders]
    depth = next(n for n in range(1, max(map(len, paths)) + 1) if len({each[-n:] for each in paths}) == len(set(paths)))
    return [Path(*each[-depth:]).as_posix() for each in paths]


def _savings(entries: Sequence[Entry]) -> list[Saving]:
    base, *others = entries
    found = (
        saving(f"What {each.label} saves against {base.label}", each.run, base.run, f"saving-{index}")
        for index, each in enumerate(others, start=1)
    )
    return list(filter(None, found))


def _rows(runs: Sequence[Digest]) -> list[tuple[str, list[tuple[str, str]]]]:
    shown = [key_figures(run) for run in runs]
    figures = {figure.key: figure for each, _ in shown for figure in each}
    rows = []
    for figure in sorted(figures.values(), key=lambda each: each not in BUILDING_FIGURES):
        cells = []
        for run, (_, values) in zip(runs, shown, strict=True):
            is_fair = figure in BUILDING_FIGURES or not hidden_by_the_plant(run, runs[0])
            is_fair &= figure.key not in _SCORES or scored_alike(run, runs[0])
            cells.append((figure.text(values), _change(figure, values, shown[0][1]) if is_fair else ""))
        rows.append((", ".join(filter(None, [figure.label, figure.unit])), cells))
    unmet = [NOT_KNOWN if run.layout.external else _hours(run.trouble.unmet) for run in runs]
    rows.append(("Time with unmet load, h", [(text, "") for text in unmet]))
    watched: dict[str, Callable[[Digest], Episodes]] = {
        "Time with warm supply water": lambda run: run.trouble.warm_supply,
        "Time at an evaporator limit": lambda run: run.trouble.limits["evaporator"],
        "Time at a condenser limit": lambda run: run.trouble.limits["condenser"],
    }
    for label, of in watched.items():
        rows.append((f"{label}, h", [(_hours(of(run)), "") for run in runs]))
    return rows


def _hours(episodes: Episodes) -> str:
    return f"{episodes.total.hours if episodes else 0:,.1f}"


def _change(figure: KeyFigure, values: dict[str, Any], baseline: dict[str, Any]) -> str:
    value, base = values.get(figure.key), baseline.get(figure.key)
    if value is None or not base or figure.key in ("unmet_share", "energy_imbalance_kwh"):
        return ""
    if figure.text(values) == figure.text(baseline) or not figure.text(baseline).strip("0.-"):
        return ""
    return f"{100 * (value - base) / abs(base):+z,.2f}%"


def _cautions(entries: Sequence[Entry], by_clock: bool) -> list[str]:
    base, *others = entries
    found = [text for each in others for text in cautions(each.run, base.run, each.label, base.label)]
    if not by_clock:
        found.append("The runs start at different times, so the plots count from each one's start.")
    return list(dict.fromkeys(found))


def _differences(entries: Sequence[Entry]) -> Grid:
    tables = [
        {"version": each.run.summary["version"]}
        | {name: value for name, value in settings(each.run).items() if not name.startswith("set.")}
        | each.run.summary["parameters"]
        | definition(each.run)
        for each in entries
    ]
    names = dict.fromkeys(name for table in tables for name in table)
    rows = [[name, *(wording.setting(table.get(name, NONE)) for table in tables)] for name in names]
    rows = [row for row in rows if len(set(row[1:])) > 1]
    if len(rows) > MOST_DIFFERENCES:
        rows[MOST_DIFFERENCES:] = [[f"and {len(rows) - MOST_DIFFERENCES:,} more", *[""] * len(entries)]]
    return Grid(["Setting", *(each.label for each in entries)], rows)


def _panels(entries: Sequence[Entry]) -> list[Panel]:
    shown = entries[0].run.display

    def lines(key: str, held: bool = True) -> list[Line]:
        return [
            Line(key, each.label, each.colour, each.dash, held, run=index)
            for index, each in enumerate(entries)
            if key in each.run.plotted.lows
        ]

    def panel(key: str, title: str, unit: Unit | str, height: int = 170, held: bool = True) -> Panel:
        return Panel(
            key.replace(".", "-"), title, unit, lines(key, held), height, from_zero=unit is not shown.temperature
        )

    def limited(plain: Panel, label: str, levels: list[float]) -> Panel:
        return replace(plain, lines=plain.lines + limits(label, levels))

    layouts = [each.run.layout for each in entries]
    panels = [
        panel("total_power", "Electric power", "kW", 230),
        panel("price", "Price of electricity", "per kWh", 130),
        panel("storage.cold_fraction", "Tank", "cold share of its water", held=False),
        panel("cost", "Cost so far", "in the price's currency", held=False),
        panel("cooling_delivered", "Cooling delivered", shown.cooling),
        panel("unmet_load", "Unmet load", shown.cooling, 130),
        panel("warmest_zone", "Warmest zone", shown.temperature, held=False),
        panel("load_supply_temperature", "Supply to coils", shown.temperature, held=False),
        limited(
            panel("load_return_temperature", "Return from coils", shown.temperature, held=False),
            "Limit",
            [level for layout in layouts for level in layout.coil_limits],
        ),
        limited(
            panel("condenser_return_temperature", "Condenser water to towers", shown.temperature, held=False),
            "Limit",
            [level for layout in layouts for level in layout.condenser_limits],
        ),
        panel("chillers_on", "Chillers on", "count", 130),
    ]
    return [each for each in panels if any(line.key for line in each.lines)]
