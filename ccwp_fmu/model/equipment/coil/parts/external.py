"""A coil in another model, which gives its flow and its return temperature, and perhaps its total of heat."""

import casadi as ca

from .....core.builder import Builder, Expr
from .....core.system import Variable
from ....circuits.repair import ROUNDING, Repairs
from ....physics.algebra import ratio
from ....physics.water import SPECIFIC_HEAT, flowing, heat_per_kelvin
from ..role import Coil, flow_input
from .meter import Meter, counted_input

RETURN = "external_return_temperature"
WATER = (-50.0, 150.0)  # degC at which a loop can be liquid, with glycol or under pressure
# A loop may get this warm in an outage. One that starts so, at this share of its largest flow, is in degF.
WARMEST_FIRST_RETURN, TELLING_FLOW = 45.0, 0.1


def external_inputs(prefix: str, coil: Coil, start_flow: float) -> list[Variable]:
    """All that the other model sends."""
    description = "Temperature of the water that the other model returns (T_lwr)"
    flow, start = flow_input(prefix, coil, start_flow), coil.return_temperature_start
    return [
        Variable(f"{prefix}{RETURN}", "degC", description, start, possible=WATER, measured_in=flow.name),
        flow,
        *([counted_input(prefix)] if coil.metered else []),
    ]


class ExternalCoilPlace:
    """The plant uses it as it does a CoilPlace.

    An unmetered coil passes the other model's return straight on. A metered one holds water as an ordinary coil does,
    and puts into that the heat which its meter decides on.
    """

    settling_flow: Expr = 0  # kg/s that a meter would like beyond the flow asked for, if the plant can spare it

    def __init__(self, builder: Builder, prefix: str, coil: Coil) -> None:
        self.builder, self.prefix, self.record = builder, prefix, coil
        self._meter = Meter(builder, prefix, coil) if coil.metered else None
        if self._meter:
            self._water = builder.state(f"{prefix}water_temperature", coil.return_temperature_start)
            self._mass = coil.max_flow * coil.time_constant

    def read_inputs(self, inputs: dict[str, Variable], repairs: Repairs) -> Expr:
        self._returned = self.builder.input(inputs[f"{self.prefix}{RETURN}"])
        sent = self.builder.input(inputs[f"{self.prefix}flow"])
        # What a solver leaves of no flow would start a pump that has a least speed.
        is_drawn = sent > ROUNDING * self.record.max_flow
        self._requested_flow, flow = is_drawn * sent, is_drawn * repairs.command(inputs[f"{self.prefix}flow"])
        self._refuse_fahrenheit(flow)
        if self._meter:
            self.settling_flow = self._meter.read(self._requested_flow, flow, self._returned)
        return flow

    def returned(self, moment: str) -> Expr:
        if self._meter:
            return getattr(self._water, moment)
        return self.record.return_temperature_start if moment == "initial" else self._returned

    def step(self, flow: Expr, supply_temperature: Expr) -> None:
        rise = self._returned - supply_temperature
        served = ca.if_else(flowing(self._requested_flow), ratio(flow, self._requested_flow), 1)
        if self._meter:
            water, per_kelvin, dt = self._water.now, SPECIFIC_HEAT * self._mass, self.builder.dt
            by_flow, by_water = self._meter.take(flow, supply_temperature, water, per_kelvin)
            self.cooling = by_flow + by_water
            leaving = supply_temperature + ratio(by_flow, heat_per_kelvin(flow))
            renewed = ca.fmin(flow * dt / self._mass, 1)
            self._water.next = water + renewed * (leaving - water) + by_water * (dt / per_kelvin)
            served = ca.fmin(served, 1)
        else:
            self.cooling = heat_per_kelvin(flow) * rise
        # Flow that the plant could not give comes back uncooled, so that the other model feels the cut.
        self._supplied = supply_temperature + (1 - served) * rise

    def publish_supply(self, variable: Variable, following: Expr, initial: Expr) -> None:
        # The mean, because only that carries the step's heat exactly.
        self.builder.output(variable, self._supplied, initial, reduce="mean")

    def heat_held(self, moment: str) -> Expr:
        return SPECIFIC_HEAT * self._mass * self.returned(moment) if self._meter else 0.0

    def _refuse_fahrenheit(self, flow: Expr) -> None:
        record, was_cool = self.record, self.builder.state(f"{self.prefix}has_been_cool", 0.0)
        limit = max(WARMEST_FIRST_RETURN, record.max_return_temperature, record.return_temperature_start)
        was_cool.next = ca.fmax(was_cool.now, flowing(flow) * (self._returned <= limit))
        self.builder.refuse(
            (1 - was_cool.next) * (flow > TELLING_FLOW * record.max_flow),
            f"The input {self.prefix}{RETURN} has been above {limit:g} degC from the start, so it is probably in degF. "
            "Convert it. If the water really is so warm, raise the coil's max_return_temperature in the plant file.",
        )
