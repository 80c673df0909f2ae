"""The water loops of a building, and which of them the plant is to cool."""

from dataclasses import dataclass
from typing import Any

from ..errors import UserError, suggestion
from .building import Building, Item, same

PLUMBING = ("pipe:", "pipingsystem:", "pump:", "headeredpumps:", "temperingvalve")
_COOLERS = ("chiller:", "districtcooling")


@dataclass(frozen=True)
class Place:
    """Where a piece of equipment sits on a branch."""

    entry: Any  # the branch's fields for it

    @property
    def kind(self) -> str:
        return same(self.entry["component_object_type"])

    @property
    def name(self) -> str:
        return str(self.entry["component_name"])

    @property
    def nodes(self) -> tuple[str, str]:
        return str(self.entry["component_inlet_node_name"]), str(self.entry["component_outlet_node_name"])

    def holds(self, item: Item) -> bool:
        return (self.kind, same(self.name)) == (same(item.obj_type), same(item.name))

    def put(self, item: Item) -> None:
        self.entry["component_object_type"], self.entry["component_name"] = item.obj_type, item.name


def places_on(branches: list[Item]) -> list[Place]:
    return [Place(entry) for branch in branches for entry in branch["components"] if entry["component_name"]]


def coolers_on(branches: list[Item]) -> list[Place]:
    return [place for place in places_on(branches) if place.kind.startswith(_COOLERS)]


@dataclass(frozen=True)
class Loop:
    """A PlantLoop or a CondenserLoop. What it names and the building lacks is left for EnergyPlus to report."""

    building: Building
    item: Item

    @property
    def name(self) -> str:
        return str(self.item.name)

    @property
    def supply(self) -> list[Item]:
        return self._branches(self._named("BranchList", "branch_list_name")[:1])

    @property
    def demand(self) -> list[Item]:
        return self._branches(self._named("BranchList", "branch_list_name")[1:])

    @property
    def coolers(self) -> list[Place]:
        return coolers_on(self.supply)

    @property
    def is_idle(self) -> bool:
        return all(place.kind.startswith(PLUMBING) for place in places_on(self.demand))

    @property
    def sizing(self) -> list[Item]:
        every = self.building.of("sizing:plant")
        return [each for each in every if same(each.data.get("plant_or_condenser_loop_name")) == same(self.name)]

    def piping(self) -> list[Item]:
        """Its branches and connectors, and the lists of both."""
        lists = self._named("ConnectorList", "connector_list_name")
        connectors = [part for each in lists for part in self._typed(each, "connector_")]
        return [*self.supply, *self.demand, *self._named("BranchList", "branch_list_name"), *lists, *connectors]

    def schemes(self) -> list[Item]:
        """The list of its operation schemes, those schemes, and their equipment lists."""
        family = "Plant" if self.item.obj_type == "PlantLoop" else "Condenser"
        lists = self._named(f"{family}EquipmentOperationSchemes", "operation_scheme_name")
        schemes = [scheme for each in lists for scheme in self._typed(each, "control_scheme_")]
        names = {same(value) for each in schemes for key, value in each.data.items() if "equipment_list" in key}
        equipment = self.building.of("plantequipmentlist", "condenserequipmentlist")
        return [*lists, *schemes, *(each for each in equipment if same(each.name) in names)]

    def _named(self, kind: str, ending: str) -> list[Item]:
        """What the fields with this ending name, the supply side's first."""
        keys = sorted((key for key in self.item.data if key.endswith(ending)), key=lambda key: "demand" in key)
        return _present([self.building.get(kind, self.item.data[key]) for key in keys])

    def _typed(self, item: Item, start: str) -> list[Item]:
        """What the pairs of fields such as connector_1_object_type and connector_1_name name."""
        stems = [key.removesuffix("object_type") for key in item.data if key.startswith(start) and key.endswith("type")]
        return _present([self.building.get(item.data[f"{s}object_type"], item.data.get(f"{s}name")) for s in stems])

    def _branches(self, lists: list[Item]) -> list[Item]:
        names = [entry["branch_name"] for each in lists for entry in each["branches"]]
        return _present([self.building.get("Branch", name) for name in names])


def _present(items: list[Item | None]) -> list[Item]:
    return [item for item in items if item is not None]


def all_loops(building: Building) -> list[Loop]:
    return [Loop(building, item) for item in building.of("plantloop", "condenserloop")]


def choose_loop(building: Building, wanted: str | None) -> Loop:
    loops = all_loops(building)
    cooled = [loop for loop in loops if loop.item.obj_type == "PlantLoop" and loop.coolers]
    listed = "".join(f"\n  {loop.name}: {', '.join(place.name for place in loop.coolers)}" for loop in cooled)
    if not cooled:
        has = f"Its loops are {', '.join(repr(loop.name) for loop in loops)}" if loops else "It has no water loop"
        raise UserError(
            f"{building.path} has no chilled water loop: no PlantLoop is supplied by a chiller or by district cooling. "
            f"{has}. Give a building with chilled water coils."
        )
    if wanted is not None:
        for loop in cooled:
            if same(loop.name) == same(wanted.strip()):
                return loop
        exists = any(same(loop.name) == same(wanted.strip()) for loop in loops)
        cause = "has no chiller and no district cooling" if exists else f"is not in {building.path}"
        hint = "" if exists else suggestion(wanted, [loop.name for loop in cooled])
        raise UserError(f"The loop {wanted!r} {cause}.{hint} Give --loop one of these:{listed}")
    # District cooling may also stand in for the towers of a loop that rejects heat.
    chilled = [loop for loop in cooled if all(same(each.data.get("loop_type")) != "condenser" for each in loop.sizing)]
    if len(chilled or cooled) > 1:
        raise UserError(f"{building.path} has {len(cooled)} chilled water loops. Choose one with --loop NAME:{listed}")
    return (chilled or cooled)[0]
