"""From an action in [-1, 1] to the plant's commands. It is a system, so that every engine runs the same equations."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import casadi as ca

from ..builder import Builder, Expr
from ..control.controller import Supervisor, add_controller
from ..errors import UserError
from ..model.algebra import clip
from ..model.chiller_model import setpoint_input
from ..model.inputs import command_names, plant_inputs
from ..model.records import Plant
from ..parts import identity
from ..system import System, Variable
from .options import DECISIONS, Interface

ACTION = "action."  # begins the names of the system's inputs that an agent sets


def action_names(plant: Plant, interface: Interface) -> tuple[str, ...]:
    if interface.actions == "direct":
        return tuple(command_names(plant))
    possible = tuple(name for name in DECISIONS if plant.storage or name != "storage.flow")
    if interface.decisions is None:
        return possible
    if not set(interface.decisions) <= set(possible):
        raise UserError(f"The plant {plant.name!r} has no tank. Leave 'storage.flow' out of decisions.")
    return tuple(interface.decisions)


@functools.lru_cache(maxsize=16)
def decision_system(plant: Plant, actions: str, names: tuple[str, ...]) -> System:
    """Its first inputs are the action, and its outputs are the plant's commands."""
    builder = Builder("engineering")
    action = {
        name: clip(builder.input(Variable(ACTION + name, "1", f"The agent's {name}", range=(-1, 1))), -1, 1)
        for name in names
    }
    if actions == "direct":
        _add_direct(builder, plant, action)
    else:
        _add_supervisory(builder, plant, action)
    definition = identity(plant, f"{actions} {names}", "engineering")
    return builder.build(f"{plant.name}_{actions}", "An agent's action as commands", definition, math.inf)


def _spread(action: Expr, bounds: Sequence[float]) -> Expr:
    low, high = bounds
    return (low + high) / 2 + action * ((high - low) / 2)


def _add_direct(builder: Builder, plant: Plant, action: dict[str, Expr]) -> None:
    inputs = plant_inputs(plant)
    for name, value in action.items():
        variable = inputs[name]
        command = value > 0 if variable.kind == "boolean" else _spread(value, variable.range)
        builder.advance(variable, builder.state(name, variable.start), command)


def _add_supervisory(builder: Builder, plant: Plant, action: dict[str, Expr]) -> None:
    most_flow = plant.storage.max_flow if plant.storage else 0
    # Each count of chillers, from none to all, gets an equal part of the action's range.
    counts = (-0.5, len(plant.chillers) + 0.5)

    def decided(name: str, bounds: Sequence[float]) -> Expr:
        return _spread(action[name], bounds) if name in action else None

    setpoint = None
    if "supply_setpoint" in action:
        # 0 is the usual setpoint, which seldom lies in the middle of the range.
        usual, (low, high) = setpoint_input(plant).start, plant.setpoint_range
        value = action["supply_setpoint"]
        setpoint = usual + ca.fmin(value, 0) * (usual - low) + ca.fmax(value, 0) * (high - usual)
    if action:
        builder.connect("control_period", 1.0)  # s; the agent decides at every step, however short
    supervisor = Supervisor(
        storage_flow=decided("storage.flow", (-most_flow, most_flow)),
        chillers=decided("chillers", counts),
        setpoint=setpoint,
        air_flow_ratio=decided("air_flow_ratio", (0, 1)),
    )
    add_controller(builder, plant, delayed=False, supervisor=supervisor)
