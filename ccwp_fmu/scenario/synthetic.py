"""Synthetic humid-summer days. NumPy only.

`hours` counts from the first midnight on the site's clock. Load is a share of the peak, price is per kWh, and wet
and dry bulb are in degC.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

PEAK_SHARE = 0.8  # of the chillers' nominal capacity, so that a sound plant meets the load

# The built-in days differ a little, and repeat after the third.
_DAILY_LOAD = np.array([1.0, 0.9, 0.95])
_DAILY_PRICE = np.array([1.0, 0.8, 1.2])
_DAILY_WET_BULB = np.array([0.0, -0.8, 0.5])


def _bump(hours: ArrayLike, peak_hour: ArrayLike, sharpness: ArrayLike) -> np.ndarray:
    """A smooth daily hill: 1 at `peak_hour`, 0 twelve hours away."""
    return (0.5 + 0.5 * np.cos(np.subtract(hours, peak_hour) * (np.pi / 12))) ** np.asarray(sharpness)


def _of_day(daily: np.ndarray, hours: ArrayLike, peak_hour: float) -> np.ndarray:
    """The day's factor. It changes where the hill is 0, so the curve stays smooth."""
    return daily[np.floor((np.subtract(hours, peak_hour) + 12) / 24).astype(int) % len(daily)]


def load(hours: ArrayLike) -> np.ndarray:
    """0.3 at night, and 1 at 15:00 on the first day."""
    return 0.3 + (_of_day(_DAILY_LOAD, hours, 15) - 0.3) * _bump(hours, 15, 3)


def price(hours: ArrayLike) -> np.ndarray:
    """0.03 at night, and 0.11 to 0.15 at 17:00."""
    return 0.03 + 0.02 * _bump(hours, 15, 1) + 0.08 * _of_day(_DAILY_PRICE, hours, 17) * _bump(hours, 17, 8)


def wet_bulb(hours: ArrayLike) -> np.ndarray:
    """23 before dawn, and about 26 at 15:00."""
    return 23.0 + (3.0 + _of_day(_DAILY_WET_BULB, hours, 15)) * _bump(hours, 15, 1)


def dry_bulb(hours: ArrayLike) -> np.ndarray:
    """24.5 before dawn, and about 33 at 15:00."""
    return wet_bulb(hours) + 1.5 + 5.5 * _bump(hours, 15, 1)


@dataclass(frozen=True)
class Days:
    """Each array has the shape (count, len(hours))."""

    load: np.ndarray  # kW
    price: np.ndarray  # per kWh
    wet_bulb: np.ndarray  # degC
    dry_bulb: np.ndarray  # degC; 1.5 K above the wet bulb at night, and 4.5 to 9.5 K in the afternoon


def varied_days(
    rng: np.random.Generator,
    count: int,
    hours: ArrayLike,
    capacity: float,
    peak_share: tuple[float, float],
) -> Days:
    """`count` unlike spells of days, each with its own levels, peak hours and drift from day to day.

    The load of each spell stays below a peak drawn from `peak_share` x `capacity` (kW). The draws do not depend on
    `hours`, so the same seed gives the same spells at any step and for any length.
    """
    hours = np.asarray(hours, dtype=float)
    draws = iter(rng.random((count, 21)).T[:, :, None])

    def draw(low: float, high: float) -> np.ndarray:
        return low + (high - low) * next(draws)

    def drift(shortest: float, longest: float) -> np.ndarray:
        """A wave between 0 and 1, with a period in hours."""
        return 0.5 + 0.5 * np.sin(2 * np.pi * (hours / draw(shortest, longest) + draw(0, 1)))

    night = draw(0.2, 0.45)
    shape = night + (1 - night) * _bump(hours, draw(13, 17), draw(1.5, 4))
    loads = capacity * draw(*peak_share) * shape * (1 - 0.15 * drift(50, 170)) * (1 - 0.05 * drift(3, 7))
    evening = draw(0.03, 0.14) * _bump(hours, draw(15, 20), draw(4, 12)) * (1 - 0.4 * drift(50, 170))
    prices = draw(0.015, 0.04) + 0.02 * _bump(hours, 15, 1) + evening
    lowest, swing, afternoon = draw(17, 24), draw(1.5, 4), _bump(hours, draw(13, 17), 1)
    wet_bulbs = lowest + swing * afternoon + 2 * (drift(50, 170) - 0.5)
    # The dry bulb takes no draw, so that a seed gives the same days to every plant.
    return Days(loads, prices, wet_bulbs, wet_bulbs + 1.5 + 2 * swing * afternoon)
