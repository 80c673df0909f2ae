"""Moist air, as far as towers need it. Temperatures are in degC, pressures in Pa, and all else is per kg of dry air."""

import casadi as ca

from ...core.builder import Expr

SEA_LEVEL = 101_325.0  # Pa
AIR_RANGE = (-60.0, 70.0)  # degC in which these equations hold, at any pressure that people live under
DRY_HEAT, VAPOUR_HEAT = 1.005, 1.859  # kJ/(kg K)
LATENT_HEAT = 2501.0  # kJ/kg, at 0 degC
MASS_RATIO = 0.62198  # of a molecule of water to one of air
GAS_CONSTANT = 287.0  # J/(kg K)


def saturated_humidity(temperature: Expr, pressure: Expr) -> Expr:
    """In kg/kg, from Buck's (1996) vapour pressure, which is over ice below 0 degC."""
    over_water = (18.678 - temperature * (1 / 234.5)) / (257.14 + temperature)
    over_ice = (23.036 - temperature * (1 / 333.7)) / (279.82 + temperature)
    vapour = 611.21 * ca.exp(temperature * (over_water + (temperature < 0) * (over_ice - over_water)))
    return MASS_RATIO * vapour / (pressure - vapour)


def saturated_enthalpy(temperature: Expr, pressure: Expr) -> Expr:
    """In kJ/kg."""
    return DRY_HEAT * temperature + saturated_humidity(temperature, pressure) * _vapour_enthalpy(temperature)


def humidity_of(dry_bulb: Expr, wet_bulb: Expr, pressure: Expr) -> Expr:
    """In kg/kg. Air has very nearly the enthalpy of saturated air at its wet bulb."""
    return ca.fmax(saturated_enthalpy(wet_bulb, pressure) - DRY_HEAT * dry_bulb, 0) / _vapour_enthalpy(dry_bulb)


def air_density(dry_bulb: Expr, humidity: Expr, pressure: Expr) -> Expr:
    """In kg/m3."""
    return pressure / (GAS_CONSTANT * (dry_bulb + 273.15) * (1 + humidity * (1 / MASS_RATIO)))


def _vapour_enthalpy(temperature: Expr) -> Expr:
    return LATENT_HEAT + VAPOUR_HEAT * temperature
