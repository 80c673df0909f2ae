"""From plant file format 1 to format 2, with the keys that turn format 2's defaults off, and with its comments."""

import itertools
import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core.errors import UserError
from ..model.declare.equipment import default_kind
from ..model.records import Plant
from ..model.sequence import Control
from .load import parse_plant
from .tables import FORMAT, LINKS, SINGLE, TABLES, format_of, header, kind_of_table

_TABLE_START = r"(?m)^(?=[ \t]*\[\[?[ \t]*[A-Za-z])"
_AS_BEFORE = "  # as in format 1"


def split_at_tables(text: str) -> list[str]:
    """The top of the file, and then each table from its header on."""
    return re.split(_TABLE_START, text)


def upgraded(text: str, plant: Plant, folder: Path) -> str | None:
    """The file of `plant` in the newest format. None if its tables are written so that no line can be added."""
    document = tomllib.loads(text)
    if format_of(document) == FORMAT:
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
        left = {name: iter([rows[name]] if name in SINGLE else rows[name]) for name in TABLES if name in rows}
        for index, table in enumerate(tables):
            line, rest = table.split("\n", 1)
            name = line.partition("#")[0].strip("[] \t")
            if name in left:
                keys = _keys_to_add(name, next(left[name]), folder)
                added = "".join(f"{key} = {json.dumps(value)}{_AS_BEFORE}\n" for key, value in keys.items())
                tables[index] = f"{line}\n{added}{rest}"
        text = "".join([top, *tables])
        return text if parse_plant(text, plant.name, folder) == plant else None
    except (tomllib.TOMLDecodeError, UserError):
        return None


def _keys_to_add(table: str, row: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    if table in (*LINKS, "control"):
        return LINKS.get(table, Control).as_in_format_1(row)
    kind = kind_of_table(table, row, folder, 1)
    is_replaced = "kind" not in row and default_kind(table, 1) != default_kind(table, FORMAT)
    return ({"kind": kind.kind} if is_replaced else {}) | kind.as_in_format_1(row)
