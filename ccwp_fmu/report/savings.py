"""What each run saves against the first, by month and by part of the bill."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..results.folder import WHOLE_BUILDING
from .bins import HOUR, LONG_RUN
from .charts import CHARGE_COLOURS, Chart, stacked_by_month
from .digest import Digest
from .figures import CHARGES, Grid
from .months import ALL, Column, Month, months_of, table_of
from .page import BLUE
from .wording import quantity

SAME_BUILDING = 0.01  # of the plant's electricity, and of the run's hours
_JUDGED = {"total": "Bill", "spending": "Cost", "total_power": "Electricity"}  # by the first that both runs have


@dataclass(frozen=True)
class Saving:
    title: str
    table: Grid
    chart: Chart | None


def saving(title: str, run: Digest, baseline: Digest, name: str) -> Saving | None:
    """A positive figure is a saving. `name` is the chart's.

    None if the periods differ, if the key figures say all, or if the plant's figures alone would mislead.
    """
    if run.clock.spans[0] != baseline.clock.spans[0] or run.duration != baseline.duration:
        return None
    if hidden_by_the_plant(run, baseline):
        return None
    theirs = months_of(baseline)
    saved = {month: _difference(theirs[month], ours) for month, ours in months_of(run).items() if month in theirs}
    is_billed = "total" in saved[ALL]
    if not is_billed and run.duration < LONG_RUN:
        return None
    judged, label = next((key, label) for key, label in _JUDGED.items() if key in saved[ALL])
    for month, each in saved.items():
        each["share"] = 100 * each[judged] / abs(theirs[month][judged]) if theirs[month][judged] else None
    columns = [
        Column("Electricity", "total_power", "kWh"),
        Column("Metered peak", "peak_kw", "kW") if is_billed else Column("Peak", "peak", "kW"),
        *(Column(label, key, decimals=2) for key, label in CHARGES.items()),
        Column("Bill", "total", decimals=2) if is_billed else Column("Cost", "spending", decimals=2),
        Column("Share of electricity" if judged == "total_power" else "Share", "share", "%", 1),
        *[Column("Left in the tank", "left", run.display.cooling_energy)]
        * any(abs(each["left"]) >= 0.5 for each in saved.values()),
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


def hidden_by_the_plant(run: Digest, baseline: Digest) -> str:
    """Why a change in the plant's electricity or cost is no saving for a coupled building. Empty if it is one."""
    if not (run.layout.external or baseline.layout.external):
        return ""
    ours, theirs = (each.summary.get(WHOLE_BUILDING) for each in (run, baseline))
    if not (ours and theirs):
        return "the building's own energy and comfort are not known here, and they depend on the water that it gets"
    electricity = baseline.summary["electricity_kwh"]
    rest = ours["total_kwh"] - theirs["total_kwh"] - (run.summary["electricity_kwh"] - electricity)
    warmer = ours["hours_too_warm"] - theirs["hours_too_warm"]
    changes = []
    if abs(rest) > SAME_BUILDING * electricity:
        changes.append(f"the rest of the building uses {quantity(abs(rest), 'kWh')} {'more' if rest > 0 else 'less'}")
    if abs(warmer) > SAME_BUILDING * baseline.duration / HOUR:
        changes.append(f"zones are too warm for {quantity(abs(warmer), 'h')} {'more' if warmer > 0 else 'less'}")
    return ", and ".join(changes)
