"""How much heat the coils bring, and how much water they need."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import casadi as ca

from ...core.builder import Expr
from ...model.equipment.coil.parts.meter import SETTLING_RISE, owed, settling_flow
from ...model.equipment.coil.role import Coil
from ...model.physics.algebra import clip, largest, ratio
from ...model.physics.water import SPECIFIC_HEAT
from ..sensors import Measured

WARM_SUPPLY = 1.0  # K above the setpoint, from which the chillers count as falling short
ROUNDING = 1e-9  # relative, or in kg/s
LARGEST_RISE = 100.0  # K; keeps an absurd load finite


@dataclass(frozen=True)
class Supply:
    """The water that the chillers give now. Its temperature is on the safe side: never below the setpoint."""

    setpoint: Expr
    temperature: Expr
    is_warm: Expr


@dataclass(frozen=True)
class Demand:
    setpoint: Expr
    margin: Expr  # K by which each coil's return is aimed below its limit
    loads: Mapping[str, tuple[Coil, Expr]]  # of the plant's own coils, by prefix
    has_external: bool
    external_flow: Expr  # what the external coils draw
    heat: Expr  # kW, of all coils
    leak_flow: Expr = 0  # the part of `external_flow` that calls for no chiller
    leak_heat: Expr = 0
    counts_on_cold: bool = False  # a planner may fill the tank below the setpoint, so that the coils need less of it

    def relied_on(self, temperature: Expr) -> Expr:
        return temperature if self.counts_on_cold else ca.fmax(temperature, self.setpoint)

    def coil_flows(self, supply: Expr) -> list[Expr]:
        """What each of the plant's own coils needs of water at this temperature."""
        return [ca.fmin(coil.flow_for(load, supply, self.margin), coil.max_flow) for coil, load in self.loads.values()]

    @property
    def flow(self) -> Expr:
        """Of water at the setpoint, for all coils."""
        return sum(self.coil_flows(self.setpoint)) + self.external_flow

    def worth_of(self, temperature: Expr) -> Expr:
        """The kg of water at the setpoint that each kg at this temperature replaces; less than 1 if it is warmer."""

        def flow(supply: Expr) -> Expr:
            own = sum(coil.flow_for(load, supply, self.margin) for coil, load in self.loads.values())
            return self.external_flow + own

        return ratio(flow(self.setpoint), flow(self.relied_on(temperature)))

    def warmth_allowed(self) -> Expr:
        """By how many K the supply may exceed the setpoint, with every coil still doing its job."""
        warmest = [coil.warmest_wanted(load, self.margin) for coil, load in self.loads.values()]
        if self.has_external:
            warmest.append(self.setpoint)  # its reserve is not known
        return ca.fmax(-largest(self.setpoint - each for each in warmest), 0)


def outgrows(demand: Demand, measured: Measured, commands: Mapping[str, Expr]) -> Expr:
    """An external coil sets its own flow. This says that the `commands` in force do not fit that."""
    if not demand.has_external:
        return 0
    coil_flow = demand.external_flow + sum(commands[f"{prefix}flow"] for prefix in demand.loads)
    from_chillers, supplied = coil_flow + commands.get("storage.flow", 0), measured.circuits.chilled.flow(commands)
    return ca.fmax(from_chillers > supplied * (1 + ROUNDING), from_chillers < -ROUNDING)


def measure_supply(measured: Measured, commands: Mapping[str, Expr], setpoint: Expr) -> Supply:
    temperature = ca.fmax(measured.circuits.chilled.outlet(commands, measured.values, setpoint), setpoint)
    return Supply(setpoint, temperature, temperature > setpoint + WARM_SUPPLY)


def estimate_demand(
    measured: Measured, setpoint: Expr, margin: Expr, leaks: Mapping[str, Expr] | None = None
) -> Demand:
    """An external coil's demand is its flow, and the heat that brings this flow to the setpoint.

    A metered coil whose flow has stopped needs water until the plant has taken up all that its building counted.
    """
    loads, external_flow, heat, leak_flow, leak_heat = {}, 0, 0, 0, 0
    for prefix, coil in measured.coils.items():
        if coil.external:
            flow = clip(measured.values[f"{prefix}flow"], 0, coil.max_flow)
            rise = clip(measured.values[f"{prefix}external_return_temperature"] - setpoint, 0, LARGEST_RISE)
            external_flow += flow
            heat += SPECIFIC_HEAT * flow * rise
            is_leak = leaks[prefix] if leaks else 0
            if coil.metered:
                settling = settling_flow(coil, flow, owed(measured.values, prefix))
                external_flow += settling
                heat += SPECIFIC_HEAT * settling * SETTLING_RISE
                is_leak *= settling == 0
            leak_flow += is_leak * flow
            leak_heat += is_leak * SPECIFIC_HEAT * flow * rise
        else:
            load = clip(measured.values[f"{prefix}load"], 0, LARGEST_RISE * SPECIFIC_HEAT * coil.max_flow)
            loads[prefix] = coil, load
            heat += load
    return Demand(setpoint, margin, loads, len(loads) < len(measured.coils), external_flow, heat, leak_flow, leak_heat)
