"""ccwp-fmu ssp"""

from pathlib import Path
from typing import Annotated

import typer

from ..core.defaults import DEFAULT_PLANT
from .build import Target
from .options import Native, PlantArgument, Units


def ssp(
    plant: PlantArgument = DEFAULT_PLANT,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.ssp", help="By default, named after the plant.")
    ] = None,
    units: Units = "engineering",
    native: Native = False,
    target: Target = None,
) -> None:
    """Write the plant and its controller, wired, as an SSP 1.0 package for OMSimulator."""
    from ..core.files import file_stem
    from ..fmi.ssp import export_ssp
    from ..plants import load_plant

    record = load_plant(plant)
    output = output or Path(f"{file_stem(record.name)}.ssp")
    export_ssp(record, output, units=units.lower(), native=native, targets=target)
    print(f"Wrote {output}")
