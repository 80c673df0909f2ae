"""A loop's setpoint managers, as keys of the `[control]` table."""

from __future__ import annotations

from collections.abc import Callable

from ..building import Item, fields, same
from ..loops import Loop, places_on
from .schedules import values_of
from .sizing import Fields

Keys = dict[str, float]
Reader = Callable[[Loop, Item, Fields], tuple[Keys, str]]  # gives the keys, and in words what they leave out


def chilled_water(loop: Loop, manager: Item, read: Fields) -> tuple[Keys, str]:
    if same(manager.obj_type) == "setpointmanager:outdoorairreset":
        cold, warm = (read.number(manager, f"outdoor_{end}_temperature") for end in ("low", "high"))
        when_cold, when_warm = (
            read.number(manager, f"setpoint_at_outdoor_{end}_temperature") for end in ("low", "high")
        )
        second = "Its second reset rule is left out." if manager.data.get("schedule_name") else ""
        if cold >= warm:  # EnergyPlus then takes the mean
            return {"setpoint": (when_cold + when_warm) / 2}, second
        reset = {"reset_rise": when_cold - when_warm, "reset_cold_dry_bulb": cold, "reset_warm_dry_bulb": warm}
        return {"setpoint": when_warm, **reset}, second
    return _scheduled(loop, manager, "setpoint")


def condenser_water(loop: Loop, manager: Item, read: Fields) -> tuple[Keys, str]:
    values = read.of(manager)
    follows = same(values.get("reference_temperature_type")) == "outdoorairwetbulb"
    if same(manager.obj_type) == "setpointmanager:followoutdoorairtemperature" and follows:
        return {
            "condenser_approach": values.get("offset_temperature_difference", 0.0),
            "min_condenser_temperature": min(max(values.get("minimum_setpoint_temperature", 0.0), 0.0), 40.0),
            "max_condenser_temperature": min(max(values.get("maximum_setpoint_temperature", 0.0), 0.0), 100.0),
        }, ""
    return _scheduled(loop, manager, "condenser_setpoint")


def setpoint_keys(loop: Loop, reader: Reader, read: Fields) -> Keys:
    """From the manager of the loop's setpoint node. One that asks something else of another node is left out."""
    node = next((value for key, value in loop.item.data.items() if key.endswith("temperature_setpoint_node_name")), "")
    main = managers_of(loop, {same(node)})
    for each in (loop.item, *main):
        read.check(each)
    keys, left = reader(loop, main[-1], read) if main else ({}, "")
    if left:
        read.leave(main[-1], left)
    if not main:
        read.leave(loop.item, f"no setpoint manager acts on its setpoint node, {node!r}.")
    for other in managers_of(loop, nodes_of(loop)):
        if reader(loop, other, read)[0] != keys:
            read.leave(other, "it differs from the loop's own setpoint, which holds for all.")
    return keys


def nodes_of(loop: Loop) -> set[str]:
    return {same(node) for place in places_on(loop.supply) + places_on(loop.demand[:1]) for node in place.nodes}


def managers_of(loop: Loop, nodes: set[str]) -> list[Item]:
    lists = loop.building.of("nodelist")
    names = nodes | {same(each.name) for each in lists if any(same(value) in nodes for _, _, value in fields(each))}
    return [
        manager
        for manager in loop.building.of("setpointmanager:")
        if any(same(value) in names for key, value in manager.data.items() if key.startswith("setpoint_node"))
    ]


def _scheduled(loop: Loop, manager: Item, key: str) -> tuple[Keys, str]:
    kind = same(manager.obj_type)
    if kind not in ("setpointmanager:scheduled", "setpointmanager:scheduled:dualsetpoint"):
        return {}, "The rules have no such reset."
    name = manager.data.get("schedule_name") or manager.data.get("high_setpoint_schedule_name")
    if not (values := values_of(loop.building, name)):
        return {}, f"The values of its schedule {name!r} are not in the building's file."
    low, high = min(values), max(values)
    varies = f"Its schedule {name!r} goes from {low:g} to {high:g} degC. The lowest value is taken for all the year."
    return {key: low}, varies if low < high else ""
