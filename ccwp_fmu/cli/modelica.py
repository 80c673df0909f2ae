"""ccwp-fmu modelica"""

from pathlib import Path
from typing import Annotated

import typer

from ..core.defaults import DEFAULT_PLANT
from .options import PlantArgument


def modelica(
    plant: PlantArgument = DEFAULT_PLANT,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="The package's folder and name. By default, named after the plant."
        ),
    ] = None,
) -> None:
    """Write the plant as a Modelica package, with blocks, fluid-port components and an example."""
    from ..modelica import export_modelica
    from ..modelica.language import identifier
    from ..modelica.package import package_name
    from ..plants import load_plant

    record = load_plant(plant)
    output = output or Path(identifier(record.name[:60]))
    path = export_modelica(record, output)
    print(f"Wrote {path}. Load it in a Modelica tool, and simulate {package_name(output)}.Example.")
