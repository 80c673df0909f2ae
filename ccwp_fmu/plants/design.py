"""The defaults that follow the chillers' ratings, so that the rest of the plant is built for their temperatures."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import Any

from ..model.declare.equipment import Values
from ..model.declare.keys import tidy
from ..model.equipment.chiller.parts.rating import RatedChiller
from ..model.equipment.chiller.role import Chiller
from ..model.equipment.coil.effectiveness import Effectiveness
from ..model.physics.water import SPECIFIC_HEAT
from ..model.sequence import USUAL

# Up to these, in degC, the coils' usual air can warm the water. Beyond them the air is taken to be as much warmer.
WARMEST_SUPPLY, WARMEST_RETURN = 8.0, 17.0
_OF_AIR = ("entering_wet_bulb", "design_leaving_wet_bulb", "dew_point")


class Design:
    """Where ratings differ, their mean by capacity counts."""

    def __init__(self, chillers: Sequence[Chiller]) -> None:
        self._rated = [each for each in chillers if isinstance(each, RatedChiller) and each.rating]

    @property
    def supply(self) -> float | None:
        """In degC, or None if no chiller has a rating."""
        return _mean(self._rated, lambda each: each.rated_leaving_temperature) if self._rated else None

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
        if (supply := self.supply) is None:
            return {}
        warm = _mean(self._rated, lambda each: each.rated_entering_temperature)
        if role == "coil":
            warmer = max(supply - WARMEST_SUPPLY, warm - WARMEST_RETURN, 0)
            return {name: getattr(keys, name, 0) + warmer for name in _OF_AIR} | {
                "design_supply_temperature": supply,
                "design_rise": warm - supply,
                "return_temperature_start": warm,
                "max_return_temperature": max(keys.max_return_temperature or 0, warm + USUAL["return_margin"]),
            }
        if role == "storage":
            return {"cold_temperature_start": supply, "warm_temperature_start": warm}
        if role == "tower" and (cooled := [each for each in self._rated if each.tower_flow]):
            heat = sum(each.nominal_capacity * (1 + 1 / each.nominal_cop) for each in cooled)
            return {"design_range": heat / (SPECIFIC_HEAT * sum(each.tower_flow for each in cooled))}
        return {}


def _mean(chillers: Sequence[RatedChiller], value: Callable[[RatedChiller], Any]) -> float:
    capacity = sum(each.nominal_capacity for each in chillers)
    return tidy(sum(value(each) * each.nominal_capacity for each in chillers) / capacity)
