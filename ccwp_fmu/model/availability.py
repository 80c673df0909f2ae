"""Whether a chiller or a tower may run. That is given from outside, as the weather is."""

from __future__ import annotations

from typing import TYPE_CHECKING

import casadi as ca

from ..core.builder import Builder, Expr
from ..core.system import Variable
from .circuits.repair import UNAVAILABLE, Repairs
from .physics.algebra import largest

if TYPE_CHECKING:
    from .records import Plant

AVAILABLE = "available"


def availability_inputs(plant: Plant) -> list[Variable]:
    pieces = plant.equipment.items() if plant.control and plant.control.availability else ()
    return [
        Variable(
            f"{label}.{AVAILABLE}",
            "",
            f"The {each.role} is in service",
            1,
            kind="boolean",
            since=2,
            purpose="disturbance",
        )
        for label, each in pieces
        if each.role in ("chiller", "tower")
    ]


def equipment_out(builder: Builder, plant: Plant) -> dict[str, Expr]:
    """By prefix. With no tower in service, nothing that needs the towers' water can run either."""
    out = {each.name.removesuffix(AVAILABLE): 1 - builder.input(each) for each in availability_inputs(plant)}
    if out and plant.towers:
        no_tower = 1 - largest(1 - is_out for prefix, is_out in out.items() if prefix.startswith("tower"))
        for number, chiller in enumerate(plant.chillers, start=1):
            if chiller.tower_flow:
                out[f"chiller[{number}]."] = ca.fmax(out[f"chiller[{number}]."], no_tower)
        out |= {"economizer.": no_tower} if plant.economizer else {}
    return out


def in_service(on: Expr, out: Expr, prefix: str, repairs: Repairs) -> Expr:
    """Rule 9: the switch `on`, which is off while the piece is `out`. That is None if it never is."""
    if out is None:
        return on
    repairs.note(UNAVAILABLE, on * out, f"{prefix}on is true, but it is not available, or has no tower that is")
    return on * (1 - out)
