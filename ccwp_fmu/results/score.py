"""A run's score: its bill, with unmet load, starts and the tank's change priced in.

Scores compare only under the same setpoints, so it also notes those that the run used.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..economics.score import LAST_DAY, Penalties, reference_price
from ..model.records import Plant
from ..scenario import Scenario


class Score:
    """Takes a run's rows block by block. A run with no scenario has the reference price of its first block."""

    def __init__(self, plant: Plant, columns: Sequence[str], scenario: Scenario | None) -> None:
        self._plant, self._scenario = plant, scenario
        names = "time", "price", "unmet_load", "total_power", "supply_setpoint"
        self._columns = [list(columns).index(name) for name in names]
        self._setpoints: list[float] = []  # the lowest and the highest, once the plant has run
        self._penalties = Penalties(plant, reference_price(scenario.values["price"])) if scenario else None
        self._time = self._unmet_penalty = 0.0
        self._last_day = np.empty((3, 0))  # the end, the price and the demand price of each of its steps

    def add(self, rows: np.ndarray) -> None:
        ends, price, unmet, power, setpoint = rows[:, self._columns].T
        seconds, self._time = np.diff(ends, prepend=self._time), float(ends[-1])
        self._penalties = self._penalties or Penalties(self._plant, reference_price(price))
        demand_price = np.zeros(len(ends))
        if self._scenario and "demand_price" in self._scenario.values:
            steps = ((ends - seconds / 2) // self._scenario.step).astype(np.intp)
            demand_price = self._scenario.values["demand_price"].take(steps, mode="clip")
        self._unmet_penalty += float((seconds / 3600) @ (unmet * self._penalties.per_unmet(price, demand_price)))
        if (used := np.append(self._setpoints, setpoint[power > 0].clip(*self._plant.setpoint_range))).size:
            self._setpoints = [float(used.min()), float(used.max())]
        recent = np.hstack([self._last_day, [ends, price, demand_price]])
        self._last_day = recent[:, recent[0] > self._time - LAST_DAY + 1e-3]

    def figures(self, summary: Mapping[str, Any], starts: np.ndarray) -> dict[str, Any]:
        """`summary` has the other key figures, and `starts` a count for each chiller."""
        assert self._penalties
        credit = float(self._penalties.settlement(*self._last_day[1:]).credit(summary["storage_change_kwh"]))
        terms = {
            "electricity": summary["bill"]["total"] if "bill" in summary else summary["cost"],
            "unmet_penalty": self._unmet_penalty,
            "start_penalty": float(self._penalties.per_start @ starts),
            "storage_credit": credit,
        }
        score = terms["electricity"] + terms["unmet_penalty"] + terms["start_penalty"] - terms["storage_credit"]
        return {
            "adjusted_cost": summary["cost"] - credit,
            "score": score,
            "score_terms": terms | {"reference_price": self._penalties.reference},
            "setpoints_used": self._setpoints,
        }
