"""ccwp-fmu run"""

from pathlib import Path

from ..core.defaults import DEFAULT_PLANT
from ..scenario import ScenarioOptions
from .options import (
    Commands,
    ControllerOption,
    DisplayUnits,
    Native,
    Out,
    PlantArgument,
    Set,
    assignments,
    command_line,
)
from .scenario_options import with_scenario_options


@with_scenario_options()
def run(
    scenario: ScenarioOptions,
    plant: PlantArgument = DEFAULT_PLANT,
    out: Out = Path("results"),
    native: Native = False,
    settings: Set = None,
    controller: ControllerOption = None,
    commands: Commands = None,
    display_units: DisplayUnits = None,
) -> None:
    """Build the plant's FMU, run it in closed loop, and write a report."""
    from ..study.run import run as run_plant
    from .terminal import print_key_figures, watching

    with watching() as watcher:
        summary = run_plant(
            plant,
            out,
            scenario,
            controller=controller,
            commands=commands,
            parameters=assignments(settings),
            native=native,
            watcher=watcher,
            command_line=command_line(),
            display_units=display_units,
        )
    print_key_figures(summary, out)
