"""The conditions at which AHRI 550/590 rates a chiller."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from .....core.builder import Expr
from .....core.units import to_engineering


def _celsius(fahrenheit: float) -> float:
    return to_engineering(fahrenheit, "degF", "degC")


LOADS, WEIGHTS = (1.0, 0.75, 0.5, 0.25), (0.01, 0.42, 0.45, 0.12)
LEAVING, EVAPORATOR_RISE = _celsius(44), _celsius(54) - _celsius(44)
WATER_INLET, CONDENSER_RISE, COLDEST_WATER = _celsius(85), _celsius(94.3) - _celsius(85), _celsius(65)
AIR_INLET, COLDEST_AIR = _celsius(95), _celsius(55)
AIR_RELIEF = _celsius(95) - _celsius(35)  # K for each share of the load: 80 degF at 75%, and 65 degF at 50%


class Point(NamedTuple):
    cooling: Expr  # kW
    leaving: Expr  # degC
    condenser_inlet: Expr


def standard_inlet(water_cooled: bool) -> float:
    return WATER_INLET if water_cooled else AIR_INLET


def relieved(load: float, full_load_inlet: float, water_cooled: bool) -> float:
    """The condenser's inlet in degC at this share of the full load."""
    if water_cooled:
        inlet = COLDEST_WATER + (full_load_inlet - COLDEST_WATER) * max(2 * load - 1, 0)
    else:
        inlet = full_load_inlet if load >= 1 else max(AIR_INLET - AIR_RELIEF * (1 - load), COLDEST_AIR)
    return min(inlet, full_load_inlet)


def weighted(cops: Sequence[float]) -> float:
    return sum(weight * cop for weight, cop in zip(WEIGHTS, cops, strict=True))
