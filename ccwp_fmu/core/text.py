"""Bytes as text."""

import sys

import chardet

from .errors import UserError

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")


def decode(content: bytes, encoding: str | None = None, label: str = "file") -> str:
    """The text is UTF-8, UTF-16, or else in `encoding`, by default Windows-1252. `label` is as in 'load file a.csv'."""
    other = encoding or "cp1252"
    found = chardet.detect(
        content, max_bytes=sys.maxsize, include_encodings=(*_UNICODE, other), no_match_encoding=other
    )
    if not found["encoding"]:
        raise UserError(f"The {label} holds no text. Check the path, or save it again as plain text.")
    return content.decode(found["encoding"], errors="replace")
