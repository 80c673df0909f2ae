"""Water: how streams mix, and how the outlet of any heat exchanger moves."""

from collections.abc import Sequence

import casadi as ca

from ...core.builder import Expr

SPECIFIC_HEAT = 4.184  # kJ/(kg K)
NO_FLOW = 1e-12  # kg/s; anything less is what rounding leaves of zero
SMALLEST_RISE = 1.0  # K that a controller reckons with; keeps flows finite when the supply is as warm as the return
LIQUID = (0.0, 100.0)  # degC

Stream = tuple[Expr, Expr]  # flow, temperature


def flowing(flow: Expr) -> Expr:
    return flow > NO_FLOW


def mix(streams: Sequence[Stream], without_flow: Expr) -> Expr:
    """The flow-weighted mean temperature."""
    total = sum(flow for flow, _ in streams)
    per_flow = 1 / ca.fmax(total, NO_FLOW)
    (_, first), *others = streams
    mixed = first + sum((flow * per_flow) * (temperature - first) for flow, temperature in others)
    return ca.if_else(flowing(total), mixed, without_flow)


class Outlet:
    """One internal step of an outlet temperature: T[k+1] = T[k] + g (m (T_in - T[k]) + Q / c)."""

    def __init__(
        self, dynamics: str, dt: Expr, time_constant: Expr, max_flow: float, inflow: Stream, temperature: Expr
    ) -> None:
        flow, inlet = inflow
        # 1 / g: the flow that would renew, within dt, all the water behind the outlet.
        if dynamics == "filter":
            renewing_flow = ca.fmax(flow, NO_FLOW) * (-1 / ca.expm1(-dt / time_constant))
        else:
            renewing_flow = max_flow * time_constant / dt
        gain = 1 / renewing_flow
        self.heat_per_kelvin = SPECIFIC_HEAT * renewing_flow
        self._kelvin_per_heat = gain * (1 / SPECIFIC_HEAT)
        self._unheated = temperature + (gain * ca.if_else(flowing(flow), flow, 0)) * (inlet - temperature)

    def after(self, heat: Expr) -> Expr:
        """T[k+1], when `heat` kW is added to the water."""
        return self._unheated + self._kelvin_per_heat * heat

    def heat_to_reach(self, target: Expr) -> Expr:
        return (target - self._unheated) * self.heat_per_kelvin


def heat_per_kelvin(flow: Expr) -> Expr:
    """c m, in kW/K."""
    return ca.if_else(flowing(flow), SPECIFIC_HEAT * flow, 0)
