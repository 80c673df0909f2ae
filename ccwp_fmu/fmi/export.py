"""Writes a plant, or a part of it, as an FMU."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..engine.toolchain import HOST, TARGETS
from ..errors import UserError
from ..files import check_output, replacing
from ..model.records import Plant
from ..parts import build_system
from .archive import write_zip
from .native_unit import native_unit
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
    """Write an FMI 2.0 co-simulation unit, and give its path. An earlier file stays whole if that fails.

    `part` is plant, controller, controlled, chillerN or towerN, and `units` is engineering or si.
    A `native` FMU is compiled C and needs no Python. Its `targets` are any of linux64, win64 and darwin64, and this
    machine's by default.
    """
    path = Path(path)
    check_output(path, ".fmu")
    if targets is not None and not native:
        raise UserError("Only a native FMU is built for chosen targets. Add --native (native=True), or name no target.")
    if isinstance(targets, str):
        targets = [target.strip() for target in targets.split(",")]
    if targets is not None and not targets:
        raise UserError(f"The list of targets is empty. Choose from {', '.join(TARGETS)}.")
    system = build_system(plant, part, units)
    with replacing(path) as temporary:
        files = native_unit(system, targets or [HOST]) if native else python_unit(system, plant, part, units, path)
        write_zip(files, temporary)
    return path
