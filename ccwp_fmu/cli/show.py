"""ccwp-fmu show"""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from ..core.defaults import DEFAULT_PLANT
from ..core.errors import UserError
from .options import DisplayUnits, Part, Units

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
    from .show_plant import print_plant

    print_plant(plant, part, units.lower(), display_units)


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
