"""The files of a native FMU."""

from __future__ import annotations

from collections.abc import Sequence

from ..engine.toolchain import find_compiler
from ..system import System
from .archive import Files, guid_of
from .c_sources import UNIT, compiled, native_sources
from .description import documentation, model_description, model_identifier


def native_unit(system: System, targets: Sequence[str]) -> Files:
    compilers = [find_compiler(target) for target in dict.fromkeys(targets)]
    guid = guid_of(_text_files(system, ""))
    files = _text_files(system, guid)
    files["documentation/index.html"] = documentation(system, native=True).encode()
    for compiler in compilers:
        name = f"binaries/{compiler.target}/{model_identifier(system)}{compiler.suffix}"
        files[name] = compiled(compiler, native_sources(system, guid))
    return files


def _text_files(system: System, guid: str) -> Files:
    files = {f"sources/{name}": text.encode() for name, text in native_sources(system, guid).items()}
    return files | {"modelDescription.xml": model_description(system, guid, (UNIT,)).encode()}
