"""An agent's direct commands, made into ones that the plant can carry out.

Where chillers have timers, a repair can trip one and lock it out. So such a plant gets commands that need none.
"""

from __future__ import annotations

from collections.abc import Mapping

import casadi as ca

from ..control.steps.settings import TRICKLE
from ..core.builder import Builder, Expr
from ..core.system import select
from ..model.availability import equipment_out
from ..model.circuits.fitting import balance_cooling_water, share_chilled_water, within_room
from ..model.circuits.loops import TANK_FLOW
from ..model.declare.place import prefixed
from ..model.equipment.chiller.parts.starts import LOCKED_FOR, RUNNING
from ..model.equipment.storage.role import PREFIX, Reading
from ..model.inputs import numbered, plant_inputs
from ..model.records import Plant


def feasible(builder: Builder, plant: Plant, asked: Mapping[str, Expr]) -> dict[str, Expr]:
    commands = dict(asked)
    for prefix, chiller in numbered("chiller", plant.chillers):
        if chiller.start_up.has_timers:
            running, locked_for = (builder.input(prefixed(prefix, each)) for each in (RUNNING, LOCKED_FOR))
            commands[f"{prefix}on"] = ca.if_else(locked_for > 0, running, commands[f"{prefix}on"])
        least = max(chiller.min_evaporator_flow, TRICKLE * chiller.nominal_evaporator_flow)
        for name, flow in (("evaporator_flow", least), ("condenser_flow", TRICKLE * chiller.tower_flow)):
            if flow:
                commands[prefix + name] = ca.fmax(commands[prefix + name], flow)
    out = equipment_out(builder, plant)
    for prefix, is_out in out.items():
        commands[f"{prefix}on"] *= 1 - is_out
    for name, each in select(plant_inputs(plant).values(), purpose="command", quantity=("flow", "ratio")).items():
        commands[name] *= commands.get(f"{each.owner}.on", 1)
    if plant.towers:
        _open_a_tower(plant, commands, out)
    circuits, stored = plant.circuits, None
    if tank := plant.storage:
        reading = Reading(*(builder.input(prefixed(PREFIX, each)) for each in tank.readings()))
        stored = within_room(commands[TANK_FLOW], tank.room(reading), tank.mass / builder.dt)
    coils = {name: commands[name] for name in circuits.coils.commands if name in commands}
    served, stored = share_chilled_water(circuits.chilled.flow(commands), list(coils.values()), stored)
    commands |= balance_cooling_water(circuits, commands) | dict(zip(coils, served, strict=True))
    return commands | ({TANK_FLOW: stored} if tank else {})


def _open_a_tower(plant: Plant, commands: dict[str, Expr], out: Mapping[str, Expr]) -> None:
    """If no tower takes the condensers' water, the first that is in service takes a trickle."""
    circuits, trickle = plant.circuits, TRICKLE * plant.towers[0].nominal_flow
    needed = (circuits.condensers.flow(commands) > 0) * (circuits.towers.flow(commands) < trickle)
    for tower in circuits.towers.branches[: None if out else 1]:
        takes = needed * (1 - out.get(tower.prefix, 0))
        commands[f"{tower.prefix}on"] = ca.fmax(commands[f"{tower.prefix}on"], takes)
        commands[tower.command] = ca.fmax(commands[tower.command], takes * trickle)
        needed = needed - takes
