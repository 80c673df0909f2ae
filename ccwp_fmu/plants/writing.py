"""Writes the tables of a plant file as TOML, with a comment on each key."""

from __future__ import annotations

import copy
import json
import os
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

from ..model.declare.equipment import Declared
from ..stored.plant_file import rows_of
from .tables import TABLES, header, record_of, state_units, up_to_date

WIDTH = 118
DIGITS = 10  # more than any size or coefficient is known to, and without the noise of a change of units
_LONGEST_SHARING_A_LINE = 48  # characters of a key with its value; a longer one has its comment above it


def document_text(document: Mapping[str, Any], introduction: Sequence[str], folder: Path, new_folder: Path) -> str:
    """A plant file that was read in `folder`, to be written in `new_folder`. A key whose value is None is left out."""
    state_units(document := copy.deepcopy(dict(document)), folder)
    tables = {name: value for name, value in document.items() if name in TABLES and value is not False}
    lines = [line for paragraph in introduction for line in comment(paragraph)]
    lines += ["", *(f"{name} = {toml_value(value)}" for name, value in document.items() if name not in tables)]
    current = up_to_date(document, folder)
    for name in tables:
        for row, explicit in zip(rows_of(document, name), rows_of(current, name), strict=True):
            keys = {key: value for key, value in row.items() if value is not None}
            if "idf" in keys:
                keys["idf"] = moved_path(keys["idf"], folder, new_folder.resolve()) or keys["idf"]
            lines += ["", header(name), *entries(record_of(name, explicit, folder), keys)]
    return "\n".join([*lines, ""])


def moved_path(named: str, folder: Path, new_folder: Path) -> str | None:
    """How a plant file in `new_folder` names what one in `folder` has `named`. None for a path that is absolute."""
    path = Path(PureWindowsPath(named).as_posix())
    if path.is_absolute():
        return None
    target = (folder / path).resolve()
    return Path(os.path.relpath(target, new_folder) if target.drive == new_folder.drive else target).as_posix()


def entries(record: type[Declared], keys: Mapping[str, Any]) -> Iterator[str]:
    for name, value in keys.items():
        if (key := record.keys.get(name)) and key.doubt(value) and key.takes(value):
            value = key.stated(value)
        entry = f"{name} = {toml_value(value)}"
        if key is None or name == "name":
            yield entry
            continue
        meaning = re.sub(r"\[([^]]+)]\(\S+\.md[^)]*\)", r"\1", key.description)  # without the manual's links
        if key.unit and not isinstance(value, str):  # text names its own unit
            meaning = f"{key.unit}. {meaning}"
        beside = f"{entry:<{_LONGEST_SHARING_A_LINE}} # {meaning}"
        fits = len(entry) <= _LONGEST_SHARING_A_LINE and len(beside) <= WIDTH + _LONGEST_SHARING_A_LINE
        yield from [beside] if fits else [*comment(meaning), entry]


def comment(text: str, bullet: str = "") -> list[str]:
    printable = "".join(each if each.isprintable() else " " for each in text)
    indents = {"initial_indent": f"# {bullet}", "subsequent_indent": "# " + " " * len(bullet)}
    return textwrap.wrap(printable, WIDTH, break_long_words=False, break_on_hyphens=False, **indents)  # type: ignore[arg-type]


def toml_value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{name} = {toml_value(each)}" for name, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float):
        return f"{value:.{DIGITS}g}"
    if isinstance(value, str):
        value = "".join(filter(str.isprintable, value))
    return json.dumps(value, ensure_ascii=False)  # JSON's strings, Booleans and whole numbers are TOML's too
