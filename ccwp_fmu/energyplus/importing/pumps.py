"""EnergyPlus's pumps, as the keys of a plant file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...core.errors import UserError
from ...core.units import WATER_DENSITY
from ...model.physics.algebra import polynomial
from ..building import Item, same
from .sizing import Fields, in_words, is_automatic
from .survey import label

_FLOWS = ("design_flow_rate", "design_maximum_flow_rate", "total_design_flow_rate")
_NOT_MODELLED = ("pump_flow_rate_schedule_name", "pump_curve_name", "vfd_control_type")


@dataclass(frozen=True)
class ReadPump:
    """One pump, or each of `count` like ones."""

    count: int
    flow: float  # kg/s
    power: float  # kW
    curve: tuple[float, ...] | None  # None at constant speed
    min_flow_ratio: float

    def keys(self) -> dict[str, Any]:
        if self.curve is None:
            return {"nominal_pump_power": self.power, "pump_speed": "constant"}
        least = {"pump_min_flow_ratio": self.min_flow_ratio} if self.min_flow_ratio else {}
        return {"nominal_pump_power": self.power, "pump_part_load_curve": list(self.curve), **least}

    def rated_at(self, flow: float) -> ReadPump:
        """The same pump, described from another nominal flow: that of the chiller or the tower which it serves."""
        share = flow / (self.count * self.flow)
        if self.curve is None:
            return replace(self, count=1, flow=flow, power=self.count * self.power)
        there = polynomial(self.curve, share) or 1.0
        curve = tuple(coefficient * share**order / there for order, coefficient in enumerate(self.curve))
        return ReadPump(1, flow, self.count * self.power * there, curve, min(self.min_flow_ratio / share, 1))


def read_pump(pump: Item, read: Fields) -> ReadPump:
    values = read.of(pump)
    flow_field = next((name for name in _FLOWS if name in values), _FLOWS[0])
    volume, count = read.number(pump, flow_field), max(int(values.get("number_of_pumps_in_bank", 1)), 1)
    if volume <= 0:
        raise UserError(f"The {label(pump)} has no flow. Check that its loop has coils, and a design day for cooling.")
    if not is_automatic(values.get("design_power_consumption", "autosize")):
        power = read.number(pump, "design_power_consumption")
    elif same(values.get("design_power_sizing_method")) == "powerperflow":
        power = volume * read.number(pump, "design_electric_power_per_unit_flow_rate")
    else:
        shaft = read.number(pump, "design_shaft_power_per_unit_flow_rate_per_unit_head")
        power = volume * read.number(pump, "design_pump_head") * shaft / read.number(pump, "motor_efficiency")

    curve, least = None, 0.0
    if same(pump.obj_type).endswith("variablespeed"):
        curve = tuple(read.number(pump, f"coefficient_{k}_of_the_part_load_performance_curve") for k in range(1, 5))
        if is_automatic(values.get("design_minimum_flow_rate", "autosize")):
            least = values.get("design_minimum_flow_rate_fraction", values.get("minimum_flow_rate_fraction", 0.0))
        else:
            least = read.number(pump, "design_minimum_flow_rate") / volume
    return ReadPump(count, volume * WATER_DENSITY / count, power / 1000 / count, curve, least)


def as_bank(items: Sequence[Item], read: Fields) -> ReadPump:
    """Like pumps with the same flow and power in all, and with the first one's curve."""
    for pump in items:
        values = read.of(pump)
        if same(values.get("pump_control_type")) == "continuous":
            read.leave(pump, "Pump Control Type is Continuous. Here a pump draws power only while water flows.")
        for name in (each for each in _NOT_MODELLED if each in values):
            read.leave(pump, f"{in_words(name)} is {values[name]}. Here the power follows from the flow alone.")
    pumps = [read_pump(pump, read) for pump in items]
    count = sum(each.count for each in pumps)
    flow, power = (sum(each.count * getattr(each, name) for each in pumps) / count for name in ("flow", "power"))
    return replace(pumps[0], count=count, flow=flow, power=power)
