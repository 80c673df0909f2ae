"""The controller's parameters. Their start values come from the plant file's `[control]` table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import casadi as ca

from ...core.builder import Expr
from ...core.system import Variable
from ...model.equipment.chiller.role import Chiller, WaterCooledChiller, setpoint_input
from ...model.equipment.pump import PumpBank, Pumped
from ...model.records import Plant
from ...model.sequence import MIN_FLOW_RATIO, USUAL, Control, coldest_from_towers
from ..panel import Panel

TRICKLE = 1e-3  # of the nominal flow; a chiller that is on must have some water
_ALWAYS = ("period", "min_run_time", "stage_up", "stage_down", "return_margin")
# Each key on the left brings these parameters. A plant that does not give it has none of them, and pays for none.
_ON_REQUEST = {
    "reset_rise": ("reset_rise", "reset_cold_dry_bulb", "reset_warm_dry_bulb"),
    "load_reset_rise": ("load_reset_rise", "reset_low_load", "reset_high_load"),
    "min_off_time": ("min_off_time",),
    "demand_limit": ("demand_limit",),
    "condenser_setpoint": ("condenser_setpoint",),
    "condenser_approach": ("condenser_approach", "max_condenser_temperature"),
    "min_evaporator_flow_ratio": ("min_evaporator_flow_ratio",),
    "min_condenser_flow_ratio": ("min_condenser_flow_ratio",),
    "tower_bypass": ("tower_bypass",),
    "spare_flow": ("spare_flow",),
}


@dataclass(frozen=True)
class Settings:
    """Named as the table's keys. None means that the step which would use it is left out."""

    period: Expr
    setpoint: Expr
    min_run_time: Expr
    stage_up: Expr
    stage_down: Expr
    return_margin: Expr
    min_condenser_temperature: Expr = 0
    use_storage: Expr = 0
    allow_for_delay: Expr = 0
    storage_time: Expr = 1
    price_band: Expr = 0
    reset_rise: Expr = None
    reset_cold_dry_bulb: Expr = None
    reset_warm_dry_bulb: Expr = None
    load_reset_rise: Expr = None
    reset_low_load: Expr = None
    reset_high_load: Expr = None
    min_off_time: Expr = None
    demand_limit: Expr = None
    condenser_setpoint: Expr = None
    condenser_approach: Expr = None
    max_condenser_temperature: Expr = None
    tower_bypass: Expr = None
    min_evaporator_flow_ratio: Expr = None
    min_condenser_flow_ratio: Expr = None
    spare_flow: Expr = USUAL["spare_flow"]
    stage_loads: Sequence[Expr] = ()
    load_sharing: str = "capacity"
    hold_condenser_minimum: bool = False
    chiller_order: Sequence[str] | None = None
    seeks_least_power: bool = False
    follow_tariff: bool | None = None


def setting(plant: Plant, name: str, otherwise: float = 0.0, since: int = 1) -> Variable:
    """The parameter for a key of the table."""
    key, start = Control.keys[name], (plant.control or Control()).value(name, otherwise)
    variable = Variable(
        f"control.{name}", key.unit or "1", key.description, start, key.range, since=since, tunable=True
    )
    return (
        replace(variable, unit="", start=int(start), kind="boolean", quantity="status")
        if isinstance(start, bool)
        else variable
    )


def declare_settings(panel: Panel) -> Settings:
    builder, plant = panel.builder, panel.plant
    control = plant.control or Control()
    # This order numbers the controller's variables, so it stays as it was released.
    variables = {name: setting(plant, name) for name in _ALWAYS}
    variables["period"] = replace(variables["period"], name="control_period")
    if plant.towers:
        coldest = coldest_useful_water(plant)
        variables["min_condenser_temperature"] = setting(plant, "min_condenser_temperature", coldest)
    if plant.storage:
        variables |= {name: setting(plant, name) for name in ("storage_time", "price_band")}
    variables["setpoint"] = replace(setpoint_input(plant), name="control.setpoint", tunable=True)
    if plant.storage:
        variables["use_storage"] = setting(plant, "use_storage")
    if plant.storage and panel.delayed:
        variables["allow_for_delay"] = setting(plant, "allow_for_delay")
    for key, names in _ON_REQUEST.items():
        if getattr(control, key) != getattr(Control(), key):
            variables |= {name: setting(plant, name, since=2) for name in names}
    if held := variables.get("condenser_setpoint"):
        variables["condenser_setpoint"] = replace(held, range=(coldest_from_towers(plant), held.range[1]))

    values: dict[str, Any] = {field: builder.parameter(each) for field, each in variables.items()}
    values["stage_loads"] = [
        builder.parameter(_stage_load(place, load)) for place, load in enumerate(control.stage_loads or (), start=2)
    ]
    values |= {
        name: getattr(control, name)
        for name in ("hold_condenser_minimum", "chiller_order", "seeks_least_power", "follow_tariff")
    }
    return Settings(**values, load_sharing=control.load_sharing or "capacity")


def coldest_useful_water(plant: Plant) -> float:
    coldest = min(each.coldest_useful_inlet for each in plant.chillers if isinstance(each, WaterCooledChiller))
    return min(max(coldest, 5.0), 35.0)


def least_flow_ratio(given: Expr, bank: PumpBank | None, own: Sequence[Pumped]) -> Expr:
    """A constant-speed pump draws its full power at any flow, so nothing is gained by less than the nominal one."""
    if given is not None:
        return ca.fmax(given, TRICKLE)
    pumps = [bank.pump] if bank else [each.pump for each in own]
    return 1.0 if all(pump.speed == "constant" for pump in pumps) else MIN_FLOW_RATIO


def least_evaporator_ratio(plant: Plant, chiller: Chiller, settings: Settings) -> Expr:
    least = least_flow_ratio(settings.min_evaporator_flow_ratio, plant.primary_pumps, [chiller])
    return (
        ca.fmax(least, chiller.start_up.min_evaporator_flow_ratio)
        if chiller.start_up.min_evaporator_flow_ratio
        else least
    )


def _stage_load(place: int, load: float) -> Variable:
    description = f"Load above which the chiller in place {place} of the order runs"
    return Variable(f"control.stage_load[{place}]", "kW", description, load, (0, 1e6), since=2, tunable=True)
