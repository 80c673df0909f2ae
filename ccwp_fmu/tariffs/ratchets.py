"""What a controller is told of ratchets and least demands. It keeps the run's own peaks itself."""

import numpy as np
from numpy.typing import NDArray

from .billing import Billing


def ratchet_signals(billing: Billing, edges: NDArray) -> dict[str, NDArray]:
    """For each step between `edges`; none if the tariff has neither. The strictest charge that applies counts."""
    calendar = billing.calendar
    charges = calendar.tariff.demand
    if not any(each.ratchet or each.least_kw for each in charges):
        return {}
    of_year = calendar.months.astype(int) % 12
    least, shares, reach = np.zeros((3, len(charges), len(of_year)))
    for index, charge in enumerate(charges):
        least[index] = charge.least_kw
        if ratchet := charge.ratchet:
            shares[index] = np.take(ratchet.shares, of_year)
            reach[index] = ratchet.lookback * np.take(ratchet.counted, of_year)
            counted_before = np.take(ratchet.counted, (of_year[0] - np.arange(1, ratchet.lookback + 1)) % 12)
            reached = [counted_before[: max(ratchet.lookback - month, 0)].any() for month in range(len(of_year))]
            least[index] = np.maximum(least[index], shares[index] * reached * (billing.earlier_peak or 0.0))

    slots = calendar.slot((edges[:-1] + edges[1:]) / 2)
    month, applies = calendar.month[slots], calendar.holds[:, calendar.demand_group[slots]]

    def lowest(values: NDArray) -> NDArray:
        return np.where(applies.any(axis=0), np.where(applies, values[:, month], np.inf).min(axis=0), 0.0)

    # A flat charge of one season remembers the peaks of the other seasons too.
    remembers = applies | np.array([each.is_flat for each in charges])[:, None]
    months = np.where(applies.any(axis=0), lowest(reach), (remembers * reach[:, month]).max(axis=0))
    return {"least_demand": lowest(least), "ratchet_share": lowest(shares), "ratchet_months": months}
