"""The tables of a plant file for a building's chillers, towers and pumps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...formats.idf.chillers import chiller_table
from ...formats.idf.curves import read_curve
from ...formats.idf.file import IdfFile
from ...formats.idf.towers import tower_table
from ...model.equipment.pump import FLOW_HEADROOM
from ...model.equipment.tower.parts.idf import IdfTower
from ..building import Item
from .pumps import as_bank, left_behind, read_pump
from .sizing import Fields
from .survey import Side, Survey, among, label
from .writing import Table


@dataclass
class Equipment:
    """Gathers the tables, and a sentence for each thing that they leave out."""

    found: Survey
    fields: Fields
    idf: IdfFile
    pressure: float  # Pa
    not_carried: list[str] = field(default_factory=list)

    def chillers(self) -> list[Table]:
        supply = self.found.chilled.supply
        tables = []
        for chiller in self.found.chillers:
            keys = self._noting(chiller, *chiller_table(self.idf, chiller.name, self.fields.of(chiller)))
            behind = max((each.demand.position(chiller) for each in self.found.condensers), default=1)
            positions = {"position": supply.position(chiller), "condenser_position": behind}
            keys |= {key: position for key, position in positions.items() if position > 1}
            tables.append(self._with_pump("chiller", chiller, keys, supply, "nominal_evaporator_flow"))
        _make_room(tables, "nominal_evaporator_flow", "max_evaporator_flow", self.pumped_flow())
        return tables

    def towers(self, condenser_flow: float) -> list[Table]:
        tables = []
        for circuit in self.found.condensers:
            for tower in (each for each in circuit.supply.equipment if among(each, self.found.towers)):
                read = tower_table(
                    IdfTower(tower.obj_type, tower.name, self.fields.of(tower), self._curve, self.pressure)
                )
                tables.append(
                    self._with_pump("tower", tower, self._noting(tower, *read), circuit.supply, "nominal_flow")
                )
        _make_room(tables, "nominal_flow", "max_flow", condenser_flow)
        return tables

    def banks(self) -> list[Table]:
        found = self.found
        dedicated = [
            pump for each in found.condensers for tower in found.towers for pump in each.supply.own_pumps(tower)
        ]
        pumps = {
            "primary_pumps": found.chilled.supply.common_pumps,
            "distribution": found.chilled.demand.pumps,
            "condenser_pumps": [pump for pump in found.condenser_pumps if not among(pump, dedicated)],
        }
        return [self._bank(name, items) for name, items in pumps.items() if items]

    def pumped_flow(self) -> float:
        """The most that the pumps of the loop's supply side move, in kg/s."""
        pumps = (read_pump(pump, self.fields) for pump in self.found.chilled.supply.pumps)
        return sum(each.count * each.flow for each in pumps)

    def _bank(self, name: str, items: Sequence[Item]) -> Table:
        pumps = [read_pump(item, self.fields) for item in items]
        self.not_carried += [said for item in items for said in left_behind(item, self.fields)]
        if len(set(pumps)) > 1:
            names = ", ".join(map(label, items))
            self.not_carried.append(f"{names}: they differ, and are taken as like pumps with the same flow and power.")
        bank = as_bank(pumps)
        return Table(name, {"count": bank.count, "nominal_flow": bank.flow, **bank.keys()}, [*map(label, items)])

    def _with_pump(self, role: str, item: Item, keys: dict[str, Any], side: Side, flow_key: str) -> Table:
        pumps = side.own_pumps(item)
        for pump in pumps:
            self.not_carried += left_behind(pump, self.fields)
        if not pumps:
            return Table(role, keys | {"nominal_pump_power": 0.0}, [label(item)])
        bank = as_bank([read_pump(pump, self.fields) for pump in pumps])
        own = bank.rated_at(keys.get(flow_key, bank.count * bank.flow))
        sharing = 1 + sum(among(each, self.found.chillers) for each in side.beside(item))  # those in series with it
        own = replace(own, power=own.power / sharing)
        return Table(role, keys | own.keys(), [label(item), *map(label, pumps)])

    def _noting(self, item: Item, keys: dict[str, Any], left: Sequence[str]) -> dict[str, Any]:
        self.not_carried += [f"{label(item)}: {said}" for said in left]
        return keys

    def _curve(self, name: str) -> Any:
        return read_curve(self.idf, name, 1)


def total_flow(tables: Sequence[Table], key: str, position: str = "position") -> float:
    """Of the flows under this `key`. Those in series do not add up."""
    flows = [(table.keys.get(position, 1), table.keys.get(key, 0)) for table in tables]
    return max((sum(flow for other, flow in flows if other == at) for at, _ in flows), default=0)


def _make_room(tables: Sequence[Table], nominal: str, largest: str, flow: float) -> None:
    """EnergyPlus lets water that the equipment cannot take go round it. Ours must be able to take it all."""
    total = total_flow(tables, nominal)
    if 0 < total < flow / FLOW_HEADROOM * 1.001:
        for table in tables:
            table.keys[largest] = max(table.keys.get(largest, 0), 1.001 * table.keys[nominal] * flow / total)
