"""The key figures of a run, as exact sums of step means."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..model.water import SPECIFIC_HEAT

_ENERGIES = ("cooling_delivered", "unmet_load", "total_power", "condenser_heat", "evaporator_heat", "heat_to_air")
MOST_STORED = 0.25  # of the cooling delivered


class Figures(NamedTuple):
    cooling_delivered_kwh: float
    unmet_load_kwh: float
    unmet_share: float
    electricity_kwh: float
    cost: float
    adjusted_cost: float | None  # with the change in the tank valued at the mean price and the plant COP
    mean_price: float
    storage_change_kwh: float  # cooling that the tank gained
    plant_cop: float | None
    peak_power_kw: float
    chiller_starts: int
    repaired_steps: int
    energy_imbalance_kwh: float
    steps: int
    duration_s: float


class Tally:
    """Takes a run's rows block by block, so that memory stays flat."""

    def __init__(self, columns: Sequence[str], first_row: np.ndarray) -> None:
        self._index = {name: index for index, name in enumerate(columns)}
        self._switches = [i for name, i in self._index.items() if name.startswith("chiller[") and name.endswith(".on")]
        self._first = self._last = first_row
        self._sums: dict[str, float] = dict.fromkeys((*_ENERGIES, "cost", "price"), 0.0)
        self._counts: Counter[str] = Counter()
        self._peak_power = 0.0

    def add(self, rows: np.ndarray) -> None:
        joined = np.vstack([self._last, rows])
        hours = np.diff(joined[:, self._index["time"]]) / 3600
        column = {name: rows[:, self._index[name]] for name in (*_ENERGIES, "price", "repairs")}
        column["cost"] = column["price"] * column["total_power"]
        for name in self._sums:
            self._sums[name] += float((column[name] * hours).sum())
        self._counts["steps"] += len(rows)
        self._counts["starts"] += int((np.diff(joined[:, self._switches], axis=0) > 0).sum())
        self._counts["repaired"] += int(np.count_nonzero(column["repairs"]))
        self._peak_power = max(self._peak_power, float(column["total_power"].max()))
        self._last = rows[-1].copy()

    def figures(self, parameters: Mapping[str, float]) -> Figures:
        sums = self._sums
        cooling, unmet, electricity = sums["cooling_delivered"], sums["unmet_load"], sums["total_power"]
        first, last = (dict(zip(self._index, row.tolist(), strict=True)) for row in (self._first, self._last))
        heat_gained = cooling + sums["condenser_heat"] - sums["evaporator_heat"] - sums["heat_to_air"]
        stored = _tank_heat(first, parameters) - _tank_heat(last, parameters)
        mean_price = sums["price"] / (last["time"] / 3600)
        cop = cooling / electricity if electricity > 0 else None
        return Figures(
            cooling_delivered_kwh=cooling,
            unmet_load_kwh=unmet,
            unmet_share=unmet / (cooling + unmet) if cooling + unmet > 0 else 0.0,
            electricity_kwh=electricity,
            cost=sums["cost"],
            adjusted_cost=_adjusted(sums["cost"], stored, cooling, cop, mean_price),
            mean_price=mean_price,
            storage_change_kwh=stored,
            plant_cop=cop,
            peak_power_kw=self._peak_power,
            chiller_starts=self._counts["starts"],
            repaired_steps=self._counts["repaired"],
            energy_imbalance_kwh=last["stored_heat"] - first["stored_heat"] - heat_gained,
            steps=self._counts["steps"],
            duration_s=last["time"],
        )


def _adjusted(cost: float, stored: float, cooling: float, cop: float | None, mean_price: float) -> float | None:
    """Where the tank's change is much of the run's work, the plant COP says nothing of what that change is worth."""
    if not stored:
        return cost
    return cost - stored / cop * mean_price if cop and abs(stored) <= MOST_STORED * cooling else None


def _tank_heat(row: Mapping[str, float], parameters: Mapping[str, float]) -> float:
    if "storage.mass" not in parameters:
        return 0.0
    temperature = sum(row[f"storage.{part}_fraction"] * row[f"storage.{part}_temperature"] for part in ("cold", "warm"))
    return parameters["storage.mass"] * SPECIFIC_HEAT * temperature / 3600
