"""A loop's operation schemes and its load distribution, as keys of the `[control]` table."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

from ..building import Item, same
from ..loops import Loop
from .schedules import values_of
from .sizing import Fields

_BY_LOAD = "plantequipmentoperation:coolingload"
_SHARING = {"uniformload": "equal", "sequentialload": "sequential", "optimal": "sequential"}

Stage = tuple[float, list[str]]  # the load in kW from which it holds, and the names on its list, in lower case


def staging_keys(loop: Loop, chillers: list[Item], tables: list[Mapping[str, Any]], read: Fields) -> dict[str, Any]:
    """`tables` has the keys of each of `chillers`."""
    scheme = load_scheme(loop, read)
    for each in loop.schemes():
        read.check(each)
    by_name = {same(item.name): (item, table) for item, table in zip(chillers, tables, strict=True)}
    stages = [(load, [name for name in names if name in by_name]) for load, names in stages_of(loop, scheme)]
    starts: dict[str, float] = {}
    for load, names in stages:
        starts |= {name: load for name in names if name not in starts}
    if any(not set(before) <= set(after) for (_, before), (_, after) in itertools.pairwise(stages)):
        read.leave(scheme, "a chiller leaves it as the load rises. Here each stays on.")
    unlisted = [name for name in by_name if name not in starts]
    if scheme is not None:
        for name in unlisted:
            read.leave(by_name[name][0], "no load range lists it. Here it starts last.")
    if len(chillers) < 2:
        return {}

    order = [by_name[name] for name in [*starts, *unlisted]]
    distribution = same(read.of(loop.item).get("load_distribution_scheme"))
    keys: dict[str, Any] = {"chiller_order": list(dict.fromkeys(table["name"] for _, table in order))}
    if loads := list(_stage_loads(distribution, order[: len(starts)], list(starts.values()), read)):
        keys["stage_loads"] = list(itertools.accumulate(loads, max))
    keys["load_sharing"] = _SHARING.get(distribution, "capacity")
    if distribution == "optimal" and any(read.of(item).get("optimum_part_load_ratio", 1) != 1 for item, _ in order):
        keys["load_sharing"] = "capacity"
        evenly = "The chillers start at the same loads here, but are then loaded evenly."
        read.leave(loop.item, f"Load Distribution Scheme is Optimal. {evenly}")
    return keys


def load_scheme(loop: Loop, read: Fields) -> Item | None:
    """The first scheme that goes by the cooling load. Each other, and each schedule, is left behind."""
    every = loop.schemes()
    scheme = next((each for each in every if same(each.obj_type) == _BY_LOAD), None)
    for each in every:
        if same(each.obj_type).startswith("plantequipmentoperation:") and each is not scheme:
            read.leave(each, "the rules start equipment by the load alone.")
    for listing in (each for each in every if same(each.obj_type).endswith("operationschemes")):
        for name in (value for key, value in listing.data.items() if key.endswith("schedule_name") and value):
            if min(values_of(loop.building, name), default=0) <= 0:
                read.leave(listing, f"its schedule {name!r} is left out. The plant is always available.")
    return scheme


def stages_of(loop: Loop, scheme: Item | None) -> list[Stage]:
    lists = {same(each.name): each for each in loop.building.of("plantequipmentlist", "condenserequipmentlist")}
    stages = []
    for key, value in scheme.data.items() if scheme is not None else ():
        if key.endswith("_equipment_list_name") and same(value) in lists:
            load = scheme.data.get(f"load_{key.removesuffix('_equipment_list_name')}_lower_limit")  # type: ignore[union-attr]
            names = [same(entry["equipment_name"]) for entry in lists[same(value)]["equipment"]]
            stages.append((load / 1000 if isinstance(load, int | float) else 0.0, names))
    return sorted(stages)


def _stage_loads(
    distribution: str, order: list[tuple[Item, Mapping[str, Any]]], listed_from: list[float], read: Fields
) -> Iterator[float]:
    """The sequential schemes give none: their next chiller starts only when those before it are full."""

    def share(item: Item, name: str, default: float) -> float:
        return read.of(item).get(f"{name}_part_load_ratio", default)

    for place in range(1, len(order)):
        if distribution == "uniformload":
            yield listed_from[place]
        elif distribution == "uniformplr":  # all run, unless that puts one below its least part load
            running = order[: place + 1]
            least = max(share(item, "minimum", 0.1) for item, _ in running)
            yield max(listed_from[place], least * sum(table["nominal_capacity"] for _, table in running))
        elif distribution == "optimal":
            best = sum(share(item, "optimum", 1.0) * table["nominal_capacity"] for item, table in order[:place])
            yield max(listed_from[place], best)
