"""A run's water, CO2 and bill, added up block by block."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.units import WATER_DENSITY
from ..scenario import Scenario

# The sources that give results.csv a column, and that column.
_COLUMNS = {"other_load": "other_load", "co2": "co2_factor"}


def data_columns(scenario: Scenario | None) -> list[str]:
    return [_COLUMNS[source.name] for source in scenario.sources if source.name in _COLUMNS] if scenario else []


class Accounts:
    def __init__(self, columns: Sequence[str], scenario: Scenario | None) -> None:
        self._index = {name: index for index, name in enumerate(columns)}
        losses = [name for name in columns if re.fullmatch(r"tower\[\d+\]\.(evaporation|drift|blowdown)", name)]
        self._losses = [self._index[name] for name in losses]
        self._is_drained = np.array([name.endswith("blowdown") for name in losses], dtype=bool)
        self._lost = np.zeros(len(losses))  # kg
        self._scenario, self._billing = scenario, scenario.billing if scenario else None
        # A second meter has the other load alone, to tell what the plant adds to the bill.
        self._meters = self._billing.meters(1 + ("other_load" in columns)) if self._billing else None
        self._time = self._co2 = self._sent_out = 0.0

    def add(self, rows: np.ndarray) -> None:
        ends, power = rows[:, self._index["time"]], rows[:, self._index["total_power"]]
        seconds, self._time = np.diff(ends, prepend=self._time), float(ends[-1])
        self._lost += seconds @ rows[:, self._losses]
        if "co2_factor" in self._index:
            self._co2 += float((seconds / 3600) @ (power * rows[:, self._index["co2_factor"]]))
        if self._scenario and self._billing and self._meters:
            drawn = power[:, None]
            if "other_load" in self._index:
                drawn = rows[:, [self._index["other_load"]]] + drawn * (1, 0)
            steps = ((ends - seconds / 2) // self._scenario.step).astype(np.intp)
            self._meters.add(ends[:, None], drawn, self._billing.added_at(steps[:, None]))
            self._sent_out -= float((seconds / 3600) @ np.minimum(drawn[:, 0], 0))

    def figures(self) -> dict[str, Any]:
        water, drained = (float(each.sum()) / WATER_DENSITY for each in (self._lost, self._lost[self._is_drained]))
        prices = self._scenario.water_prices if self._scenario else None
        figures: dict[str, Any] = {
            "water_m3": water,
            "water_cost": prices[0] * water + prices[1] * drained if prices else None,
            "co2_kg": self._co2 if "co2_factor" in self._index else None,
        }
        if self._billing and self._meters:
            bill, tariff = self._meters.bill(), self._billing.calendar.tariff
            figures["bill"] = own = {"tariff": tariff.name, **bill.summary(), "not_applied": list(tariff.not_applied)}
            if "other_load" in self._index:
                rest = bill.summary(1)
                for part, other in zip([own, *own["months"]], [rest, *rest["months"]], strict=True):
                    part["without_plant"] = other["total"]
        return figures

    def warnings(self) -> list[str]:
        if not (self._billing and self._meters):
            return []
        found = self._billing.warnings(self._meters.bill().summary())
        if self._sent_out > 0:
            found.append(f"The meter sends out {self._sent_out:,.0f} kWh, for which the bill gives no credit.")
        return found
