"""The two unit systems. Equations always work in the engineering units; only the variable table changes."""

from dataclasses import replace
from typing import Any

from .system import Variable

UNIT_SYSTEMS = ("engineering", "si")

# Engineering unit: (SI unit, factor, offset). Prices stay per kWh.
_SI = {"degC": ("K", 1.0, 273.15), "kW": ("W", 1e3, 0.0), "kWh": ("J", 3.6e6, 0.0)}


def to_si(value: Any, unit: str) -> Any:
    if unit not in _SI:
        return value
    _, factor, offset = _SI[unit]
    return value * factor + offset


def from_si(value: Any, unit: str) -> Any:
    """`unit` is the engineering unit to convert to."""
    if unit not in _SI:
        return value
    _, factor, offset = _SI[unit]
    return (value - offset) / factor


def si_variable(variable: Variable) -> Variable:
    if variable.unit not in _SI:
        return variable
    start, low, high = (float(f"{to_si(value, variable.unit):.15g}") for value in (variable.start, *variable.range))
    return replace(variable, unit=_SI[variable.unit][0], start=start, range=(low, high))
