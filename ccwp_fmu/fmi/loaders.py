"""The loader that stands in front of PythonFMU's library on each system, and the notice if there is none."""

import logging
import os
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..core.errors import UserError
from ..engine.toolchain import HOST, CompilerError, find_compiler
from .archive import Files, source_text
from .c_sources import compiled_loader
from .find_python import answer


class Platform(NamedTuple):
    name: str
    library: str  # PythonFMU's
    settings: str  # the loader's file among the resources
    python: str  # the interpreter's usual name on PATH


# Those for which PythonFMU has a library. c/posix.c and c/windows.c know the same file names.
PLATFORMS = {
    "linux64": Platform("Linux", "libpythonfmu-export.so", "loader.txt", "python3"),
    "win64": Platform("Windows", "pythonfmu-export.dll", "loader-win64.txt", "python"),
}

_log = logging.getLogger(__name__)


def required_loaders(targets: Sequence[str]) -> dict[str, bytes]:
    for target in targets:
        if target not in PLATFORMS:
            raise UserError(f"PythonFMU has no library for {target}. Add --native (native=True) to build for it.")
    return {target: compiled_loader(find_compiler(target)) for target in targets}


def chosen_loaders(targets: Sequence[str] | None, path: Path) -> dict[str, bytes]:
    """With no targets it gives those that there is a compiler for, and says what the FMU at `path` will lack."""
    if targets:
        return required_loaders(targets)
    if HOST not in PLATFORMS:
        _log.warning("This FMU runs only on Linux and Windows on x86-64. For this machine, add --native.")
    loaders: dict[str, bytes] = {}
    # This machine's notice comes last, where it is read.
    for target, platform in sorted(PLATFORMS.items(), key=lambda item: item[0] == HOST):
        try:
            loaders |= required_loaders([target])
        except CompilerError as error:
            lack = f"So the FMU has no loader for {platform.name}. {_without_loader(target, path)}"
            _log.warning("%s\n%s", error, lack)
    return loaders


def loader_resources(target: str, guid: str) -> Files:
    platform = PLATFORMS[target]
    python = (sys.executable if target == HOST else "") or platform.python
    return {
        "resources/find_python.py": source_text(Path(__file__).with_name("find_python.py")),
        f"resources/{platform.settings}": f"{guid}\n".encode() + os.fsencode(python),
    }


def _without_loader(target: str, path: Path) -> str:
    python_hosts = "Python hosts there, such as FMPy, run it if they unzip it to a path with no accents or signs."
    if target == "win64":
        return (
            f"{python_hosts} Other hosts also need Python's folder on PATH, and some crash. CCWP_FMU_PYTHON is ignored."
        )
    if target != HOST:
        return f"{python_hosts} Other hosts need LD_PRELOAD to name Python's library."
    executable, _, library = answer().partition("\n")
    if not library:
        return f"{python_hosts} Other hosts cannot: {executable}"
    settings = f'LD_PRELOAD={shlex.quote(library)} PATH={shlex.quote(str(Path(executable).parent))}:"$PATH"'
    if " " in str(path.parent):  # OMSimulator cuts its arguments at spaces
        settings, path = f"cd {shlex.quote(str(path.parent))} && {settings}", Path(path.name)
    return f"{python_hosts} Start any other host like this:\n{settings} OMSimulator {shlex.quote(str(path))}"
