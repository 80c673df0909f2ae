"""A new plant file, from an existing plant."""

import json
import os
import re
import tomllib
from pathlib import Path, PureWindowsPath

from ..errors import UserError
from ..files import replacing
from .load import load_plant, name_from_path, plant_path, plant_text

_TEXT_VALUE = r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')"""


def write_plant_file(path: Path, source: str | Path) -> None:
    """Copy `source` with its comments. The copy is named after its file, and finds the same IDF files."""
    if path.exists():
        raise UserError(f"{path} exists already. Choose another name, or remove it first.")
    load_plant(source)

    def relocated(match: re.Match[str]) -> str:
        named = PureWindowsPath(tomllib.loads(f"idf = {match[2]}")["idf"]).as_posix()
        if Path(named).is_absolute():
            return match[0]
        target = (plant_path(source).parent / named).resolve()
        same_drive = target.drive == path.resolve().drive
        return match[1] + _quoted(
            Path(os.path.relpath(target, path.resolve().parent) if same_drive else target).as_posix()
        )

    text = re.sub(rf"(?m)^(\s*idf\s*=\s*){_TEXT_VALUE}", relocated, plant_text(source))
    text = re.sub(rf"(?m)^(\s*name\s*=\s*){_TEXT_VALUE}", lambda match: match[1] + _quoted(name_from_path(path)), text)
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)  # a JSON string is a TOML string too
