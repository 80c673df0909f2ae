"""The tables of a plant file for a building's chillers, towers and pumps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ...formats.idf.chillers import chiller_table
from ...formats.idf.curves import read_curve
from ...formats.idf.towers import tower_table
from ...model.equipment.pump import FLOW_HEADROOM
from ...model.equipment.tower.parts.idf import IdfTower
from ..building import Item
from .pumps import as_bank, read_pump
from .site import air_pressure
from .sizing import Fields
from .survey import Side, Survey, is_chiller, label
from .writing import Table


def chiller_tables(found: Survey, read: Fields) -> list[Table]:
    supply, tables = found.chilled.supply, []
    for chiller in found.chillers:
        keys, left = chiller_table(found.building.file, chiller.name, read.of(chiller))
        read.leave(chiller, *left)
        behind = max((each.demand.position(chiller) for each in found.condensers), default=1)
        positions = {"position": supply.position(chiller), "condenser_position": behind}
        keys |= {key: position for key, position in positions.items() if position > 1}
        tables.append(_with_pump("chiller", chiller, keys, supply, read))
    _make_room(tables, "nominal_evaporator_flow", "max_evaporator_flow", pumped_flow(found, read))
    return tables


def tower_tables(found: Survey, read: Fields, condenser_flow: float) -> list[Table]:
    curve, pressure = partial(read_curve, found.building.file, arguments=1), air_pressure(found.building)
    tables = []
    for circuit in found.condensers:
        for tower in (each for each in circuit.supply.equipment if each in found.towers):
            keys, left = tower_table(IdfTower(tower.obj_type, tower.name, read.of(tower), curve, pressure))
            read.leave(tower, *left)
            tables.append(_with_pump("tower", tower, keys, circuit.supply, read))
    _make_room(tables, "nominal_flow", "max_flow", condenser_flow)
    return tables


def bank_tables(found: Survey, read: Fields) -> list[Table]:
    dedicated = [pump for each in found.condensers for tower in found.towers for pump in each.supply.own_pumps(tower)]
    pumps = {
        "primary_pumps": found.chilled.supply.common_pumps,
        "distribution": found.chilled.demand.pumps,
        "condenser_pumps": [pump for pump in found.condenser_pumps if pump not in dedicated],
    }
    return [_bank(name, items, read) for name, items in pumps.items() if items]


def pumped_flow(found: Survey, read: Fields) -> float:
    """The most that the pumps of the loop's supply side move, in kg/s."""
    pumps = (read_pump(pump, read) for pump in found.chilled.supply.pumps)
    return sum(each.count * each.flow for each in pumps)


def _bank(name: str, items: Sequence[Item], read: Fields) -> Table:
    bank, labels = as_bank(items, read), [*map(label, items)]
    if len({read_pump(item, read) for item in items}) > 1:
        differ = "they differ, and are taken as like pumps with the same flow and power."
        read.not_carried.append(f"{', '.join(labels)}: {differ}")
    return Table(name, {"count": bank.count, "nominal_flow": bank.flow, **bank.keys()}, labels)


def _with_pump(role: str, item: Item, keys: dict[str, Any], side: Side, read: Fields) -> Table:
    if not (pumps := side.own_pumps(item)):
        return Table(role, keys | {"nominal_pump_power": 0.0}, [label(item)])
    bank = as_bank(pumps, read)
    flow_key = "nominal_evaporator_flow" if role == "chiller" else "nominal_flow"
    own = bank.rated_at(keys.get(flow_key, bank.count * bank.flow))
    if role == "chiller":  # those in series with it share the pump
        own = replace(own, power=own.power / (1 + sum(map(is_chiller, side.beside(item)))))
    return Table(role, keys | own.keys(), [label(item), *map(label, pumps)])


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
