"""Whether a chiller or a tower may run. That is given from outside, as the weather is."""

import functools

import casadi as ca

from ..core.builder import Builder, Expr
from ..core.system import Variable
from .physics.algebra import largest
from .records import Plant

AVAILABLE = "available"


def availability_inputs(plant: Plant) -> list[Variable]:
    pieces = plant.equipment.items() if plant.control.availability else ()
    switch = functools.partial(Variable, start=1, kind="boolean", since=2, purpose="disturbance")
    return [
        switch(f"{label}.{AVAILABLE}", "", f"The {each.role} is in service")
        for label, each in pieces
        if each.role in ("chiller", "tower")
    ]


def equipment_out(builder: Builder, plant: Plant) -> dict[str, Expr]:
    """By prefix. With no tower in service, nothing that needs the towers' water can run either."""
    out = {f"{each.owner}.": 1 - builder.input(each) for each in availability_inputs(plant)}
    if out and plant.towers:
        circuits = plant.circuits
        no_tower = 1 - largest(1 - out[each.prefix] for each in circuits.towers.branches)
        out |= {each.prefix: ca.fmax(out.get(each.prefix, 0), no_tower) for each in circuits.condensers.branches}
    return out
