"""ccwp-fmu benchmark"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from ..core.defaults import DEFAULT_PLANT
from ..core.errors import UserError
from ..scenario import ScenarioOptions
from ..scenario.options import COMMANDS_FIELDS
from .options import Native, Out, Set, assignments
from .scenario_options import with_scenario_options

Names = Annotated[
    list[str] | None, typer.Argument(metavar="[SCENARIO]...", help="By default all. --list shows their names.")
]
Controllers = Annotated[
    list[str] | None,
    typer.Option("--controller", metavar="MODULE:CLASS", help="Your own, beside the built-in ones. Repeatable."),
]
OwnPlant = Annotated[
    str | None, typer.Option("--plant", metavar="PLANT", help="The plant of your own scenario. By default, detailed.")
]
List = Annotated[bool, typer.Option("--list", help="List the named scenarios, and run nothing.")]


@with_scenario_options(leave_out=COMMANDS_FIELDS)
def benchmark(
    scenario: ScenarioOptions,
    names: Names = None,
    controllers: Controllers = None,
    out: Out = Path("benchmark"),
    plant: OwnPlant = None,
    settings: Set = None,
    native: Native = False,
    listing: List = False,
) -> None:
    """Score the built-in controllers and your own, on named scenarios or on your plant and data."""
    from ..benchmarking.page import PAGE, bounds_text, scenario_headings, scenario_rows, share_rows
    from ..benchmarking.scenarios import STANDARD
    from ..benchmarking.scoring import benchmark as score
    from .terminal import print_table, watching

    if listing:
        print_table("Scenarios", ("Name", "Is"), [(name, each.description) for name, each in STANDARD.items()])
        return
    told = {name: getattr(scenario, name) for name in ("forecast", "forecast_error", "forecast_seed")}
    data = replace(scenario, forecast="exact", forecast_error=1.0, forecast_seed=0)
    chosen: Any = names or None
    if plant or settings or data != ScenarioOptions():
        if names:
            raise UserError(
                "A named scenario has its own plant, dates and data. Leave out either its name, or --plant, --set and "
                "the flags for dates and data."
            )
        chosen = [{"plant": plant or DEFAULT_PLANT, "scenario": data, "parameters": assignments(settings)}]
    with watching() as watcher:
        table = score(chosen, controllers or (), out=out, native=native, watcher=watcher, **told)
    for name, part in table.groupby("scenario", sort=False):
        headings = scenario_headings(part)
        print_table(str(name), headings, scenario_rows(part), right=range(1, len(headings)))
        print(bounds_text(part), *(f"Caution: {each}" for each in table.attrs["cautions"][name]), sep="\n")
    headings, rows = share_rows(table)
    title = f"Share of the way from tuned to foresight, with the forecast {scenario.forecast}"
    print_table(title, headings, rows, right=range(1, len(headings)))
    print(f"\nPage: {out / PAGE}")
    if failed := table.dropna(subset="error").to_dict("records"):
        raise UserError("\n".join(f"{row['controller']} failed on {row['scenario']}. {row['error']}" for row in failed))
