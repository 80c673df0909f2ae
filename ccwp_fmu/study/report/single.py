"""The report of one run."""

from pathlib import Path

import numpy as np

from ..results import KEY_FIGURES
from . import wording
from .digest import Digest, read_run
from .figures import Grid, definition, schedule, settings
from .findings import findings
from .page import write_page
from .panels import plot_data, run_panels
from .schematic import boxes
from .wording import NONE, number, percent

HEADLINES = ("cooling_delivered_kwh", "unmet_load_kwh", "electricity_kwh", "cost", "plant_cop", "peak_power_kw")


def write_report(folder: Path) -> Path:
    """Read results.csv and summary.json in `folder`, and write report.html beside them."""
    folder = Path(folder)
    run = read_run(folder)
    panels = run_panels(run)
    context = {
        "run": run,
        "plant": run.layout.plant,
        "summary": run.summary,
        "schedule": schedule(run),
        "figures": [figure for figure in KEY_FIGURES if figure.key in run.summary],
        "headlines": HEADLINES,
        "settings": settings(run),
        "definition": definition(run),
        "findings": findings(run),
        "boxes": boxes(run.layout),
        "equipment": [grid for grid in (_chillers(run), _towers(run), _coils(run), _zones(run)) if grid.rows],
        "panels": panels,
        "plots": plot_data([run], panels),
        "thinned": run.envelope.span if run.envelope.thinned else 0,
    }
    return write_page(folder / "report.html", "report.html", context)


def _chillers(run: Digest) -> Grid:
    sums = run.usage.sums
    at_limit = sums["chiller.evaporator"] + sums["chiller.condenser"]
    columns = zip(sums["chiller.on"], at_limit, sums["chiller.cooling"], sums["chiller.power"], strict=True)
    rows = [
        [str(index), number(on), number(bound), number(heat), number(power), number(heat / power if power else None)]
        for index, (on, bound, heat, power) in enumerate(columns, start=1)
    ]
    return Grid(["Chiller", "On, h", "At a limit, h", "Cooling, kWh", "Compressor, kWh", "COP"], rows)


def _towers(run: Digest) -> Grid:
    columns = np.column_stack([run.usage.sums[f"tower.{field}"] for field in ("on", "heat", "fan_power")])
    rows = [[str(index), *map(number, row)] for index, row in enumerate(columns, start=1)]
    return Grid(["Tower", "On, h", "Heat, kWh", "Fan, kWh"], rows)


def _coils(run: Digest) -> Grid:
    loads = dict(zip(run.layout.internal, run.usage.sums["coil.load"], strict=True))
    rows = [
        [
            str(index + 1),
            number(loads[index]) if index in loads else "external",
            number(cooling),
            percent(cooling, loads[index]) if index in loads else NONE,
        ]
        for index, cooling in enumerate(run.usage.sums["coil.cooling"])
    ]
    return Grid(["Coil", "Required, kWh", "Delivered, kWh", "Met"], rows)


def _zones(run: Digest) -> Grid:
    usage, names = run.usage, list(run.layout.zones)
    means = usage.sums["zone.temperature"] * 3600 / run.duration
    rows = [
        [
            names[index],
            number(means[index]),
            number(usage.zone_peaks[index]),
            wording.moment(run.clock, usage.zone_peak_times[index]),
        ]
        for index in np.argsort(-usage.zone_peaks, kind="stable")
    ]
    return Grid(["Zone, warmest first", "Mean, °C", "Highest, °C", "When"], rows)
