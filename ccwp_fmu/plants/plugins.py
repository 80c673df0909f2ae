"""Users' own equipment and sequences: from a file that they name, or from a package that they have installed."""

from __future__ import annotations

import copyreg
import functools
import hashlib
import importlib.metadata
import re
import sys
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..core.errors import UserError
from ..core.files import read_bytes
from ..core.limits import MAX_PLANT_FILE_BYTES
from ..model.declare.equipment import DEFAULT_KINDS, Kind, kinds_of
from ..stored import reduced
from ..stored.names import stand_ins

ENTRY_POINTS = "ccwp_fmu.kinds"
_LIBRARIES = (str(Path(__file__).parents[1]), "<")
__getattr__ = stand_ins(__name__)


def load_plugin(path: str | Path) -> None:
    """Run a Python file, so that plant files can use the kinds of equipment and the sequences that it defines.

    Parameters
    ----------
    path
        The file. It runs with your rights, as any Python does, so give only one that you trust.
    """
    path, before = Path(path), _all_kinds()
    source, path = read_bytes(path, "plugin", MAX_PLANT_FILE_BYTES), path.resolve()
    with explained(f"The plugin {path} cannot be loaded"):
        module = run_file(path, source)
    offered = {each for each in vars(module).values() if isinstance(each, type) and each in _all_kinds()}
    kinds = {each for each in offered | (_all_kinds() - before) if not each.is_built_in()}
    if not kinds:
        raise UserError(
            f'The plugin {path} defines no kind. Derive a class from one in ccwp_fmu.kinds, and set kind = "a_name".'
        )
    for kind in kinds:
        copyreg.pickle(kind, functools.partial(reduced, plugin=str(path)))  # so that another process can load it


@functools.cache
def load_installed() -> None:
    """All entry points of our group. A plant file has no say in which those are."""
    for entry in importlib.metadata.entry_points(group=ENTRY_POINTS):
        with explained(f"The installed kinds {entry.name!r} ({entry.value}) cannot be loaded"):
            entry.load()


@contextmanager
def blamed_on(kind: type[Kind], *, also_ours: bool = False) -> Iterator[None]:
    """Turn a failure in a user's kind into one message that names it. `also_ours` does so for a UserError too."""
    if kind.is_built_in():
        yield
    else:
        with explained(f"{kind.title()} is faulty", also_ours):
            yield


def run_file(path: Path, source: bytes) -> types.ModuleType:
    """Run a user's Python file as a module of its own. Its `path` is absolute."""
    name = f"ccwp_plugin_{re.sub(r'[^A-Za-z0-9]', '_', path.stem)}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}"
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = str(path)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the modules beside it, as `python` itself would
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module


@contextmanager
def explained(what: str, also_ours: bool = True, cure: str = "") -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        if isinstance(error, UserError) and not also_ours:
            raise
        raise failure(what, error, cure) from error


def failure(what: str, error: BaseException, cure: str = "") -> UserError:
    """One message for a failure in a user's code, with its line.

    The cures below suit kinds. Other code brings its own `cure`, for a failure that has no line of the user's.
    """
    if isinstance(error, UserError):
        return UserError(f"{what}: {error}")
    frames = [each for each in traceback.extract_tb(error.__traceback__) if _is_users(each.filename)]
    where = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    said = " ".join(str(error).split())[:300]
    if cure:
        cure = "" if frames else cure
    elif re.search("truth value|only defined for|SX|casadi", said, re.IGNORECASE):
        cure = "Equations work on symbols: use casadi's if_else, fmin, fmax and exp, not Python's if, min or math."
    elif "overwrite attribute" in said or "non-frozen dataclass" in said:
        cure = "A kind is a dataclass already, so remove @dataclass."
    elif isinstance(error, AttributeError) and not frames and isinstance(error.obj, types.SimpleNamespace):
        cure = "Declare it with `number` or the like, and let your `complete` call super().complete(keys, context)."
    return UserError(f"{what}: {type(error).__name__}: {said}{where}. {cure or 'Correct that code.'}")


def _is_users(filename: str) -> bool:
    path = Path(filename)
    is_standard = path.parent == Path(traceback.__file__).parent
    return not (filename.startswith(_LIBRARIES) or is_standard or {"casadi", "numpy", "importlib"} & set(path.parts))


def _all_kinds() -> set[type[Kind]]:
    return {kind for role in DEFAULT_KINDS for kind in kinds_of(role).values()}
