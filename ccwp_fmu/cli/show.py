"""ccwp-fmu show"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..core.defaults import DEFAULT_PLANT
from ..core.errors import UserError
from .options import DisplayUnits, Part, Units

if TYPE_CHECKING:
    from ..core.system import Variable
    from ..results.display import Display, Unit

Row = tuple[str, ...]


def show(
    plant: Annotated[
        str,
        typer.Argument(
            metavar="PLANT|FILE.idf|catalogue",
            help="detailed, physical, paper, a plant file, an EnergyPlus file, or the word catalogue.",
        ),
    ] = DEFAULT_PLANT,
    part: Part = "plant",
    units: Units = "engineering",
    search: Annotated[
        str, typer.Option(metavar="WORDS", help="List only the chillers whose row has each of these words.")
    ] = "",
    display_units: DisplayUnits = None,
) -> None:
    """List a plant's equipment and its variables, or the chillers of an EnergyPlus file or of the catalogue."""
    if plant.lower().endswith((".idf", ".epjson")):
        _show_chillers(Path(plant), search)
        return
    if plant.lower() in ("catalogue", "catalog") and not Path(plant).is_file():
        _show_catalogue(search)
        return
    if search:
        raise UserError("--search picks from a list of chillers. Give it with an EnergyPlus file, or with catalogue.")
    from ..parts import build_system
    from ..plants import load_plant
    from ..plants.plausibility import plant_warnings
    from ..results.display import Display
    from .show_ratings import print_ratings
    from .terminal import print_table

    record = load_plant(plant)
    shown = Display(record.display_units if display_units is None else display_units)
    system = build_system(record, part, units.lower())
    title = f"{record.name}: {shown.cooling(record.nominal_capacity):,.1f} {shown.cooling}, {record.dynamics} dynamics"
    pieces = [
        (name, each.name or "", each.kind or "counterflow", _size(each, shown)) for name, each in record.pieces.items()
    ]
    pieces += [(name, "", "pumps", _pumps(bank, shown)) for name, bank in record.pump_banks.items()]
    if any(row[1] for row in pieces):
        print_table(title, ("Equipment", "Name", "Kind", "Size"), pieces)
    else:
        print_table(title, ("Equipment", "Kind", "Size"), [(row[0], *row[2:]) for row in pieces])
    for water, circuit in (("Chilled", record.circuits.chilled), ("Condenser", record.circuits.condensers)):
        if circuit.is_series:
            path = ", then ".join(" beside ".join(each.prefix[:-1] for each in stage) for stage in circuit.stages)
            print(f"{water} water passes {path}: {_in(shown.flow, circuit.nominal_flow)} by design.")
    print_ratings(record, shown)
    for title, variables in (("Inputs", system.inputs), ("Parameters", system.parameters)):
        rows = [(each.name, each.unit, _start(each), each.range_text, each.description) for each in variables]
        print_table(title, ("Name", "Unit", "Start", "Range", "Description"), rows)
    rows_out = [(each.name, each.unit, each.reduce, each.description) for each in system.outputs]
    print_table("Outputs", ("Name", "Unit", "Over a step", "Description"), rows_out)
    for warning in plant_warnings(record):
        print(f"\nWarning: {warning}")


def _start(variable: Variable) -> str:
    return str(bool(variable.start)).lower() if variable.kind == "boolean" else f"{variable.start:g}"


def _in(unit: Unit, value: float) -> str:
    return f"{unit(value):,g} {unit}"


def _size(record: Any, shown: Display) -> str:
    if record.role == "coil":
        flow = f"up to {_in(shown.flow, record.max_flow)}"
        if record.external:
            return f"external, {flow}"
        return f"{_in(shown.cooling, record.design_load)} by design, {flow}" if "design_load" in record.keys else flow
    if record.role == "storage":
        return f"{_tank(record, shown)}, up to {_in(shown.flow, record.max_flow)}"
    if record.role == "chiller":
        cooled = "" if record.tower_flow else ", air-cooled"
        size = _in(shown.cooling, record.nominal_capacity)
        return f"{record.model}: {size}, {shown.rating(record.nominal_cop)}{cooled}"
    if record.role == "tower":
        return f"{_in(shown.flow, record.nominal_flow)}, fan {record.nominal_fan_power:.1f} kW"
    return f"UA {shown.conductance(record.conductance):,.0f} {shown.conductance}"


def _tank(tank: Any, shown: Display) -> str:
    from ..core.units import WATER_DENSITY
    from ..model.equipment.storage.role import rated_temperatures

    cold, warm = map(shown.temperature, rated_temperatures(tank))
    between = "of ice" if tank.glycol else f"from {cold:.3g} to {warm:.3g} {shown.temperature}"
    volume = f"{shown.volume(tank.mass / WATER_DENSITY):,.{0 if shown.is_ip else 1}f} {shown.volume}"
    mass = "" if shown.is_ip else f" or {tank.mass:,.0f} kg"
    return f"{shown.cooling_energy(max(tank.rated_capacity, 0)):,.0f} {shown.cooling_energy} {between}, {volume}{mass}"


def _pumps(bank: Any, shown: Display) -> str:
    pipes = f"; {_in(shown.length, length)} of pipe each way" if (length := getattr(bank, "pipe_length", 0)) else ""
    return f"{bank.count} of {_in(shown.flow, bank.nominal_flow)}, {bank.pump.nominal_power:.1f} kW{pipes}"


def _show_chillers(path: Path, search: str) -> None:
    from ..plants.idf import list_chillers
    from .terminal import print_table

    def size(value: float | None, pattern: str) -> str:
        return "" if value is None else format(value, pattern)

    rows = [
        (each.name, size(each.nominal_capacity, ",.1f"), size(each.nominal_cop, ".2f"), each.refusal or "")
        for each in list_chillers(path)
    ]
    print_table(*_found(rows, search, str(path), ("Name", "kW", "COP", "Why it cannot be used")), right=(1, 2))


def _show_catalogue(search: str) -> None:
    from ..model.equipment.chiller.parts.catalogue import CATALOGUE
    from .terminal import print_table

    rows = [
        (name, f"{each.nominal_capacity:,.0f}", each.kind, f"{each.compressor}, {each.drive}".removesuffix(", none"))
        for name, each in sorted(CATALOGUE.items(), key=lambda item: (item[1].kind, item[1].nominal_capacity))
    ]
    print_table(*_found(rows, search, "the catalogue", ("Model", "kW", "Kind", "Compressor")), right=(1,))


def _found(rows: Sequence[Row], search: str, where: str, headers: Row) -> tuple[str, Row, list[Row]]:
    """The title, the headers and the rows that have each word."""
    words = search.casefold().split()
    kept = [row for row in rows if all(word in " ".join(row).casefold() for word in words)]
    if not kept:
        raise UserError(f"No chiller in {where} has all of {search!r}. Give fewer words, or leave --search out.")
    return f"{f'{len(kept)} of ' * bool(words)}{len(rows)} chillers in {where}", headers, kept
