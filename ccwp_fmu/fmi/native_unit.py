"""The files of a native FMU."""

import logging
from collections.abc import Sequence

from ..core.system import System
from ..engine.toolchain import find_compiler
from .archive import Files, guid_of
from .c_sources import UNIT, compiled, fmi1_sources, native_sources
from .description import documentation, fmi1_model_description, model_description, model_identifier

# FMPy and EnergyPlus look in the folders of x86-64 on an Arm machine too.
_ALSO_SOUGHT_IN = {"aarch64-linux": "linux64", "aarch64-darwin": "darwin64"}

_log = logging.getLogger(__name__)


def native_unit(system: System, targets: Sequence[str]) -> Files:
    guid = guid_of(_text_files(system, ""))
    files = _text_files(system, guid)
    files["documentation/index.html"] = documentation(system, native=True).encode()
    return files | _binaries(system, native_sources(system, guid), targets)


def fmi1_unit(system: System, targets: Sequence[str]) -> Files:
    """An FMI 1.0 unit. EnergyPlus sets no parameter, so for other values give a system whose parameters start there."""
    content = fmi1_sources(system, "") | {"modelDescription.xml": fmi1_model_description(system, "")}
    guid = guid_of({name: text.encode() for name, text in content.items()})
    files = {
        "modelDescription.xml": fmi1_model_description(system, guid).encode(),
        "documentation/_main.html": documentation(system, native=True, fmi=1).encode(),
    }
    return files | _binaries(system, fmi1_sources(system, guid), targets)


def _text_files(system: System, guid: str) -> Files:
    files = {f"sources/{name}": text.encode() for name, text in native_sources(system, guid).items()}
    return files | {"modelDescription.xml": model_description(system, guid, (UNIT,)).encode()}


def _binaries(system: System, sources: dict[str, str], targets: Sequence[str]) -> Files:
    files = {}
    for compiler in [find_compiler(target) for target in dict.fromkeys(targets)]:
        name, binary = f"{model_identifier(system)}{compiler.suffix}", compiled(compiler, sources)
        files[f"binaries/{compiler.target}/{name}"] = binary
        if (other := _ALSO_SOUGHT_IN.get(compiler.target)) in targets:
            _log.warning(
                "FMPy looks only in %s, so on Arm it will not find this FMU's %s binary. For FMPy, leave out %s.",
                *(other, compiler.target, other),
            )
        elif other:
            files[f"binaries/{other}/{name}"] = binary
    return files
