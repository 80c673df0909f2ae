"""The defaults that follow the chillers' ratings, so that the rest of the plant is built for their temperatures."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from ..model.control import RETURN_MARGIN
from ..model.declare.equipment import Values
from ..model.declare.keys import tidy
from ..model.equipment.chiller.lift import least_inlet, needs_lift
from ..model.equipment.chiller.parts.rating import rating_of
from ..model.equipment.chiller.role import Chiller
from ..model.equipment.coil.effectiveness import Effectiveness
from ..model.equipment.tower.dry_cooler import DESIGN_DRY_BULB
from ..model.equipment.tower.role import Tower
from ..model.inputs import setpoint_input
from ..model.physics.water import SPECIFIC_HEAT
from ..model.records import Plant
from .series import circuits_of, condenser_passes

# Up to these, in degC, the coils' usual air can warm the water. Beyond them the air is taken to be as much warmer.
WARMEST_SUPPLY, WARMEST_RETURN = 8.0, 17.0
_OF_AIR = ("entering_wet_bulb", "design_leaving_wet_bulb", "dew_point")
CONDENSER_MARGIN = 5.0  # K by which a chiller's usual limit of 40 degC lies above a wet tower's design inlet
HOTTEST_CONDENSER = 65.0  # degC


class Design:
    """Where ratings differ, their mean by capacity counts. In series, those at the two ends do."""

    def __init__(self, chillers: Sequence[Chiller]) -> None:
        self._rated = [each for each in chillers if rating_of(each)]
        self._in_series, self._passes = circuits_of(chillers).chilled.is_series, condenser_passes(chillers)

    @property
    def supply(self) -> float | None:
        """In degC, or None if no chiller has a rating."""
        return self._temperature("rated_leaving_temperature", min) if self._rated else None

    def rise_of(self, coils: Sequence[Any]) -> float | None:
        """The coils' mean design rise in K. None if a rating sets the temperatures, or if a coil's is not known."""
        if self._rated or not all(isinstance(each, Effectiveness) and not each.external for each in coils):
            return None
        return sum(each.design_load for each in coils) / sum(each.design_load / each.design_rise for each in coils)

    def follow(self, role: str, keys: Values, given: Collection[str]) -> None:
        """Change, in place, the keys that the kind has and the table leaves out."""
        for name, value in self._defaults(role, keys).items():
            if name not in given and getattr(keys, name, None) is not None:
                setattr(keys, name, tidy(value))

    def _defaults(self, role: str, keys: Values) -> dict[str, float]:
        if role == "tower" and (cooled := [each for each in self._rated if each.tower_flow]):
            heat = sum(each.nominal_capacity * (1 + 1 / each.nominal_cop) for each in cooled)
            return {"design_range": self._passes * heat / (SPECIFIC_HEAT * sum(each.tower_flow for each in cooled))}
        if role == "tower" and self._passes != 1:
            return {"design_range": self._passes * keys.design_range}
        if (supply := self.supply) is None:
            return {}
        warm = self._temperature("rated_entering_temperature", max)
        if role == "coil":
            warmer = max(supply - WARMEST_SUPPLY, warm - WARMEST_RETURN, 0)
            return {name: getattr(keys, name, 0) + warmer for name in _OF_AIR} | {
                "design_supply_temperature": supply,
                "design_rise": warm - supply,
                "return_temperature_start": warm,
                "max_return_temperature": max(keys.max_return_temperature or 0, warm + RETURN_MARGIN),
            }
        if role == "storage":
            return {"cold_temperature_start": supply, "warm_temperature_start": warm}
        return {}

    def _temperature(self, key: str, at_end: Callable) -> float:
        if self._in_series:
            return at_end(getattr(each, key) for each in self._rated)
        capacity = sum(each.nominal_capacity for each in self._rated)
        return tidy(sum(getattr(each, key) * each.nominal_capacity for each in self._rated) / capacity)


def matched(plant: Plant, document: Mapping[str, Any]) -> Plant:
    """With chillers that bear the towers' warmest water, and towers that keep to the chillers' coldest.

    A key stays if the plant file, `document`, gives it.
    """

    def raised(role: str, key: str, least: float) -> tuple:
        given = [key in row for row in document.get(role, ()) for _ in range(int(row.get("count", 1)))]
        return tuple(
            each
            if is_given or getattr(each, key, least) >= least
            else replace(each, **{key: math.floor(10 * least) / 10})
            for each, is_given in zip_longest(getattr(plant, f"{role}s"), given)
        )

    if inlets := [_design_inlet(each) for each in plant.towers if "dry_bulb" in each.weather]:
        limit = min(max(inlets) + CONDENSER_MARGIN, HOTTEST_CONDENSER)
        plant = replace(plant, chillers=raised("chiller", "max_condenser_return_temperature", limit))
    setpoint = setpoint_input(plant).start
    # This stands for the valve round the towers, since even a still tower can cool too far.
    if floors := [float(least_inlet(each, setpoint)) for each in plant.chillers if needs_lift(each)]:
        held = getattr(plant.control, "condenser_setpoint", None)
        plant = replace(plant, towers=raised("tower", "min_supply_temperature", min(max(floors), held or math.inf)))
    return plant


def _design_inlet(tower: Tower) -> float:
    air = {"wet_bulb": tower.design_wet_bulb, "dry_bulb": getattr(tower, "design_dry_bulb", DESIGN_DRY_BULB)}
    return float(tower.coldest_outlet(air, 1)) + tower.design_range
