"""The controller as a system: its memory, and when it decides."""

import casadi as ca

from ..builder import Builder, Expr
from ..model.algebra import largest
from ..model.inputs import command_names, plant_inputs
from ..model.records import Plant
from ..system import Variable
from .prices import judge_price
from .rules import Memory, Rules, Supervisor
from .settings import declare_settings

__all__ = ["PRICE", "Supervisor", "add_controller"]

PRICE = Variable("price", "1/kWh", "Price of electricity, in any currency for each kWh", 0.05)
ALLOW_FOR_DELAY = Variable(
    "control.allow_for_delay", "", "Keep the commands feasible also if they arrive one step late", 1, kind="boolean"
)
RESERVE_TIME = 129600.0  # s after the chillers fell short, during which the tank is kept full: past the next day's peak
TIME_ROUNDING = 1e-9  # relative


def add_controller(
    builder: Builder, plant: Plant, *, delayed: bool, supervisor: Supervisor | None = None
) -> dict[str, Expr]:
    """Write one step of the controller, and give the commands for that step.

    `delayed` allows for a host that hands the commands to the plant one step late.
    """
    inputs, dt = plant_inputs(plant), builder.dt
    price = builder.input(PRICE)
    settings = declare_settings(builder, plant)
    held = {name: builder.state(f"control.{name}", inputs[name].start) for name in command_names(plant)}
    switches = [name for name in held if inputs[name].kind == "boolean"]
    must_run_for = {name: builder.state(f"control.{name.removesuffix('on')}must_run_for", 0) for name in switches}
    valid_for = builder.state("control.valid_for", 0)
    reserve_for = builder.state("control.reserve_for", 0)

    cheap, dear = judge_price(builder, price, settings.price_band) if plant.storage else (0, 0)
    memory = Memory(
        commands={name: state.now for name, state in held.items()},
        must_run={name.removesuffix("on"): state.now > TIME_ROUNDING * dt for name, state in must_run_for.items()},
        cheap=cheap,
        dear=dear,
        fell_short_lately=reserve_for.now > 0,
        horizon=ca.fmax(settings.period, dt),
        delay=dt * builder.parameter(ALLOW_FOR_DELAY) if delayed and plant.storage else 0,
    )
    rules = Rules(builder, plant, inputs, settings, memory, supervisor or Supervisor())

    due = valid_for.now < dt * (1 - TIME_ROUNDING)
    if any(coil.external for coil in plant.coils):
        due = ca.fmax(due, _outgrown(memory.commands, rules.external_flow))
    valid_for.next = ca.if_else(due, memory.horizon, valid_for.now) - dt
    reserve_for.next = ca.fmax(ca.fmax(reserve_for.now - dt, 0), due * rules.falls_short * RESERVE_TIME)
    for name, state in held.items():
        builder.advance(inputs[name], state, ca.if_else(due, rules.commands[name], state.now))
    for name, state in must_run_for.items():
        started = held[name].next > held[name].now
        state.next = ca.fmax(ca.fmax(state.now, started * settings.min_run_time) - dt, 0)
    return {name: state.next for name, state in held.items()}


def _outgrown(commands: dict[str, Expr], external_flow: Expr) -> Expr:
    """An external coil sets its own flow. If the commands in force no longer fit that, a decision cannot wait."""
    coil_flow = external_flow + sum(value for name, value in commands.items() if name.startswith("coil["))
    evaporator_flow = sum(value for name, value in commands.items() if name.endswith(".evaporator_flow"))
    from_chillers = coil_flow + commands.get("storage.flow", 0)
    return largest([from_chillers > evaporator_flow * (1 + TIME_ROUNDING), from_chillers < -TIME_ROUNDING])
