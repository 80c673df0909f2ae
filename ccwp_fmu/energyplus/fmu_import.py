"""The objects with which a building steps the plant's FMI 1.0 unit by itself.

EnergyPlus exchanges values once a zone time step, at its start. So programs in its own language, Erl, add up the
system time steps of the zone step before, and look up the data that belong to that step.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ..core.errors import UserError
from ..model.physics.water import SPECIFIC_HEAT
from ..model.records import Plant
from .building import OURS, Building, same
from .campus import Member
from .handover import LARGEST_RISE, NO_CHANGE, QUANTITIES
from .programs import SOURCE_VARIABLE, WEATHER_VARIABLES, add_sensor
from .rewiring import SUPPLY_SCHEDULE

UNIT = "plant.fmu"
# The unit's outputs that EnergyPlus reports, each as the value of a schedule such as "CCWP Plant total_power".
REPORTED = ("total_power", "cooling_delivered", "electric_energy", "cooling_energy", "cost", "repairs")

_EMS, _IMPORT = "EnergyManagementSystem", "FunctionalMockupUnitImport"
_CONNECTION = {"fmu_file_name": UNIT, "fmu_instance_name": f"{OURS}_plant"}
_READINGS = dict(zip(("in", "out", "q"), QUANTITIES[1:], strict=True))
# In these programs, $ stands for the prefix that keeps our names apart from the building's.
_ADD_SOURCE = """
SET $drop = $in{k} - $out{k}
SET $taken = 0 - $q{k} / 1000 * SystemTimeStep
SET $heat = $heat + $taken
IF (@Abs $drop) > {no_change}
SET $water = $taken / $drop / {specific_heat}
SET $mass = $mass + $water
SET $warmth = $warmth + $water * $in{k}
ENDIF
"""
# As Handover._carry_on: what the sources have just added becomes the same heat on the secondary flow.
_BEFORE_SOURCES = ["SET $mass_before = $mass", "SET $warmth_before = $warmth", "SET $heat_before = $heat"]
_CARRY_ON = """
IF $mass > $mass_before
SET $added = ($heat - $heat_before) / {specific_heat}
SET $leaving = ($warmth - $warmth_before - $added) / ($mass - $mass_before)
SET $least = (@Abs $added) / {largest_rise}
SET $water = @Max ($secondary * SystemTimeStep) $least
SET $mass = $mass_before + $water
SET $warmth = $warmth_before + $water * $leaving + $added
ENDIF
"""
_END_ZONE_STEP = """
SET $flow = $mass / ZoneTimeStep
IF $mass > 0
SET $return = $warmth / $mass
ENDIF
SET $energy = $energy + $heat
SET $step = $step + 1
IF WarmupFlag
SET $energy = 0
SET $step = 0
ENDIF
"""
_CLEAR = ["SET $mass = 0", "SET $warmth = 0", "SET $heat = 0"]


def connect_unit(member: Member, plant: Plant, data: Mapping[str, np.ndarray], supply: float, priced: bool) -> None:
    """Change the building so that it steps the unit of `plant`, which is to lie beside it.

    `data` has the unit's inputs besides the weather, with a value for each zone time step from the first midnight on.
    `supply` is the temperature in degC until the unit gives one. Unless the user has `priced` it, no cost is reported.
    """
    building = member.building
    _open_interface(building)
    sent = {"flow": "flow", "return": "external_return_temperature", "energy": "external_energy"}
    sent = {variable: member.prefix + name for variable, name in sent.items()}
    sent |= {f"data{k}": name for k, name in enumerate(data)}
    shared = ["mass", "warmth", "heat", "step", *sent]
    building.add(f"{_EMS}:GlobalVariable", variables=[{"erl_variable_name": f"{OURS}_{each}"} for each in shared])
    look_up = [_add_table(building, k, values) for k, values in enumerate(data.values())]
    start = ["SET $flow = 0", f"SET $return = {supply:.3f}", "SET $energy = 0", "SET $step = 0"]
    _add_program(building, "BeginNewEnvironment", [*start, *look_up, *_CLEAR])
    adding = _add_sensors(building, member.changes.sources)
    for node in member.changes.secondary:
        add_sensor(building, f"{OURS}_secondary", node, "System Node Mass Flow Rate")
        carry_on = _CARRY_ON.format(specific_heat=SPECIFIC_HEAT, largest_rise=LARGEST_RISE)
        adding = [*_BEFORE_SOURCES, *adding, *carry_on.strip().splitlines()]
    _add_program(building, "EndOfSystemTimestepBeforeHVACReporting", adding)
    ending = [*_END_ZONE_STEP.strip().splitlines(), *look_up, *_CLEAR]
    _add_program(building, "EndOfZoneTimestepBeforeZoneReporting", ending)

    for variable, name in sent.items():
        _send(building, "EMS", _report(building, variable), name)
    for name in plant.weather:
        _send(building, "Environment", WEATHER_VARIABLES[name], name)
    _receive(building, SUPPLY_SCHEDULE, f"{member.prefix}supply_temperature", supply)
    for name in (each for each in REPORTED if priced or each != "cost"):
        _receive(building, building.add("Schedule:Constant", f"{OURS} Plant {name}", hourly_value=0).name, name, 0)
    building.only("OutputControl:Files")["output_csv"] = "Yes"


def _open_interface(building: Building) -> None:
    kinds = {
        same(each.name or each.data.get("name_of_external_interface")) for each in building.of("externalinterface")
    }
    if kinds - {same(_IMPORT)}:
        raise UserError(
            f"{building.path} has an ExternalInterface of another kind, and EnergyPlus cannot import an FMU beside "
            "that. Take it out, or leave out --standalone."
        )
    if not kinds:
        building.add("ExternalInterface", name_of_external_interface=_IMPORT)
    if any(same(each.data.get("fmu_file_name")) == UNIT for each in building.of(f"externalinterface:{same(_IMPORT)}")):
        raise UserError(f"{building.path} already imports a {UNIT}, the name that our unit takes. Rename that file.")
    building.add(f"ExternalInterface:{_IMPORT}", fmu_file_name=UNIT, fmu_timeout=0, fmu_loggingon=1)


def _add_sensors(building: Building, sources: Sequence[str]) -> list[str]:
    """Gives the lines that add up their readings. The flow is that of water which carries the same heat."""
    lines = []
    for k, source in enumerate(sources):
        for short, quantity in _READINGS.items():
            add_sensor(building, f"{OURS}_{short}{k}", source, SOURCE_VARIABLE + quantity)
        lines += _ADD_SOURCE.format(k=k, no_change=NO_CHANGE, specific_heat=SPECIFIC_HEAT).strip().splitlines()
    return lines


def _add_table(building: Building, k: int, values: np.ndarray) -> str:
    """Gives the line that looks up the step just ended. A table over steps is free of leap days and summer time."""
    changes = np.flatnonzero(np.diff(values))
    steps = np.unique([0, *changes, *(changes + 1), len(values)])  # where the line through the values bends
    name = f"{OURS}_table{k}"
    axis = [{"value": step + 1} for step in steps.tolist()]
    building.add(
        "Table:IndependentVariable", name, interpolation_method="Linear", extrapolation_method="Constant", values=axis
    )
    building.add("Table:IndependentVariableList", name, independent_variables=[{"independent_variable_name": name}])
    outputs = [{"output_value": value} for value in values.take(steps, mode="clip").tolist()]
    building.add("Table:Lookup", name, independent_variable_list_name=name, values=outputs)
    building.add(f"{_EMS}:CurveOrTableIndexVariable", name, curve_or_table_object_name=name)
    return f"SET $data{k} = @CurveValue $table{k} $step"


def _add_program(building: Building, moment: str, lines: Sequence[str]) -> None:
    name = f"{OURS}_{moment}"
    written = [{"program_line": line.replace("$", f"{OURS}_")} for line in lines]
    building.add(f"{_EMS}:Program", name, lines=written)
    programs = [{"program_name": name}]
    building.add(f"{_EMS}:ProgramCallingManager", name, energyplus_model_calling_point=moment, programs=programs)


def _report(building: Building, variable: str) -> str:
    name = f"{OURS} Building {variable}"
    how = {"type_of_data_in_variable": "Averaged", "update_frequency": "ZoneTimestep"}
    building.add(f"{_EMS}:OutputVariable", name, ems_variable_name=f"{OURS}_{variable}", **how)
    return name


def _send(building: Building, key: str, variable: str, name: str) -> None:
    building.ask_for(key, variable)
    read = {"output_variable_index_key_name": key, "output_variable_name": variable}
    building.add(f"ExternalInterface:{_IMPORT}:From:Variable", **read, **_CONNECTION, fmu_variable_name=name)


def _receive(building: Building, schedule: str, name: str, start: float) -> None:
    """Through an actuator, for To:Schedule keeps its first value, and EnergyPlus takes only one To:Variable."""
    building.ask_for(schedule, "Schedule Value")
    target = {"unique_name": schedule, "type": "Schedule:Constant", "control_type": "Schedule Value"}
    fields = {f"actuated_component_{key}": value for key, value in target.items()} | _CONNECTION
    kind = f"ExternalInterface:{_IMPORT}:To:Actuator"
    building.add(kind, schedule.replace(" ", "_"), **fields, fmu_variable_name=name, initial_value=start)
