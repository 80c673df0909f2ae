"""ccwp-fmu compare"""

from pathlib import Path
from typing import Annotated

import typer


def compare(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR DIR...", help="Results folders. The first is the baseline.")
    ],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE.html", help="The page to write.")] = Path(
        "comparison.html"
    ),
) -> None:
    """Put runs side by side, in one page."""
    from ..study.report import write_comparison
    from .terminal import print_table

    comparison = write_comparison(folders, output)
    rows = [
        [label, *(f"({change}) {text}" if change else text for text, change in cells)]
        for label, cells in comparison.rows
    ]
    print_table("Key figures", ["", *comparison.labels], rows, right=range(1, len(folders) + 1))
    print()
    for caution in comparison.cautions:
        print(f"Caution: {caution}")
    print(f"Comparison: {output}")
