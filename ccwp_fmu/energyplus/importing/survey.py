"""Finds the equipment of a building's own plant, and where each piece sits."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from ...core.errors import UserError
from ...formats.idf.chiller_types import SOURCES
from ..building import Building, Item, same
from ..loops import Loop, Place, all_loops, choose_loop, places_on

CHILLERS = {source.type for source in SOURCES.values()}
TOWERS, PUMPS = "coolingtower:", ("pump:constantspeed", "pump:variablespeed", "headeredpumps:")


@dataclass(frozen=True)
class Side:
    """One half of a loop, as the equipment on each of its branches."""

    branches: list[list[Item]]

    @classmethod
    def of(cls, building: Building, branches: list[Item]) -> Side:
        return cls([list(_equipment_on(building, branch)) for branch in branches])

    @property
    def equipment(self) -> list[Item]:
        return [item for branch in self.branches for item in branch]

    @property
    def pumps(self) -> list[Item]:
        return [item for item in self.equipment if is_pump(item)]

    @property
    def common_pumps(self) -> list[Item]:
        """Those that all the water passes: the first branch is the inlet, and the last the outlet."""
        ends = self.branches[:1] + self.branches[1:][-1:]
        return [item for branch in ends for item in branch if is_pump(item)]

    @property
    def has_bypass(self) -> bool:
        """Whether one of the parallel branches is only a pipe."""
        return not all(self.branches[1:-1])

    def beside(self, item: Item) -> list[Item]:
        """The rest of this item's branch."""
        return [each for branch in self.branches if item in branch for each in branch if each is not item]

    def position(self, item: Item) -> int:
        """Of a chiller, in the order of the water. The first and the last branch lie in series with those between."""
        rows = [[each for each in branch if is_chiller(each)] for branch in self.branches]
        ahead = [0, *[len(rows[0])] * (len(rows) - 2), len(rows[0]) + max(map(len, rows[1:-1]), default=0)]
        for before, row in zip(ahead, rows, strict=False):
            if item in row:
                return before + 1 + row.index(item)
        return 1

    def own_pumps(self, item: Item) -> list[Item]:
        return [each for each in self.beside(item) if is_pump(each) and each not in self.common_pumps]


@dataclass(frozen=True)
class Circuit:
    """A loop with its two halves."""

    loop: Loop
    supply: Side
    demand: Side

    @classmethod
    def of(cls, loop: Loop) -> Circuit:
        return cls(loop, Side.of(loop.building, loop.supply), Side.of(loop.building, loop.demand))

    @property
    def pumps(self) -> list[Item]:
        return self.supply.pumps + self.demand.pumps


@dataclass(frozen=True)
class Survey:
    """A chilled water loop, and the condenser loops that cool its chillers."""

    building: Building
    chilled: Circuit
    condensers: list[Circuit]

    @property
    def chillers(self) -> list[Item]:
        return [item for item in self.chilled.supply.equipment if is_chiller(item)]

    @property
    def towers(self) -> list[Item]:
        every = (item for circuit in self.condensers for item in circuit.supply.equipment)
        return [item for item in every if same(item.obj_type).startswith(TOWERS)]

    @property
    def condenser_pumps(self) -> list[Item]:
        return [pump for circuit in self.condensers for pump in circuit.pumps]

    @property
    def pumps(self) -> list[Item]:
        return self.chilled.pumps + self.condenser_pumps


def survey_chillers(building: Building, wanted: str | None) -> Survey:
    """Of the loop that `choose_loop` gives, which must have a chiller that a kind models."""
    loop = choose_loop(building, wanted)
    chilled = Circuit.of(loop)
    chillers = [item for item in chilled.supply.equipment if same(item.obj_type).startswith("chiller:")]
    condensers = [
        Circuit.of(other)
        for other in all_loops(building)
        if any(_is_condenser(place, item) for place in places_on(other.demand) for item in chillers)
    ]
    found = Survey(building, chilled, condensers)
    if not found.chillers:
        coolers = ", ".join(f"{each.entry['component_object_type']} {each.name!r}" for each in loop.coolers)
        raise UserError(
            f"The loop {loop.name!r} of {building.path} has no electric chiller of a type that is modelled, only "
            f"{coolers}. So it has no plant to import or to compare with. Write one, starting from `ccwp-fmu new`."
        )
    return found


def is_chiller(item: Item) -> bool:
    """Of a type that a kind models."""
    return same(item.obj_type) in CHILLERS


def is_pump(item: Item) -> bool:
    return same(item.obj_type).startswith(PUMPS)


def label(item: Item) -> str:
    return f"{item.obj_type} {str(item.name)!r}"


def _is_condenser(place: Place, chiller: Item) -> bool:
    """A chiller that recovers heat is on the demand side of two loops."""
    return place.holds(chiller) and same(chiller.data.get("condenser_inlet_node_name")) == same(place.nodes[0])


def _equipment_on(building: Building, branch: Item) -> Iterator[Item]:
    for place in places_on([branch]):
        if place.kind == "pipe:adiabatic":
            continue
        if (item := building.get(place.kind, place.name)) is None:
            raise UserError(
                f"The branch {branch.name!r} of {building.path} names the {place.entry['component_object_type']} "
                f"{place.name!r}, which is not in the file. Check that the building runs in EnergyPlus alone."
            )
        yield item
