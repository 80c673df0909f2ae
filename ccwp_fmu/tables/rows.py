"""The rows of a text file, as lists of text."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from ..core import limits
from ..core.errors import UserError
from ..core.text import decode

Row = list[str]

_BLOCK = 1 << 22  # characters; also the longest line
_QUOTED_LINE = re.compile(r'^"((?:[^"\n]++|"")*+)"[,;\t]*$', re.MULTILINE)
_MODELICA_TABLE = re.compile(r"^ *(?:double|float) +\w+ *\( *[0-9]+ *, *[0-9]+ *\)", re.MULTILINE)
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or a locked Excel workbook",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed",
    b"PAR1": "a Parquet file",
}


def text_of(content: bytes, label: str, encoding: str | None) -> str:
    """The text, with line feeds as its only line ends. `label` names the file, as in 'load file a.csv'."""
    for mark, kind in _FOREIGN.items():
        if content.startswith(mark):
            raise UserError(f"The {label} is {kind}. Save it as plain CSV or xlsx.")
    zeros = (len(content) - len(content.rstrip(b"\0"))) // 2 * 2  # a logger's empty space; an odd one may be UTF-16's
    text = decode(content[: len(content) - zeros], encoding, label)
    text = text.replace("\0", "").replace("\ufeff", "").rstrip("\x1a")
    text = narrow(text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    check_size(text.count("\n"), 1, label)
    return text


def narrow(text: str) -> str:
    """Full-width forms and no-break spaces as their plain twins."""
    if text.isascii():
        return text
    text = re.sub("[\u00a0\u202f\u3000]", " ", text.replace("\u200b", ""))
    return re.sub("[\uff01-\uff5e]", lambda match: chr(ord(match[0]) - 0xFEE0), text)


def check_size(rows: int, columns: int, label: str) -> None:
    if rows > limits.MAX_TABLE_ROWS or rows * columns > limits.MAX_TABLE_CELLS:
        raise UserError(
            f"The {label} is past the limit of {limits.MAX_TABLE_ROWS:,} rows or {limits.MAX_TABLE_CELLS:,} cells. "
            "Keep only the dates and columns that the run needs."
        )


def _blocks(text: str, label: str) -> Iterator[io.StringIO]:
    start = 0
    while start < len(text):
        end = len(text) if start + _BLOCK >= len(text) else text.rfind("\n", start, start + _BLOCK) + 1
        if not end:
            raise UserError(f"The {label} has a line of over {_BLOCK:,} characters. Give a table, one row a line.")
        yield io.StringIO(text[start:end])
        start = end


def text_rows(text: str, delimiter: str, label: str) -> Iterator[Row]:
    """One row for each line, so that a row's position is its line number."""
    lines = itertools.chain.from_iterable(_blocks(text, label))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for row in reader:
            line += 1
            yield row
            while line < reader.line_num:
                if any(re.search(rf"\n[0-9][^\n]*{re.escape(delimiter)}", cell) for cell in row):
                    raise csv.Error
                line += 1
                yield []
    except csv.Error:
        raise UserError(f"The {label} has a quote that is not closed, near line {line}. Close or remove it.") from None


def unwrapped(text: str) -> str:
    """A spreadsheet that does not know a file's delimiter saves each line as one cell, in quotes."""
    lines = [line for line in text[:20_000].split("\n")[:100] if re.search("[0-9]", line)]
    if sum(bool(_QUOTED_LINE.fullmatch(line)) for line in lines) <= 0.8 * len(lines):
        return text
    return _QUOTED_LINE.sub(lambda match: match[1].replace('""', '"'), text)


def from_modelica(text: str, label: str) -> str:
    """A text table of Modelica's CombiTimeTable as lines parted by tabs, or any other text as it is."""
    if not re.match(r"#1\b", text) or not (count := len(_MODELICA_TABLE.findall(text))):
        return text
    if count > 1:
        raise UserError(f"The {label} holds {count:,} Modelica tables. Keep one.")
    text = _MODELICA_TABLE.sub("seconds\tcolumn_2", re.sub("#.*", "", text))
    return re.sub(r"[ \t,;]+", "\t", re.sub(r"(?m)^[ \t]+", "", text)).replace("column_2", "column 2")
