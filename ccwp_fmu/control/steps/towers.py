"""The flows of condenser water, which towers run, and their fans."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import casadi as ca

from ...core.builder import Expr
from ...model.circuits.circuit import ByName
from ...model.circuits.fitting import limit_circuit
from ...model.equipment.tower.role import DRY, Air, Tower
from ...model.physics.algebra import clip, ratio
from ...model.physics.water import SPECIFIC_HEAT
from ..blocks.staging import share, stage
from ..sensors import Measured
from .capacity import Capacity
from .dispatch import Dispatch
from .settings import Settings
from .status import Status

FULL_FAN_LOADING = (0.8, 0.95)  # over this loading of the running chillers, the fans rise to full speed
RANGES = (0.01, 40.0)  # K for which a fan's speed is worked out


def condenser_flow(on: Expr, nominal_flow: float, loading: Expr, least_ratio: Expr) -> Expr:
    """It follows the load, which keeps the range near its design value."""
    return on * ca.fmax(loading, least_ratio) * nominal_flow


def tower_order(towers: Mapping[str, Tower]) -> list[int]:
    """The wet and the large ones first."""
    ranks = [(tower.weather == DRY, -tower.nominal_flow) for tower in towers.values()]
    return sorted(range(len(ranks)), key=ranks.__getitem__)


def stage_towers(towers: Mapping[str, Tower], flow: Expr, status: Status, settings: Settings) -> list[Expr]:
    """Start towers for the condensers' `flow`."""
    needs, offers = [flow], [[tower.nominal_flow] for tower in towers.values()]
    if settings.tower_bypass is not None:  # what counts as going round starts no tower, if the others can take it
        needs = [flow * (1 - settings.tower_bypass), flow]
        offers = [[tower.nominal_flow, tower.max_flow] for tower in towers.values()]
    return stage(status.units(towers, offers), tower_order(towers), needs, settings.stage_up, settings.stage_down)


def circulate(measured: Measured, on: Sequence[Expr], wanted: ByName) -> tuple[dict[str, Expr], list[Expr]]:
    """The condensers' flows, as far as the running towers take those `wanted`, and each tower's share of them."""
    towers, condensers = measured.towers.values(), measured.circuits.condensers
    most = [each * tower.max_flow for each, tower in zip(on, towers, strict=True)]
    flows = limit_circuit(condensers, wanted, sum(most))
    weights = [each * tower.nominal_flow for each, tower in zip(on, towers, strict=True)]
    return flows, share(condensers.flow(flows), weights, [0] * len(on), most)


def condenser_setpoint(measured: Measured, settings: Settings) -> Expr | None:
    """What the fans are to hold, or None if they run at an economical speed."""
    if settings.condenser_approach is not None:
        sink = min(measured.towers.values(), key=lambda each: each.weather == DRY).sink(measured.values)
        following = ca.fmin(sink + settings.condenser_approach, settings.max_condenser_temperature)
        return ca.fmax(following, settings.min_condenser_temperature)
    return settings.condenser_setpoint


def after_bypass(setpoint: Expr, water_range: Expr, share: Expr) -> Expr:
    """The mixture of water at the towers' setpoint with this share of the water that leaves the condensers."""
    return setpoint if share is None else setpoint + water_range * share / (1 - share)


def economical_air(tower: Tower, water_flow: Expr, loading: Expr) -> Expr:
    """It rises to full speed as the chillers near full load."""
    start, full = FULL_FAN_LOADING
    economical = tower.economical_speed * ca.sqrt(water_flow / tower.nominal_flow)
    return economical + clip((loading - start) / (full - start), 0, 1) * (1 - economical)


def most_air(tower: Tower, water_flow: Expr, air: Air, water_range: Expr, settings: Settings) -> Expr:
    """What cools to the least condenser water: at this range if that minimum is held, and else at the design range."""
    water_range = water_range if settings.hold_condenser_minimum else None
    return tower.air_to_hold(air, water_flow, settings.min_condenser_temperature, water_range)


def expected_range(
    measured: Measured, dispatch: Dispatch, capacity: Capacity, setpoint: Expr, water_flow: Expr
) -> Expr:
    """By how many K the condensers will warm their water.

    It comes from the load and the chillers' curves. With the measured range, fans that hold a setpoint would hunt.
    """
    rejected = sum(condenser_heats(measured, dispatch, capacity, setpoint))
    return clip(ratio(rejected, SPECIFIC_HEAT * water_flow), *RANGES)


def condenser_heats(measured: Measured, dispatch: Dispatch, capacity: Capacity, setpoint: Expr) -> list[Expr]:
    """The kW that each chiller is expected to give to the towers' water."""
    return [
        (dispatch.evaporator_flows[prefix] > 0)
        * chiller.planned(setpoint, capacity.condenser_water).condenser_heat(ca.fmin(dispatch.heats[prefix], most))
        if chiller.tower_flow
        else 0
        for (prefix, chiller), most in zip(measured.chillers.items(), capacity.each, strict=True)
    ]
