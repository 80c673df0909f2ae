"""Finds a C compiler, builds shared libraries with it, and keeps them for the next time."""

from __future__ import annotations

import atexit
import contextlib
import functools
import hashlib
import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..errors import UserError, suggestion

SUFFIXES = {"linux64": ".so", "win64": ".dll", "darwin64": ".dylib"}
TARGETS = tuple(SUFFIXES)
HOST = {"win32": "win64", "darwin": "darwin64"}.get(sys.platform, "linux64")
CACHE_VARIABLE = "CCWP_FMU_CACHE"
CACHED_LIBRARIES = 200  # the most recently used stay

# A fused multiply-add rounds differently, and a closed loop can magnify that.
FLAGS = ("-O2", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden")
_ZIG_SYSTEMS = {"linux64": "linux-gnu.2.17", "win64": "windows-gnu", "darwin64": "macos"}
_INSTALL = 'the native extra, which brings one: pip install "ccwp-fmu[native]"'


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
        """What the compiler prints."""
        name = "ziglang" if self.is_zig else shlex.join(self.command)
        cure = f"Set CC to a working GCC or Clang, or unset it and install {_INSTALL}."
        try:
            done = subprocess.run(
                [*self.command, *arguments], cwd=folder, input="", capture_output=True, text=True, errors="replace"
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
        try:
            with tempfile.TemporaryDirectory(prefix="ccwp-", ignore_cleanup_errors=True) as scratch:
                for name, text in sources.items():
                    Path(scratch, name).write_text(text, encoding="utf-8")
                built = Path(scratch, f"library{self.suffix}")
                self.run([*options, *flags, *units, "-o", built.name, "-lm"], Path(scratch))
                shutil.copy(built, library)
        except OSError as error:
            raise CompilerError(
                f"Cannot build {library.name}: {error.strerror}: {error.filename}. Free some space, or set TMPDIR."
            ) from None


def find_compiler(target: str = HOST) -> Compiler:
    """For this machine CC, the system's compiler or ziglang, in that order; for other targets ziglang."""
    if target not in TARGETS:
        raise UserError(
            f"There is no target {target!r}.{suggestion(target, TARGETS)} Choose from {', '.join(TARGETS)}."
        )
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
    """ziglang, if it is installed. Other systems than this machine's are taken to be x86-64."""
    if importlib.util.find_spec("ziglang") is None:
        return None
    on_arm = target == HOST and platform.machine().lower() in ("arm64", "aarch64")
    triple = f"{'aarch64' if on_arm else 'x86_64'}-{_ZIG_SYSTEMS[target]}"
    return Compiler((sys.executable, "-m", "ziglang", "cc", "-target", triple), target, is_zig=True)


def cached_library(compiler: Compiler, sources: Mapping[str, str], flags: Sequence[str] = ()) -> Path:
    """As `Compiler.compile`, once for each content, compiler and processor. Do not change the file.

    A library appears by an atomic rename, under a name that holds its own hash. So processes need no lock,
    and one that was damaged is built again.
    """
    key = _digest(repr((sorted(sources.items()), compiler, FLAGS, tuple(flags), compiler.macros(flags))).encode())
    for folder in filter(None, [cache_folder()]):
        with contextlib.suppress(OSError):
            return _find(folder, key) or _add(folder, key, compiler, sources, flags)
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
        return Path.home() / ("Library/Caches" if HOST == "darwin64" else ".cache") / "ccwp-fmu"
    except RuntimeError:  # a user with no home
        return None


def _find(folder: Path, key: str) -> Path | None:
    for path in folder.glob(f"ccwp-{key}-*"):
        with contextlib.suppress(OSError):
            if path.stem.endswith(_digest(path.read_bytes())):
                with contextlib.suppress(OSError):
                    os.utime(path)
                return path
    return None


def _add(folder: Path, key: str, compiler: Compiler, sources: Mapping[str, str], flags: Sequence[str]) -> Path:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".ccwp-", dir=folder, ignore_cleanup_errors=True) as scratch:
        built = Path(scratch, f"library{compiler.suffix}")
        compiler.compile(sources, built, flags)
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
