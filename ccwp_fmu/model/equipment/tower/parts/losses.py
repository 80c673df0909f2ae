"""The water that a tower loses. Fresh water makes up for it, so the loop's flows and heat balance do not change."""

import casadi as ca

from .....core.builder import Expr
from ....physics.algebra import clip
from ....physics.moist_air import DRY_HEAT, LATENT_HEAT, air_density, saturated_enthalpy, saturated_humidity
from ....physics.water import SPECIFIC_HEAT
from ..role import Tower, TowerConditions

LOSSES = {
    "evaporation": "Water that evaporates",
    "drift": "Water that the air carries off as drops",
    "blowdown": "Water that is drained to limit the salts",
}
MILD, WARM = 12.0, 32.0  # degC of the air in the fill; the vapour for each kJ is taken as linear through these
WET_BULBS = (-20.0, 35.0)  # degC beyond which that line is held
MOST_TO_WET_BULB = 0.05  # of the water; a trickle cannot saturate the air


def water_loss(tower: Tower, at: TowerConditions, heat_to_air: Expr) -> tuple[Expr, Expr, Expr]:
    """Each of `LOSSES`, in kg/s."""
    if at.wet_bulb is None:  # a dry cooler
        return 0, 0, 0
    air = ca.fmax(at.air_flow_ratio, tower.free_convection) if tower.free_convection else at.air_flow_ratio
    if tower.evaporation_factor is None:
        evaporation = _to_saturate(tower, at, heat_to_air, air * tower.wetted_share(at.flow))
    else:
        evaporation = heat_to_air * (tower.evaporation_factor / SPECIFIC_HEAT)
    drift = at.flow * (air * tower.drift_ratio)
    # Drift carries salts away too, so less has to be drained.
    return evaporation, drift, ca.fmax(evaporation * (1 / (tower.concentration_ratio - 1)) - drift, 0)


def _to_saturate(tower: Tower, at: TowerConditions, heat_to_air: Expr, air: Expr) -> Expr:
    """The air leaves saturated. It takes up vapour first to reach its wet bulb, and then as the water warms it."""
    pressure, depression = tower.air_pressure, tower.wet_bulb_depression
    density = air_density(
        tower.design_wet_bulb + depression, saturated_humidity(tower.design_wet_bulb, pressure), pressure
    )
    to_wet_bulb = air * (tower.full_air_flow * density * DRY_HEAT * depression / LATENT_HEAT)
    mild, warm = (_vapour_per_heat(temperature, pressure) for temperature in (MILD, WARM))
    slope = (warm - mild) / (WARM - MILD)
    # The air leaves about two thirds of the way from its wet bulb to the water's inlet. Its mean is halfway there.
    # The inlet is added last, so that all the rest is worked out only once in a host's step.
    per_heat = (mild + slope * (clip(at.wet_bulb, *WET_BULBS) * (2 / 3) - MILD)) + (slope / 3) * at.inlet
    return heat_to_air * per_heat + (heat_to_air > 0) * ca.fmin(to_wet_bulb, MOST_TO_WET_BULB * at.flow)


def _vapour_per_heat(temperature: float, pressure: Expr) -> Expr:
    """The kg of water that saturated air takes up with each kJ."""
    below, above = temperature - 0.5, temperature + 0.5
    vapour = saturated_humidity(above, pressure) - saturated_humidity(below, pressure)
    return vapour / (saturated_enthalpy(above, pressure) - saturated_enthalpy(below, pressure))
