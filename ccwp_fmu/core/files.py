"""Reading users' files, and writing ours so that a failure loses nothing."""

import errno
import os
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from .claims import declare_input, declare_output
from .earlier import Kind
from .errors import UserError, suggestion
from .interrupts import interruptible, stop_if_interrupted, uninterrupted

_FULL = "Free some space or choose another place."
_FORBIDDEN = "Choose a folder that you may write in."
_IN_USE = "It may be open in another program, such as a spreadsheet. Close it there, or choose another place."
_CURES = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT, errno.EFBIG), _FULL),
    **dict.fromkeys((errno.EACCES, errno.EPERM, errno.EROFS), _FORBIDDEN),
    errno.EBUSY: _IN_USE,
    errno.ENAMETOOLONG: "Choose a shorter name.",
}
_WINDOWS_IN_USE = (32, 33)  # a sharing violation, and a lock violation


def read_bytes(path: Path, what: str, limit: int) -> bytes:
    """The content of a user's file. `what` names it in errors, such as 'plant file'."""
    declare_input(path, what)
    too_large = UserError(f"The {what} {path} is larger than the limit of {limit / 1e6:,.0f} MB. Use a smaller one.")
    try:
        if path.stat().st_size > limit:
            raise too_large
        with path.open("rb") as file:
            # A pipe or a device has no size, so count while reading.
            content = bytearray()
            while block := file.read(1 << 20):
                content += block
                if len(content) > limit:
                    raise too_large
        return bytes(content)
    except FileNotFoundError:
        neighbours = [other.name for other in path.parent.glob("*")]
        hint = suggestion(path.name, neighbours) or " Check the path."
        raise UserError(f"The {what} {path} does not exist.{hint}") from None
    except OSError as error:
        raise UserError(f"The {what} {path} cannot be read: {error.strerror}. Give a readable file.") from None


def file_stem(name: str) -> str:
    """A plant's name, made safe as the name of a file."""
    return re.sub(r"[^\w-]+", "_", name).strip("_-")[:60] or "plant"


def check_output(path: Path, kind: Kind) -> None:
    """Refuse, before a long job, a file that its result could not replace."""
    # Path's own tests raise on a name that is too long.
    if os.path.isdir(path):  # noqa: PTH112
        example = path / f"plant{kind.suffix}"
        raise UserError(f"{path} is a folder. Give the name of the file to write, such as {example}.")
    _check_replaceable(path, kind)


def check_writable(folder: Path, kinds: Mapping[str, Kind]) -> None:
    """Refuse, before a long job, a folder that its results could not be written to."""
    with replacing_in(folder, kinds):
        pass


def _check_replaceable(path: Path, kind: Kind | None) -> None:
    """With no `kind`, nothing may be there yet."""
    declare_output(path)
    if not os.path.exists(path):  # noqa: PTH110
        return
    if path.is_dir() and (kind is None or kind.suffix):
        raise UserError(f"{path} is a folder, which a file would replace. Move it, or choose another place.")
    is_empty = not any(path.iterdir()) if path.is_dir() else path.is_file() and not path.stat().st_size
    if not (is_empty or (kind and kind.knows(path))):
        cause = f"is no {kind.name} that ccwp-fmu wrote" if kind else "exists already"
        raise UserError(f"{path} {cause}, so it is left as it is. Choose another place, or move it away first.")
    if path.is_file():
        try:
            path.rename(path)  # changes nothing, but Windows refuses it while a program has the file open
        except OSError as error:
            raise _cannot_write(path, error) from error


def _cannot_write(target: Path, error: OSError) -> UserError:
    named = re.sub(r"\.ccwp-\w+[/\\]new[/\\]", "", str(target))  # where it would have ended up
    in_use = getattr(error, "winerror", None) in _WINDOWS_IN_USE
    cure = _IN_USE if in_use else _CURES.get(error.errno or 0, "Choose another place.")
    return UserError(f"Cannot write {named}: {error.strerror or error}. {cure}")


@contextmanager
def _scratch(parent: Path, target: Path) -> Iterator[Path]:
    """A hidden folder in `parent`. It goes afterwards, as does a `parent` that is new and still empty."""
    if os.path.isfile(parent):  # noqa: PTH113
        raise UserError(f"Cannot write into {parent}, which is a file. Give a folder.")
    is_new, folder = not os.path.lexists(parent), None
    with interruptible():
        try:
            with uninterrupted():
                parent.mkdir(parents=True, exist_ok=True)
                # Not tempfile's, which only its owner may read. On Windows a file keeps those rights when it moves out.
                (made := parent / f".ccwp-{secrets.token_hex(4)}").mkdir()
                folder = made
            yield folder
        except OSError as error:
            raise _cannot_write(target, error) from error
        finally:
            with uninterrupted(), suppress(OSError):
                if folder:
                    shutil.rmtree(folder, ignore_errors=True)
                if is_new:
                    parent.rmdir()


@contextmanager
def replacing(path: Path, kind: Kind | None = None) -> Iterator[Path]:
    """Yield a temporary path, which moves to `path` once the block has succeeded. It replaces only its `kind`."""
    _check_replaceable(path, kind)
    with _scratch(path.parent, path) as scratch:
        yield scratch / path.name
        _check_replaceable(path, kind)
        stop_if_interrupted()
        (scratch / path.name).replace(path)


@contextmanager
def replacing_in(folder: Path, kinds: Mapping[str, Kind], others: Kind | None = None) -> Iterator[Path]:
    """Yield a temporary folder, whose entries all move into `folder` once the block has succeeded.

    Each replaces only one of its kind, which is `others` if `kinds` does not name it. Whatever stands in the way of a
    named one is reported before the block. Other entries of `folder` stay. If a move fails, the earlier ones come back.
    """
    for name, kind in kinds.items():
        _check_replaceable(folder / name, kind)
    with _scratch(folder, folder) as scratch:
        new, old = scratch / "new", scratch / "old"
        new.mkdir()
        old.mkdir()
        yield new
        for entry in new.iterdir():
            _check_replaceable(folder / entry.name, found := kinds.get(entry.name, others))
            if found and entry.is_dir():
                _keep_strangers(folder / entry.name, entry, found)
        stop_if_interrupted()
        with uninterrupted():
            _swap(new, old, folder)


def _keep_strangers(earlier: Path, new: Path, kind: Kind) -> None:
    """What a user has put into a folder of ours goes on into the one that replaces it."""
    for path in earlier.rglob("*"):
        kept = new / path.relative_to(earlier)
        if (path.is_symlink() or path.is_file()) and not (os.path.lexists(kept) or any(map(path.match, kind.holds))):
            kept.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(path, kept, follow_symlinks=False)


def _swap(new: Path, old: Path, folder: Path) -> None:
    names = [entry.name for entry in new.iterdir()]
    try:
        for name in names:
            if os.path.lexists(folder / name):
                (folder / name).replace(old / name)
            (new / name).replace(folder / name)
    except BaseException:
        for name in names:
            if not (new / name).exists():
                (folder / name).replace(new / name)
            if os.path.lexists(old / name):
                (old / name).replace(folder / name)
        raise
