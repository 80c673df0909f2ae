"""A results folder: the names of its files, its key figures, and reading its summary."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core.errors import UserError
from ..core.files import read_bytes
from ..core.limits import MAX_DATA_FILE_BYTES
from ..core.text import decode

FORMAT = 1  # of results.csv and summary.json together
RESULTS, SUMMARY, REPORT = "results.csv", "summary.json", "report.html"
# The rows of results.csv in binary, which the report reads ten times faster. It is removed once the report is made.
RAW_ROWS = ".rows"
UNMET = ("unmet_load_kwh", "unmet_share")  # null if a coil is external
WHOLE_BUILDING = "whole_building"  # the summary's key for the figures of coupled buildings, with this plant
NOT_KNOWN = "not known"


def raw_row(numbers: int) -> list[tuple[Any, ...]]:
    """The NumPy type of a row of RAW_ROWS. Its numbers are all the columns but the timestamp."""
    return [("numbers", "f8", numbers), ("timestamp", "S40")]


@dataclass(frozen=True)
class KeyFigure:
    key: str
    label: str
    unit: str
    pattern: str
    optional: bool = False  # null means that the run was not asked for it

    def is_in(self, summary: Mapping[str, Any]) -> bool:
        return summary.get(self.key) is not None if self.optional else self.key in summary

    def text(self, summary: dict[str, Any]) -> str:
        value = summary.get(self.key)
        if value is None:
            return NOT_KNOWN if self.key in UNMET else "n/a"
        return format(value, "z" + self.pattern)

    def unit_in(self, summary: dict[str, Any]) -> str:
        return "" if summary.get(self.key) is None else self.unit


KEY_FIGURES = (
    KeyFigure("cooling_delivered_kwh", "Cooling delivered", "kWh", ",.0f"),
    KeyFigure("building_cooling_kwh", "Cooling as EnergyPlus reports it", "kWh", ",.0f"),
    KeyFigure("unmet_load_kwh", "Unmet load", "kWh", ",.0f"),
    KeyFigure("unmet_share", "Unmet share of the load", "", ".2%"),
    KeyFigure("electricity_kwh", "Electricity", "kWh", ",.0f"),
    KeyFigure("cost", "Cost", "", ",.2f"),
    KeyFigure("adjusted_cost", "Cost with the tank's change counted", "", ",.2f"),
    KeyFigure("score", "Score", "", ",.2f"),
    KeyFigure("plant_cop", "Plant COP", "", ".2f"),
    KeyFigure("peak_power_kw", "Peak power", "kW", ",.0f"),
    KeyFigure("chiller_starts", "Chiller starts", "", ",.0f"),
    KeyFigure("tower_starts", "Tower starts", "", ",.0f"),
    KeyFigure("repaired_steps", "Repaired steps", "", ",.0f"),
    KeyFigure("energy_imbalance_kwh", "Heat made or lost by the model", "kWh", ",.2f"),
    KeyFigure("water_m3", "Water", "m3", ",.1f"),
    KeyFigure("water_cost", "Cost of water", "", ",.2f", optional=True),
    KeyFigure("co2_kg", "CO2", "kg", ",.0f", optional=True),
)
BUILDING_FIGURES = (
    KeyFigure("total_kwh", "Whole building's energy", "kWh", ",.0f"),
    KeyFigure("hours_too_warm", "Zones too warm", "h", ",.1f"),
)
# What a run with no price shows for each figure in money. It has nothing in place of `cost`.
IN_ENERGY = {
    "adjusted_cost": KeyFigure("adjusted_kwh", "Electricity with the tank's change counted", "kWh", ",.0f"),
    "score": KeyFigure("score_kwh", "Score", "kWh", ",.0f"),
}


def is_priced(summary: Mapping[str, Any]) -> bool:
    """False if the run had a flat stand-in for a price, so that its money means nothing."""
    return bool(summary.get("priced", True))


def in_energy(money: float | None, summary: Mapping[str, Any]) -> float | None:
    """The kWh that this much money stands for, in a run with no price."""
    return None if money is None else money / summary["mean_price"]


def is_coupled(summary: Mapping[str, Any]) -> bool:
    """Only the model behind an external coil knows its load, so the plant cannot tell what went unmet."""
    return any(coil.get("external") for coil in summary["plant"]["coils"])


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    cure = "Give a folder that `ccwp-fmu run` or `ccwp-fmu energyplus` wrote."
    if not path.is_file():
        raise UserError(f"There is no {SUMMARY} in {folder}. {cure}")
    text = decode(read_bytes(path, "summary", MAX_DATA_FILE_BYTES))
    try:
        summary = json.loads(text)
        is_newer = summary["format"] > FORMAT
    except (ValueError, KeyError, TypeError, RecursionError):
        raise UserError(f"{path} is damaged, or is not the summary of a run. {cure}") from None
    if is_newer:
        raise UserError(
            f"{path} has format {summary['format']}, and this version reads up to {FORMAT}. Upgrade ccwp-fmu."
        )
    return summary
