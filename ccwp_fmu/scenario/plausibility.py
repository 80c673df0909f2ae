"""Warnings for a load or a price whose size suggests another unit or a faulty meter."""

import re

import numpy as np

from ..core.errors import UserError
from ..tables.cells.units import UNITS, Unit
from ..tables.series import Recording
from ..tables.times.clock import DAY, Window, place
from ..tables.times.record import typical_step

_PEAK_SHARES = (0.05, 2.5)  # of the chillers' nominal capacity
_MEDIAN_PRICES = (0.002, 2.0)  # per kWh
_DIP_SHARE = 0.25  # of the same hours on other days
_DIP_LENGTH = 12 * 3600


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


def peak_doubts(text: str, peak: float, capacity: float) -> list[str]:
    """For a --peak-load of `peak` kW. A bare number is in kW, but is often meant as a share."""
    share, bare = peak / capacity, bool(re.fullmatch(r"[0-9. ]+", text))
    meant = 100 * peak if peak <= 2.5 else peak
    if bare and meant <= 250 and share < 0.25:
        cure = f"If you mean {meant:g}% of capacity, write --peak-load {meant:g}%."
    elif (bare and not _PEAK_SHARES[0] <= share <= _PEAK_SHARES[1]) or (share < 0.01 and "%" not in text):
        likely = _likely_units(share, Unit("kW", "", 1.0), ("W", "MW", "ton", "Btu/h"), 0.1, 1.5) if bare else []
        cure = f"If it is in {likely[0]}, write '{text} {likely[0]}'. " if likely else ""
        cure += "For a share of capacity, write it with %."
    else:
        return []
    return [f"--peak-load {text} is {peak:,g} kW, which is {_figure(100 * share)}% of the plant's capacity. {cure}"]


def dip_doubts(recording: Recording, window: Window) -> list[str]:
    """A day that lies far below the days beside it and the same day of other weeks, as when a meter drops out."""
    seconds, values = recording.times.seconds, sum(column.values for column in recording.columns)
    per_day = min(round(DAY / typical_step(seconds[:10_000])), 24)
    if not per_day:
        return []
    slots = ((seconds - seconds.min()) * (per_day / DAY)).astype(int)
    known = np.isfinite(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        means = np.bincount(slots, np.where(known, values, 0)) / np.bincount(slots, known)
        padded = np.pad(means, 7 * per_day, constant_values=np.nan)
        on = {day: padded[(7 + day) * per_day :][: len(means)] for day in (-7, -2, -1, 1, 2, 7)}
        # At an end of the file, two days on one side stand in for one on each.
        before, after = (np.where(np.isnan(on[side]), on[-2 * side], on[side]) for side in (-1, 1))
        usual = np.minimum(before, after)
        low = (usual > 0) & (means < _DIP_SHARE * np.fmin(usual, np.fmin(on[-7], on[7])))
    spells = np.flatnonzero(np.diff(low, prepend=False, append=False)).reshape(-1, 2)
    spells = spells[np.ptp(spells, axis=1) * (DAY / per_day) >= _DIP_LENGTH]
    if not len(spells):
        return []
    placed = place(recording.times, window)
    in_run = (placed.seconds >= 0) & (placed.seconds < window.length)
    run_slots, run_seconds = slots[placed.picks[in_run]], placed.seconds[in_run]
    for first, end in spells:
        met = run_seconds[(run_slots >= first) & (run_slots < end)]
        has_other_weeks = np.isfinite(np.fmin(on[-7], on[7])[first:end]).any()
        # With no other week to go by, a low Saturday or Sunday is a closed building.
        if len(met) and (has_other_weeks or np.is_busday(window.date(np.median(met))[:10])):
            share = means[first:end].sum() / usual[first:end].sum()
            return [
                f"The {recording.label} falls to {share:.0%} of the days around it, from "
                f"{window.span(met.min(), met.max())}. If that is a meter's fault, choose other dates, or empty those "
                "cells and give --fill-gaps."
            ]
    return []


def spike_doubts(load: np.ndarray, recording: Recording) -> list[str]:
    usual = float(np.quantile(load[load > 0], 0.9, method="lower")) if load.any() else 0.0
    if load.max() <= 5 * usual:
        return []
    return [
        f"The {recording.label} has a spike of {_figure(load.max() / usual)} times its usual high, which sets the "
        "peak. If that is a meter's fault or a code for a missing value, empty the cell."
    ]


def check_flat_price(price: float) -> None:
    """For a --price that is a bare number."""
    if price and not _MEDIAN_PRICES[0] <= abs(price) <= _MEDIAN_PRICES[1]:
        likely = _likely_units(abs(price), Unit("/kWh", "", 1.0), ("cents/kWh", "/MWh"), 0.01, 0.6)
        guess = " or ".join(f"'{price:g} {unit}'" for unit in likely)
        raise UserError(
            f"--price {price:g} is implausible for a kWh in dollars or euros. {f'Write {guess}. ' if likely else ''}"
            f"If it is right, as it may be in yen, write '{price:g}/kWh'."
        )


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
