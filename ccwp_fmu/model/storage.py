"""The chilled water tank, as a cold and a warm part that never mix."""

import casadi as ca

from ..builder import Builder, Expr
from ..system import Variable
from .algebra import clip
from .records import Storage
from .water import LIQUID


def filled_temperature(temperature: Expr, fraction_after: Expr, fraction_added: Expr, inlet: Expr) -> Expr:
    """The temperature of one part once water has flowed into it (the paper's T_twc and T_tww)."""
    return temperature + fraction_added / fraction_after * (inlet - temperature)


def room(storage: Storage, cold_fraction: Expr) -> tuple[Expr, Expr]:
    """The fractions of the tank that can still be discharged, and charged."""
    low, high = storage.cold_fraction_range
    return cold_fraction - low, high - cold_fraction


def flow_input(storage: Storage) -> Variable:
    description = "Flow into the cold part of the tank; positive charges (m_tw)"
    return Variable("storage.flow", "kg/s", description, 0.0, (-storage.max_flow, storage.max_flow))


def mass_parameter(storage: Storage) -> Variable:
    return Variable("storage.mass", "kg", "Mass of water in the tank (M_tes)", storage.mass, (1, 1e10))


def state_variables(storage: Storage) -> tuple[Variable, Variable, Variable]:
    cold, warm = storage.cold_temperature_start, storage.warm_temperature_start
    fraction, bounds = storage.cold_fraction_start, storage.cold_fraction_range
    return (
        Variable("storage.cold_temperature", "degC", "Temperature of the tank's cold part (T_twc)", cold, LIQUID),
        Variable("storage.warm_temperature", "degC", "Temperature of the tank's warm part (T_tww)", warm, LIQUID),
        Variable("storage.cold_fraction", "1", "Share of the tank's water that is cold (S_twc)", fraction, bounds),
    )


class StorageModel:
    def __init__(self, builder: Builder, storage: Storage) -> None:
        self.builder, self.record = builder, storage
        self._variables = state_variables(storage)
        self.cold, self.warm, self.fraction = (builder.started_state(variable) for variable in self._variables)
        self._mass = builder.parameter(mass_parameter(storage))

    def within_bounds(self, flow: Expr) -> Expr:
        """The tank's part of rule 3: no more than keeps its fractions within bounds over dt."""
        to_discharge, to_charge = room(self.record, self.fraction.now)
        whole_tank_flow = self._mass / self.builder.dt
        return clip(flow, to_discharge * -whole_tank_flow, to_charge * whole_tank_flow)

    def advance(self, flow: Expr, cold_inlet: Expr, warm_inlet: Expr) -> None:
        builder = self.builder
        moved = flow * (builder.dt / self._mass)
        fraction = clip(self.fraction.now + moved, *self.record.cold_fraction_range)  # the clip only mends rounding
        cold = filled_temperature(self.cold.now, fraction, ca.fmax(moved, 0), cold_inlet)
        warm = filled_temperature(self.warm.now, 1 - fraction, ca.fmax(-moved, 0), warm_inlet)
        states = (self.cold, self.warm, self.fraction)
        for variable, state, value in zip(self._variables, states, (cold, warm, fraction), strict=True):
            builder.advance(variable, state, value)
        warm_fraction = Variable("storage.warm_fraction", "1", "Share of the tank's water that is warm (S_tww)")
        builder.output(warm_fraction, 1 - fraction, 1 - self.fraction.initial)
        builder.mean("storage.applied_flow", "kg/s", "Tank flow after repair; positive charges (m_tw)", flow)

    def heat(self, moment: str) -> Expr:
        """Mass times temperature, in kg degC."""
        cold, warm, fraction = (getattr(state, moment) for state in (self.cold, self.warm, self.fraction))
        return self._mass * (fraction * cold + (1 - fraction) * warm)
