"""The flows of condenser water, which towers run, and their fans."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import casadi as ca

from ..core.builder import Expr
from ..model.circuits.fitting import limit_total
from ..model.equipment.chiller.role import Chiller
from ..model.equipment.tower.role import DRY, Air, Tower
from ..model.physics.algebra import clip, ratio
from ..model.physics.water import SPECIFIC_HEAT
from .capacity import Capacity
from .dispatch import Dispatch
from .settings import Settings
from .situation import Memory
from .staging import share, stage, units_of

FULL_FAN_LOADING = (0.8, 0.95)  # over this loading of the running chillers, the fans rise to full speed
RANGES = (0.01, 40.0)  # K for which a fan's speed is worked out


@dataclass(frozen=True)
class Circulation:
    condenser_flows: Sequence[Expr]
    on: Sequence[Expr]  # by tower
    water_flows: Sequence[Expr]


def condenser_flow(on: Expr, nominal_flow: float, loading: Expr, least_ratio: Expr) -> Expr:
    """It follows the load, which keeps the range near its design value."""
    return on * ca.fmax(loading, least_ratio) * nominal_flow


def circulate(
    towers: Mapping[str, Tower], wanted: Sequence[Expr], memory: Memory, settings: Settings, at_least: Expr = None
) -> Circulation:
    """Start towers for the condenser flows wanted, the wet and the large ones first, and share the water among them."""
    sizes = [tower.nominal_flow for tower in towers.values()]
    ranks = [(tower.weather == DRY, -tower.nominal_flow) for tower in towers.values()]
    order = sorted(range(len(sizes)), key=ranks.__getitem__)
    needs, offers = [sum(wanted)], [[size] for size in sizes]
    if settings.tower_bypass is not None:  # what counts as going round starts no tower, if the others can take it
        needs = [sum(wanted) * (1 - settings.tower_bypass), sum(wanted)]
        offers = [[tower.nominal_flow, tower.max_flow] for tower in towers.values()]
    on = stage(units_of(towers, offers, memory), order, needs, settings)
    for index in () if at_least is None else order:
        in_service = 1 - memory.out.get(list(towers)[index], 0)
        on[index] = ca.fmax(on[index], (at_least > sum(on) + 0.5) * (sum(wanted) > 0) * in_service)
    most = [each * tower.max_flow for each, tower in zip(on, towers.values(), strict=True)]
    flows = limit_total(wanted, sum(most))
    weights = [each * size for each, size in zip(on, sizes, strict=True)]
    return Circulation(flows, on, share(sum(flows), weights, [0] * len(on), most))


def air_flow_ratio(
    tower: Tower,
    water_flow: Expr,
    loading: Expr,
    air: Air,
    coldest: Expr,
    water_range: Expr = None,
    speed: Expr = None,
) -> Expr:
    """An economical speed, which rises as the chillers near full load, but no more than cools to `coldest`.

    With no `water_range`, that is worked out for the design range. A planner's `speed` replaces the economical one.
    """
    start, full = FULL_FAN_LOADING
    urgency = clip((loading - start) / (full - start), 0, 1)
    economical = tower.economical_speed * ca.sqrt(water_flow / tower.nominal_flow)
    most = tower.air_to_hold(air, water_flow, coldest, water_range)
    return ca.fmin(economical + urgency * (1 - economical) if speed is None else speed, most)


def expected_range(
    chillers: Sequence[Chiller], dispatch: Dispatch, capacity: Capacity, setpoint: Expr, water_flow: Expr
) -> Expr:
    """By how many K the condensers will warm their water.

    It comes from the load and the chillers' curves. With the measured range, fans that hold a setpoint would hunt.
    """
    rejected = sum(condenser_heats(chillers, dispatch, capacity, setpoint))
    return clip(ratio(rejected, SPECIFIC_HEAT * water_flow), *RANGES)


def condenser_heats(chillers: Sequence[Chiller], dispatch: Dispatch, capacity: Capacity, setpoint: Expr) -> list[Expr]:
    """The kW that each chiller is expected to give to the towers' water."""
    heat_per_flow = ratio(dispatch.heat, sum(dispatch.evaporator_flows))
    return [
        (flow > 0)
        * chiller.planned(setpoint, capacity.condenser_water).condenser_heat(ca.fmin(heat_per_flow * flow, most))
        if chiller.tower_flow
        else 0
        for chiller, flow, most in zip(chillers, dispatch.evaporator_flows, capacity.each, strict=True)
    ]
