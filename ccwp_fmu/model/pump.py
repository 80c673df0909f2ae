"""Pumps: the black-box model of Risbeck et al. (2017), as in the paper."""

import casadi as ca

from ..builder import Builder, Expr
from ..system import Variable
from .records import Pump
from .water import flowing


def relative_pump_power(shape: tuple[float, float, float, float], flow_ratio: Expr) -> Expr:
    logarithmic, stretch, linear, constant = shape
    return ca.fmax(0, logarithmic * ca.log(1 + stretch * flow_ratio) + linear * flow_ratio + constant)


def add_pump(builder: Builder, prefix: str, symbol: str, pump: Pump, flow: Expr, nominal_flow: float) -> Expr:
    """Declare the pump of a chiller or a tower, and give its power."""
    nominal_power = builder.parameter(
        Variable(f"{prefix}nominal_pump_power", "kW", "Pump power at the nominal flow", pump.nominal_power, (0, 1e6))
    )
    power = ca.if_else(flowing(flow), nominal_power * relative_pump_power(pump.shape, flow / nominal_flow), 0)
    builder.mean(f"{prefix}pump_power", "kW", f"Power of the pump ({symbol})", power)
    return power
