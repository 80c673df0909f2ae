"""The plant's inputs. Their start values are a feasible operating point with everything on."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from ..core.system import Variable
from .availability import availability_inputs
from .declare.keys import tidy
from .equipment.chiller.role import USUAL_SETPOINT
from .equipment.coil import role as coil
from .equipment.coil.parts.external import external_inputs
from .equipment.storage import role as storage
from .physics.water import SPECIFIC_HEAT
from .records import Plant

Record = TypeVar("Record")

# degC. The coldest air that a station has measured had -89, the warmest 57, and the highest wet bulb was about 36.
WET_BULBS, DRY_BULBS = (-95.0, 40.0), (-95.0, 65.0)
_weather = functools.partial(Variable, purpose="disturbance")
WET_BULB = _weather("wet_bulb", "degC", "Wet-bulb temperature of the outside air (T_oawb)", 24.0, possible=WET_BULBS)
DRY_BULB = _weather("dry_bulb", "degC", "Dry-bulb temperature of the outside air", 30.0, since=2, possible=DRY_BULBS)
START_RISE = 5.0  # K across a coil
START_LOADING = 0.7  # of the chillers' nominal capacity, at most
OWN_SETPOINT_REACH = 10.0  # K by which a chiller's own setpoint may exceed the plant's highest
DIGITS = 10  # of a start value


def numbered(kind: str, records: Sequence[Record]) -> Iterator[tuple[str, Record]]:
    """Each record with the prefix of its variables, such as 'chiller[1].'."""
    return ((f"{kind}[{number}].", record) for number, record in enumerate(records, start=1))


def plant_inputs(plant: Plant) -> dict[str, Variable]:
    setpoint = setpoint_input(plant)
    variables = [*(each for each in (WET_BULB, DRY_BULB) if each.name in plant.weather), setpoint]
    variables += _coil_inputs(plant, setpoint.start)
    if plant.storage:
        variables.append(storage.flow_input(plant.storage))

    variables += _machine_inputs(plant)
    if plant.circuits.has_series:
        variables += [_own_setpoint_input(plant, prefix) for prefix, _ in numbered("chiller", plant.chillers)]
    given = set(disturbance_names(plant))
    variables = [replace(each, purpose="disturbance" if each.name in given else "command") for each in variables]
    return {variable.name: variable for variable in (*variables, *availability_inputs(plant))}


def setpoint_input(plant: Plant) -> Variable:
    """It starts at the plant's own setpoint, which then holds under a controller that sets none."""
    low, high = plant.setpoint_range
    usual = plant.control.value("setpoint", USUAL_SETPOINT)
    description = "Setpoint of the water leaving the chillers (T_chws,set)"
    return Variable("supply_setpoint", "degC", description, min(max(usual, low), high), plant.setpoint_range)


def _own_setpoint_input(plant: Plant, prefix: str) -> Variable:
    """It starts at its lowest, so that a controller which gives only the plant's setpoint is obeyed."""
    low, high = plant.setpoint_range
    description = "This chiller's own setpoint. It holds where it is warmer than supply_setpoint"
    return Variable(f"{prefix}supply_setpoint", "degC", description, low, (low, high + OWN_SETPOINT_REACH), since=3)


def _machine_inputs(plant: Plant) -> list[Variable]:
    """As much cooling water circulates as both the condensers and the towers can take."""
    _, _, condensers, towers = plant.circuits
    needed, most = condensers.nominal_flow, towers.max_flow
    starts = {each.command: each.nominal_flow * min(most / needed, 1) for each in condensers.branches}
    starts |= {each.command: each.max_flow * min(needed / most, 1) for each in towers.branches}
    variables = [each for prefix, machine in plant.machines.items() for each in machine.command_inputs(prefix)]
    return [
        replace(each, start=tidy(start, DIGITS)) if (start := starts.get(each.name)) else each for each in variables
    ]


def _coil_inputs(plant: Plant, setpoint: float) -> Iterator[Variable]:
    coil_flow = sum(each.max_flow for each in plant.coils)
    share = min(1, plant.circuits.chilled.nominal_flow / coil_flow)
    load_per_flow = min(SPECIFIC_HEAT * START_RISE * share, START_LOADING * plant.nominal_capacity / coil_flow)
    for prefix, each in numbered("coil", plant.coils):
        load, flow = tidy(load_per_flow * each.max_flow, 4), each.max_flow * share
        if each.external:
            rise = max(each.return_temperature_start - setpoint, START_RISE)
            yield from external_inputs(prefix, each, tidy(min(load / (SPECIFIC_HEAT * rise), flow), DIGITS))
        else:
            yield Variable(f"{prefix}load", "kW", "Cooling required (q_L)", load, (0, math.inf), quantity="load")
            yield coil.flow_input(prefix, each, tidy(flow, DIGITS))


def disturbance_names(plant: Plant) -> list[str]:
    """The inputs that no controller commands, and that every run must give."""
    names = list(plant.weather)
    for prefix, each in numbered("coil", plant.coils):
        names += [given.name for given in external_inputs(prefix, each, 0)] if each.external else [f"{prefix}load"]
    return names


def command_names(plant: Plant) -> list[str]:
    return [name for name, variable in plant_inputs(plant).items() if variable.is_command]
