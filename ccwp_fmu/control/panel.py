"""What a sequence works with while its equations are written: the plant, the commands in force, and its own memory."""

from ..core.builder import Builder, Expr, State
from ..model.inputs import command_names, plant_inputs
from ..model.records import Plant
from .signals import PRICE


class Panel:
    """`delayed` allows for a host that hands the commands to the plant one step late."""

    def __init__(self, builder: Builder, plant: Plant, *, delayed: bool = False) -> None:
        self.builder, self.plant, self.dt, self.delayed = builder, plant, builder.dt, delayed
        self.inputs, self.price = plant_inputs(plant), builder.input(PRICE)
        self.held = {name: self.state(name, self.inputs[name].start) for name in command_names(plant)}
        self.commands = {name: state.now for name, state in self.held.items()}

    def state(self, name: str, start: Expr = 0) -> State:
        return self.builder.state(f"control.{name}", start)
