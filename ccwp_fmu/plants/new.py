"""A new plant file, from an existing plant."""

import json
import re
import textwrap
import tomllib
from collections.abc import Mapping
from pathlib import Path

from ..core.errors import UserError
from ..core.files import replacing
from ..model.declare.equipment import DEFAULT_KINDS, ROLES, kinds_of
from ..model.sequence import Control
from .load import BUILT_IN, load_plant, name_from_path, plant_path, plant_text
from .plugins import load_installed
from .reference import example_table, summary_of
from .upgrade import split_at_tables, upgraded
from .writing import moved_path

_TEXT_VALUE = r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')"""


def write_plant_file(path: Path, source: str | Path) -> bool:
    """Copy `source` with its comments. The copy is named after its file, and finds the same IDF files.

    It has the newest format and the same numbers. If that cannot be written, it keeps its format, and this gives False.
    """
    refuse_existing(path)
    plant, original = load_plant(source), plant_text(source)
    newest = upgraded(original, plant, plant_path(source).parent)
    text = copied(newest or original, source, path) + _other_kinds(source)
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
    return newest is not None


def refuse_existing(path: Path) -> None:
    if path.exists():
        raise UserError(f"{path} exists already. Choose another name, or remove it first.")


def copied(text: str, source: str | Path, path: Path) -> str:
    """The `text` of `source`, for a file at `path`."""

    def relocated(match: re.Match[str]) -> str:
        named = tomllib.loads(f"idf = {match[2]}")["idf"]
        moved = moved_path(named, plant_path(source).parent, path.resolve().parent)
        return match[0] if moved is None else match[1] + _quoted(moved)

    text = re.sub(rf"(?m)^(\s*idf\s*=\s*){_TEXT_VALUE}", relocated, text)
    top, *tables = split_at_tables(text)  # equipment keeps its own names
    top = re.sub(rf"(?m)^(\s*name\s*=\s*){_TEXT_VALUE}", lambda match: match[1] + _quoted(name_from_path(path)), top)
    return "".join([top, *tables])


def with_control_keys(text: str, keys: Mapping[str, object]) -> str:
    """A plant file with these values in its `[control]` table, and with its comments."""
    parts = split_at_tables(text.rstrip("\n") + "\n")
    index = next((at for at, part in enumerate(parts) if re.match(r"[ \t]*\[[ \t]*control[ \t]*\]", part)), -1)
    parts += ["\n", "[control]\n"] if index < 0 else []
    line, rest = parts[index].split("\n", 1)
    rest = re.sub(rf"(?m)^[ \t]*(?:{'|'.join(keys)})[ \t]*=.*\n", "", rest)
    entries = (f"{name} = {json.dumps(_stated(name, value))}\n" for name, value in keys.items())
    parts[index] = "".join([f"{line}\n", *entries, rest])
    try:
        tomllib.loads("".join(parts))
    except tomllib.TOMLDecodeError:
        raise UserError("The plant file's control keys cannot be replaced. Give each a line under [control].") from None
    return "".join(parts)


def _stated(name: str, value: object) -> object:
    """With its unit, unless it is sure to be believed without."""
    key = Control.keys[name]
    is_doubtful = key.doubt(value) or (key.usual and key.usual.per)
    return key.stated(value) if is_doubtful and key.takes(value) and not isinstance(value, str) else value


def _other_kinds(source: str | Path) -> str:
    """A commented table for each kind but the default of its role. A user's own file is copied as it is."""
    load_installed()
    roles = ROLES if source in BUILT_IN else ()
    kinds = [kind for role in roles for name, kind in kinds_of(role).items() if name != DEFAULT_KINDS[role]]
    blocks = ["\n".join([*textwrap.wrap(summary_of(kind), 110), example_table(kind)]) for kind in kinds]
    return "".join(f"\n{textwrap.indent(block, '# ', lambda _: True)}\n" for block in blocks)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)  # a JSON string is a TOML string too
