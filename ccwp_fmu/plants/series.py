"""The default sizes of chillers in series. They pass as much water as the same chillers would need in parallel.

So the plant keeps its design temperatures, and its coils, towers, tank and pumps keep their sizes. A chiller's nominal
flows stay those of its reference point, since its curves rest on them.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..model.circuits.circuit import Circuit, Circuits, Port
from ..model.declare.equipment import Values
from ..model.declare.keys import tidy
from ..model.equipment.chiller.parts.rating import rating_of
from ..model.equipment.pump import FLOW_HEADROOM, SIZING_KEYS, Pump, pump_for
from ..model.inputs import numbered
from ..model.physics.water import SPECIFIC_HEAT


def circuits_of(chillers: Sequence[Any]) -> Circuits:
    return Circuits.through(dict(numbered("chiller", chillers)))


def condenser_passes(chillers: Sequence[Any]) -> float:
    """The condensers' nominal flows together, over the flow that passes the towers. In parallel that is 1."""
    circuit = circuits_of(chillers).condensers
    return tidy(sum(each.tower_flow for each in chillers) / circuit.nominal_flow, 4) if circuit.is_series else 1


def carrying_flow(chillers: Sequence[Any]) -> float:
    """The flow that the coils need to take their nominal capacity, in kg/s."""
    flows = {f"{prefix}evaporator_flow": each.carrying_flow for prefix, each in numbered("chiller", chillers)}
    return circuits_of(chillers).chilled.flow(flows)


def sized_for_series(chillers: Sequence[Any], tables: Sequence[Any]) -> tuple:
    """`tables` has the Table of each chiller, with its keys completed."""
    records, circuits = dict(numbered("chiller", chillers)), circuits_of(chillers)
    table_of = dict(zip(records, tables, strict=True))
    for side, circuit in (("evaporator", circuits.chilled), ("condenser", circuits.condensers)):
        for stage in circuit.stages if circuit.is_series else ():
            flow, of_stage = _design_flow(side, circuit, records, table_of), _in_parallel(stage)
            for branch in stage:
                record, table = records[branch.prefix], table_of[branch.prefix]
                own, carrying = tidy(flow * branch.nominal_flow / of_stage), 0
                if side == "evaporator":
                    # A rating gives the rise across this chiller. Any other is that across all the stages.
                    part = (
                        branch.nominal_flow / own if _ends(side, record) else of_stage / _in_parallel(circuit.branches)
                    )
                    power = record.pump.nominal_power * flow / _in_parallel(circuit.branches)
                    record = replace(record, sizing_rise=tidy(record.sizing_rise * part), pump=_pump(table, own, power))
                    carrying = replace(record, max_evaporator_flow=math.inf).carrying_flow
                most = branch.max_flow
                if f"max_{side}_flow" not in table.given:
                    most = max(most, carrying, tidy(FLOW_HEADROOM * own))
                flows = {f"series_{side}_flow": min(own, most), f"max_{side}_flow": most}
                records[branch.prefix] = replace(record, **flows)
    return tuple(records.values())


def _in_parallel(branches: Sequence[Port]) -> float:
    return sum(branch.nominal_flow for branch in branches)


def _design_flow(side: str, circuit: Circuit, records: Mapping[str, Any], tables: Mapping[str, Any]) -> float:
    """Ratings give it by the rise from their coldest to their warmest. Else given flows are meant for the series."""
    ends = [_ends(side, records[branch.prefix]) for branch in circuit.branches]
    if all(ends):
        carried = sum(b.nominal_flow * (warm - cold) for b, (cold, warm) in zip(circuit.branches, ends, strict=True))
        return carried / (max(warm for _, warm in ends) - min(cold for cold, _ in ends))
    if all(f"nominal_{side}_flow" in tables[branch.prefix].given for branch in circuit.branches):
        return circuit.nominal_flow
    return _in_parallel(circuit.branches)


def _ends(side: str, chiller: Any) -> tuple[float, ...]:
    """The colder and the warmer temperature of its rating, if it has one."""
    if not rating_of(chiller):
        return ()
    if side == "evaporator":
        return chiller.rated_leaving_temperature, chiller.rated_entering_temperature
    cold, heat = chiller.rated_condenser_inlet_temperature, chiller.nominal_capacity * (1 + 1 / chiller.nominal_cop)
    return cold, cold + heat / (SPECIFIC_HEAT * chiller.tower_flow)


def _pump(table: Any, flow: float, default_power: float) -> Pump:
    """By default the pumps in series together draw what one would for their flow."""
    is_sized = any(getattr(table.keys, name) is not None for name in SIZING_KEYS)
    return pump_for(
        Values(**vars(table.keys) | ({} if is_sized else {"nominal_pump_power": tidy(default_power)})), flow
    )
