"""ccwp-fmu show"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import Part, Units

if TYPE_CHECKING:
    from ..model.records import Plant
    from ..system import Variable


def show(
    plant: Annotated[
        str, typer.Argument(metavar="PLANT|FILE.idf", help="paper, physical, a plant file, or an EnergyPlus file.")
    ] = "paper",
    part: Part = "plant",
    units: Units = "engineering",
) -> None:
    """List a plant's equipment and its variables, or the chillers of an EnergyPlus file."""
    if plant.lower().endswith(".idf"):
        _show_chillers(Path(plant))
        return
    from ..parts import build_system
    from ..plants import load_plant
    from .terminal import print_table

    record = load_plant(plant)
    system = build_system(record, part, units.lower())
    title = f"{record.name}: {record.nominal_capacity:,.1f} kW, {record.dynamics} dynamics"
    print_table(title, ("Equipment", "Size"), _equipment(record))
    for title, variables in (("Inputs", system.inputs), ("Parameters", system.parameters)):
        rows = [(each.name, each.unit, _start(each), each.range_text, each.description) for each in variables]
        print_table(title, ("Name", "Unit", "Start", "Range", "Description"), rows)
    rows_out = [(each.name, each.unit, each.reduce, each.description) for each in system.outputs]
    print_table("Outputs", ("Name", "Unit", "Over a step", "Description"), rows_out)


def _start(variable: Variable) -> str:
    return str(bool(variable.start)).lower() if variable.kind == "boolean" else f"{variable.start:g}"


def _equipment(plant: Plant) -> Iterator[tuple[str, str]]:
    for number, coil in enumerate(plant.coils, start=1):
        yield f"coil[{number}]", f"{'external, ' if coil.external else ''}up to {coil.max_flow:g} kg/s"
    if plant.storage:
        yield "storage", f"{plant.storage.mass:,.0f} kg, up to {plant.storage.max_flow:g} kg/s"
    for number, chiller in enumerate(plant.chillers, start=1):
        yield f"chiller[{number}]", f"{chiller.model}: {chiller.nominal_capacity:,g} kW, COP {chiller.nominal_cop:g}"
    for number, tower in enumerate(plant.towers, start=1):
        yield f"tower[{number}]", f"{tower.nominal_flow:g} kg/s, fan {tower.nominal_fan_power:.1f} kW"


def _show_chillers(path: Path) -> None:
    from ..plants.idf import list_chillers
    from .terminal import print_table

    def size(value: float | None, pattern: str) -> str:
        return "" if value is None else format(value, pattern)

    rows = [
        (each.name, size(each.nominal_capacity, ",.1f"), size(each.nominal_cop, ".2f"), each.refusal or "")
        for each in list_chillers(path)
    ]
    print_table(f"{len(rows)} chillers in {path}", ("Name", "kW", "COP", "Why it cannot be used"), rows, right=(1, 2))
