"""A run's score: its bill, with unmet load, starts and the tank's change priced in.

Scores compare only under the same setpoints, so it also notes those that the run used.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..economics.score import LAST_DAY, Penalties, Terms, reference_price
from ..model.declare.sums import ELECTRICITY
from ..model.records import Plant
from ..scenario import Scenario
from .rows import Rows


class Score:
    """Takes a run's rows block by block. A run with no scenario has the reference price of its first block."""

    def __init__(self, plant: Plant, scenario: Scenario | None) -> None:
        self._plant, self._scenario = plant, scenario
        self._setpoints: list[float] = []  # the lowest and the highest, once the plant has run
        self._penalties = Penalties(plant, reference_price(scenario.values["price"])) if scenario else None
        self._unmet_penalty = 0.0
        self._last_day = np.empty((3, 0))  # the end, the price and the demand price of each of its steps

    def add(self, rows: Rows) -> None:
        price, demand_price = rows["price"], np.zeros(len(rows.end))
        self._penalties = self._penalties or Penalties(self._plant, reference_price(price))
        if self._scenario and "demand_price" in self._scenario.values:
            demand_price = self._scenario.values["demand_price"].take(rows.steps_of(self._scenario.step), mode="clip")
        self._unmet_penalty += float(rows.hours @ (rows["unmet_load"] * self._penalties.per_unmet(price, demand_price)))
        setpoints = rows["supply_setpoint"][rows["total_power"] > 0].clip(*self._plant.setpoint_range)
        if (used := np.append(self._setpoints, setpoints)).size:
            self._setpoints = [float(used.min()), float(used.max())]
        recent = np.hstack([self._last_day, [rows.end, price, demand_price]])
        self._last_day = recent[:, recent[0] > rows.end[-1] - LAST_DAY + 1e-3]

    def figures(self, summary: Mapping[str, Any], costs: Mapping[str, float], starts: list[int]) -> dict[str, Any]:
        """`summary` has the other key figures, `costs` each carrier's, and `starts` a count for each chiller."""
        assert self._penalties
        paid = {**costs, **({ELECTRICITY.name: summary["bill"]["total"]} if "bill" in summary else {})}
        credit = float(self._penalties.settlement(*self._last_day[1:]).credit(summary["storage_change_kwh"]))
        terms = Terms(sum(paid.values()), self._unmet_penalty, float(self._penalties.per_start @ starts), credit)
        penalties = {name: value for name, value in terms._asdict().items() if name != "energy"}
        return {
            "adjusted_cost": summary["cost"] - credit,
            "score": terms.score,
            "score_terms": paid | penalties | {"reference_price": self._penalties.reference},
            "setpoints_used": self._setpoints,
        }
