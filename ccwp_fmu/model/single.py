"""One chiller or one tower alone, with its inlets as inputs."""

from dataclasses import replace

from ..core.builder import Builder
from ..core.system import Variable
from .circuits.repair import Repairs
from .equipment.chiller import role as chiller
from .equipment.coil.parts.external import WATER
from .equipment.tower import role as tower
from .inputs import DRY_BULB, WET_BULB
from .records import Plant


def _by_name(commands: list[Variable]) -> dict[str, Variable]:
    return {each.name: replace(each, is_command=True) for each in commands}


def _inlet(side: str, what: str, start: float, flow: str) -> Variable:
    description = f"Temperature entering {what}"
    name = f"{side}inlet_temperature"
    return Variable(name, "degC", description, start, possible=WATER, measured_in=flow, purpose="disturbance")


def add_single_chiller(builder: Builder, plant: Plant, record: chiller.Chiller) -> None:
    repairs = Repairs(builder)
    place = chiller.ChillerPlace(builder, plant, "", record)
    commands = chiller.command_inputs("", record, record.tower_flow)
    evaporator_flow, condenser_flow = place.read_inputs(_by_name(commands), repairs)
    setpoint = repairs.command(replace(chiller.setpoint_input(plant), is_command=True))
    inlet = builder.input(_inlet("evaporator_", "the evaporator (T_chwr)", 12.0, "evaporator_flow"))
    water = _inlet("condenser_", "the condenser (T_cdws)", 29.44, "condenser_flow")
    condenser_inlet = builder.input(water if place.is_water_cooled else DRY_BULB)
    place.take_flows(evaporator_flow, condenser_flow, repairs)
    place.step(setpoint, (evaporator_flow, inlet), (condenser_flow, condenser_inlet))
    repairs.publish()


def add_single_tower(builder: Builder, plant: Plant, record: tower.Tower) -> None:
    repairs = Repairs(builder)
    place = tower.TowerPlace(builder, plant, "", record)
    commands = tower.command_inputs("", record, record.nominal_flow)
    flow = place.read_inputs(_by_name(commands), repairs)
    air = {each.name: builder.input(each) for each in (WET_BULB, DRY_BULB) if each.name in record.weather}
    inlet = builder.input(_inlet("", "the tower (T_cwr)", 35.0, "water_flow"))
    place.step(air, (flow, inlet))
    repairs.publish()
