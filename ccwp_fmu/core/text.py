"""Bytes as text."""

import sys

import chardet

from .errors import UserError

_USUAL = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")


def decode(content: bytes, encoding: str | None = None, label: str = "file") -> str:
    """With no `encoding`, the text is UTF-8, UTF-16 or Windows-1252. `label` is as in 'load file a.csv'."""
    encoding = encoding or chardet.detect(content, max_bytes=sys.maxsize, include_encodings=_USUAL)["encoding"]
    if not encoding:
        raise UserError(f"The {label} holds no text. Check the path, or save it again as plain text.")
    return content.decode(encoding, errors="replace")
