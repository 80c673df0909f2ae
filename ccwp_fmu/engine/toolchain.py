"""Finds a C compiler, builds shared libraries with it, and keeps them for the next time."""

from __future__ import annotations

import atexit
import contextlib
import functools
import hashlib
import importlib.metadata
import importlib.util
import logging
import os
import platform
import shlex
import shutil
import stat
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..core.errors import UserError, suggestion

# Each target, under the name of its folder in an FMU, with ziglang's name for it and the suffix of its libraries.
_SYSTEMS = {
    "linux64": ("x86_64-linux-gnu.2.17", ".so"),
    "win64": ("x86_64-windows-gnu", ".dll"),
    "darwin64": ("x86_64-macos", ".dylib"),
    "aarch64-linux": ("aarch64-linux-gnu.2.17", ".so"),
    "aarch64-darwin": ("aarch64-macos", ".dylib"),
}
SUFFIXES = {target: suffix for target, (_, suffix) in _SYSTEMS.items()}
TARGETS = tuple(_SYSTEMS)
CACHE_VARIABLE = "CCWP_FMU_CACHE"
CACHED_LIBRARIES = 200  # the most recently used stay

# A fused multiply-add rounds differently, and a closed loop can magnify that.
FLAGS = ("-O2", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden")
TEMPORARY_VARIABLE = "TEMP" if sys.platform == "win32" else "TMPDIR"
_INSTALL = 'the native extra, which brings one: pip install "ccwp-fmu[native]"'


def host_target() -> str:
    """The target of this process. On Windows for Arm that is win64 too, which Windows emulates."""
    if sys.platform == "win32":
        return "win64"
    system = "darwin" if sys.platform == "darwin" else "linux"
    return f"aarch64-{system}" if platform.machine().lower() in ("arm64", "aarch64") else f"{system}64"


HOST = host_target()


class CompilerError(UserError):
    """There is no C compiler, or it failed."""


@dataclass(frozen=True)
class Compiler:
    command: tuple[str, ...]
    target: str
    is_zig: bool = False

    @property
    def suffix(self) -> str:
        return SUFFIXES[self.target]

    def run(self, arguments: Sequence[str], folder: Path | None = None) -> str:
        """What the compiler prints. It works in `folder`, and keeps its temporary files there too."""
        # A compiler that is killed leaves those files behind.
        environment = os.environ | dict.fromkeys(("TMPDIR", "TMP", "TEMP"), str(folder)) if folder else None
        name = "ziglang" if self.is_zig else shlex.join(self.command)
        cure = f"Set CC to a working GCC or Clang, or unset it and install {_INSTALL}."
        try:
            done = subprocess.run(
                [*self.command, *arguments],
                cwd=folder,
                env=environment,
                input="",
                capture_output=True,
                text=True,
                errors="replace",
            )
        except OSError as error:
            raise CompilerError(f"The C compiler {name} cannot be run: {error.strerror}. {cure}") from None
        if done.returncode:
            said = "\n".join(line[:200] for line in done.stderr.strip().splitlines()[:12])
            raise CompilerError(f"The C compiler {name} failed with status {done.returncode}. {cure}\n{said}".strip())
        return done.stdout

    def macros(self, flags: Sequence[str] = ()) -> str:
        """The predefined macros, which tell the compiler's version and the instructions that it will use."""
        return _macros(self, tuple(flags))

    def processor_flags(self) -> tuple[str, ...]:
        """The flags that make code for this very processor, if the compiler has any."""
        for flag in ("-march=native", "-mcpu=native"):
            with contextlib.suppress(CompilerError):
                self.macros([flag])
                return (flag,)
        return ()

    def compile(self, sources: Mapping[str, str], library: Path, flags: Sequence[str] = ()) -> None:
        """Build `library` from `sources`, which maps file names to their text. Those that end in .c are compiled."""
        options = [*FLAGS, "-shared"]
        if self.target != "win64":
            options.append("-fPIC")
        if self.is_zig:
            options.append("-s")
        units = [name for name in sources if name.endswith(".c")]
        libraries = [] if "-nostdlib" in flags else ["-lm"]
        try:
            with tempfile.TemporaryDirectory(prefix="ccwp-", ignore_cleanup_errors=True) as scratch:
                for name, text in sources.items():
                    Path(scratch, name).write_text(text, encoding="utf-8")
                built = Path(scratch, f"library{self.suffix}")
                self.run([*options, *units, *flags, "-o", built.name, *libraries], Path(scratch))
                shutil.copy(built, library)
        except OSError as error:
            raise CompilerError(
                f"Cannot build {library.name}: {error.strerror}: {error.filename}. "
                f"Free some space, or set {TEMPORARY_VARIABLE}."
            ) from None


def check_target(target: str) -> None:
    if target not in TARGETS:
        raise UserError(
            f"There is no target {target!r}.{suggestion(target, TARGETS)} Choose from {', '.join(TARGETS)}."
        )


def find_compiler(target: str = HOST) -> Compiler:
    """For this machine CC, the system's compiler or ziglang, in that order; for other targets ziglang."""
    check_target(target)
    if target == HOST and (chosen := os.environ.get("CC", "").strip()):
        compiler = Compiler(_command(chosen), target)
        compiler.macros()
        return compiler
    zig = zig_compiler(target)
    # GCC on Windows misaligns vectors on the stack.
    if target == HOST and not (zig and target == "win64"):
        for path in filter(None, map(shutil.which, ("cc", "gcc", "clang"))):
            with contextlib.suppress(CompilerError):  # macOS has a `cc` that only offers to install one
                compiler = Compiler((path,), target)
                compiler.macros()
                return compiler
    if zig:
        return zig
    if target == HOST:
        raise CompilerError(f"No C compiler was found. Install GCC or Clang, or {_INSTALL}.")
    raise CompilerError(f"Building for {target} here needs a cross compiler. Install {_INSTALL}.")


def zig_compiler(target: str = HOST) -> Compiler | None:
    """ziglang, if it is installed."""
    if importlib.util.find_spec("ziglang") is None:
        return None
    return Compiler((sys.executable, "-m", "ziglang", "cc", "-target", _SYSTEMS[target][0]), target, is_zig=True)


def zig_windows_headers() -> str:
    """The folder that ziglang no longer searches once it is told to link no C runtime."""
    return str(importlib.metadata.distribution("ziglang").locate_file("ziglang/lib/libc/include/any-windows-any"))


def cached_library(compiler: Compiler, sources: Mapping[str, str], flags: Sequence[str] = ()) -> Path:
    """As `Compiler.compile`, once for each content, compiler and processor. Do not change the file.

    A library appears by an atomic rename, under a name that holds its own hash. So processes need no lock,
    and one that was damaged is built again. A cache that others can write is not used, since its code would be run.
    """
    key = _digest(repr((sorted(sources.items()), compiler, FLAGS, tuple(flags), compiler.macros(flags))).encode())
    for folder in filter(None, [cache_folder()]):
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


@functools.cache
def _macros(compiler: Compiler, flags: tuple[str, ...]) -> str:
    return "\n".join(sorted(compiler.run([*flags, "-dM", "-E", "-x", "c", "-"]).splitlines()))


def _command(text: str) -> tuple[str, ...]:
    """CC is a program, perhaps with spaces in its path, or a program and its options."""
    try:
        program, *options = [text] if shutil.which(text) else shlex.split(text, posix=HOST != "win64")
    except ValueError:
        program, options = text, []
    found = shutil.which(program)
    return (str(Path(found).absolute()) if found else program, *options)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]
