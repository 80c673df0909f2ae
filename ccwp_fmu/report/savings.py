"""What each run saves against the first, by month and by part of the bill."""

from collections.abc import Mapping
from dataclasses import dataclass

from .bins import LONG_RUN
from .charts import CHARGE_COLOURS, Chart, stacked_by_month
from .digest import Digest
from .fairness import can_save
from .figures import CHARGES, Grid
from .months import ALL, Column, Month, months_of, table_of
from .page import BLUE

_BESIDE = {"unmet_load": "Unmet load", "left": "Left in the tank"}  # shown only where the runs differ
_JUDGED = {"total": "Bill", "spending": "Cost", "total_power": "Electricity"}  # by the first that both runs have


@dataclass(frozen=True)
class Saving:
    title: str
    table: Grid
    chart: Chart | None


def saving(title: str, run: Digest, baseline: Digest, name: str) -> Saving | None:
    """A positive figure is a saving. None if the run can save nothing, or the key figures say all.

    `name` is the chart's.
    """
    if not can_save(run, baseline):
        return None
    theirs = months_of(baseline)
    saved = {month: _difference(theirs[month], ours) for month, ours in months_of(run).items() if month in theirs}
    is_billed = "total" in saved[ALL]
    if not is_billed and run.duration < LONG_RUN:
        return None
    judged, label = next((key, label) for key, label in _JUDGED.items() if key in saved[ALL])
    for month, each in saved.items():
        each["share"] = 100 * each[judged] / abs(theirs[month][judged]) if theirs[month][judged] else None

    def differs_in(key: str) -> bool:
        return any(abs(each.get(key, 0)) >= 0.5 for each in saved.values())

    columns = [
        Column("Electricity", "total_power", "kWh"),
        Column("Metered peak", "peak_kw", "kW") if is_billed else Column("Peak", "peak", "kW"),
        *(Column(label, key, decimals=2) for key, label in CHARGES.items()),
        Column("Bill", "total", decimals=2) if is_billed else Column("Cost", "spending", decimals=2),
        Column("Share of electricity" if judged == "total_power" else "Share", "share", "%", 1),
        *(Column(label, key, run.display.cooling_energy) for key, label in _BESIDE.items() if differs_in(key)),
        Column("Water", "water", run.display.volume),
        Column("CO2", "co2", "kg"),
    ]
    parts = {key: (CHARGES[key], colour) for key, colour in CHARGE_COLOURS.items()}
    parts = parts if is_billed else {judged: (label, BLUE)}
    chart = stacked_by_month(name, "Saving", "kWh" * (judged == "total_power"), saved, parts)
    return Saving(title, table_of(saved, columns), chart)


def _difference(theirs: Mapping[str, float], ours: Mapping[str, float]) -> Month:
    saved: Month = {key: theirs[key] - ours[key] for key in theirs.keys() & ours.keys() - {"cop", "is_part"}}
    return saved | {"left": theirs.get("tank_cooling", 0) - ours.get("tank_cooling", 0), "is_part": ours["is_part"]}
