"""Where a run's saving against the first comes from, by month and by part of the bill."""

import math
from dataclasses import dataclass

from ..economics.saving import saving
from ..results.figures import CHARGES
from .bins import LONG_RUN
from .charts import CHARGE_BARS, Chart, stacked_by_month
from .digest import Digest
from .fairness import serves_as_well
from .months import ALL, Column, Month, months_of, table_of
from .page import BLUE
from .wording import Grid

_BESIDE = {"unmet_load": "Unmet load", "tank_cooling": "Left in the tank"}  # shown only where the runs differ
# By the first that both runs have: its label, and that of its share.
_JUDGED = {
    "total": ("Bill", "the bill"),
    "spending": ("Cost", "the cost"),
    "total_power": ("Electricity", "electricity"),
}


@dataclass(frozen=True)
class MonthlySavings:
    title: str
    table: Grid
    chart: Chart | None


def monthly_savings(title: str, run: Digest, baseline: Digest, name: str) -> MonthlySavings | None:
    """None if the run can save nothing, or the key figures say all. `name` is the chart's."""
    if not serves_as_well(run, baseline):
        return None
    ours, theirs = months_of(run), months_of(baseline)
    judged = next(key for key in _JUDGED if key in ours[ALL] and key in theirs[ALL])
    is_billed, (label, whole) = judged == "total", _JUDGED[judged]
    if not is_billed and run.duration < LONG_RUN:
        return None
    saved = {month: _saved(ours[month], theirs[month], judged) for month in ours if month in theirs}

    def differs_in(key: str) -> bool:
        return any(abs(each.get(key, 0)) >= 0.5 for each in saved.values())

    columns = [
        Column("Electricity", "total_power", "kWh"),
        Column("Metered peak", "peak_kw", "kW") if is_billed else Column("Peak", "peak", "kW"),
        *(Column(label, key, decimals=2) for key, label in CHARGES.items()),
        Column("Bill", "total", decimals=2) if is_billed else Column("Cost", "spending", decimals=2),
        Column(f"Share of {whole}", "share", "%", 1),
        *(Column(label, key, run.display.cooling_energy) for key, label in _BESIDE.items() if differs_in(key)),
        Column("Water", "water", run.display.volume),
        Column("CO2", "co2", "kg"),
    ]
    parts = CHARGE_BARS if is_billed else {judged: (label, BLUE)}
    chart = stacked_by_month(name, "Saving", "kWh" * (judged == "total_power"), saved, parts)
    return MonthlySavings(title, table_of(saved, columns), chart)


def _saved(ours: Month, theirs: Month, judged: str) -> Month:
    ours, theirs = ({"tank_cooling": 0} | each for each in (ours, theirs))  # a plant with no tank takes none from it
    parts = {key: saving(ours[key], theirs[key]) for key in ours.keys() & theirs.keys() - {"cop", "is_part"}}
    share = None if math.isnan(parts[judged].share) else 100 * parts[judged].share
    return {key: each.amount for key, each in parts.items()} | {"share": share, "is_part": ours["is_part"]}
