"""Warnings for a load or a price whose size suggests another unit."""

import numpy as np

from .series import Recording
from .units import UNITS, Unit

_PEAK_SHARES = (0.05, 2.5)  # of the chillers' nominal capacity
_MEDIAN_PRICES = (0.002, 2.0)  # per kWh


def _likely_units(size: float, read_as: Unit | None, names: tuple[str, ...], low: float, high: float) -> list[str]:
    """The units in which the file's numbers would be between `low` and `high`."""
    factors = {unit.name: unit.factor for units in UNITS.values() for unit in units if unit.name in names}
    if read_as is None or read_as.energy:
        return []
    return [name for name in names if low <= size / read_as.factor * factors[name] <= high]


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def load_doubts(load: np.ndarray, capacity: float, recording: Recording) -> list[str]:
    share = float(load.max()) / capacity
    if _PEAK_SHARES[0] <= share <= _PEAK_SHARES[1]:
        return []
    names = ("kW", "W", "MW", "ton", "Btu/h", "kBtu/h", "MMBtu/h")
    likely = _likely_units(share, recording.columns[0].unit, names, 0.1, 1.5)
    guess = f"Is it in {' or '.join(likely)}? Then give --load-unit. Or" if likely else "Check --load-unit, or"
    return [
        f"The {recording.label} peaks at {_figure(load.max())} kW, which is {_figure(100 * share)}% of the plant's "
        f"{capacity:,.0f} kW. {guess} scale it with --peak-load."
    ]


def spike_doubts(load: np.ndarray, recording: Recording) -> list[str]:
    usual = float(np.quantile(load[load > 0], 0.9, method="lower")) if load.any() else 0.0
    if load.max() <= 5 * usual:
        return []
    return [
        f"The {recording.label} has a spike of {_figure(load.max() / usual)} times its usual high, which sets the "
        "peak. If that is a meter's fault or a code for a missing value, empty the cell."
    ]


def price_doubts(prices: np.ndarray, recording: Recording) -> list[str]:
    median = float(np.median(np.abs(prices[prices != 0]))) if prices.any() else 0.0
    if not median or _MEDIAN_PRICES[0] <= median <= _MEDIAN_PRICES[1]:
        return []
    likely = _likely_units(median, recording.columns[0].unit, ("/MWh", "cents/kWh", "/kWh"), 0.01, 0.6)
    guess = f"Is it in {' or '.join(likely)}? Then give" if likely else "Check"
    return [
        f"The median of the {recording.label} is {median:,.4g} for each kWh, which is implausible in dollars or "
        f"euros. {guess} --price-unit."
    ]
