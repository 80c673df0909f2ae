"""The benchmark's synthetic hours. Published scores rest on these numbers, so a change needs a new version."""

import numpy as np
from numpy.typing import NDArray

TRAINING_DAYS, SCORED_DAYS = 56, 14
# The middle of each heat wave, in days from the first. The last is among the scored days.
HEAT_WAVES = (17.5, 38.5, TRAINING_DAYS + 8.5)


def hourly_data(story: str, seed: int, capacity: float) -> dict[str, NDArray]:
    """Wet bulb (degC), load (kW) and price (per kWh), for each hour from the midnight that begins a Monday."""
    rng = np.random.RandomState(seed)  # unlike the newer generators, it is promised never to change
    hours = np.arange((TRAINING_DAYS + SCORED_DAYS) * 24 + 1)

    def wander(memory: float) -> NDArray:
        """With the deviation 1, and a memory in hours."""
        values, kept = rng.standard_normal(len(hours)), np.exp(-1 / memory)
        for hour in hours[1:]:
            values[hour] = kept * values[hour - 1] + np.sqrt(1 - kept**2) * values[hour]
        return values

    def hill(peak_hour: float, sharpness: float) -> NDArray:
        return (0.5 + 0.5 * np.cos((hours - peak_hour) * np.pi / 12)) ** sharpness

    is_cold, is_workday = story == "cold", hours // 24 % 7 < 5
    warmth = wander(72)
    heat = sum(np.exp(-(((hours / 24 - middle) / 2.2) ** 4)) for middle in HEAT_WAVES) * (story == "heat-wave")
    wet_bulb = 1 + 4 * warmth + 5 * hill(15, 1) if is_cold else 19.5 + 1.2 * warmth + 3 * hill(15, 1) + 4.5 * heat

    base, people = (0.14, 0.14) if is_cold else (0.24, 0.46)
    share = base + people * hill(14.5, 2.5) * np.where(is_workday, 1, 0.6)
    share *= (1 + 0.07 * warmth + 0.03 * wander(3)) * (1 + 0.6 * heat)

    price = (0.03 + 0.015 * hill(14, 1) + 0.045 * hill(17.5, 6) * (1 + 2 * heat)) * np.exp(0.12 * wander(24))
    if story == "real-time":
        price = price * np.exp(0.25 * wander(2)) - 0.05 * hill(11, 12) * (wander(24) > 0.5)  # sunny noons go below 0
        begins = rng.random_sample(len(hours)) < 0.12 * hill(17.5, 6)
        price += np.convolve(begins * rng.uniform(0.15, 0.9, len(hours)), [1, 0.4])[: len(hours)]
    return {"wet_bulb": wet_bulb.round(2), "load": (capacity * share).round(1), "price": price.round(5)}
