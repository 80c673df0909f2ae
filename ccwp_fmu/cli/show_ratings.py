"""The table of `show` that puts the figures of each chiller's data sheet beside those that its equations give."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from ..model.equipment.chiller.parts.ahri import Point
from ..model.equipment.chiller.parts.rating import rating_of
from ..model.equipment.chiller.role import Chiller
from ..model.equipment.chiller.settled import cop_at, full_load, part_load_value, part_loads, standard_full_load
from ..model.records import Plant
from ..results.display import Display
from .terminal import print_table

Row = tuple[str, str, str]


def print_ratings(plant: Plant, shown: Display) -> None:
    """Like chillers share their rows."""
    alike: dict[Chiller, list[str]] = {}
    for number, chiller in enumerate(plant.chillers, start=1):
        alike.setdefault(replace(chiller, name=None), []).append(chiller.name or f"chiller[{number}]")
    rows = [
        ("" if index else first + f" and {len(others):,} more" * bool(others), *row)
        for chiller, (first, *others) in alike.items()
        for index, row in enumerate(_rows(chiller, shown))
    ]
    print_table("Ratings, after AHRI 550/590", ("Chiller", "Figure", "Entered", "Result"), rows, right=(2, 3))


def _rows(chiller: Chiller, shown: Display) -> Iterator[Row]:
    def efficiency(cop: float | None) -> str:
        if cop is None or not math.isfinite(cop):
            return "" if cop is None else "n/a"
        return f"{shown.efficiency(cop):.3f} kW/ton" if shown.is_ip else f"COP {cop:.2f}"

    def cooling(value: float | None) -> str:
        return "" if value is None else f"{shown.cooling(value):,.1f} {shown.cooling}"

    def at_full_load(full: Point, capacity: float | None, cop: float | None) -> Iterator[Row]:
        at = f"at {shown.temperature(full.leaving):.3g} and {shown.temperature(full.condenser_inlet):.3g}"
        yield f"Capacity {at} {shown.temperature}", cooling(capacity), cooling(full.cooling)
        yield "Efficiency there", efficiency(cop), efficiency(cop_at(chiller, full))

    standard, iplv = standard_full_load(chiller), None
    if (sheet := rating_of(chiller)) and (rating := sheet.point):
        full, iplv = full_load(chiller, rating.leaving, rating.condenser_inlet), sheet.iplv
        yield from at_full_load(full, chiller.nominal_capacity, chiller.nominal_cop)
        points = sheet.sheet_points or part_loads(chiller, rating)[1:]
        for point, cop in zip(points, sheet.part_load_cops or [None] * len(points), strict=True):
            inlet = f"{shown.temperature(point.condenser_inlet):.3g} {shown.temperature}"
            at = f"At {point.cooling / rating.cooling:.0%} load and {inlet}"
            yield at, efficiency(cop), efficiency(cop_at(chiller, point))
        is_standard = math.dist(rating[1:], standard[1:]) < 0.01
        if sheet.nplv or not is_standard:
            yield "NPLV", efficiency(sheet.nplv), efficiency(part_load_value(chiller, rating))
        if not is_standard:
            yield from at_full_load(standard, None, None)
    else:
        yield from at_full_load(standard, None, None)
    yield "IPLV", efficiency(iplv), efficiency(part_load_value(chiller, standard))
