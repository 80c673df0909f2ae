"""ccwp-fmu import"""

from pathlib import Path
from typing import Annotated

import typer

from .options import Installation, output_option


def import_plant(
    idf: Annotated[Path, typer.Argument(metavar="FILE.idf", help="The building: IDF or epJSON. It is not changed.")],
    output: Annotated[Path, output_option("PLANT.toml", "The plant file to write.")],
    weather: Annotated[
        Path | None, typer.Option("--weather", metavar="FILE", help="An EPW file, whose site the sizing run takes.")
    ] = None,
    loop: Annotated[
        str | None, typer.Option("--loop", metavar="NAME", help="The chilled water loop, if there are several.")
    ] = None,
    installation: Installation = None,
) -> None:
    """Write a plant file from an EnergyPlus building's own plant."""
    from ..energyplus import importing
    from .terminal import print_table

    imported = importing.import_plant(
        idf, output, weather=weather, loop=loop, energyplus=installation, announce=lambda line: print(line, flush=True)
    )
    plant = imported.plant
    rows = [(each.name or "", each.kind, f"{each.nominal_capacity:,.0f}", "kW") for each in plant.chillers]
    rows += [(each.name or "", each.kind, f"{each.nominal_flow:,.1f}", "kg/s") for each in plant.towers]
    print_table("Chillers and towers", ("Name", "Kind", "Size", ""), rows, right=(2,))
    print("\nNot carried over:" if imported.not_carried else "\nAll of the plant was carried over.")
    for said in imported.not_carried:
        print(f"- {said}")
    print(f"\nWrote {output}. Check it with `ccwp-fmu show`.")
