"""Chooses what steps a plant for us: its PythonFMU unit in FMPy or, where that cannot run, its equations directly."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import logging
import tempfile
from collections.abc import Mapping
from pathlib import Path

from ..core.earlier import FMU
from ..core.files import replacing
from ..core.system import System
from ..engine.checks import unknown_name
from ..engine.stepper import Stepper
from ..engine.toolchain import HOST, CompilerError
from ..model.records import Plant
from ..parts import build_system
from .archive import write_zip
from .driver import Driver, FmuDriver, is_readable_by_pythonfmu
from .loaders import PLATFORMS, required_loaders
from .python_unit import python_unit, pythonfmu_library

_log = logging.getLogger(__name__)


def open_plant(plant: Plant, path: Path, part: str = "plant", parameters: Mapping[str, float] | None = None) -> Driver:
    """Write the PythonFMU unit of a part to `path`, and give an initialised instance for a `with` block.

    If the unit cannot run on this machine, the instance steps the same equations with no FMU, and a notice says so.
    """
    has_loader = export_for_here(plant, path, part)
    if obstacle := _library_obstacle() or _folder_obstacle(has_loader):
        _say_once(f"{obstacle}, so the plant's equations are stepped directly, with no FMU. The results are the same.")
        return DirectDriver(build_system(plant, part), parameters)
    return FmuDriver(path, parameters)


def export_for_here(plant: Plant, path: Path, part: str = "plant") -> bool:
    """Write a PythonFMU unit that we step ourselves, so with no word on other hosts. Tells whether it has a loader."""
    loaders = {}
    if HOST in PLATFORMS:
        with contextlib.suppress(CompilerError):
            loaders = required_loaders([HOST])
    with replacing(path, FMU) as temporary:
        write_zip(python_unit(build_system(plant, part), plant, part, "engineering", loaders), temporary)
    return bool(loaders)


class DirectDriver(Driver):
    """The code that a PythonFMU unit carries, with no FMU around it."""

    def __init__(self, system: System, parameters: Mapping[str, float] | None = None) -> None:
        self._stepper = stepper = Stepper(system)
        tables = (system.inputs, system.parameters, system.outputs)
        inputs, known, outputs = ([each.name for each in table] for table in tables)
        super().__init__(inputs, stepper.u, outputs, stepper.y)
        for name, value in (parameters or {}).items():
            if name not in known:
                raise unknown_name(name, "parameter", known)
            stepper.p[known.index(name)] = value
        stepper.initialise()

    def _take_step(self, h: float) -> None:
        self._stepper.step(h)


@functools.cache
def _library_obstacle() -> str:
    if HOST not in PLATFORMS:
        return f"PythonFMU has no library for this machine ({HOST})"
    try:
        ctypes.CDLL(str(pythonfmu_library(HOST)))
    except OSError as error:  # such as an old glibc, or no Visual C++ runtime
        return f"PythonFMU's library does not load on this machine ({error})"
    return ""


def _folder_obstacle(has_loader: bool) -> str:
    folder = Path(tempfile.gettempdir())
    return "" if is_readable_by_pythonfmu(folder, has_loader) else f"PythonFMU cannot read files under {folder}"


@functools.cache
def _say_once(notice: str) -> None:
    _log.warning("%s", notice)
