"""A results folder: the names of its files, its key figures, and reading its summary."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import UserError
from ..files import decode, read_bytes
from ..limits import MAX_DATA_FILE_BYTES

FORMAT = 1  # of results.csv and summary.json together
RESULTS, SUMMARY = "results.csv", "summary.json"


@dataclass(frozen=True)
class KeyFigure:
    key: str
    label: str
    unit: str
    pattern: str

    def text(self, summary: dict[str, Any]) -> str:
        value = summary.get(self.key)
        return "n/a" if value is None else format(value, "z" + self.pattern)


KEY_FIGURES = (
    KeyFigure("cooling_delivered_kwh", "Cooling delivered", "kWh", ",.0f"),
    KeyFigure("building_cooling_kwh", "Cooling as EnergyPlus reports it", "kWh", ",.0f"),
    KeyFigure("unmet_load_kwh", "Unmet load", "kWh", ",.0f"),
    KeyFigure("unmet_share", "Unmet share of the load", "", ".2%"),
    KeyFigure("electricity_kwh", "Electricity", "kWh", ",.0f"),
    KeyFigure("cost", "Cost", "", ",.2f"),
    KeyFigure("adjusted_cost", "Cost with the tank's change counted", "", ",.2f"),
    KeyFigure("plant_cop", "Plant COP", "", ".2f"),
    KeyFigure("peak_power_kw", "Peak power", "kW", ",.0f"),
    KeyFigure("chiller_starts", "Chiller starts", "", ",.0f"),
    KeyFigure("repaired_steps", "Repaired steps", "", ",.0f"),
    KeyFigure("energy_imbalance_kwh", "Heat made or lost by the model", "kWh", ",.2f"),
)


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
