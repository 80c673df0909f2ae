"""Finds and reads a plant."""

import re
import tomllib
from pathlib import Path

from pydantic import ValidationError

from ..errors import UserError, suggestion
from ..files import decode, read_bytes
from ..limits import MAX_PLANT_FILE_BYTES
from ..model.records import Plant
from .defaults import complete
from .messages import explain
from .schema import FORMAT, PlantTable

BUILT_IN = ("paper", "physical")


def load_plant(source: str | Path = "paper") -> Plant:
    """A built-in plant by its name, or the plant in a TOML file."""
    path = plant_path(source)
    text = plant_text(source)
    try:
        return parse_plant(text, name_from_path(path), path.parent)
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


def name_from_path(path: Path) -> str:
    return "".join(filter(str.isprintable, path.stem))[:200] or "plant"


def plant_path(source: str | Path) -> Path:
    if isinstance(source, str) and source in BUILT_IN:
        return Path(__file__).with_name(f"{source}.toml")
    path = Path(source)
    if not path.suffix and len(path.parts) < 2 and not path.is_file():
        raise UserError(
            f"There is no plant {str(source)!r}.{suggestion(str(source), BUILT_IN)} "
            f"Give {', '.join(BUILT_IN)} or the path of a plant file."
        )
    return path


def plant_text(source: str | Path) -> str:
    content = read_bytes(plant_path(source), "plant file", MAX_PLANT_FILE_BYTES)
    if content.startswith(b"PK\x03\x04"):
        raise UserError(f"{source} is an archive, such as an FMU. Give the plant file (TOML) that it was built from.")
    return re.sub(r"\r\n?", "\n", decode(content))


def parse_plant(text: str, name: str = "plant", folder: Path = Path()) -> Plant:
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise UserError(_syntax_message(text, error)) from None
    version = document.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise UserError(f"format is {version}, and this version reads up to {FORMAT}. Upgrade ccwp-fmu.")
    try:
        return complete(PlantTable.model_validate(document), name, folder)
    except ValidationError as error:
        raise UserError(explain(error)) from None


def _syntax_message(text: str, error: Exception) -> str:
    found = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(found[1]) - 1].strip()[:120] if found else ""
    if "\\" in line:
        cure = "Write a Windows path in single quotes, or with forward slashes."
    elif re.search(r"=\s*-?\d+,\d", line):
        cure = "Write a number with a decimal point and no thousands separator."
    else:
        cure = "Each line is key = value, with text in straight quotes; `ccwp-fmu new` writes an example."
    return f"this is not valid TOML: {error}{f', in {line!r}' if line else ''}. {cure}"
