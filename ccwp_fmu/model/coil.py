"""The aggregate cooling coil, and the external coil that another model supplies."""

import casadi as ca

from ..builder import Builder, Expr, State
from ..system import Variable
from .algebra import ratio
from .records import Coil, Plant
from .repair import Repairs
from .water import LIQUID, SPECIFIC_HEAT, Outlet, flowing, heat_per_kelvin, time_constant


def coil_cooling(load: Expr, flow: Expr, supply_temperature: Expr, max_return_temperature: Expr) -> Expr:
    """The load, saturated at what the water can carry away (the paper's q_cc)."""
    return ca.fmax(0, ca.fmin(load, heat_per_kelvin(flow) * (max_return_temperature - supply_temperature)))


def flow_input(prefix: str, coil: Coil, start: float) -> Variable:
    return Variable(f"{prefix}flow", "kg/s", "Water flow through the coil (m_lw)", start, (0, coil.max_flow))


def load_input(prefix: str, start: float) -> Variable:
    return Variable(f"{prefix}load", "kW", "Cooling required (q_L)", start, (0, float("inf")))


def external_return_input(prefix: str, coil: Coil) -> Variable:
    description = "Temperature of the water that the other model returns (T_lwr)"
    return Variable(f"{prefix}external_return_temperature", "degC", description, coil.return_temperature_start)


def max_return_parameter(prefix: str, coil: Coil) -> Variable:
    description = "Return temperature at which the coil saturates (T_lwr,UB)"
    return Variable(f"{prefix}max_return_temperature", "degC", description, coil.max_return_temperature, LIQUID)


class CoilModel:
    """A coil with its own load and state."""

    def __init__(self, builder: Builder, plant: Plant, prefix: str, coil: Coil) -> None:
        self.builder, self.plant, self.prefix, self.record = builder, plant, prefix, coil
        description = "Temperature of the water leaving the coil (T_lwr)"
        start = coil.return_temperature_start
        self._variable = Variable(f"{prefix}return_temperature", "degC", description, start, LIQUID)
        self.returned = builder.started_state(self._variable)
        self._max_return = builder.parameter(max_return_parameter(prefix, coil))
        self._time_constant = builder.parameter(
            time_constant(f"{prefix}time_constant", "coil", coil.time_constant, plant)
        )

    def read_inputs(self, inputs: dict[str, Variable], repairs: Repairs) -> Expr:
        """Gives the flow asked for, within its range."""
        full_load = SPECIFIC_HEAT * self.record.max_flow * 10
        self._load = repairs.command(inputs[f"{self.prefix}load"], span=full_load)
        return repairs.command(inputs[f"{self.prefix}flow"])

    def advance(self, flow: Expr, supply_temperature: Expr) -> None:
        self.cooling = coil_cooling(self._load, flow, supply_temperature, self._max_return)
        self.unmet_load = self._load - self.cooling
        inflow = (flow, supply_temperature)
        outlet = Outlet(
            self.plant, self.builder.dt, self._time_constant, self.record.max_flow, inflow, self.returned.now
        )
        self.builder.advance(self._variable, self.returned, outlet.after(self.cooling))

    def publish_supply(self, variable: Variable, following: Expr, initial: Expr) -> None:
        self.builder.output(variable, following, initial)

    def water(self) -> list[tuple[Expr, State]]:
        """Each mass of water, with its temperature."""
        return [(self.record.max_flow * self._time_constant, self.returned)]


class ExternalCoilModel:
    """A coil in another model, which gives its flow and its return temperature."""

    unmet_load = 0.0  # only the other model knows

    def __init__(self, builder: Builder, plant: Plant, prefix: str, coil: Coil) -> None:
        self.builder, self.prefix, self.record = builder, prefix, coil

    def read_inputs(self, inputs: dict[str, Variable], repairs: Repairs) -> Expr:
        returned = self.builder.input(inputs[f"{self.prefix}external_return_temperature"])
        self.returned = State(now=returned, initial=self.record.return_temperature_start, next=returned)
        self._requested_flow = self.builder.input(inputs[f"{self.prefix}flow"])
        return repairs.command(inputs[f"{self.prefix}flow"])

    def advance(self, flow: Expr, supply_temperature: Expr) -> None:
        rise = self.returned.now - supply_temperature
        self.cooling = heat_per_kelvin(flow) * rise
        # Flow that the plant could not give comes back uncooled, so both models see the same heat.
        served = ca.if_else(flowing(self._requested_flow), ratio(flow, self._requested_flow), 1)
        self._supplied = supply_temperature + (1 - served) * rise

    def publish_supply(self, variable: Variable, following: Expr, initial: Expr) -> None:
        # The mean, because only that carries the step's heat exactly.
        self.builder.output(variable, self._supplied, initial, reduce="mean")

    def water(self) -> list[tuple[Expr, State]]:
        return []
