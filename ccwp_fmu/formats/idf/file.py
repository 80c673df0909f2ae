"""Reads an EnergyPlus file of any version, whole or in part. It needs no EnergyPlus."""

import functools
import json
import logging
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import Any

from ...core.errors import UserError
from ...core.files import read_bytes
from ...core.limits import MAX_IDF_BYTES
from ...core.text import decode
from .objects import IdfObject, Version, is_of, schema_of

_IGNORED = re.compile(r"!.*|\xa0(?=,)")  # comments, and a pasted no-break space, which would hide a type from idfkit
_SHARED_LINE = re.compile(r"^[^!;\n]*;[ \t]*[^!\s]", re.MULTILINE)

logging.getLogger("idfkit").addHandler(logging.NullHandler())


class IdfFile:
    """The objects in the file's order, with any namesakes and any types that idfkit does not know."""

    def __init__(self, path: Path, text: str) -> None:
        self.path, self.text = path, text.replace("\r\n", "\n").replace("\r", "\n")
        self.is_json = text.lstrip().startswith("{")
        self.objects = list(_json_objects(path, text) if self.is_json else _idf_objects(self.text))
        self._by_name: dict[str, list[IdfObject]] = {}
        for each in self.objects:
            self._by_name.setdefault(each.name.lower(), []).append(each)

    @property
    def version(self) -> Version | None:
        return next((parse_version(each.name) for each in self.of("version")), None)

    def of(self, *kinds: str) -> list[IdfObject]:
        """Those of these kinds, as `is_of` takes them."""
        wanted = {kind for kind in {each.kind for each in self.objects} if is_of(kind, kinds)}
        return [each for each in self.objects if each.kind in wanted]

    def find(self, name: str, *kinds: str) -> IdfObject | None:
        """The one of this name among these kinds. It may be there twice, if both are the same."""
        found = [each for each in self._by_name.get(name.lower(), []) if is_of(each.kind, kinds)]
        for other in found[1:]:
            if other.values != found[0].values:
                raise UserError(f"{found[0]} has a namesake on line {other.line}. Rename or remove one.")
        if found and not found[0].closed:
            raise UserError(f"{found[0]} does not end with a semicolon. Check that the file is complete.")
        return found[0] if found else None

    def editable(self, version: Version) -> Any:
        """A copy as idfkit's document. That must be valid in this version, and its last object must be closed."""
        import idfkit

        with _on_disk(self.text) as copy:
            try:
                if self.is_json:
                    return idfkit.parse_epjson(copy, version=(*version, 0))
                # Where it keeps the formatting, idfkit writes objects that share a line twice.
                keep = not _SHARED_LINE.search(self.text)
                return idfkit.parse_idf(copy, version=(*version, 0), encoding="utf-8", preserve_formatting=keep)
            except (idfkit.IdfKitError, ValueError, TypeError, AttributeError, KeyError) as error:
                cause = str(error).replace(f"{copy}:", "line ").replace(str(copy), str(self.path))[:600]
                raise UserError(
                    f"The building file {self.path} cannot be read: {cause}. Check that it runs in EnergyPlus alone."
                ) from None


def read_idf(path: Path, what: str = "EnergyPlus file") -> IdfFile:
    return _parsed(path, read_bytes(path, what, MAX_IDF_BYTES))


@functools.lru_cache(maxsize=4)
def _parsed(path: Path, content: bytes) -> IdfFile:
    """Kept by content, so that a file is parsed once for all its chillers, and again when it changes."""
    return IdfFile(path, decode(content, label=f"EnergyPlus file {path}"))


def parse_version(text: str) -> Version | None:
    found = re.search(r"(\d{1,4})(?:[.-](\d{1,4}))?", text)
    return (int(found[1]), int(found[2] or 0)) if found else None


def locate(written: str, folder: Path) -> Path:
    """The file that a path in another file means, also if it was written on Windows."""
    if not written.isprintable():
        raise UserError(
            f"the path {written!r} has a control character, which a backslash starts in double quotes. "
            "Write it in single quotes, or with forward slashes."
        )
    path = folder / os.path.expanduser(written.strip().replace("\\", "/"))  # noqa: PTH111, which never raises
    if os.name != "nt" and PureWindowsPath(written).drive and not os.path.exists(path):  # noqa: PTH110
        raise UserError(
            f"{written} is a path on a Windows computer. Copy the file into {folder.resolve()} and write "
            f"{PureWindowsPath(written).name!r}."
        )
    return path


def _idf_objects(text: str) -> Iterator[IdfObject]:
    from idfkit.idf_parser import iter_idf_objects

    # idfkit searches without end for a last semicolon that is missing, so it gets one more. It counts no lines.
    text, line, start, end = _IGNORED.sub("", text), 1, 0, 0
    with _on_disk(text + ";") as copy:
        for kind, name, values in iter_idf_objects(copy, "utf-8"):
            before, start = start, text.find(kind, end)
            line, end = line + text.count("\n", before, start), text.find(";", start)
            yield IdfObject(kind, (name, *values), line, closed=end >= 0)


def _json_objects(path: Path, text: str) -> Iterator[IdfObject]:
    """A few fields have been renamed, so the file's own version says which is which."""
    try:
        document = json.loads(text)
        stated = [str(each.get("version_identifier")) for each in document.get("Version", {}).values()]
        schema = schema_of(parse_version(stated[0]) if stated else None)
        for kind, named in document.items():
            fields, repeated = schema.get_all_field_names(kind), schema.get_extensible_field_names(kind)
            for name, given in named.items():
                values = [name if field == "name" else given.get(field, "") for field in fields]
                groups = given.get(schema.get_extensible_wrapper_key(kind), [])
                values += [group.get(field, "") for group in groups for field in repeated]
                yield IdfObject(kind, tuple(str(value).strip() for value in values))
    except json.JSONDecodeError as error:
        raise UserError(f"{path} is not valid epJSON: {error}. Correct it.") from None
    except (ValueError, AttributeError, TypeError, RecursionError):
        raise UserError(f"{path} is not valid epJSON, which holds objects by their type and then by name.") from None


@contextmanager
def _on_disk(text: str) -> Iterator[Path]:
    """idfkit reads only files, and does not find out their encoding."""
    with tempfile.TemporaryDirectory(prefix="ccwp-") as scratch:
        (copy := Path(scratch) / "building").write_bytes(text.encode(errors="replace"))
        yield copy
