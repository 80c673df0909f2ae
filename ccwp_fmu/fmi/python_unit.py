"""The files of a PythonFMU unit."""

import functools
import importlib.metadata
from collections.abc import Mapping
from pathlib import Path

from ..core.system import System
from ..engine.toolchain import SUFFIXES
from ..model.records import Plant
from .archive import Files, digest, guid_of, source_text
from .definition import MODEL_CODE, write_definition
from .description import documentation, model_description, model_identifier, templates
from .loaders import PLATFORMS, loader_resources

PACKAGE = Path(__file__).parents[1]
CATALOGUE_LICENCE = PACKAGE / "model/equipment/chiller/parts/EnergyPlus-LICENSE.txt"
EMBEDDED = (
    *MODEL_CODE,
    *(f"engine/{name}.py" for name in ("__init__", "checks", "ipopt", "kernel", "stepper")),
    *(f"fmi/{name}.py" for name in ("__init__", "definition", "entry", "pythonfmu_faults", "slave", "state")),
)
PYTHONFMU_MODULES = ("_version", "default_experiment", "enums", "fmi2slave", "logmsg", "variables")


def python_unit(system: System, plant: Plant, part: str, units: str, loaders: Mapping[str, bytes]) -> Files:
    """`loaders` are compiled, by target. Any other target gets PythonFMU's library as it is."""
    # A host shares its modules between FMUs, and the first import wins. So names come from content.
    package = f"ccwp_fmu_{digest(_code())[:16]}"
    files = {f"resources/{package}/{name}": content for name, content in _code().items()}
    files["resources/plant.json"] = write_definition(plant, part, units)
    module = f"ccwp_slave_{digest(files)[:16]}"
    files[f"resources/{module}.py"] = (
        f"from {package}.fmi.entry import slave_class\n\nSlave = slave_class(globals())\n".encode()
    )
    files["resources/slavemodule.txt"] = module.encode()
    guid = guid_of(files | {"modelDescription.xml": model_description(system, "").encode()})
    files["modelDescription.xml"] = model_description(system, guid).encode()
    files["documentation/index.html"] = documentation(system, native=False).encode()
    files["documentation/licenses/PythonFMU.txt"] = _pythonfmu_licence()
    files["documentation/licenses/EnergyPlus.txt"] = source_text(CATALOGUE_LICENCE)
    page = templates().get_template("externalDependencies.txt.j2").render(platforms=PLATFORMS, loaders=loaders)
    files["documentation/externalDependencies.txt"] = page.encode()
    for target, platform in PLATFORMS.items():
        binary = f"binaries/{target}/{model_identifier(system)}{SUFFIXES[target]}"
        files[binary] = pythonfmu_library(target).read_bytes()
        if target in loaders:
            files[f"resources/{platform.library}"], files[binary] = files[binary], loaders[target]
            files |= loader_resources(target, guid)
    return files


def pythonfmu_library(target: str) -> Path:
    return _pythonfmu() / "resources" / "binaries" / target / PLATFORMS[target].library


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
