"""The one table reader: finds the header and the body among titles, notes and empty rows."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from ..core.errors import UserError
from .cells.units import is_only_a_unit
from .reading import Reading
from .rows import Row, check_size, from_modelica, text_of, text_rows, unwrapped
from .table import Table, kind_of, listed, plain

_HEAD_ROWS = 300  # the header is looked for among this many rows that are not empty
_DELIMITERS = "\t;|,"  # the first wins a tie, since a comma may be part of a number


def read_table(content: bytes, path: Path, reading: Reading) -> Table:
    """The table in the bytes of a text file or an xlsx workbook. `path` only names the file in messages."""
    label = f"{reading.what} file {path}"
    if content.startswith(b"PK\x03\x04"):
        delimiter = ""
        sheet, (head, rest) = _choose_sheet(content, label, reading)
    else:
        text = from_modelica(unwrapped(text_of(content, label, reading.encoding)), label)
        delimiter, sheet = _delimiter(text, reading), ""
        rest = text_rows(text, delimiter, label)
        head = _head(rest)
    start = _first_data_row(head)
    if start is None and (start := _first_bare_value(head)) is None:
        spaced = [row for row in head if len(row) == 1 and re.fullmatch(r"[0-9].* +[-+.0-9e]+", row[0])]
        if len(spaced) > 1:
            raise UserError(f"The {label} seems to part its columns by spaces. Use commas, semicolons or tabs.")
        raise UserError(
            f"The {label} holds no table. It needs rows with a time and a value, "
            "parted by commas, semicolons or tabs, such as: 2024-07-01 13:00,1250"
        )
    if reading.may_be_undated:
        start = _with_incomplete_points(head, start)
    names, top = _header(head[:start], head[start:])
    width = max(len(names), *map(len, head[start:]))
    table = Table(path, reading, [], head[:top], delimiter, start + 1, sheet, [[] for _ in range(width)])
    table.names = [name or f"column {index}" for index, name in enumerate(names + [""] * (width - len(names)), 1)]
    if delimiter:
        check_size(text.count("\n"), width, label)
    _store(table, itertools.chain(head[start:], rest), len(names) or len(head[start]))
    return table


def _head(rows: Iterator[Row]) -> list[Row]:
    head, filled, cells = [], 0, 0
    for row in rows:
        head.append([cell.strip() for cell in row] if any(row) else [])
        filled += any(head[-1])
        cells += len(row)
        if filled == _HEAD_ROWS or (cells > 10_000 and filled > 20) or len(head) > 100_000:
            break
    return head


def _choose_sheet(content: bytes, label: str, reading: Reading) -> tuple[str, tuple[list[Row], Iterator[Row]]]:
    from .workbook import sheet_rows  # openpyxl is slow to import

    what, wanted = reading.what, reading.sheet
    sheets = {name: (_head(rows), rows) for name, rows in sheet_rows(content, label).items()}
    tables = [name for name, (head, _) in sheets.items() if _first_data_row(head) is not None]
    tables = tables or [name for name, (head, _) in sheets.items() if _first_bare_value(head) is not None]
    if not tables:
        return "", ([], iter([]))
    longer = [name for name in tables if sum(map(any, sheets[name][0])) > 10]  # not a cover or a summary
    named = [name for name in tables if plain(name) == plain(wanted or "")]
    chosen = named or [name for name in tables if what in name.lower()] or longer or tables
    if len(chosen) > 1 or (wanted and not named and len(tables) > 1 and what not in chosen[0].lower()):
        raise UserError(
            f"The {label} has several sheets with a table. Give {reading.flag('sheet')} one of {listed(tables)}."
        )
    return chosen[0] if len(sheets) > 1 else "", sheets[chosen[0]]


def _delimiter(text: str, reading: Reading) -> str:
    """The one that cuts the first lines into the cleanest dates and numbers."""
    if declared := re.match(r'"?sep=([\t;|,])', text):
        return declared[1]
    lines = [line[:2000] for line in text[:1_000_000].split("\n") if re.search("[0-9]", line)][:_HEAD_ROWS]
    lines = lines[:: len(lines) // 40 + 1]

    if reading.decimal == "comma" and all(re.fullmatch(r"-?[0-9.]+(?:,[0-9]+)? *", line) for line in lines[1:]):
        return ";"  # a bare column of values

    def cleanness(delimiter: str) -> float:
        rows = (next(text_rows(line, delimiter, "")) for line in lines if delimiter in line)
        kinds = ([kind_of(cell) for cell in row[:60] if re.search("[0-9]", cell)] for row in rows if len(row) > 1)
        return sum(1 - each.count("text") / len(each) for each in kinds if each)

    scores = {delimiter: cleanness(delimiter) for delimiter in _DELIMITERS}
    return next(delimiter for delimiter, score in scores.items() if score >= 0.9 * max(scores.values()))


def _first_data_row(head: list[Row]) -> int | None:
    """The first row that has a date, or else a number, where most rows have one."""
    kinds = {index: [kind_of(cell) for cell in row[:200]] for index, row in enumerate(head) if any(row)}
    wide = [row for row in kinds.values() if sum(map(bool, row)) > 1]
    counts = Counter((kind, column) for row in wide for column, kind in enumerate(row) if kind not in ("", "text"))
    if not counts:
        return None
    common = [key for key, count in counts.items() if 2 * count > max(counts.values())]
    key_kind, key = min(common, key=lambda each: (each[0] != "date", each[1]))
    keyed = {index: row[key : key + 1] == [key_kind] for index, row in kinds.items()}
    order = list(kinds)
    for position, index in enumerate(order):
        if not keyed[index]:
            continue
        # A title may hold a date too, but then the header is still to come, and none stands above it.
        headed = any(_is_header(kinds[above], common) for above in order[max(position - 2, 0) : position])
        below = itertools.takewhile(lambda each: not _is_header(kinds[each], common), order[position + 1 :])
        until_header = [keyed[each] for each in below]
        to_come = position + 1 + len(until_header) < len(order) and sum(until_header) < 5
        fits = {(kind, column) for column, kind in enumerate(kinds[index]) if kind not in ("", "text")} == set(common)
        if (
            not to_come
            or (headed and fits)
            or not any(keyed[each] for each in order[position + 1 + len(until_header) :])
        ):
            return index
    return next(index for index in order if keyed[index])


def _with_incomplete_points(head: list[Row], start: int) -> int:
    """In a table with no dates, rows of numbers just above the first whole one are data too, and no header."""
    has_dates = "date" in map(kind_of, head[start][:200])
    while not has_dates and start > 1 and 2 * [*map(kind_of, head[start - 1])].count("number") > len(head[start]):
        start -= 1
    return start


def _first_bare_value(head: list[Row]) -> int | None:
    """Where a single column of numbers begins."""
    rows = {index: [cell for cell in row if cell] for index, row in enumerate(head) if any(row)}
    bare = [index for index, cells in rows.items() if len(cells) == 1 and kind_of(cells[0]) == "number"]
    bare = [index for index in bare if not re.search("[0-9] +[0-9]", rows[index][0])]  # or two columns
    if len(bare) < max(2, len(rows) / 2):
        return None
    first = bare[0]
    while first - 1 in rows and plain(rows[first - 1][0]) in ("nan", "na", "null", "nodata"):  # each row counts
        first -= 1
    return first


def _is_header(kinds: list[str], columns: list[tuple[str, int]]) -> bool:
    found = [kinds[column] if column < len(kinds) else "" for _, column in sorted(columns, key=lambda each: each[1])]
    return found[-1] == "text" and set(found) <= {"text", ""}


def _header(above: list[Row], body: list[Row]) -> tuple[list[str], int]:
    """The names, and the index of the row where they begin. A row of units joins the names above it."""
    filled = Counter(column for row in body for column, cell in enumerate(row) if cell)
    used = {column for column, count in filled.items() if 2 * count > max(filled.values())}
    rows = [index for index, row in enumerate(above) if any(re.search(r"[^\W_]|[%$€£]", cell) for cell in row)][-4:]
    units: Row = []

    def coverage(index: int) -> int:
        return sum(bool(cell) and column in used for column, cell in enumerate(above[index]))

    unit_rows = [index for index in rows[1:][-2:] if _is_unit_row(above[index]) and index - 1 in rows]
    # A line such as "UOM,kWh" above a fuller row is a title.
    if unit_rows and coverage(rows[-1]) <= max(coverage(unit_rows[0] - 1), coverage(unit_rows[0])):
        units, rows = above[unit_rows[0]], rows[: rows.index(unit_rows[0])]
    used -= {min(used)} if len(used) > 1 else set()  # a title stands there too, and the time may have no name
    top = max(reversed(rows), key=coverage, default=None)
    if top is None or not coverage(top):
        return units, len(above) - bool(units)
    pairs = itertools.zip_longest(above[top], units, fillvalue="")
    names = [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs]
    return [" ".join(name.lstrip("# ").split()) for name in names], top


def _is_unit_row(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    return any(map(is_only_a_unit, cells)) and all(
        is_only_a_unit(cell)
        or re.fullmatch(r"[(\[].*[)\]]|-+|units?:?|utc|local|[ymdhs:/. -]{5,}|\S{1,3}", cell.lower())
        for cell in cells
    )


def _store(table: Table, rows: Iterator[Row], named: int) -> None:
    width, count = len(table.names), 0
    # With few rows alive at once, the garbage collector stays asleep.
    while chunk := list(itertools.islice(rows, 200 if width < 1000 else 16)):
        lengths = set(map(len, chunk))
        if table.delimiter == "," and max(lengths) > named:
            _refuse_split_numbers(table, chunk, count, named)
        if lengths != {width}:
            chunk = [(row + [""] * width)[:width] for row in chunk]
        for blocks, cells in zip(table.blocks, zip(*chunk, strict=True), strict=True):
            blocks.append("\0".join(cells))
        count += len(chunk)
        check_size(count, width, table.label)


def _refuse_split_numbers(table: Table, chunk: list[Row], count: int, named: int) -> None:
    for index, row in enumerate(chunk, count):
        if any(kind_of(cell) == "number" for cell in row[named : named + 9]) and kind_of(row[0]) != "text":
            raise table.error(
                index,
                f"there are {len(row)} cells for {named} columns, as when a number holds a comma. "
                "Put such numbers in quotes, or name every column.",
            )
