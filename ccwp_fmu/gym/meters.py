"""Under a tariff: what each step adds to an episode's bill, and what an agent sees of the meter."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..core.plain import Fields
from ..model.physics.curves import Range
from ..model.records import Plant
from ..tariffs.records import CHARGES, MOST_PERIODS

if TYPE_CHECKING:
    from ..tariffs.billing import Billing

USUAL_DEMAND_HOURS = 100  # of energy at the reference price, that a usual demand charge is worth
MOST_HEADROOM = 2.0  # of the chillers' nominal power


class EpisodeBills:
    """Each episode has a meter of its own, so it is billed as a run of the same days would be."""

    def __init__(self, billing: Billing, count: int, steps: int, h: float) -> None:
        self._billing, self._h = billing, h
        self._meters = billing.meters(count, steps * h)
        self._charged = np.zeros((len(CHARGES), count))

    def begin(self, chosen: NDArray, first_steps: NDArray) -> None:
        self._meters.begin(chosen, first_steps * self._h)
        self._charged[:, chosen] = 0

    def add(self, steps: NDArray, power: NDArray) -> dict[str, NDArray]:
        """The rise of the bill and of its parts. `steps` has the number in the scenario of each plant's step."""
        self._meters.add((steps[None] + 1) * self._h, power[None], self._billing.added_at(steps[None]))
        bill = self._meters.bill()
        charged = np.array([getattr(bill, name).sum(axis=0) for name in CHARGES])
        rise, self._charged = charged - self._charged, charged
        return {"cost": rise.sum(axis=0), **dict(zip(CHARGES, rise, strict=True))}

    def save(self) -> Fields:
        meters = {name: value for name, value in vars(self._meters).items() if name != "calendar"}
        return {"charged": self._charged, "meters": meters}

    def restore(self, saved: Fields) -> None:
        self._charged = saved["charged"]
        vars(self._meters).update(saved["meters"])


def meter_ranges(plant: Plant) -> dict[str, Range]:
    most = MOST_HEADROOM * sum(chiller.nominal_capacity / chiller.nominal_cop for chiller in plant.chillers)
    return {"demand_price": (-1.0, 1.0), "month_headroom": (-most, most), "period_headroom": (-most, most)}


class MeterView:
    """The month's highest step means. It needs only what a controller is told, so a policy can keep it in a run."""

    def __init__(self, count: int, reference_price: float) -> None:
        self._usual, self._plants = USUAL_DEMAND_HOURS * reference_price, np.arange(count)
        self._month, self._peak = np.zeros(count), np.zeros(count)
        self._period_peaks = np.zeros((MOST_PERIODS + 1, count))

    def clear(self, chosen: NDArray) -> None:
        self._peak[chosen] = self._period_peaks[:, chosen] = 0

    def note(self, given: Mapping[str, NDArray], power: NDArray) -> None:
        """After a step in which the plant drew `power`."""
        if (is_new := given["billing_month"] != self._month).any():
            self.clear(is_new)
            self._month = given["billing_month"].copy()
        drawn, place = power + given["other_load"], (given["demand_period"].astype(np.intp), self._plants)
        self._peak = np.maximum(self._peak, drawn)
        self._period_peaks[place] = np.maximum(self._period_peaks[place], drawn)

    def rows(self, coming: Mapping[str, NDArray]) -> NDArray:
        """Those of `meter_ranges`. A headroom is what the plant may draw in the coming step with no new peak."""
        peaks = np.array([self._peak, self._period_peaks[coming["demand_period"].astype(np.intp), self._plants]])
        headrooms = peaks * (coming["billing_month"] == self._month) - coming["other_load"]
        return np.vstack([coming["demand_price"] / (np.abs(coming["demand_price"]) + self._usual), headrooms])
