"""ccwp-fmu build, ssp and modelica, which write the plant for other tools"""

from pathlib import Path
from typing import Annotated

import typer

from ..core.defaults import DEFAULT_PLANT
from ..core.errors import UserError
from .options import Native, Part, PlantArgument, Units, output_option

Target = Annotated[
    str | None,
    typer.Option(
        "--target",
        metavar="LIST",
        help="The systems to build for, with commas: linux64, win64 and, with --native, darwin64, aarch64-linux and "
        "aarch64-darwin.",
    ),
]
_VERSIONS = {"1": 1, "1.0": 1, "2": 2, "2.0": 2}


def build(
    plant: PlantArgument = DEFAULT_PLANT,
    output: Annotated[Path | None, output_option("FILE.fmu", "By default, named after the plant.")] = None,
    part: Part = "plant",
    units: Units = "engineering",
    native: Native = False,
    target: Target = None,
    fmi: Annotated[
        str,
        typer.Option("--fmi", metavar="VERSION", help="2, or with --native 1, for EnergyPlus's own FMU import."),
    ] = "2",
) -> None:
    """Write the plant, or a part of it, as an FMI co-simulation unit."""
    from ..core.files import file_stem
    from ..fmi.export import export
    from ..parts import build_system
    from ..plants import load_plant

    record, units = load_plant(plant), units.lower()
    output = output or Path(f"{file_stem(build_system(record, part, units).name)}.fmu")
    if fmi not in _VERSIONS:
        raise UserError(f"ccwp-fmu does not write FMI {fmi}. Give --fmi 2, or --fmi 1 for EnergyPlus's own import.")
    print(f"Wrote {export(record, output, part, units=units, native=native, targets=target, fmi=_VERSIONS[fmi])}")


def ssp(
    plant: PlantArgument = DEFAULT_PLANT,
    output: Annotated[Path | None, output_option("FILE.ssp", "By default, named after the plant.")] = None,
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


def modelica(
    plant: PlantArgument = DEFAULT_PLANT,
    output: Annotated[
        Path | None, output_option("DIR", "The package's folder and name. By default, named after the plant.")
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
