"""A run's water, CO2 and bill, added up block by block."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.units import WATER_DENSITY
from ..economics.cost import co2_per_hour
from ..model.records import Plant
from ..scenario import Scenario
from .rows import Rows, columns_of, water_columns

# The sources that give results.csv a column, and that column.
_COLUMNS = {"other_load": "other_load", "co2": "co2_factor"}


def data_columns(scenario: Scenario | None) -> list[str]:
    return [_COLUMNS[source.name] for source in scenario.sources if source.name in _COLUMNS] if scenario else []


class Accounts:
    def __init__(self, plant: Plant, columns: Sequence[str], scenario: Scenario | None) -> None:
        self._losses = water_columns(plant, columns)
        self._is_drained = np.isin(self._losses, columns_of(plant, "tower", "blowdown"))
        self._lost = np.zeros(len(self._losses))  # kg
        self._scenario, self._billing = scenario, scenario.billing if scenario else None
        # A second meter has the other load alone, to tell what the plant adds to the bill.
        self._has_other_load = "other_load" in columns
        self._meters = self._billing.meters(1 + self._has_other_load) if self._billing else None
        self._co2: float | None = None
        self._sent_out = 0.0

    def add(self, rows: Rows) -> None:
        self._lost += (rows.end - rows.start) @ rows.many(self._losses)
        for rate in co2_per_hour(rows).values():
            self._co2 = (self._co2 or 0.0) + float(rows.hours @ rate)
        if self._scenario and self._billing and self._meters:
            drawn = rows.many(["total_power"])
            if self._has_other_load:
                drawn = rows.many(["other_load"]) + drawn * (1, 0)
            added = self._billing.added_at(rows.steps_of(self._scenario.step)[:, None])
            self._meters.add(rows.end[:, None], drawn, added)
            self._sent_out -= float(rows.hours @ np.minimum(drawn[:, 0], 0))

    def figures(self) -> dict[str, Any]:
        water, drained = (float(each.sum()) / WATER_DENSITY for each in (self._lost, self._lost[self._is_drained]))
        prices = self._scenario.water_prices if self._scenario else None
        figures: dict[str, Any] = {
            "water_m3": water,
            "water_cost": prices[0] * water + prices[1] * drained if prices else None,
            "co2_kg": self._co2,
        }
        if self._billing and self._meters:
            bill, tariff = self._meters.bill(), self._billing.calendar.tariff
            figures["bill"] = own = {"tariff": tariff.name, **bill.summary(), "not_applied": list(tariff.not_applied)}
            if self._has_other_load:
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
