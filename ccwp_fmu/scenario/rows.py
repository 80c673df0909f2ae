"""The rows of a text file or a workbook, as lists of text."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import Any

from .. import limits
from ..errors import UserError
from ..files import decode

Row = list[str]

_BLOCK = 1 << 22  # characters; also the longest line
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or a locked Excel workbook",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed",
    b"PAR1": "a Parquet file",
}


def text_of(content: bytes, label: str) -> str:
    """The text, with line feeds as its only line ends. `label` names the file, as in 'load file a.csv'."""
    for mark, kind in _FOREIGN.items():
        if content.startswith(mark):
            raise UserError(f"The {label} is {kind}. Save it as plain CSV or xlsx.")
    text = decode(content).replace("\0", "").replace("\ufeff", "").rstrip("\x1a")
    text = _narrow(text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    check_size(text.count("\n"), 1, label)
    return text


def _narrow(text: str) -> str:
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


def sheet_rows(content: bytes, label: str) -> dict[str, Iterator[Row]]:
    """The rows of each visible sheet, read as they are asked for."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked > limits.MAX_UNPACKED_XLSX_BYTES:
            raise UserError(
                f"The {label} unpacks to more than the limit of {limits.MAX_UNPACKED_XLSX_BYTES / 1e6:,.0f} MB. "
                "Save the sheet that you need as CSV."
            )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except UserError:
        raise
    except Exception:  # a damaged workbook can raise nearly anything
        raise _damaged(label) from None
    return {sheet.title: _cells(sheet, label) for sheet in book.worksheets if sheet.sheet_state == "visible"}


def _damaged(label: str) -> UserError:
    return UserError(f"The {label} is a zip archive, but no readable xlsx workbook. Unpack it, or save it again.")


def _cells(sheet: Any, label: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state them wrongly
    try:
        for count, row in enumerate(sheet.iter_rows(), 1):
            check_size(count, len(row), label)
            yield [_cell_text(cell) for cell in row]
    except UserError:
        raise
    except Exception:
        raise _damaged(label) from None


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime) and value.year <= 1900:  # a time of 24:00 or more
        value = value - datetime(1899, 12, 31)
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    # A workbook keeps times as fractions of a day, which can fall just short of the second.
    if isinstance(value, timedelta):
        minutes, second = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"
    if isinstance(value, datetime):
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, float | int) and not isinstance(value, bool):
        text = str(value)
        if re.fullmatch(r"-?[0-9]+\.[0-9]{3}", text):
            text += "0"  # so that it cannot be taken for thousands
        shown_unit = re.search(r'[0#] ?"([^"]*[A-Za-z][^"]*)"', cell.number_format or "")
        return f"{text} {shown_unit[1]}" if shown_unit else text
    return _narrow(str(value).replace("\0", ""))
