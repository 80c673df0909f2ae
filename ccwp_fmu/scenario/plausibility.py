"""Loads and prices whose size suggests another unit or a faulty meter.

A size that is implausible in a unit that was only assumed is refused. In a unit that was named, it gets a warning.
"""

import re

import numpy as np

from ..core.errors import UserError
from ..tables.cells.units import UNITS, Unit
from ..tables.series import Recording, Sampled
from ..tables.times.clock import DAY, Window, place
from ..tables.times.record import typical_step

_PEAK_SHARES = (0.05, 2.5)  # of the chillers' nominal capacity
_OTHER_LOAD_SHARES = (0.005, 50.0)  # the same, for the rest of the meter
_SPIKE = 5  # times the usual high
_FEW_ROWS = 3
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


def _doubt(recording: Recording, problem: str, likely: list[str], flag: str, otherwise: str = "") -> list[str]:
    column = recording.columns[0]
    if not (column.is_assumed and column.unit):
        return [f"{problem} Check its unit{otherwise}."]
    guess = f"Is it in {' or '.join(likely)}? " if likely else ""
    raise UserError(f"{problem} {guess}Give its unit with {flag}, even if that is {column.unit.name}{otherwise}.")


def _usual_high(rows: np.ndarray) -> float:
    return float(np.quantile(rows[rows > 0], 0.9, method="lower")) if rows.any() else 0.0


def _peak_to_judge(sampled: Sampled, rows: np.ndarray, least: float) -> float:
    """Neither a spike nor a winter week says anything about the unit."""
    usual, highest = _usual_high(rows), float(rows.max())
    if highest < least:
        return min(least, float(sampled.totals().max()))
    return max(least, usual) if highest > _SPIKE * usual else highest


def load_doubts(recording: Recording, sampled: Sampled, rows: np.ndarray, capacity: float) -> list[str]:
    """For a load that is not scaled. `rows` are those within the run, in kW."""
    least, most = (each * capacity for each in _PEAK_SHARES)
    peak = _peak_to_judge(sampled, rows, least)
    if not peak or least <= peak <= most:
        return []
    names = ("kW", "W", "MW", "ton", "Btu/h", "kBtu/h", "MMBtu/h")
    problem = (
        f"The {recording.label} peaks at {_figure(peak)} kW, which is {_figure(100 * peak / capacity)}% of the plant's "
        f"{capacity:,.0f} kW."
    )
    likely = _likely_units(peak / capacity, recording.columns[0].unit, names, 0.1, 1.5)
    return _doubt(recording, problem, likely, "--load-unit", ", or scale it with --peak-load")


def other_load_doubts(recording: Recording, sampled: Sampled, rows: np.ndarray, capacity: float) -> list[str]:
    least, most = (each * capacity for each in _OTHER_LOAD_SHARES)
    peak = _peak_to_judge(sampled, rows, least)
    if not peak or least <= peak <= most or not recording.columns[0].is_assumed:
        return spike_doubts(recording, rows)
    problem = f"The {recording.label} peaks at {_figure(peak)} kW, beside a plant of {capacity:,.0f} kW of cooling."
    likely = _likely_units(peak / capacity, recording.columns[0].unit, ("W", "MW"), *_OTHER_LOAD_SHARES)
    return _doubt(recording, problem, likely, "--other-load-unit")


def check_peak(text: str, peak: float, capacity: float) -> None:
    """For a --peak-load of `peak` kW. A bare number is in kW, but is often meant as a share."""
    share, meant = peak / capacity, 100 * peak if peak <= 2.5 else peak
    if not re.fullmatch(r"[0-9. ]+", text):
        return
    if meant <= 250 and share < 0.25:
        cure = f"If you mean {meant:g}% of capacity, write --peak-load {meant:g}%. "
    elif not _PEAK_SHARES[0] <= share <= _PEAK_SHARES[1]:
        likely = _likely_units(share, Unit("kW", "", 1.0), ("W", "MW", "ton", "Btu/h"), 0.1, 1.5)
        cure = f"If it is in {likely[0]}, write '{text} {likely[0]}'. " if likely else ""
    else:
        return
    raise UserError(
        f"--peak-load {text} would be {_figure(100 * share)}% of the plant's capacity. {cure}If it is in kW, write "
        f"'{text} kW'."
    )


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


def spike_doubts(recording: Recording, rows: np.ndarray, sets_scale: bool = False) -> list[str]:
    """A few rows that stand out must not scale all the others."""
    usual, place = _usual_high(rows), int(rows.argmax())
    if rows[place] <= _SPIKE * usual:
        return []
    problem = (
        f"The {recording.label} has a spike of {_figure(rows[place])} kW, which is {_figure(rows[place] / usual)} "
        "times its usual high. If that is a meter's fault or a code for a missing value, empty the cell."
    )
    if sets_scale and len(rows) >= 24 and np.count_nonzero(rows > _SPIKE * usual) <= _FEW_ROWS:
        raise UserError(f"{problem} If it is real, leave out --peak-load, which would scale the whole load by it.")
    return [problem]


def check_flat_price(price: float) -> None:
    """For a --price that is a bare number."""
    if price and not _MEDIAN_PRICES[0] <= abs(price) <= _MEDIAN_PRICES[1]:
        likely = _likely_units(abs(price), Unit("/kWh", "", 1.0), ("cents/kWh", "/MWh"), 0.01, 0.6)
        guess = " or ".join(f"'{price:g} {unit}'" for unit in likely)
        raise UserError(
            f"--price {price:g} is implausible for a kWh in dollars or euros. {f'Write {guess}. ' if likely else ''}"
            f"If it is right, as it may be in yen, write '{price:g}/kWh'."
        )


def price_doubts(recording: Recording) -> list[str]:
    """The whole file is judged, since the days of a run may be those of a crisis."""
    prices = np.abs(recording.columns[0].values)
    median = float(np.median(prices[prices > 0])) if (prices > 0).any() else 0.0
    if not median or _MEDIAN_PRICES[0] <= median <= _MEDIAN_PRICES[1]:
        return []
    likely = _likely_units(median, recording.columns[0].unit, ("/MWh", "cents/kWh", "/kWh"), 0.01, 0.6)
    problem = (
        f"The median of the {recording.label} is {median:,.4g} for each kWh, which is implausible in dollars or euros."
    )
    return _doubt(recording, problem, likely, "--price-unit")
