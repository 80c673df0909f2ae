"""A results folder: the names of its files, and reading its summary."""

import json
from pathlib import Path
from typing import Any

from ..core.errors import UserError
from ..core.files import read_bytes
from ..core.limits import MAX_DATA_FILE_BYTES
from ..core.text import decode

FORMAT = 1  # of results.csv and summary.json together
RESULTS, SUMMARY, REPORT = "results.csv", "summary.json", "report.html"
# The rows of results.csv in binary, which the report reads ten times faster. It is removed once the report is made.
RAW_ROWS = ".rows"


def raw_row(numbers: int) -> list[tuple[Any, ...]]:
    """The NumPy type of a row of RAW_ROWS. Its numbers are all the columns but the timestamp."""
    return [("numbers", "f8", numbers), ("timestamp", "S40")]


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    cure = "Give a folder that `ccwp-fmu run` or `ccwp-fmu energyplus` wrote."
    if not path.is_file():
        raise UserError(f"There is no {SUMMARY} in {folder}. {cure}")
    text = decode(read_bytes(path, "summary", MAX_DATA_FILE_BYTES))
    try:
        summary = json.loads(text)
        is_newer = summary["format"] > FORMAT
    except (ValueError, KeyError, TypeError, RecursionError):
        raise UserError(f"{path} is damaged, or is not the summary of a run. {cure}") from None
    if is_newer:
        raise UserError(
            f"{path} has format {summary['format']}, and this version reads up to {FORMAT}. Upgrade ccwp-fmu."
        )
    return summary
