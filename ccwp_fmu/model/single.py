"""One chiller or one tower alone, with its inlets as inputs."""

from ..builder import Builder
from ..system import Variable
from . import chiller_model, tower_model
from .records import Chiller, Plant, Tower
from .repair import Repairs


def add_single_chiller(builder: Builder, plant: Plant, chiller: Chiller) -> None:
    repairs = Repairs(builder)
    model = chiller_model.ChillerModel(builder, plant, "", chiller)
    commands = chiller_model.command_inputs("", chiller, chiller.nominal_condenser_flow)
    evaporator_flow, condenser_flow = model.read_inputs({each.name: each for each in commands}, repairs)
    setpoint = repairs.command(chiller_model.setpoint_input(plant))
    inlet = builder.input(
        Variable("evaporator_inlet_temperature", "degC", "Temperature entering the evaporator (T_chwr)", 12.0)
    )
    condenser_inlet = builder.input(
        Variable("condenser_inlet_temperature", "degC", "Temperature entering the condenser (T_cdws)", 29.44)
    )
    model.note_if_dry(evaporator_flow, condenser_flow, repairs)
    model.advance(setpoint, (evaporator_flow, inlet), (condenser_flow, condenser_inlet))
    repairs.publish()


def add_single_tower(builder: Builder, plant: Plant, tower: Tower) -> None:
    repairs = Repairs(builder)
    model = tower_model.TowerModel(builder, plant, "", tower)
    commands = tower_model.command_inputs("", tower, tower.nominal_flow)
    flow = model.read_inputs({each.name: each for each in commands}, repairs)
    wet_bulb = builder.input(tower_model.WET_BULB)
    inlet = builder.input(Variable("inlet_temperature", "degC", "Temperature entering the tower (T_cwr)", 35.0))
    model.advance(wet_bulb, (flow, inlet))
    repairs.publish()
