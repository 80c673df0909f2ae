"""Keeps compiled libraries for the next time."""

from __future__ import annotations

import atexit
import contextlib
import ctypes
import functools
import hashlib
import logging
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from .toolchain import FLAGS, HOST, Compiler, CompilerError

CACHE_VARIABLE = "CCWP_FMU_CACHE"
CACHED_LIBRARIES = 200  # the most recently used stay


def loaded_library(compiler: Compiler, sources: Mapping[str, str], flags: Sequence[str] = ()) -> ctypes.CDLL:
    path = cached_library(compiler, sources, flags)
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        raise CompilerError(f"The compiled code cannot be loaded: {error}.") from None


def cached_library(compiler: Compiler, sources: Mapping[str, str], flags: Sequence[str] = ()) -> Path:
    """As `Compiler.compile`, once for each content, compiler and processor. Do not change the file.

    A library appears by an atomic rename, under a name that holds its own hash. So processes need no lock,
    and one that was damaged is built again. A cache that others can write is not used, since its code would be run.
    """
    key = _digest(repr((sorted(sources.items()), compiler, FLAGS, tuple(flags), compiler.macros(flags))).encode())
    if folder := cache_folder():
        with contextlib.suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if _is_private(folder := folder.resolve()):
                return _find(folder, key) or _add(folder, key, compiler, sources, flags)
            _say_unsafe(folder)
    try:
        folder = _private_folder(os.getpid())
        return _find(folder, key) or _add(folder, key, compiler, sources, flags)
    except OSError as error:
        raise CompilerError(
            f"Compiled code cannot be stored: {error.strerror}. Set {CACHE_VARIABLE} to a folder with free space."
        ) from None


def cache_folder() -> Path | None:
    if chosen := os.environ.get(CACHE_VARIABLE):
        return Path(chosen).absolute()
    if base := os.environ.get("LOCALAPPDATA" if HOST == "win64" else "XDG_CACHE_HOME"):
        return Path(base, "ccwp-fmu").absolute()
    try:
        return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "ccwp-fmu"
    except RuntimeError:  # a user with no home
        return None


def _is_private(folder: Path) -> bool:
    """Whoever can write in a folder above could also put another in its place, unless that is sticky as /tmp is."""
    if sys.platform == "win32":  # which has no such modes, and keeps each user's own folder private
        return True
    for above in map(Path.stat, folder.parents):
        strangers = stat.S_IWOTH | stat.S_IWGRP * (above.st_gid != os.getegid())  # one's own group is often private
        if above.st_uid not in (0, os.geteuid()) or (above.st_mode & strangers and not above.st_mode & stat.S_ISVTX):
            return False
    return _is_own(folder.stat())


def _is_own(status: os.stat_result) -> bool:
    return sys.platform == "win32" or (status.st_uid == os.geteuid() and not status.st_mode & 0o022)


@functools.cache
def _say_unsafe(folder: Path) -> None:
    logging.getLogger(__name__).warning(
        f"Others can write in {folder}, or in a folder above it, so compiled code is neither kept there nor taken "
        f"from there. Set {CACHE_VARIABLE} to a folder that is yours alone."
    )


def _find(folder: Path, key: str) -> Path | None:
    for path in folder.glob(f"ccwp-{key}-*"):
        with contextlib.suppress(OSError):
            if _is_own(path.lstat()) and path.stem.endswith(_digest(path.read_bytes())):
                with contextlib.suppress(OSError):
                    os.utime(path)
                return path
    return None


def _add(folder: Path, key: str, compiler: Compiler, sources: Mapping[str, str], flags: Sequence[str]) -> Path:
    with tempfile.TemporaryDirectory(prefix=".ccwp-", dir=folder, ignore_cleanup_errors=True) as scratch:
        built = Path(scratch, f"library{compiler.suffix}")
        compiler.compile(sources, built, flags)
        built.chmod(0o700)
        path = _find(folder, key) or built.replace(folder / f"ccwp-{key}-{_digest(built.read_bytes())}{built.suffix}")
    with contextlib.suppress(OSError):
        libraries = folder.glob(f"ccwp-{'?' * len(key)}-*{compiler.suffix}")
        for old in sorted(libraries, key=lambda each: each.stat().st_mtime)[:-CACHED_LIBRARIES]:
            old.unlink()
    return path


@functools.cache
def _private_folder(owner: int) -> Path:
    """Stands in for a cache that cannot be written, until the process `owner` ends."""
    folder = Path(tempfile.mkdtemp(prefix="ccwp-"))
    atexit.register(lambda: shutil.rmtree(folder, ignore_errors=True) if os.getpid() == owner else None)
    return folder


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
