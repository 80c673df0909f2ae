"""ccwp-fmu build"""

from pathlib import Path
from typing import Annotated

import typer

from .options import Native, Part, PlantArgument, Units


def build(
    plant: PlantArgument = "paper",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.fmu", help="By default, named after the plant.")
    ] = None,
    part: Part = "plant",
    units: Units = "engineering",
    native: Native = False,
    target: Annotated[
        str | None,
        typer.Option("--target", metavar="LIST", help="With --native: any of linux64,win64,darwin64, with commas."),
    ] = None,
) -> None:
    """Write the plant, or a part of it, as an FMI 2.0 co-simulation unit."""
    from ..files import file_stem
    from ..fmi.export import export
    from ..parts import build_system
    from ..plants import load_plant

    record, units = load_plant(plant), units.lower()
    output = output or Path(f"{file_stem(build_system(record, part, units).name)}.fmu")
    targets = None if target is None else [each.strip() for each in target.split(",")]
    print(f"Wrote {export(record, output, part, units=units, native=native, targets=targets)}")
