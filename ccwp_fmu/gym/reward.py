"""The terms of the reward, in the price's currency.

Penalties and credits are multiples of what the chillers would spend at their nominal COP and the reference price.
So the defaults suit a plant of any size, and any currency.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..model.records import Plant
from ..model.water import SPECIFIC_HEAT
from .options import Task


class Reward:
    def __init__(self, plant: Plant, task: Task, reference_price: float, step: float) -> None:
        powers = np.array([chiller.nominal_capacity / chiller.nominal_cop for chiller in plant.chillers])
        electricity_per_cooling = powers.sum() / plant.nominal_capacity
        self._hours, self._reference_price = step / 3600, reference_price
        self._per_unmet = task.unmet_penalty * electricity_per_cooling
        self._per_stored = task.storage_value * electricity_per_cooling * reference_price
        self._per_start = task.start_penalty * reference_price * powers[:, None]

    def terms(self, price: NDArray, power: NDArray, unmet: NDArray, started: NDArray, stored: NDArray) -> dict:
        """`started` has a row for each chiller, and `stored` is the cooling that the tank gained, in kWh."""
        electricity, unmet = power * self._hours, unmet * self._hours
        return {
            "cost": price * electricity,
            # It follows the price up, so that to refuse the load does not pay even in a spike.
            "unmet_penalty": self._per_unmet * np.maximum(price, self._reference_price) * unmet,
            "start_penalty": (self._per_start * started).sum(axis=0),
            "storage_credit": self._per_stored * stored,
            "electricity_kwh": electricity,
            "unmet_load_kwh": unmet,
            "chiller_starts": started.sum(axis=0),
            "stored_cooling_kwh": stored,
        }


def default_reward(terms: Mapping[str, NDArray]) -> NDArray:
    return terms["storage_credit"] - terms["cost"] - terms["unmet_penalty"] - terms["start_penalty"]


def tank_heat(mass: float, cold_fraction: NDArray, cold: NDArray, warm: NDArray) -> NDArray:
    """In kWh, above that at 0 degC."""
    return (warm + cold_fraction * (cold - warm)) * (mass * SPECIFIC_HEAT / 3600)
