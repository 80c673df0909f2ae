"""The `[control]` table that makes the rules run a plant as EnergyPlus does."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

from ..building import same
from .setpoints import chilled_water, condenser_water, setpoint_keys
from .sizing import Fields
from .staging import load_scheme, stages_of, staging_keys
from .survey import Survey, label
from .writing import Table

# EnergyPlus decides anew in each of its steps, with no hysteresis and no least run time, and pumps no water to spare.
AS_ENERGYPLUS = {"period": 60.0, "stage_up": 1.0, "stage_down": 1.0, "min_run_time": 0.0, "spare_flow": 0.0}
_SAME_FLOW = 0.01  # relative; EnergyPlus takes the density of water at several temperatures
_MODES = ("chiller_flow_mode", "chiller_flow_mode_type")


def control_table(found: Survey, chillers: Sequence[Table], read: Fields) -> Table:
    loop = found.chilled.loop
    keys: dict[str, Any] = setpoint_keys(loop, chilled_water, read)
    if "setpoint" not in keys and (design := design_point(found)):
        keys["setpoint"] = design[0]
        read.leave(loop.item, f"its design exit temperature, {design[0]:g} degC, is the setpoint here.")
    keys |= staging_keys(loop, found.chillers, [table.keys for table in chillers], read)

    modes = [next((same(read.of(each)[key]) for key in _MODES if key in read.of(each)), "") for each in found.chillers]
    constant = [mode == "constantflow" for mode in modes]
    keys["min_evaporator_flow_ratio"] = 1.0 if all(constant) or _has_constant_pumps(found) else 0.0
    if not keys["min_evaporator_flow_ratio"]:
        for chiller in itertools.compress(found.chillers, constant):
            read.leave(chiller, "its flow is constant. Here it varies, as the others' does.")
    if found.condensers:
        keys |= _cooling_water(found, read)
    return Table("control", keys | AS_ENERGYPLUS, [label(loop.item)])


def design_point(found: Survey) -> tuple[float, float] | None:
    """The loop's design supply temperature in degC, and its design rise in K."""
    for sizing in found.chilled.loop.sizing:
        point = sizing.data.get("design_loop_exit_temperature"), sizing.data.get("loop_design_temperature_difference")
        if all(isinstance(each, int | float) for each in point):
            return point
    return None


def allow_for_bypass(found: Survey, towers: Sequence[Table], condenser_flow: float, control: dict[str, Any]) -> None:
    """Where the condenser loop has a bypass, EnergyPlus sends round the towers what they are not designed for.

    It sends all the water round them while the loop is below its setpoint, so they never cool it further.
    """
    if not (towers and {"condenser_setpoint", "condenser_approach"} & set(control)):
        return
    if all(circuit.supply.has_bypass for circuit in found.condensers):
        coldest = control.get("condenser_setpoint", control.get("min_condenser_temperature"))
        for tower in towers:
            tower.keys["min_supply_temperature"] = coldest
        through = sum(tower.keys["nominal_flow"] for tower in towers)
        if through < (1 - _SAME_FLOW) * condenser_flow:
            control["tower_bypass"] = min(math.ceil(1000 * (1 - through / condenser_flow)) / 1000, 0.9)


def _has_constant_pumps(found: Survey) -> bool:
    """One common pump for several chillers does not hold the flow through each."""
    supply = found.chilled.supply
    if supply.common_pumps and len(found.chillers) > 1:
        return False
    return bool(supply.pumps) and all(same(pump.obj_type) == "pump:constantspeed" for pump in supply.pumps)


def _cooling_water(found: Survey, read: Fields) -> dict[str, float]:
    first, *others = (circuit.loop for circuit in found.condensers)
    keys = setpoint_keys(first, condenser_water, read)
    for loop in others:
        read.leave(loop.item, f"it is joined with {first.name!r}, whose setpoint holds.")
    for loop in (first, *others):
        scheme = load_scheme(loop, read)
        if scheme is not None and (len(stages_of(loop, scheme)) > 1 or len(found.towers) > 1):
            read.leave(scheme, "here towers start as the condenser flow needs them, largest first.")
    controls = (same(read.of(each).get("condenser_flow_control", "constantflow")) for each in found.chillers)
    if all(control == "constantflow" for control in controls):
        keys["min_condenser_flow_ratio"] = 1.0
    return keys
