"""The plant's inputs. Their start values are a feasible operating point with everything on."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from ..system import Variable
from . import chiller_model, coil, storage, tower_model
from .records import Plant
from .water import SPECIFIC_HEAT

Record = TypeVar("Record")

START_RISE = 5.0  # K across a coil
START_LOADING = 0.7  # of the chillers' nominal capacity, at most


def numbered(kind: str, records: Sequence[Record]) -> Iterator[tuple[str, Record]]:
    """Each record with the prefix of its variables, such as 'chiller[1].'."""
    return ((f"{kind}[{number}].", record) for number, record in enumerate(records, start=1))


def plant_inputs(plant: Plant) -> dict[str, Variable]:
    coil_flow = sum(each.max_flow for each in plant.coils)
    coil_share = min(1, sum(each.nominal_evaporator_flow for each in plant.chillers) / coil_flow)
    load_per_flow = min(SPECIFIC_HEAT * START_RISE * coil_share, START_LOADING * plant.nominal_capacity / coil_flow)
    condenser_flow = sum(each.nominal_condenser_flow for each in plant.chillers)
    tower_flow = sum(each.max_flow for each in plant.towers)
    circulating = min(condenser_flow, tower_flow)

    variables = [tower_model.WET_BULB, chiller_model.setpoint_input(plant)]
    for prefix, each in numbered("coil", plant.coils):
        load = _tidy(load_per_flow * each.max_flow, digits=4)
        if each.external:
            rise = max(each.return_temperature_start - variables[1].start, START_RISE)
            variables.append(coil.external_return_input(prefix, each))
            flow = min(load / (SPECIFIC_HEAT * rise), each.max_flow * coil_share)
        else:
            variables.append(coil.load_input(prefix, load))
            flow = each.max_flow * coil_share
        variables.append(coil.flow_input(prefix, each, _tidy(flow)))
    if plant.storage:
        variables.append(storage.flow_input(plant.storage))
    for prefix, chiller in numbered("chiller", plant.chillers):
        flow = chiller.nominal_condenser_flow * circulating / condenser_flow
        variables += chiller_model.command_inputs(prefix, chiller, _tidy(flow))
    for prefix, tower in numbered("tower", plant.towers):
        variables += tower_model.command_inputs(prefix, tower, _tidy(tower.max_flow * circulating / tower_flow))
    return {variable.name: variable for variable in variables}


def disturbance_names(plant: Plant) -> list[str]:
    """The inputs that no controller commands."""
    names = [tower_model.WET_BULB.name]
    for prefix, each in numbered("coil", plant.coils):
        names += [f"{prefix}external_return_temperature", f"{prefix}flow"] if each.external else [f"{prefix}load"]
    return names


def command_names(plant: Plant) -> list[str]:
    disturbances = set(disturbance_names(plant))
    return [name for name in plant_inputs(plant) if name not in disturbances]


def _tidy(value: float, digits: int = 10) -> float:
    return float(f"{value:.{digits}g}")
