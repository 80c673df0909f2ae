"""ccwp-fmu energyplus"""

from pathlib import Path
from typing import Annotated

import typer

from ..scenario import ScenarioOptions
from .options import Commands, ControllerOption, Native, Out, PlantArgument, Set, assignments, command_line
from .scenario_options import with_scenario_options

_FROM_ENERGYPLUS = ("weather", "weather_column", "weather_unit", "typical_year", "step")


@with_scenario_options(leave_out=_FROM_ENERGYPLUS)
def energyplus(
    scenario: ScenarioOptions,
    idf: Annotated[Path, typer.Option("--idf", metavar="FILE", help="The building: IDF or epJSON. It is not changed.")],
    weather: Annotated[Path, typer.Option("--weather", metavar="FILE", help="The weather, as EPW.")],
    plant: PlantArgument = "paper",
    loop: Annotated[
        str | None, typer.Option("--loop", metavar="NAME", help="The chilled water loop, if there are several.")
    ] = None,
    installation: Annotated[
        Path | None, typer.Option("--energyplus", metavar="DIR", help="The folder in which EnergyPlus is installed.")
    ] = None,
    out: Out = Path("results"),
    native: Native = False,
    settings: Set = None,
    controller: ControllerOption = None,
    commands: Commands = None,
) -> None:
    """Cool an EnergyPlus building with the plant, and write a report."""
    from ..energyplus.run import run_building
    from .terminal import print_key_figures, watching

    with watching() as watcher:
        summary = run_building(
            plant,
            idf,
            weather,
            out,
            scenario,
            loop=loop,
            energyplus=installation,
            controller=controller,
            commands=commands,
            parameters=assignments(settings),
            native=native,
            watcher=watcher,
            command_line=command_line(),
        )
    print_key_figures(summary, out)
