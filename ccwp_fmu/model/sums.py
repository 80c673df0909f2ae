"""The outputs that add up the whole plant."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ..core.builder import Expr
from ..core.system import Variable

if TYPE_CHECKING:
    from .plant import PlantModel

ELECTRICITY = "electricity"
# As a controller measures it.
ELECTRIC_ENERGY = Variable(
    "electric_energy", "kWh", "Electricity used since the start", since=2, is_total=True, carrier=ELECTRICITY
)


def publish_sums(model: PlantModel, banks: dict[str, Expr], gain: Expr) -> Expr:
    """`banks` has the power of each bank of pumps, and `gain` is the heat that comes in but not by the coils.

    Gives the total electric power.
    """

    def total(places: Sequence, field: str) -> Expr:
        return sum(getattr(place, field) for place in places)

    chillers, towers = ([each for each in model.machines if each.record.role == role] for role in ("chiller", "tower"))
    chilled_side = [each for each in model.machines if each not in towers]
    cooling, unmet = total(model.coils, "cooling"), total(model.coils, "unmet_load")
    compressors, fans = total(chillers, "power"), total([*towers, *chillers], "fan_power")
    chilled_pumps, cooling_pumps = total(chilled_side, "pump_power"), total(towers, "pump_power")
    chilled_pumps += banks.get("primary_pumps", 0) + banks.get("distribution", 0)
    cooling_pumps += banks.get("condenser_pumps", 0)
    power = compressors + (fans + chilled_pumps + cooling_pumps)
    heat_to_air = total([*towers, *chillers], "heat_to_air") - gain
    for name, unit, description, value in (
        ("cooling_delivered", "kW", "Cooling that all coils deliver (q_cc)", cooling),
        ("unmet_load", "kW", "Load that the coils could not meet (q_L - q_cc)", unmet),
        ("evaporator_heat", "kW", "Heat taken up by all evaporators (q_evap)", total(chillers, "cooling")),
        ("condenser_heat", "kW", "Heat given off by all condensers (q_cd)", total(chillers, "condenser_heat")),
        ("tower_heat", "kW", "Heat that the water loses across all towers (q_ct)", total(towers, "heat")),
        ("heat_to_air", "kW", "Net heat to the surroundings (in towers, c m T_ran)", heat_to_air),
        ("total_power", "kW", "Electric power of the plant (P_tot)", power),
        ("chiller_power", "kW", "Power of all compressors (P_ch)", compressors),
        ("fan_power", "kW", "Power of all fans (P_ct)", fans),
        ("chilled_water_pump_power", "kW", "Power of all chilled water pumps (P_chwp)", chilled_pumps),
        ("cooling_water_pump_power", "kW", "Power of all cooling water pumps (P_cwp)", cooling_pumps),
    ):
        model.builder.mean(name, unit, description, value)
    model.builder.total(replace(ELECTRIC_ENERGY, since=1), power)
    model.builder.total(Variable("cooling_energy", "kWh", "Cooling delivered since the start"), cooling)
    model.builder.total(Variable("unmet_energy", "kWh", "Load not met since the start"), unmet)
    return power
