"""What else a building has on or around its plant, and a plant file cannot hold."""

from __future__ import annotations

from collections.abc import Iterator

from ..building import Item, fields, same
from ..loops import Loop, all_loops, places_on
from .setpoints import managers_of, nodes_of
from .survey import Circuit, Survey, is_pump, label

_OVERRIDES = ("energymanagementsystem:actuator", "externalinterface:actuator")


def omissions(found: Survey) -> Iterator[str]:
    """A sentence for each, which starts with the object's type and name."""
    yield from _equipment(found)
    for circuit in (found.chilled, *found.condensers):
        yield from _of_loop(circuit.loop)
    yield from _beyond_exchangers(found.chilled)
    yield from _overrides(found)


def _equipment(found: Survey) -> Iterator[str]:
    chilled, carried = found.chilled, found.chillers + found.towers
    for circuit in (chilled, *found.condensers):
        served = [pump for item in carried for pump in circuit.supply.own_pumps(item)] + circuit.supply.common_pumps
        for item in circuit.supply.equipment:
            if item not in carried + (served if circuit is chilled else circuit.supply.pumps):
                why = "it serves no chiller that is carried over" if is_pump(item) else "its type is not imported"
                yield f"{label(item)}: {why}, so the plant does without it."
    between = [[item for item in branch if item in found.chillers] for branch in chilled.supply.branches[1:-1]]
    if sum(map(bool, between)) > 1 and max(map(len, between)) > 1:
        yield f"{label(chilled.loop.item)}: it has a series beside other chillers. Here the water mixes between them."
    for circuit in found.condensers:
        for item in circuit.demand.equipment:
            if not is_pump(item) and item not in found.chillers:
                yield f"{label(item)}: it also rejects heat into {circuit.loop.name!r}. Here it does not."
        if not found.towers:
            yield f"{label(circuit.loop.item)}: it has no cooling tower. Each chiller gets a default one in its place."


def _of_loop(loop: Loop) -> Iterator[str]:
    data = loop.item.data
    if same(data.get("fluid_type") or "water") != "water":
        fluid = data.get("user_defined_fluid_type") or data["fluid_type"]
        yield f"{label(loop.item)}: its fluid is {fluid}. Here it is water."
    if isinstance(least := data.get("minimum_loop_flow_rate"), int | float) and least > 0:
        yield f"{label(loop.item)}: its least flow, {least:g} m3/s, is left out. Here the flow follows the load."
    if same(data.get("pressure_simulation_type") or "none") != "none":
        yield f"{label(loop.item)}: its pressure simulation is left out. The pumps follow their part-load curves."
    listed = loop.building.get("AvailabilityManagerAssignmentList", data.get("availability_manager_list_name"))
    for entry in listed["managers"] if listed is not None else ():
        kind, name = entry["availability_manager_object_type"], entry["availability_manager_name"]
        yield f"{kind} {name!r}: here the plant runs whenever there is a load."


def _beyond_exchangers(chilled: Circuit) -> Iterator[str]:
    exchangers = [each for each in chilled.demand.equipment if same(each.obj_type) == "heatexchanger:fluidtofluid"]
    for loop in all_loops(chilled.loop.building):
        if any(place.holds(each) for place in places_on(loop.supply) for each in exchangers):
            for pump in Circuit.of(loop).pumps:
                yield f"{label(pump)}: it is on {loop.name!r}, beyond a heat exchanger, and stays with the building."


def _overrides(found: Survey) -> Iterator[str]:
    """Programs and faults that act on the equipment, on its curves and schedules, or on the loops' nodes."""
    building, loops = found.building, [each.loop for each in (found.chilled, *found.condensers)]
    nodes = {node for loop in loops for node in nodes_of(loop)}
    items: list[Item] = [*found.chillers, *found.towers, *found.pumps, *managers_of(loops[0], nodes)]
    items += [each for loop in loops for each in (loop.item, *loop.schemes()[1:])]
    named = (value for item in items for _, key, value in fields(item) if "curve" in key or "schedule" in key)
    ours = (nodes | {same(item.name) for item in items} | set(map(same, named))) - {""}
    for actuator in building.of(*_OVERRIDES):
        if same(target := actuator.data.get("actuated_component_unique_name")) in ours:
            yield f"{label(actuator)}: it overrides {target!r}, and no program runs here."
    for fault in building.of("faultmodel:"):
        if any(same(value) in ours for _, key, value in fields(fault) if key.endswith("object_name")):
            yield f"{label(fault)}: here the equipment has no fault."
    for plugin in building.of("pythonplugin:instance"):
        yield f"{label(plugin)}: it may act on the plant, and no plugin runs here."
