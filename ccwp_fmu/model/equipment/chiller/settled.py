"""A chiller at a steady point, and the figures of AHRI 550/590 that it gives at such points."""

from __future__ import annotations

import math

from .parts.ahri import LEAVING, LOADS, Point, relieved, standard_inlet, weighted
from .role import Chiller


def full_load(chiller: Chiller, leaving: float, condenser_inlet: float) -> Point:
    compressor = chiller.planned(leaving, condenser_inlet)
    return Point(float(compressor.capacity) / compressor.max_part_load_ratio, leaving, condenser_inlet)


def standard_full_load(chiller: Chiller) -> Point:
    return full_load(chiller, LEAVING, standard_inlet(bool(chiller.tower_flow)))


def part_loads(chiller: Chiller, full: Point) -> list[Point]:
    inlets = (relieved(load, full.condenser_inlet, bool(chiller.tower_flow)) for load in LOADS)
    return [Point(load * full.cooling, full.leaving, inlet) for load, inlet in zip(LOADS, inlets, strict=True)]


def cop_at(chiller: Chiller, point: Point) -> float:
    """With the condenser's fans, as the standard counts it. NaN if the chiller cannot give that much."""
    compressor = chiller.planned(point.leaving, point.condenser_inlet)
    running = compressor.cycling_ratio(compressor.part_load_ratio(point.cooling))
    power = float(compressor.power(point.cooling) + chiller.running_fan_power * running)
    return point.cooling / power if power > 0 and point.cooling <= 1.001 * float(compressor.capacity) else math.nan


def part_load_value(chiller: Chiller, full: Point) -> float:
    """As a COP. It is the IPLV if `full` is the standard full load, and otherwise an NPLV."""
    return weighted([cop_at(chiller, point) for point in part_loads(chiller, full)])
