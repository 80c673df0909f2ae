"""One decision of the built-in rules, as a chain of small steps. docs/control/controller.md explains each."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import casadi as ca

from ..core.builder import Expr
from ..model.equipment.storage.ice import Ice
from ..model.physics.algebra import clip
from ..model.records import Plant
from .capacity import Capacity, estimate_capacity, in_service, not_locked_out, with_starts
from .choice import chosen_chillers, chosen_condenser_flows
from .demand import estimate_demand, measure_supply
from .dispatch import (
    Dispatch,
    chiller_order,
    chillers_duty,
    dispatch_flows,
    stage_chillers,
    supervised_chillers,
    with_rests_cut_short,
    without_backlog,
)
from .economizer import Economizing, FreeCooling, air_for_free_cooling, relieved, stream_to_cool, with_free_charge
from .ice import plan_ice, while_making_ice
from .meter import Meter
from .outages import with_tank_in_reserve
from .setpoints import after_bypass, condenser_setpoint, least_condenser_water, supply_setpoint
from .settings import Settings, least_flow_ratio
from .situation import Choice, Measured, Memory, Supervisor
from .tank import plan_tank, wanted_flow
from .towers import Circulation, air_flow_ratio, circulate, condenser_flow, expected_range


@dataclass(frozen=True)
class Decision:
    commands: dict[str, Expr]
    falls_short: Expr  # the chillers alone cannot meet the demand
    external_flow: Expr
    needs_chiller: Expr
    own_setpoint: Expr  # what a supervisor's has replaced
    heat: Expr  # kW that chillers and economizer give, with ice counted as the usual cooling of the same power


def decide(
    plant: Plant,
    measured: Measured,
    memory: Memory,
    settings: Settings,
    supervisor: Supervisor,
    meter: Meter | None = None,
) -> Decision:
    own_setpoint = supply_setpoint(plant, measured, memory, settings)
    setpoint = supervisor.setpoint_or(own_setpoint, plant.setpoint_range)
    supply = measure_supply(measured, memory, setpoint)
    demand = estimate_demand(measured, setpoint, settings.return_margin, memory.leaks)
    demand = replace(demand, counts_on_cold=bool(supervisor.choice))
    settings = replace(
        settings, min_condenser_temperature=least_condenser_water(plant, measured, demand, memory, settings)
    )
    coldest = condenser_setpoint(measured, settings)
    coldest = settings.min_condenser_temperature if coldest is None else coldest
    capacity = with_starts(estimate_capacity(measured, setpoint, coldest, memory.out), measured, memory)
    falls_short = in_service(capacity, measured, memory).falls_short_of(demand)
    economizing = measured.economizer and Economizing(measured.economizer, measured, setpoint, capacity, memory)
    if economizing and measured.storage:
        memory = replace(memory, cools_freely=economizing.carries(demand.heat, demand.flow))
    ice = measured.storage if isinstance(measured.storage, Ice) else None
    making_ice = estimate_capacity(measured, ice.ice_making_temperature, coldest, memory.out) if ice else None
    memory = with_tank_in_reserve(meter.allow(measured, demand, capacity, making_ice, memory) if meter else memory)

    tank = None
    if ice and making_ice:
        capacities = capacity, making_ice
        is_economizing = economizing.plan(demand.heat, demand.flow).on if economizing else 0
        tank = plan_ice(ice, measured, supervisor, supply, demand, capacities, is_economizing, memory, settings)
        capacity = while_making_ice(tank, capacities)
    elif measured.storage and measured.tank:
        usable = not_locked_out(capacity, measured, memory)
        wanted = wanted_flow(measured.storage, measured.tank, supply, demand, usable, memory, settings)
        tank = plan_tank(measured.storage, measured.tank, supervisor.storage_flow_or(wanted), demand, memory)
        tank = with_free_charge(tank, economizing, demand, supervisor, memory) if economizing else tank

    duty, order = chillers_duty(supply, demand, tank, plant.nominal_capacity), chiller_order(plant)
    free = economizing.plan(*stream_to_cool(duty, tank, measured)) if economizing else None
    duty = relieved(duty, free) if free else duty
    if choice := supervisor.choice:
        on = chosen_chillers(measured, order, choice, duty, supply, capacity, memory)
    elif supervisor.chillers is None:
        duty = without_backlog(duty, supply, demand, memory)
        memory = with_rests_cut_short(memory, duty, supply, not_locked_out(capacity, measured, memory), tank, settings)
        on = stage_chillers(measured.chillers, order, duty, supply, capacity, memory, settings, plant)
    else:
        on = supervised_chillers(measured.chillers, order, supervisor.chillers, memory)
    most_bypass = free.on * plant.economizer.max_bypass_flow if free and plant.economizer else None
    dispatch = dispatch_flows(
        plant, on, duty, supply, demand, capacity, tank, settings, most_bypass, choice.load_factors if choice else ()
    )

    commands = {
        "supply_setpoint": setpoint,
        **({"storage.flow": dispatch.storage_flow} if tank else {}),
        **_named(demand.loads, "flow", dispatch.coil_flows),
        **_named(measured.chillers, "on", dispatch.on),
        **_named(measured.chillers, "evaporator_flow", dispatch.evaporator_flows),
    }
    if free:
        commands |= {"economizer.on": free.on, "economizer.bypass_flow": dispatch.bypass_flow}
    if measured.towers:
        flows, water = _cooling_water(plant, measured, dispatch, free, memory, settings, choice, capacity, setpoint)
        fans = [supervisor.air_flow_ratio] * len(measured.towers)
        if supervisor.air_flow_ratio is None:
            fans = _fans(measured, dispatch, capacity, water, setpoint, settings, choice)
            if free:
                towers = zip(measured.towers.values(), water.water_flows, fans, strict=True)
                fans = [air_for_free_cooling(tower, flow, measured.values, free, fan) for tower, flow, fan in towers]
        air = [
            on * (flow > 0) * clip(fan, 0, 1) for on, flow, fan in zip(water.on, water.water_flows, fans, strict=True)
        ]
        commands |= flows | _named(measured.towers, "air_flow_ratio", air)
    heat = dispatch.heat * (tank.costliness if tank else 1) + (free.heat if free else 0)
    return Decision(commands, falls_short, demand.external_flow, duty.flow_to_stage > 0, own_setpoint, heat)


def _cooling_water(
    plant: Plant,
    measured: Measured,
    dispatch: Dispatch,
    free: FreeCooling | None,
    memory: Memory,
    settings: Settings,
    choice: Choice | None,
    capacity: Capacity,
    setpoint: Expr,
) -> tuple[dict[str, Expr], Circulation]:
    least = least_flow_ratio(settings.min_condenser_flow_ratio, plant.condenser_pumps, plant.towers)
    wanted = {
        prefix: condenser_flow(on, chiller.tower_flow, dispatch.loading, least)
        for (prefix, chiller), on in zip(measured.chillers.items(), dispatch.on, strict=True)
        if chiller.tower_flow
    }
    if choice:
        wanted = chosen_condenser_flows(measured, choice, dispatch, capacity, setpoint, least)
    if free:
        wanted["economizer."] = free.condenser_flow
        running = {prefix: ca.fmax(memory.must_run[prefix], free.on) for prefix in measured.towers}
        memory = replace(memory, must_run={**memory.must_run, **running})
    water = circulate(measured.towers, list(wanted.values()), memory, settings, choice.towers if choice else None)
    commands = {
        **_named(wanted, "condenser_flow", water.condenser_flows),
        **_named(measured.towers, "on", water.on),
        **_named(measured.towers, "water_flow", water.water_flows),
    }
    return commands, water


def _fans(
    measured: Measured,
    dispatch: Dispatch,
    capacity: Capacity,
    water: Circulation,
    setpoint: Expr,
    settings: Settings,
    choice: Choice | None,
) -> list[Expr]:
    air, towers = measured.values, zip(measured.towers.values(), water.water_flows, strict=True)
    rise = expected_range(list(measured.chillers.values()), dispatch, capacity, setpoint, sum(water.water_flows))
    if (to_hold := condenser_setpoint(measured, settings)) is None or choice:
        speed = choice.air_flow_ratio if choice else None
        coldest, rise = settings.min_condenser_temperature, rise if settings.hold_condenser_minimum else None
        return [air_flow_ratio(tower, flow, dispatch.loading, air, coldest, rise, speed) for tower, flow in towers]
    to_hold = after_bypass(to_hold, rise, settings.tower_bypass)
    return [tower.air_to_hold(air, flow, to_hold, rise) for tower, flow in towers]


def _named(prefixes: Iterable[str], name: str, values: Iterable[Expr]) -> dict[str, Expr]:
    return {prefix + name: value for prefix, value in zip(prefixes, values, strict=True)}
