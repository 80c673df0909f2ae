"""ccwp-fmu new"""

from pathlib import Path
from typing import Annotated

import typer


def new(
    file: Annotated[Path, typer.Argument(metavar="FILE.toml", help="The plant file to write.")],
    source: Annotated[
        str, typer.Option("--from", metavar="PLANT", help="paper, physical, or a plant file to start from.")
    ] = "physical",
) -> None:
    """Write a commented plant file to edit."""
    from ..plants.new import write_plant_file

    write_plant_file(file, source)
    print(f"Wrote {file}. Edit it, then check it with `ccwp-fmu show`.")
