"""An agent's direct commands, made into ones that the plant can carry out.

Where chillers have timers, a repair can trip one and lock it out. So such a plant gets commands that need none.
"""

from __future__ import annotations

from collections.abc import Mapping

import casadi as ca

from ..control.settings import TRICKLE
from ..core.builder import Builder, Expr
from ..model.availability import equipment_out
from ..model.circuits.repair import limit_total, possible_storage_flow
from ..model.declare.place import prefixed
from ..model.equipment.chiller.parts.starts import LOCKED_FOR, RUNNING
from ..model.equipment.storage.role import PREFIX, Reading
from ..model.inputs import numbered
from ..model.physics.algebra import clip
from ..model.records import Plant


def feasible(builder: Builder, plant: Plant, asked: Mapping[str, Expr]) -> dict[str, Expr]:
    commands = dict(asked)
    for prefix, chiller in numbered("chiller", plant.chillers):
        if chiller.has_timers:
            running, locked_for = (builder.input(prefixed(prefix, each)) for each in (RUNNING, LOCKED_FOR))
            commands[f"{prefix}on"] = ca.if_else(locked_for > 0, running, commands[f"{prefix}on"])
        least = max(chiller.min_evaporator_flow, TRICKLE * chiller.nominal_evaporator_flow)
        for name, flow in (("evaporator_flow", least), ("condenser_flow", TRICKLE * chiller.tower_flow)):
            if flow:
                commands[prefix + name] = ca.fmax(commands[prefix + name], flow)
    out = equipment_out(builder, plant)
    for prefix, is_out in out.items():
        commands[f"{prefix}on"] *= 1 - is_out
    for name, value in commands.items():
        if (switch := f"{name.rpartition('.')[0]}.on") in commands and name.endswith(("flow", "flow_ratio")):
            commands[name] = commands[switch] * value
    if plant.towers:
        _balance_cooling_water(plant, commands, out)
    _share_chilled_water(builder, plant, commands)
    return commands


def _balance_cooling_water(plant: Plant, commands: dict[str, Expr], out: Mapping[str, Expr]) -> None:
    """If no tower takes the condensers' water, the first that is in service takes a trickle."""
    condensers, towers = _named(commands, ".condenser_flow"), _named(commands, ".water_flow")
    trickle = TRICKLE * plant.towers[0].nominal_flow
    needed = (sum(condensers.values()) > 0) * (sum(towers.values()) < trickle)
    for prefix, _ in numbered("tower", plant.towers if out else plant.towers[:1]):
        takes = needed * (1 - out.get(prefix, 0))
        commands[f"{prefix}on"] = ca.fmax(commands[f"{prefix}on"], takes)
        towers[f"{prefix}water_flow"] = ca.fmax(towers[f"{prefix}water_flow"], takes * trickle)
        needed = needed - takes
    for side, other in ((condensers, towers), (towers, condensers)):
        commands.update(zip(side, limit_total(list(side.values()), sum(other.values())), strict=True))


def _share_chilled_water(builder: Builder, plant: Plant, commands: dict[str, Expr]) -> None:
    supplied = sum(_named(commands, ".evaporator_flow", ".bypass_flow").values())
    coils, stored = _named(commands, "].flow"), 0
    if tank := plant.storage:
        reading = Reading(*(builder.input(prefixed(PREFIX, each)) for each in tank.readings()))
        most_out, most_in = (ca.fmax(room, 0) * tank.mass / builder.dt for room in tank.room(reading))
        stored = possible_storage_flow(
            clip(commands["storage.flow"], -most_out, most_in), supplied, sum(coils.values())
        )
        commands["storage.flow"] = stored
    commands.update(zip(coils, limit_total(list(coils.values()), supplied - stored), strict=True))


def _named(commands: Mapping[str, Expr], *endings: str) -> dict[str, Expr]:
    return {name: value for name, value in commands.items() if name.endswith(endings)}
