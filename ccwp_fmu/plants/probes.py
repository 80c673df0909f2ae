"""A kind's own equations at a few points, before its role's limits can hide a NaN or a wrong unit."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from ..core.errors import UserError
from ..model.declare.place import scalar
from ..model.equipment.tower.role import BOTH, TowerConditions, conditions
from ..model.physics.algebra import values_at

RATING_POINT = (6.67, 29.44)  # degC leaving and condenser inlet
MOST_OFF = 3.0  # times by which a chiller at the rating point may differ from its nominal capacity and COP
PROMISED_STATES = {"coil": "return_temperature", "chiller": "supply_temperature", "tower": "supply_temperature"}
PLAIN_NUMBERS = ("coldest_useful_inlet", "running_fan_power", "economical_speed", "full_air_flow", "swing")
SHARES = (0.05, 0.3, 0.6, 1.0)


def probe(record: Any) -> None:
    needed = PROMISED_STATES.get(record.role)
    if needed and needed not in [each.name for each in record.states()]:
        raise UserError(f"`states` lacks {needed}. Return [*super().states(), ...], with your own states after those.")
    for name in PLAIN_NUMBERS:
        if not isinstance(value := getattr(record, name, 0), numbers.Real | ca.DM):
            raise UserError(f"{name} is {value!r:.40}. Give one number.")
    if record.role == "chiller":
        _probe_chiller(record)
    elif record.role == "coil":
        flows = [share * record.max_flow for share in SHARES]
        _finite("capacity", record.capacity, flow=flows, supply=(4, 7, 10, 14))
    elif record.role == "tower":
        _probe_tower(record)


def _probe_tower(tower: Any) -> None:
    def water_range(inlet: Any, below: Any, flow: Any, air: Any) -> Any:
        return tower.water_range(conditions(tower, dict.fromkeys(BOTH, inlet - below), inlet, flow, air))

    at = TowerConditions(*ca.vertsplit(ca.SX.sym("at", 5)))
    reached = ca.SX(scalar(tower.water_range(at), "water_range"))
    read = tuple(name for name in BOTH if ca.depends_on(reached, getattr(at, name)))
    if unnamed := set(read) - set(tower.weather):
        raise UserError(f"it reads at.{unnamed.pop()}, so its class needs the line weather = {read}.")
    flows = [share * tower.nominal_flow for share in SHARES]
    _finite("water_range", water_range, inlet=(12, 25, 35), air_below=(3, 12), flow=flows, air=(0.2, 1))


def _probe_chiller(chiller: Any) -> None:
    def capacity(leaving: Any, inlet: Any) -> Any:
        return chiller.planned(leaving, inlet).capacity

    def power(leaving: Any, inlet: Any, load: Any) -> Any:
        compressor = chiller.planned(leaving, inlet)
        if not (compressor.part_load is None or callable(compressor.part_load)):
            raise UserError(f"part_load is {compressor.part_load!r:.40}. Give a function of the part-load ratio.")
        return compressor.power(load * compressor.capacity)

    grid: dict[str, Sequence[float]] = {"leaving": (4, 7, 10), "condenser_inlet": (13, 20, 27, 35)}
    _finite("the capacity", capacity, **grid)
    if (least := _finite("the power", power, **grid, part_load_ratio=SHARES).min()) < 0:
        raise UserError(f"its power falls to {least:.3g} kW. Correct its table or its curve.")
    rated: dict[str, Sequence[float]] = {"leaving": RATING_POINT[:1], "condenser_inlet": RATING_POINT[1:]}
    cooling, drawn = _finite("", capacity, **rated)[0], _finite("", power, **rated, part_load_ratio=[1])[0]
    at = f"at {RATING_POINT[0]} and {RATING_POINT[1]} degC, with its states at their start values,"
    if not 1 / MOST_OFF < cooling / chiller.nominal_capacity < MOST_OFF:
        raise UserError(
            f"{at} its capacity is {cooling:.4g} kW, and nominal_capacity is {chiller.nominal_capacity:g}. Give it in "
            "kW. If a state holds it back, as in a start delay, write `planned` to give the running chiller."
        )
    if not 1 / MOST_OFF < drawn * chiller.nominal_cop / cooling < MOST_OFF:
        raise UserError(
            f"{at} it draws {drawn:.4g} kW for {cooling:.4g} kW, and nominal_cop is {chiller.nominal_cop:g}. Give "
            "full_load_power in kW, and let part_load give a share of that."
        )


def _finite(what: str, equation: Callable[..., Any], **axes: Sequence[float]) -> NDArray:
    """The equation's values on a grid, if all are finite."""
    points = np.array(list(itertools.product(*axes.values())), dtype=float)
    values = values_at(lambda *at: scalar(equation(*at), what), *points.T)
    for point in points[~np.isfinite(values)][:1]:
        where = ", ".join(f"{name} = {value:.4g}" for name, value in zip(axes, point, strict=True))
        raise UserError(f"{what} is not finite at {where}. Look for an empty cell in a table, or a root below 0.")
    return values
