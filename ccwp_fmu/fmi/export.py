"""Writes a plant, or a part of it, as an FMU."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..files import replacing
from ..model.records import Plant
from ..parts import build_system
from .archive import write_zip
from .python_unit import python_unit


def export(
    plant: Plant,
    path: str | Path,
    part: str = "plant",
    *,
    units: str = "engineering",
    native: bool = False,
    targets: Sequence[str] | None = None,
) -> Path:
    path = Path(path)
    system = build_system(plant, part, units)
    if native:
        raise NotImplementedError("native FMUs")
    files = python_unit(system, plant, part, units)
    with replacing(path) as temporary:
        write_zip(files, temporary)
    return path
