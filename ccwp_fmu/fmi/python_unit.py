"""The files of a PythonFMU unit."""

from __future__ import annotations

import dataclasses
import functools
import importlib.metadata
import json
from pathlib import Path

from ..model.records import Plant
from ..system import System
from .archive import Files, digest, guid_of, source_text
from .description import documentation, model_description, model_identifier

PACKAGE = Path(__file__).parents[1]
EMBEDDED = (
    *("builder.py", "errors.py", "limits.py", "parts.py", "system.py", "units.py", "control/*.py", "model/*.py"),
    *(f"engine/{name}.py" for name in ("__init__", "checks", "ipopt", "kernel", "stepper")),
    *(f"fmi/{name}.py" for name in ("__init__", "entry", "slave", "state")),
)
PYTHONFMU_MODULES = ("_version", "default_experiment", "enums", "fmi2slave", "logmsg", "variables")


def python_unit(system: System, plant: Plant, part: str, units: str) -> Files:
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
    return files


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
