"""Reading users' files, and writing ours so that a failure loses nothing."""

import codecs
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import UserError, suggestion


def read_bytes(path: Path, what: str, limit: int) -> bytes:
    """The content of a user's file. `what` names it in errors, such as 'plant file'."""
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


def decode(content: bytes) -> str:
    """Text from UTF-8 or UTF-16, with or without a mark, or else from Windows-1252."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    head = content[:200]
    if head.count(0) > len(head) / 3:
        return content.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def file_stem(name: str) -> str:
    """A plant's name, made safe as the name of a file."""
    return re.sub(r"[^\w-]+", "_", name).strip("_-")[:60] or "plant"


def check_output(path: Path, suffix: str) -> None:
    """An earlier file is replaced only if it is of the kind that is being written."""
    # Path's own tests raise on a name that is too long.
    if os.path.isdir(path):  # noqa: PTH112
        raise UserError(f"{path} is a folder. Give the name of the file to write, such as {path / ('plant' + suffix)}.")
    if os.path.exists(path) and path.suffix.lower() != suffix:  # noqa: PTH110
        raise UserError(f"{path} exists, and is not a {suffix} file. Give another name, that ends in {suffix}.")


@contextmanager
def _scratch(parent: Path, target: Path) -> Iterator[Path]:
    if os.path.isfile(parent):  # noqa: PTH113
        raise UserError(f"Cannot write into {parent}, which is a file. Give a folder.")
    try:
        parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".ccwp-", dir=parent, ignore_cleanup_errors=True) as folder:
            yield Path(folder)
    except OSError as error:
        named = re.sub(r"\.ccwp-\w+[/\\]new[/\\]", "", str(target))  # where it would have ended up
        raise UserError(
            f"Cannot write {named}: {error.strerror or error}. Free some space or choose another place."
        ) from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` once the block has succeeded."""
    with _scratch(path.parent, path) as scratch:
        yield scratch / path.name
        (scratch / path.name).replace(path)


@contextmanager
def replacing_in(folder: Path) -> Iterator[Path]:
    """Yield a temporary folder, whose entries all move into `folder` once the block has succeeded.

    Other entries of `folder` stay. If a move fails or is interrupted, the earlier entries come back.
    """
    existed = os.path.exists(folder)  # noqa: PTH110
    try:
        with _scratch(folder, folder) as scratch:
            new, old = scratch / "new", scratch / "old"
            new.mkdir()
            old.mkdir()
            yield new
            _swap(new, old, folder)
    finally:
        if not existed and os.path.isdir(folder) and not any(folder.iterdir()):  # noqa: PTH112
            shutil.rmtree(folder)


def _swap(new: Path, old: Path, folder: Path) -> None:
    names = [entry.name for entry in new.iterdir()]
    try:
        for name in names:
            if (folder / name).exists():
                (folder / name).replace(old / name)
            (new / name).replace(folder / name)
    except BaseException:
        for name in names:
            if not (new / name).exists():
                (folder / name).replace(new / name)
            if (old / name).exists():
                (old / name).replace(folder / name)
        raise
