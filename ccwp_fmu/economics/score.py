"""What a score adds to the bill. The summary, the optimisers and Gymnasium's reward all take it from here.

Each price is a multiple of what the chillers would spend at their nominal COP and a reference price. So the score suits
a plant of any size, and any currency.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..model.records import Plant

UNMET_PENALTY = 10.0  # times the cost of the electricity that the load would have taken
START_PENALTY = 0.1  # hours of the chiller's nominal power
USUAL_PRICE = 0.06  # per kWh; about the mean of the synthetic days, and the reference where electricity is free
# A plant with its pumps and fans can take this many times the power that its worst chiller's nominal COP implies.
STORAGE_MARGIN = 2.0
DEMAND_HOURS = 100.0  # over which a demand charge is spread, to give a price for each kWh
LAST_DAY = 86400.0  # s


def reference_price(prices: Any) -> float:
    return float(reference_prices(np.ravel(prices)))


def reference_prices(prices: Any) -> Any:
    """One for each column."""
    means = np.abs(prices).mean(axis=0)
    return np.where(means, means, USUAL_PRICE)


def last_day_steps(step: float) -> int:
    """How many steps of so many seconds reach into a run's last day."""
    return math.ceil(LAST_DAY / step - 1e-6)


class Settlement(NamedTuple):
    """The price of each kWh of cooling by which the tank ends below its start, and above it. Neither is a gain."""

    per_missing: Any
    per_surplus: Any

    def credit(self, gained: Any) -> Any:
        """For a tank that ends with so many kWh more than it began with. It is never above 0."""
        return 0.0 - np.maximum(-self.per_missing * gained, self.per_surplus * gained)


class Terms(NamedTuple):
    """A score's, in money. They may be arrays."""

    energy: Any  # what all carriers cost, with the bill for the electricity if there is a tariff
    unmet_penalty: Any
    start_penalty: Any
    storage_credit: Any

    @property
    def score(self) -> Any:
        return self.energy + self.unmet_penalty + self.start_penalty - self.storage_credit


class Penalties:
    """`per_start` has a value for each chiller, and `per_cooling` is the usual cost of making a kWh of cooling."""

    def __init__(
        self,
        plant: Plant,
        reference: float,
        unmet_penalty: float = UNMET_PENALTY,
        start_penalty: float = START_PENALTY,
        storage_value: float = 1.0,
    ) -> None:
        powers = np.array([chiller.nominal_capacity / chiller.nominal_cop for chiller in plant.chillers])
        self.reference, inverse_cop = reference, powers.sum() / plant.nominal_capacity
        self._unmet_factor, self._demand_factor = unmet_penalty * inverse_cop, min(unmet_penalty, 1) * inverse_cop
        self._storage_factor = storage_value * STORAGE_MARGIN / min(chiller.nominal_cop for chiller in plant.chillers)
        self.per_cooling = inverse_cop * reference
        self.per_start = start_penalty * reference * powers

    def per_unmet(self, price: Any, demand_price: Any = 0.0) -> Any:
        """For each kWh. It follows both prices up, so that to refuse the load pays neither in a spike nor in a peak."""
        return self._unmet_factor * np.maximum(price, self.reference) + self._demand_factor * demand_price

    def settlement(self, price: Any, demand_price: Any = 0.0) -> Settlement:
        """From the prices of the last day, whose steps lie along the first axis.

        Cooling that is missing was drawn in that day, or could have been made again in it, so it costs more than the
        day's dearest. A surplus earns nothing, since free cooling may have made it for almost nothing, and it gives
        back what a negative price paid for it.
        """
        highest = np.maximum((price + demand_price / DEMAND_HOURS).max(axis=0), self.reference)
        return Settlement(self._storage_factor * highest, self._storage_factor * np.maximum(-price.min(axis=0), 0))
