"""From plant file format 1 to format 2, with the keys that turn format 2's defaults off, and with its comments."""

import itertools
import json
import re
import tomllib
from pathlib import Path

from ..core.errors import UserError
from ..model.records import Plant
from .load import parse_plant
from .tables import FORMAT, SINGLE, TABLES, header, up_to_date

_TABLE_START = r"(?m)^(?=[ \t]*\[\[?[ \t]*[A-Za-z])"
_AS_BEFORE = "  # as in format 1"


def split_at_tables(text: str) -> list[str]:
    """The top of the file, and then each table from its header on."""
    return re.split(_TABLE_START, text)


def upgraded(text: str, plant: Plant, folder: Path) -> str | None:
    """The file of `plant` in the newest format. None if its tables are written so that no line can be added."""
    document = tomllib.loads(text)
    if document.get("format", FORMAT) == FORMAT:
        return text if "format" in document else f"format = {FORMAT}\n{text}"
    text = text.rstrip("\n") + "\n"
    if "coil" not in document:
        text += f"\n{header('coil')}\n"
    for flow, alike in itertools.groupby(each.nominal_flow for each in plant.towers if "tower" not in document):
        text += f'\n{header("tower")}\nnominal_flow = "{flow!r} kg/s"\ncount = {len(list(alike))}\n'
    if "control" not in document:
        text += f"\n{header('control')}\n"
    top, *tables = split_at_tables(text)
    first = f"format = {FORMAT}\n" + ("" if "distribution" in document else f"distribution = false{_AS_BEFORE}\n")
    top, found = re.subn(r"(?m)^[ \t]*format[ \t]*=.*\n", first, top)
    top = top if found else first + top
    try:
        rows = tomllib.loads("".join([top, *tables]))
        new = up_to_date(rows | {"format": 1}, folder)
        pairs = {name: (rows[name], new[name]) for name in TABLES if name in rows}
        left = {name: iter([pair]) if name in SINGLE else zip(*pair, strict=True) for name, pair in pairs.items()}
        for index, table in enumerate(tables):
            line, rest = table.split("\n", 1)
            name = line.partition("#")[0].strip("[] \t")
            if name in left:
                before, after = next(left[name])
                keys = {key: value for key, value in after.items() if key not in before}
                added = "".join(f"{key} = {json.dumps(value)}{_AS_BEFORE}\n" for key, value in keys.items())
                tables[index] = f"{line}\n{added}{rest}"
        text = "".join([top, *tables])
        return text if parse_plant(text, plant.name, folder) == plant else None
    except (tomllib.TOMLDecodeError, UserError):
        return None
