"""The files of a PythonFMU unit."""

from __future__ import annotations

import dataclasses
import functools
import importlib.metadata
import json
import logging
import os
import platform
import shlex
import sys
from pathlib import Path

from ..engine.toolchain import HOST, CompilerError, find_compiler
from ..model.records import Plant
from ..system import System
from .archive import Files, digest, guid_of, source_text
from .c_sources import compiled, loader_sources
from .description import documentation, model_description, model_identifier
from .find_python import answer

PACKAGE = Path(__file__).parents[1]
EMBEDDED = (
    *("builder.py", "errors.py", "limits.py", "parts.py", "system.py", "units.py", "control/*.py", "model/*.py"),
    *(f"engine/{name}.py" for name in ("__init__", "checks", "ipopt", "kernel", "stepper")),
    *(f"fmi/{name}.py" for name in ("__init__", "entry", "slave", "state")),
)
PYTHONFMU_MODULES = ("_version", "default_experiment", "enums", "fmi2slave", "logmsg", "variables")

_log = logging.getLogger(__name__)


def python_unit(system: System, plant: Plant, part: str, units: str, path: Path) -> Files:
    """`path` is where the FMU will be, for the notice that there is no compiler."""
    # A host shares its modules between FMUs, and the first import wins. So names come from content.
    package = f"ccwp_fmu_{digest(_code())[:16]}"
    files = {f"resources/{package}/{name}": content for name, content in _code().items()}
    definition = {"plant": dataclasses.asdict(plant), "part": part, "units": units}
    files["resources/plant.json"] = json.dumps(definition, indent=1).encode()
    module = f"ccwp_slave_{digest(files)[:16]}"
    files[f"resources/{module}.py"] = (
        f"from {package}.fmi.entry import slave_class\n\nSlave = slave_class(globals())\n".encode()
    )
    files["resources/slavemodule.txt"] = module.encode()
    guid = guid_of(files | {"modelDescription.xml": model_description(system, "").encode()})
    files["modelDescription.xml"] = model_description(system, guid).encode()
    files["documentation/index.html"] = documentation(system, native=False).encode()
    files["documentation/licenses/PythonFMU.txt"] = _pythonfmu_licence()
    for library in _pythonfmu().glob("resources/binaries/*/*"):
        files[f"binaries/{library.parent.name}/{model_identifier(system)}{library.suffix}"] = library.read_bytes()
    binary = f"binaries/linux64/{model_identifier(system)}.so"
    if HOST == "darwin64" or platform.machine().lower() not in ("x86_64", "amd64"):
        _log.warning("PythonFMU ships binaries only for Linux and Windows on x86-64. For this machine use --native.")
    elif HOST == "linux64" and (loader := _loader(path)):
        files["resources/libpythonfmu-export.so"], files[binary] = files[binary], loader
        files["resources/find_python.py"] = source_text(PACKAGE / "fmi/find_python.py")
        files["resources/loader.txt"] = f"{guid}\n".encode() + os.fsencode(sys.executable or "python3")
    return files


def _loader(path: Path) -> bytes | None:
    try:
        return compiled(find_compiler(), loader_sources(), ["-Wl,--no-as-needed", "-ldl"])
    except CompilerError as error:
        _log.warning(
            "%s\nSo the FMU has no loader. Python hosts, such as FMPy, run it as it is. %s", error, _other_hosts(path)
        )
        return None


def _other_hosts(path: Path) -> str:
    executable, _, library = answer().partition("\n")
    if not library:
        return f"Other hosts cannot: {executable}"
    settings = f'LD_PRELOAD={shlex.quote(library)} PATH={shlex.quote(str(Path(executable).parent))}:"$PATH"'
    if " " in str(path.parent):  # OMSimulator cuts its arguments at spaces
        settings, path = f"cd {shlex.quote(str(path.parent))} && {settings}", Path(path.name)
    return f"Start any other host like this:\n{settings} OMSimulator {shlex.quote(str(path))}"


@functools.cache
def _code() -> Files:
    paths = [path for pattern in EMBEDDED for path in PACKAGE.glob(pattern)]
    files = {path.relative_to(PACKAGE).as_posix(): source_text(path) for path in paths}
    files |= {f"fmi/base/{name}.py": source_text(_pythonfmu() / f"{name}.py") for name in PYTHONFMU_MODULES}
    return files | {"__init__.py": b"", "fmi/base/__init__.py": b"from .fmi2slave import Fmi2Slave, Fmi2Status\n"}


@functools.cache
def _pythonfmu() -> Path:
    return Path(str(importlib.metadata.distribution("pythonfmu").locate_file("pythonfmu")))


@functools.cache
def _pythonfmu_licence() -> bytes:
    files = importlib.metadata.files("pythonfmu") or []
    return b"".join(file.read_binary() for file in files if file.name.startswith("LICENSE"))
