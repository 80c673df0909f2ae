"""What the steps measure, and the equipment as they know it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import casadi as ca

from ..core.builder import Expr
from ..model.circuits.circuit import Circuits
from ..model.declare.place import prefixed, with_parameters
from ..model.equipment.chiller.role import Chiller
from ..model.equipment.coil.parts.meter import measurements
from ..model.equipment.coil.role import Coil
from ..model.equipment.economizer import PREFIX as ECONOMIZER
from ..model.equipment.economizer import Economizer
from ..model.equipment.storage.role import PREFIX, Reading, Storage
from ..model.equipment.tower.role import Tower
from ..model.inputs import numbered
from .panel import Panel


@dataclass(frozen=True)
class Measured:
    """Equipment is held by its prefix, and has the parameters in force in place of the plant file's values."""

    circuits: Circuits
    values: Mapping[str, Expr]  # the weather, the coils' inputs and the chillers' supply temperatures, by name
    coils: Mapping[str, Coil]
    chillers: Mapping[str, Chiller]
    towers: Mapping[str, Tower]
    storage: Storage | None = None
    tank: Reading | None = None
    economizer: Economizer | None = None

    def most_flow(self, on: Sequence[Expr]) -> Expr:
        """That the chillers which are `on` can bring to the setpoint. It must all pass the last stage that runs."""
        is_on, stages = dict(zip(self.chillers, on, strict=True)), self.circuits.chilled.switched_stages
        most, *later = (sum(is_on[each.prefix] * each.max_flow for each in stage) for stage in stages)
        for own in later:
            most = ca.if_else(own > 0, own, most)
        return most


def measure(panel: Panel) -> Measured:
    """Ask for each measurement by name. In `controlled` that gives the plant's own value, and elsewhere an input."""
    builder, plant, inputs = panel.builder, panel.plant, panel.inputs

    def in_force(role: str, records: Sequence) -> dict:
        pairs = numbered(role, records)
        return {prefix: with_parameters(builder, plant, prefix, each, if_used=True) for prefix, each in pairs}

    # The order of these requests numbers the controller's variables, so it stays as it was released.
    wanted = [inputs[name] for name in plant.weather]
    for prefix, chiller in numbered("chiller", plant.chillers):
        wanted += [prefixed(prefix, each) for each in chiller.states() if each.name == "supply_temperature"]
    readings = [prefixed(PREFIX, each) for each in plant.storage.readings()] if plant.storage else []
    wanted += readings
    for prefix, coil in numbered("coil", plant.coils):
        names = ("flow", "external_return_temperature") if coil.external else ("load",)
        wanted += [inputs[prefix + name] for name in names]
        wanted += measurements(prefix) if coil.metered else []
    wanted += [prefixed(ECONOMIZER, plant.economizer.states()[0])] if plant.economizer else []
    values = {variable.name: builder.input(variable) for variable in wanted}

    coils, chillers = in_force("coil", plant.coils), in_force("chiller", plant.chillers)
    storage = plant.storage and with_parameters(builder, plant, PREFIX, plant.storage, if_used=True)
    tank = Reading(*(values[each.name] for each in readings)) if readings else None
    towers = in_force("tower", plant.towers)
    economizer = plant.economizer and with_parameters(builder, plant, ECONOMIZER, plant.economizer, if_used=True)
    return Measured(plant.circuits, values, coils, chillers, towers, storage, tank, economizer)
