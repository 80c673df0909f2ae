"""What chillers in series need beyond those in parallel: one flow through every stage, and a setpoint for each."""

from __future__ import annotations

from collections.abc import Mapping

import casadi as ca

from ...core.builder import Expr
from ...model.circuits.circuit import Circuit
from ...model.physics.algebra import largest, ratio
from ...model.physics.water import heat_per_kelvin
from ..blocks.staging import share
from ..sensors import Measured
from .status import Status

ByPrefix = Mapping[str, Expr]
# Of its capacity, that a stage is meant to use at most while the one before it runs. That one then saturates first,
# and what it leaves is still cooled.
DOWNSTREAM_LOADING = 0.9
NEAR = 0.5  # K above the plant's setpoint, within which a chiller's water can go straight to the coils


def by_stage(circuit: Circuit, values: ByPrefix) -> list[dict[str, Expr]]:
    return [{b.prefix: values[b.prefix] for b in stage if b.prefix in values} for stage in circuit.switched_stages]


def handing_over(measured: Measured, on: ByPrefix, setpoint: Expr, status: Status) -> dict[str, Expr]:
    """Whether each chiller, though not to be `on`, goes on until those before it have come down to the `setpoint`."""
    is_warm, stays = 0, {}
    for stage in by_stage(measured.circuits.chilled, on):
        runs = largest(stage.values())
        for prefix, was_on, state in zip(stage, status.are_on(stage), status.ready(stage), strict=True):
            stays[prefix] = was_on * (1 - state.must_rest) * (1 - runs) * is_warm
        too_warm = (on[each] * (measured.values[f"{each}supply_temperature"] > setpoint + NEAR) for each in stage)
        is_warm = ca.if_else(runs, largest(too_warm), is_warm)
    return stays


def levelled(circuit: Circuit, flows: ByPrefix, at_least: Expr = 0) -> dict[str, Expr]:
    """The `flows`, raised so that each stage that runs passes as much as any other, as far as it can."""
    stages, raised = by_stage(circuit, flows), dict(flows)
    total = largest([at_least, *(sum(stage.values()) for stage in stages)])
    most = {each.prefix: each.max_flow for each in circuit.branches}
    for stage in stages if circuit.is_series else ():
        own = list(stage.values())
        raised.update(zip(stage, share(total, own, own, [(stage[b] > 0) * most[b] for b in stage]), strict=True))
    return raised


def through_condensers(measured: Measured, own: ByPrefix) -> dict[str, Expr]:
    """From the flow that each would want for its `own` heat. In series they need the water for that of them all."""
    circuit, in_parallel = measured.circuits.condensers, sum(each.tower_flow for each in measured.chillers.values())
    return levelled(circuit, own, sum(own.values()) * (circuit.nominal_flow / in_parallel))


def heats_by_stage(circuit: Circuit, heat: Expr, weights: ByPrefix, able: ByPrefix) -> list[Expr]:
    """The kW of `heat` for each stage, in proportion to its chillers' `weights`. They are `able` to give so many."""
    of_stages = [sum(stage.values()) for stage in by_stage(circuit, weights)]
    heats: list[Expr] = []
    for place, stage in reversed(list(enumerate(by_stage(circuit, able)))[1:]):
        before, left = sum(of_stages[:place]), heat - sum(heats)
        own = left * ratio(of_stages[place], before + of_stages[place])
        heats.insert(0, ca.if_else(before > 0, ca.fmin(own, DOWNSTREAM_LOADING * sum(stage.values())), own))
    return [heat - sum(heats), *heats]


def setpoint_rises(circuit: Circuit, flow: Expr, flows: ByPrefix, heats: ByPrefix) -> dict[str, Expr]:
    """The K above the plant's setpoint at which each chiller gives its heat, with its part of the circuit's `flow`."""
    rises: dict[str, Expr] = {}
    left = sum(heats.values())
    for stage in by_stage(circuit, heats):
        entering = ratio(left, heat_per_kelvin(flow))
        rises |= {each: entering - ratio(heat, heat_per_kelvin(flows[each])) for each, heat in stage.items()}
        left -= sum(stage.values())
    return rises
