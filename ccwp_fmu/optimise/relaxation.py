"""A linear programme on the table's convex hull. It gives a lower bound, and the peaks that a plan aims at.

In it a stage may blend any of the table's entries, starts are free, and the tank is only a store of kWh.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from ..core.errors import UserError
from ..economics.score import Penalties, Settlement
from .peaks import Peaks
from .table import Effects, Table
from .timeline import Timeline

HULL_TOLERANCE = 1e-3  # of the cost; a corner that gains less is left out, which keeps the programme small


class Relaxed(NamedTuple):
    score: float  # without the other load's energy, any fixed charge, or the demand that was billed already
    peaks: NDArray  # kW on the meter, by month and charge; 0 where no stage has that charge


def relax(
    table: Table,
    timeline: Timeline,
    stages: Iterable[int],
    values: NDArray,
    penalties: Penalties,
    billed: NDArray,
    stored: float | None,
    settlement: Settlement | None = None,
    *,
    is_bound: bool = False,
) -> Relaxed:
    """`values` are those of the `stages`, and `billed` is the demand that is paid for whatever they draw.

    A part of a run buys the tank's first content if `stored` is None, and sells the last if `settlement` is None. Both
    have one price, so the parts add up to a bound for the whole. A plan never sheds load to spare a `hidden_price`, but
    that can lower a score, so a programme that `is_bound` may do so.
    """
    programme, peaks = _Programme(), timeline.peaks
    contents = [*table.grid.stored, *([] if stored is None else [stored])]
    limits = min(contents), max(contents)
    if stored is None:
        content = programme.variables([penalties.per_cooling], *limits)
    else:
        content = programme.variables([0], stored, stored)
    peak_of: dict[tuple[int, int], NDArray] = {}
    for stage, own, place in zip(stages, values, table.places(values), strict=True):
        price, demand_price, other = (own[:, timeline.index[name]] for name in ("price", "demand_price", "other_load"))
        demand_price = demand_price if is_bound else demand_price + peaks.hidden_price[stage]
        hours, per_unmet = timeline.hours[stage].sum(), penalties.per_unmet(price, demand_price).mean()
        corners = _corners(table.effects(place), price.mean(), per_unmet, penalties)
        shares = programme.variables(hours * (price.mean() * corners.power + per_unmet * corners.unmet), 0, 1)
        programme.constraint([(shares, 1)], 1, 1)
        # Cooling may be bought as dearly as it goes unmet, so that a tank which leaks has a solution.
        before, content = content, programme.variables([0], *limits)
        bought = programme.variables([per_unmet], 0, np.inf)
        gained = corners.gained * (hours * 3600 / timeline.stage)
        programme.constraint([(shares, gained), (before, 1), (bought, 1), (content, -1)], 0, np.inf)
        for charge in peaks.during(stage):
            if charge not in peak_of:
                peak_of[charge] = programme.variables([0], 0, np.inf)
            programme.constraint([(peak_of[charge], 1), (shares, -corners.power)], other.mean(), np.inf)
    _charge_for(programme, peak_of, peaks, billed)
    if settlement is None:
        programme.costs[content.item()] -= penalties.per_cooling
    else:  # a surplus costs nothing here, since the programme may throw cooling away
        missing = programme.variables([settlement.per_missing], 0, np.inf)
        programme.constraint([(content, 1), (missing, 1)], table.first_stored, np.inf)
    score, solution = programme.solve()
    found = np.zeros_like(billed)
    for charge, variable in peak_of.items():
        found[charge] = solution[variable.item()]
    return Relaxed(score, found)


def _charge_for(
    programme: _Programme, peak_of: Mapping[tuple[int, int], NDArray], peaks: Peaks, billed: NDArray
) -> None:
    """Each month's billed demand rises to its share of every peak that reaches it."""
    rises = programme.variables(peaks.rates.ravel(), 0, np.inf).reshape(*billed.shape, 1)
    for (month, charge), peak in peak_of.items():
        shares = peaks.reach[:, month, charge]
        for later in np.flatnonzero(shares):
            programme.constraint([(rises[later, charge], 1), (peak, -shares[later])], -billed[later, charge], np.inf)


def _corners(effects: Effects, price: float, per_unmet: float, penalties: Penalties) -> Effects:
    """Those of the least cost at this price. Where that is not positive, also those of the least power."""
    power, unmet, gained = (each.ravel() for each in (effects.power, effects.unmet, effects.gained))
    prices = [price] if price > 0 else [price, penalties.reference]
    entries = np.unique(np.concatenate([lower_hull(gained, each * power + per_unmet * unmet) for each in prices]))
    return Effects(*(each.take(entries).astype(float) for each in effects))


def lower_hull(x: NDArray, y: NDArray) -> list[int]:
    """The numbers of the points that are corners of the lower convex hull."""
    corners = [int(np.where(x == end, y, np.inf).argmin()) for end in (x.min(), x.max())]
    edges = [(corners[0], corners[1])] if corners[0] != corners[1] else []
    while edges:
        left, right = edges.pop()
        heights = y - (y.item(right) - y.item(left)) / (x.item(right) - x.item(left)) * x
        lowest = int(heights.argmin())
        is_between = x.item(left) < x.item(lowest) < x.item(right)
        if is_between and heights.item(left) - heights.item(lowest) > HULL_TOLERANCE * abs(y.item(lowest)):
            corners.append(lowest)
            edges += [(left, lowest), (lowest, right)]
    return corners


class _Programme:
    """Collects a sparse linear programme for HiGHS, which comes with CasADi."""

    def __init__(self) -> None:
        self.costs: list[float] = []
        self._bounds: list[tuple[float, float]] = []
        self._limits: list[tuple[float, float]] = []
        self._entries: list[tuple[int, int, float]] = []

    def variables(self, costs: Iterable[float], low: float, high: float) -> NDArray:
        first = len(self.costs)
        self.costs += map(float, costs)
        self._bounds += [(low, high)] * (len(self.costs) - first)
        return np.arange(first, len(self.costs))

    def constraint(self, terms: Iterable[tuple[NDArray, NDArray | float]], low: float, high: float) -> None:
        for variables, factors in terms:
            listed = factors.tolist() if isinstance(factors, np.ndarray) else [factors] * len(variables)
            self._entries += zip([len(self._limits)] * len(listed), variables.tolist(), listed, strict=True)
        self._limits.append((low, high))

    def solve(self) -> tuple[float, NDArray]:
        rows, columns, factors = map(list, zip(*self._entries, strict=True))
        matrix = ca.DM.triplet(rows, columns, ca.DM(factors), len(self._limits), len(self.costs))
        options = {"highs": {"output_flag": False}, "error_on_fail": False}
        solver = ca.conic("relaxation", "highs", {"a": matrix.sparsity()}, options)
        (lbx, ubx), (lba, uba) = np.transpose(self._bounds), np.transpose(self._limits)
        result = solver(g=self.costs, a=matrix, lbx=lbx, ubx=ubx, lba=lba, uba=uba)
        if not solver.stats()["success"]:
            raise UserError(
                f"The plan's linear programme ended with {solver.stats()['return_status']!r}. Check the units of the "
                "prices and the loads."
            )
        return float(result["cost"]), result["x"].full().ravel()
