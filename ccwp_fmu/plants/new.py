"""A new plant file, from an existing plant."""

import os
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core.errors import UserError
from ..core.files import replacing
from ..model.declare.equipment import DEFAULT_KINDS, ROLES, kinds_of
from ..stored.plant_file import FORMAT, REMARK
from .editing import edited
from .load import BUILT_IN, PlantFile, name_from_path
from .plugins import load_installed
from .reference import example_table, summary_of
from .tables import up_to_date


def write_plant_file(path: Path, source: str | Path) -> None:
    """Copy `source` in the newest format, with the same numbers."""
    refuse_existing(path)
    (file := PlantFile(source)).plant()
    document = {"format": FORMAT} | up_to_date(file.document, file.folder)
    write_copy(path, file, document, REMARK, _other_kinds() if source in BUILT_IN else "")


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise UserError(f"{path} exists already. Choose another name, or remove it first.")


def write_copy(path: Path, file: PlantFile, document: Mapping[str, Any], remark: str = "", end: str = "") -> None:
    """The copy says what `document` says, has the comments of `file`, and is named after its own file."""
    named = {**document, "name": name_from_path(path)} if "name" in document else document
    with replacing(path) as temporary:
        temporary.write_text(edited(file, named, path.parent, remark) + end, encoding="utf-8")


def _other_kinds() -> str:
    """A commented table for each kind but the default of its role."""
    load_installed()
    kinds = [kind for role in ROLES for name, kind in kinds_of(role).items() if name != DEFAULT_KINDS[role]]
    blocks = ["\n".join([*textwrap.wrap(summary_of(kind), 110), example_table(kind)]) for kind in kinds]
    return "".join(f"\n{textwrap.indent(block, '# ', lambda _: True)}\n" for block in blocks)
