"""Puts connections to our plant where a loop's coolers were, and takes out what is then left idle."""

import itertools
from dataclasses import dataclass, field

from ..core.errors import UserError
from .building import OURS, Building, Item, fields, named_nodes, same
from .loops import PLUMBING, Loop, Place, all_loops, places_on
from .programs import SOURCE, mend_programs

SUPPLY_SCHEDULE = f"{OURS} Supply Temperature"
DEFAULT_SUPPLY = 6.7  # degC, while EnergyPlus sizes a loop that gives no design temperature

# These only watch or steer other things, and go when those go.
_DEPENDENTS = ("setpointmanager:", "availabilitymanager:", "faultmodel:", "componentcost:lineitem")
_PIPE = "Pipe:Adiabatic"
_AMPLE_HEAT = 1e9  # W
_TANKS = ("waterheater:mixed", "waterheater:stratified")


@dataclass
class Changes:
    design_supply: float  # degC
    coolers: list[str] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)  # each has the name of the chiller whose place it took
    secondary: list[str] = field(default_factory=list)  # the node beyond a common pipe, if its flow is the coil's
    pumps: list[str] = field(default_factory=list)  # they stay in the building, but the plant counts its own instead
    dropped_loops: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def connect_plant(loop: Loop, has_secondary_pumps: bool) -> Changes:
    """Only a plant with secondary pumps stands for the building's, and tells the flows at a common pipe apart."""
    _check(loop)
    building = loop.building
    design = [each.data.get("design_loop_exit_temperature") for each in loop.sizing]
    changes = Changes(next((each for each in design if isinstance(each, int | float)), DEFAULT_SUPPLY))
    removal = _Removal(building, loop)
    building.add("Schedule:Constant", SUPPLY_SCHEDULE, hourly_value=changes.design_supply)
    coolers: list[Item] = []
    replaced = []
    for branch in loop.supply:
        source = None
        # Of several in series only the last becomes a source: one behind another asks for no flow, and shuts the way.
        for place in reversed(loop.coolers_on([branch])):
            cooler = building.get(place.kind, place.name)
            if cooler is None or any(same(each.name) == same(cooler.name) for each in coolers):
                raise UserError(
                    f"In {building.path}, {place.name!r} is missing, or is on {loop.name!r} twice. Mend it."
                )
            coolers.append(cooler)
            changes.warnings += _keep_heating(building, cooler)
            if source is None:
                stand_in = source = _add_source(loop, place)
                replaced.append(cooler)
            else:
                stand_in = _add_pipe(building, place)
            place.put(stand_in)
            _relist(building.of("plantequipmentlist", "plantequipmentoperation:"), cooler, source, stand_in)
    changes.sources = [cooler.name for cooler in replaced]
    changes.coolers = [cooler.name for cooler in coolers]
    if has_secondary_pumps and same(loop.item.data.get("common_pipe_simulation") or "none") != "none":
        changes.secondary = [str(loop.item.data.get("demand_side_inlet_node_name"))]
    places = places_on(loop.supply + loop.demand if has_secondary_pumps else loop.supply)
    changes.pumps = [place.name for place in places if place.kind.startswith(("pump:", "headeredpumps:"))]
    _share_among_pumps(loop)
    for cooler in coolers:
        removal.take_out(cooler)
        if cooler.data.get("heat_recovery_inlet_node_name"):
            changes.warnings.append(f"The building no longer gets the heat that {cooler.name!r} recovered.")
    dead_nodes = removal.clear_up()
    changes.dropped_loops = removal.loops
    changes.warnings += mend_programs(building, replaced, removal.equipment, dead_nodes)
    return changes


def _check(loop: Loop) -> None:
    for scheme in loop.schemes():
        if scheme.obj_type.endswith((":ThermalEnergyStorage", ":ChillerHeaterChangeover")):
            raise UserError(
                f"The loop {loop.name!r} is run by a {scheme.obj_type}, which needs EnergyPlus's own chillers. "
                "Give it a PlantEquipmentOperation:CoolingLoad instead, and any storage in the plant file."
            )


def _add_source(loop: Loop, place: Place) -> Item:
    """Each can carry the loop's whole flow: it is for our plant to set the limits."""
    return loop.building.add(
        SOURCE,
        place.name,
        inlet_node=place.nodes[0],
        outlet_node=place.nodes[1],
        design_volume_flow_rate=loop.item.data.get("maximum_loop_flow_rate"),
        temperature_specification_type="Scheduled",
        source_temperature_schedule_name=SUPPLY_SCHEDULE,
    )


def _add_pipe(building: Building, place: Place) -> Item:
    inlet, outlet = place.nodes
    names = (f"{OURS} Pipe {number}" for number in itertools.count(1))
    name = next(each for each in names if building.get(_PIPE, each) is None)
    return building.add(_PIPE, name, inlet_node_name=inlet, outlet_node_name=outlet)


def _keep_heating(building: Building, cooler: Item) -> list[str]:
    """A heating companion goes on alone. A machine that also heats cannot, so district heating stands in for it."""
    for heat_pump in building.of("heatpump:"):
        for holder, key, value in fields(heat_pump):
            if key.startswith("companion_") and same(value) == same(cooler.name):
                holder[key] = ""
    warnings = []
    for loop in all_loops(building):
        for place in (each for each in places_on(loop.supply) if each.is_heated_by(cooler)):
            inlet, outlet = place.nodes
            nodes = {"hot_water_inlet_node_name": inlet, "hot_water_outlet_node_name": outlet}
            name = f"{OURS} Heat {cooler.name}"
            heater = building.add("DistrictHeating:Water", name, nominal_capacity=_AMPLE_HEAT, **nodes)
            place.put(heater)
            _relist(loop.schemes(), cooler, heater, heater)
            warnings.append(f"{cooler.name!r} also heated the loop {loop.name!r}. District heating now does that.")
    return warnings


def _relist(schemes: list[Item], cooler: Item, source: Item, stand_in: Item) -> None:
    """The load that went to the cooler goes to the source. A scheme that names nodes too keeps to those nodes."""
    for scheme in schemes:
        is_list = scheme.obj_type == "PlantEquipmentList"
        new = source if is_list else stand_in
        for holder, key, value in fields(scheme):
            name_key = key.replace("object_type", "name")
            if name_key != key and (same(value), same(holder[name_key])) == (same(cooler.obj_type), same(cooler.name)):
                holder[key], holder[name_key] = new.obj_type, new.name
        if is_list and source is not stand_in:
            once = {tuple(map(same, entry.values())): entry.as_dict() for entry in scheme["equipment"]}
            scheme["equipment"].replace(list(once.values()))


def _share_among_pumps(loop: Loop) -> None:
    """A source has no capacity, so the first would be given all the load, and only its own pump would run."""
    branches = [[place.kind for place in places_on([branch])] for branch in loop.supply]
    pumped = [kinds for kinds in branches if same(SOURCE) in kinds and any("pump" in kind for kind in kinds)]
    if len(pumped) > 1:
        loop.item["load_distribution_scheme"] = "UniformLoad"


class _Removal:
    """Takes equipment out, and with it each loop that then serves nothing, and so on."""

    def __init__(self, building: Building, kept: Loop) -> None:
        self._building, self._kept = building, kept
        self._nodes: set[str] = set()
        self.equipment: list[Item] = []
        self.loops: list[str] = []

    def take_out(self, item: Item) -> None:
        served = [loop for loop in all_loops(self._building) if any(p.holds(item) for p in places_on(loop.demand))]
        for place in self._places_of(item):
            place.put(_add_pipe(self._building, place))
        self.equipment.append(item)
        self._remove(item)
        for loop in served:
            if loop.is_idle and loop.name not in (*self.loops, self._kept.name):
                self._drop(loop)

    def clear_up(self) -> set[str]:
        """Remove what names things that are gone. Gives the nodes that no longer exist."""
        building = self._building
        watchers = set(building.of(*_DEPENDENTS, "nodelist"))
        living = (named_nodes(item) for item in building.everything() if item not in watchers)
        dead = self._nodes.difference(*living)
        for nodes in building.of("nodelist"):
            if not self._prune(nodes, "nodes", "node_name", dead):
                dead.add(same(nodes.name))
        names = {same(item.name) for item in self.equipment}
        managers = set()
        for item in building.of(*_DEPENDENTS):
            about = {same(v) for _, key, v in fields(item) if key.endswith(("item_name", "object_name", "loop_name"))}
            if named_nodes(item) & dead or about & names:
                managers |= {same(item.name)} if item.obj_type.startswith("Availability") else set()
                building.remove(item)
        for assigned in building.of("availabilitymanagerassignmentlist"):
            self._prune(assigned, "managers", "availability_manager_name", managers)
        gone = {(same(item.obj_type), same(item.name)) for item in self.equipment}
        for listed in building.of("plantequipmentlist", "condenserequipmentlist"):
            kept = [each.as_dict() for each in listed["equipment"] if tuple(map(same, each.values())) not in gone]
            if len(kept) < len(listed["equipment"]):
                listed["equipment"].replace(kept)
        return dead

    def _drop(self, loop: Loop) -> None:
        self.loops.append(loop.name)
        places = places_on(loop.supply + loop.demand)
        shared = {
            each for other in all_loops(self._building) if other.item is not loop.item for each in other.schemes()
        }
        own_schemes = [each for each in loop.schemes() if each not in shared]
        self.equipment.append(loop.item)
        for item in dict.fromkeys([*loop.piping(), *own_schemes, *loop.sizing, loop.item]):
            self._remove(item)
        for place in places:
            item = self._building.get(place.kind, place.name)
            if item is None:
                continue
            if place.kind in _TANKS and (self._places_of(item) or item.data.get("peak_use_flow_rate")):
                _disconnect(item, place)
            elif place.kind.startswith(PLUMBING):
                self.equipment.append(item)
                self._remove(item)
            else:
                self.take_out(item)

    def _places_of(self, item: Item) -> list[Place]:
        return [place for place in places_on(self._building.of("branch")) if place.holds(item)]

    def _remove(self, item: Item) -> None:
        self._nodes |= named_nodes(item)
        self._building.remove(item)

    def _prune(self, item: Item, group: str, key: str, names: set[str]) -> bool:
        """Take these names off a list. Gives whether it is still there."""
        kept = [entry.as_dict() for entry in item[group] if same(entry[key]) not in names]
        if len(kept) == len(item[group]):
            return True
        if kept:
            item[group].replace(kept)
        else:
            self._building.remove(item)
        return bool(kept)


def _disconnect(tank: Item, place: Place) -> None:
    """A water heater that another loop uses stays, with one side fewer."""
    side = "use" if same(tank.data.get("use_side_inlet_node_name")) == same(place.nodes[0]) else "source"
    tank[f"{side}_side_inlet_node_name"] = tank[f"{side}_side_outlet_node_name"] = ""
    tank[f"{side}_side_design_flow_rate"] = 0
