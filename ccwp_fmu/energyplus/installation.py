"""Finds EnergyPlus: NREL's installation, or LBNL's package."""

import importlib.util
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..core.errors import UserError
from ..formats.idf.file import parse_version
from ..formats.idf.objects import Version
from . import child

LIBRARY = {"win32": "EnergyPlusAPI.dll", "darwin": "libenergyplusapi.dylib"}.get(sys.platform, "libenergyplusapi.so")
_CURE = (
    "Install NREL's EnergyPlus from energyplus.net and, if it is not in the usual place, give its folder as "
    "--energyplus DIR. Or run: pip install 'ccwp-fmu[energyplus]'"
)
_PROBE_SECONDS = 120


@dataclass(frozen=True)
class Installation:
    library: Path
    version: Version

    @property
    def folder(self) -> Path:
        return self.library.parent

    def __str__(self) -> str:
        return f"EnergyPlus {version_text(self.version)} in {self.folder}"


def version_text(version: Version) -> str:
    return f"{version[0]}.{version[1]}"


def child_command(library: Path) -> list[str]:
    return [sys.executable, "-I", "-S", child.__file__, str(library)]


def find_energyplus(folder: str | Path | None = None, version: Version | None = None) -> Installation:
    """The one in `folder`, or else the first in the usual places. With `version`, only one of that version."""
    places = usual_folders() if folder is None else [Path(os.path.expanduser(folder))]  # noqa: PTH111, never raises
    libraries = list(dict.fromkeys(library for place in places if (library := _library_in(place))))
    if not libraries and folder is not None:
        raise UserError(
            f"There is no EnergyPlus in {folder}. Give --energyplus the folder that holds {LIBRARY}, of version 9.6 "
            "or later, or leave it out to search the usual places."
        )
    if not libraries:
        raise UserError(f"EnergyPlus is not installed, or was not found. {_CURE}")
    others, faults = [], []
    for library in libraries:
        try:
            found = _probe(library)
        except UserError as fault:
            faults.append(fault)
            continue
        if version in (None, found.version):
            return found
        others.append(found)
    if not others or version is None:
        raise faults[0]
    older = version < max(each.version for each in others)
    update = "Update a copy of the building with EnergyPlus's IDFVersionUpdater, or install" if older else "Install"
    raise UserError(
        f"The building is for EnergyPlus version {version_text(version)}, and there is only "
        f"{', '.join(map(str, others))}. {update} version {version_text(version)} and give its folder as --energyplus."
    )


def usual_folders() -> Iterator[Path]:
    """The program on PATH, then where NREL's installers go, the newest first, then the Python package."""
    if program := shutil.which("energyplus"):
        yield Path(program)
    home = os.path.expanduser("~")  # noqa: PTH111
    roots = ["/usr/local", "/opt", "/Applications", home, f"{home}/Applications"]
    if sys.platform == "win32":
        roots = [os.environ.get("SYSTEMDRIVE", "C:") + "/", os.environ.get("PROGRAMFILES", home), home]
    installed = [folder for root in roots for folder in Path(root).glob("[Ee]nergy[Pp]lus*")]
    yield from sorted(installed, key=lambda folder: parse_version(folder.name) or (0, 0), reverse=True)
    package = importlib.util.find_spec("pyenergyplus")
    yield from map(Path, (package and package.submodule_search_locations) or ())


def _library_in(place: Path) -> Path | None:
    """In both layouts the library lies beside the folder `pyenergyplus`. `place` may be that, or the program."""
    try:
        place = place.resolve()
        inner = place.name == "pyenergyplus" or place.is_file()
        for folder in [place.parent] if inner else [place, (place / "pyenergyplus").resolve().parent]:
            if (folder / LIBRARY).is_file():
                return folder / LIBRARY
    except (OSError, RuntimeError):
        pass  # a folder that cannot be read holds nothing of use
    return None


def _probe(library: Path) -> Installation:
    try:
        probe = subprocess.run(child_command(library), capture_output=True, timeout=_PROBE_SECONDS, check=False)
        if probe.returncode == 0 and (version := parse_version(probe.stdout.decode(errors="replace"))):
            return Installation(library, version)
        cause = probe.stderr.decode(errors="replace").rpartition(child.FAULT)[2].strip()[-300:] or "it crashed"
    except subprocess.TimeoutExpired:
        cause = "it does not answer"
    raise UserError(f"The EnergyPlus in {library.parent} cannot be loaded: {cause}. {_CURE}")
