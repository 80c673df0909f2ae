"""ccwp-fmu new"""

from pathlib import Path
from typing import Annotated

import typer

from ..core.defaults import DEFAULT_PLANT


def new(
    file: Annotated[Path, typer.Argument(metavar="FILE.toml", help="The plant file to write.")],
    source: Annotated[
        str, typer.Option("--from", metavar="PLANT", help="detailed, physical, paper, or a plant file to upgrade.")
    ] = DEFAULT_PLANT,
) -> None:
    """Write a commented plant file to edit."""
    from ..plants.new import write_plant_file

    write_plant_file(file, source)
    print(f"Wrote {file}. Edit it, then check it with `ccwp-fmu show`.")
