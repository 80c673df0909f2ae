"""The controller as a system: its memory, and when it decides."""

from collections.abc import Mapping
from dataclasses import replace

import casadi as ca

from ..core.builder import Builder, Expr
from ..core.system import Variable
from ..model.availability import equipment_out
from ..model.inputs import command_names, plant_inputs
from ..model.physics.algebra import largest
from ..model.records import Plant
from .demand import SUPPLYING
from .leaks import find_leaks
from .meter import Meter
from .outages import Rests, has_failed
from .prices import dear_price, judge_price
from .rules import decide
from .schedule import follow_schedule
from .settings import declare_settings, setting
from .signals import OWN_SETPOINT, supervisor_inputs
from .situation import Memory, Supervisor, measure
from .starts import StartWatch

__all__ = ["PRICE", "Supervisor", "add_controller"]

PRICE = Variable("price", "1/kWh", "Price of electricity, in any currency for each kWh", 0.05, purpose="disturbance")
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
    watch = StartWatch(builder, plant, held, delayed=delayed)
    # A supervisor that chooses the chillers is bound only by their own least times.
    is_chosen = supervisor and (supervisor.chillers is not None or supervisor.choice)
    rests = Rests(builder, plant, held, None if is_chosen else settings.min_off_time)
    memory = Memory(
        commands={name: state.now for name, state in held.items()},
        must_run={name.removesuffix("on"): state.now > TIME_ROUNDING * dt for name, state in must_run_for.items()},
        cheap=cheap,
        dear=dear,
        price=price,
        dear_price=dear_price(builder, price, dear) if plant.glycol else 0,
        fell_short_lately=reserve_for.now > 0,
        horizon=ca.fmax(settings.period, dt),
        delay=dt * builder.parameter(setting(plant, "allow_for_delay")) if delayed and plant.storage else 0,
        readiness=watch.readiness,
        is_settling=watch.is_settling,
        lingers=watch.lingers,
        out=equipment_out(builder, plant),
        resting=rests.resting,
        started_lately=rests.started_lately,
    )
    if plant.control and plant.control.has_schedule:
        memory, settings = follow_schedule(builder, plant.control, memory, settings)
    meter = Meter(builder, plant, settings) if plant.control and plant.control.watches_meter else None
    memory = meter.judge(memory) if meter else memory
    by_inputs, has_news = _supervisor_by_inputs(builder, plant) if supervisor is None else (None, 0)
    measured = measure(builder, plant, inputs)
    memory = replace(memory, leaks=find_leaks(builder, plant, measured, memory))
    decision = decide(plant, measured, memory, settings, supervisor or by_inputs or Supervisor(), meter)
    if by_inputs:
        builder.output(OWN_SETPOINT, decision.own_setpoint, settings.setpoint)

    due = valid_for.now < dt * (1 - TIME_ROUNDING)
    if memory.out or meter or by_inputs:
        due = largest([due, has_failed(memory), has_news, meter.is_due() if meter else 0])
    if any(coil.external for coil in plant.coils):
        due = ca.fmax(due, _outgrown(memory.commands, decision.external_flow))
    valid_for.next = ca.if_else(due, memory.horizon, valid_for.now) - dt
    reserve_for.next = ca.fmax(ca.fmax(reserve_for.now - dt, 0), due * decision.falls_short * RESERVE_TIME)
    for name, state in held.items():
        builder.advance(inputs[name], state, ca.if_else(due, decision.commands[name], state.now))
    for name, state in must_run_for.items():
        started = held[name].next > held[name].now
        state.next = ca.fmax(ca.fmax(state.now, started * settings.min_run_time) - dt, 0)
    watch.remember(decision.needs_chiller)
    rests.remember(memory.out)
    if meter:
        meter.remember(due, decision.heat)
    return {name: state.next for name, state in held.items()}


def _supervisor_by_inputs(builder: Builder, plant: Plant) -> tuple[Supervisor | None, Expr]:
    """Also gives whether it asks for anything new."""
    values, changes = {}, [0]
    for variable in supervisor_inputs(plant):
        value, last = builder.input(variable), builder.state(f"control.{variable.name}", variable.start)
        values[variable.name.removeprefix("supervisor.")] = last.next = value
        changes.append(ca.ne(value, last.now))
    return Supervisor(**values) if values else None, largest(changes)


def _outgrown(commands: Mapping[str, Expr], external_flow: Expr) -> Expr:
    """An external coil sets its own flow. If the commands in force no longer fit that, a decision cannot wait."""
    coil_flow = external_flow + sum(value for name, value in commands.items() if name.startswith("coil["))
    evaporator_flow = sum(value for name, value in commands.items() if name.endswith(SUPPLYING))
    from_chillers = coil_flow + commands.get("storage.flow", 0)
    return largest([from_chillers > evaporator_flow * (1 + TIME_ROUNDING), from_chillers < -TIME_ROUNDING])
