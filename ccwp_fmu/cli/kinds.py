"""ccwp-fmu kinds, and ccwp-fmu check"""

import typer

from ..core.defaults import DEFAULT_PLANT
from .options import PlantArgument


def kinds() -> None:
    """Print every kind of equipment with its keys, as Markdown."""
    from ..plants.reference import reference_page

    print(reference_page(), end="")


def check(plant: PlantArgument = DEFAULT_PLANT) -> None:
    """Put each kind of equipment in a plant through the conformance checks. Exits 1 if any fails."""
    from ..verify.conformance import check_kinds

    def show(outcome: object) -> None:
        print(outcome, flush=True)

    failed = [outcome for outcome in check_kinds(plant, show) if outcome.fault]
    print(f"\n{len(failed)} of the checks failed." if failed else "\nEvery check that was run passed.")
    if failed:
        raise typer.Exit(1)
