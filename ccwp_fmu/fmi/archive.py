"""An FMU as a table of files, its GUID, and its zip."""

import hashlib
import uuid
import zipfile
from pathlib import Path

Files = dict[str, bytes]  # by path within the FMU


def digest(files: Files) -> str:
    total = hashlib.sha256()
    for name, content in sorted(files.items()):
        total.update(f"{name}\0{len(content)}\0".encode() + content)
    return total.hexdigest()


def guid_of(files: Files) -> str:
    return f"{{{uuid.UUID(digest(files)[:32])}}}"


def source_text(path: Path) -> bytes:
    """With the same line ends on every system, so that hashes agree."""
    return path.read_bytes().replace(b"\r\n", b"\n")


def write_zip(files: Files, path: Path) -> None:
    """Equal files give equal bytes: there is no date in the archive."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in sorted(files.items()):
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = 3, 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED, compresslevel=1)
