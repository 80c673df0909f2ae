"""The one table reader: finds the header and the body among titles, notes and empty rows."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from ..errors import UserError, suggestion
from .dates import looks_like_clock, looks_like_date
from .numbers import Numbers, decimal_marks, looks_like_number, open_example, parse_numbers
from .options import ScenarioOptions
from .rows import Row, check_size, sheet_rows, text_of, text_rows
from .units import is_only_a_unit

_HEAD_ROWS = 300  # the header is looked for among this many rows that are not empty
_DELIMITERS = "\t;|,"  # the first wins a tie, since a comma may be part of a number


def plain(name: str) -> str:
    """A name without its letter case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def words(name: str) -> str:
    """'WetBulb_F' as 'wet bulb f'."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold()))


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - 20:,} more" if len(names) > 20 else ""
    return ", ".join(repr(name[:80]) for name in names[:20]) + more


def kind_of(cell: str) -> str:
    if not re.search("[0-9]", cell):
        return "text" if cell.strip() else ""
    if looks_like_date(cell):
        return "number" if cell.strip().isdigit() else "date"
    if looks_like_clock(cell):
        return "clock"
    return "number" if looks_like_number(cell) else "text"


@dataclass
class Table:
    what: str  # weather, load, price or commands
    path: Path
    options: ScenarioOptions
    names: list[str]
    preamble: list[Row]  # the rows above the header
    delimiter: str  # empty for a workbook
    first_line: int
    sheet: str = ""
    # For each column, blocks of cells joined by NUL: as compact as the file, and only a column in use is split again.
    blocks: list[list[str]] = field(default_factory=list)
    _kinds: dict[int, str] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return f"{self.what} file {self.path}"

    @property
    def title(self) -> str:
        return self.path.name + (f", sheet {self.sheet!r}" if self.sheet else "")

    @property
    def site_facts(self) -> dict[str, str]:
        """The row of names and the row of values that NSRDB and Open-Meteo put above the header."""
        rows = [row for row in self.preamble if any(row)]
        for names, cells in itertools.pairwise(rows):
            facts = dict(zip(map(words, names), cells, strict=False))
            if "latitude" in facts and {"time zone", "timezone"} & set(facts):
                return facts
        return {}

    def notes_below(self, last_row: int) -> list[Row]:
        """The rows after the data, as far as the last two blocks hold them."""
        count = sum(block.count("\0") + 1 for block in self.blocks[0]) - last_row - 1
        tails = ("\0".join(blocks[-2:]).split("\0")[-count:] for blocks in self.blocks)
        return list(map(list, zip(*tails, strict=True))) if count else []

    def error(self, row: int, problem: str) -> UserError:
        return UserError(f"The {self.label}, {'line' if self.delimiter else 'row'} {self.first_line + row}: {problem}")

    def walk(self, column: int, rows: np.ndarray | None = None) -> Iterator[str]:
        """The cells one by one, so that a long column never stands in memory as strings. `rows` must rise."""
        cells = map(str.strip, itertools.chain.from_iterable(block.split("\0") for block in self.blocks[column]))
        return cells if rows is None else itertools.compress(cells, np.bincount(rows).astype(bool).tobytes())

    def cells(self, column: int, rows: np.ndarray | None = None) -> np.ndarray:
        return np.fromiter(self.walk(column, rows), dtype=object)

    def cell(self, column: int, row: int) -> str:
        return next(self.walk(column, np.array([row])))

    def sample(self, column: int) -> list[str]:
        """Cells that are not empty, from all along the column."""
        blocks = [block for block in self.blocks[column] if block.strip("\0 \t")]
        cells = [cell for block in blocks[:: len(blocks) // 12 + 1] for cell in block.split("\0") if cell.strip()]
        spread = np.linspace(0, len(cells) - 1, min(len(cells), 41)).astype(int)
        return [cells[index].strip() for index in spread]

    def kind(self, column: int) -> str:
        """'date', 'clock', 'number', 'text', or '' for an empty column."""
        if column not in self._kinds:
            sample = self.sample(column)
            # Words in a column of values mark missing ones, however many they are.
            kinds = Counter(kind_of(cell) for cell in sample if re.search("[0-9]", cell))
            self._kinds[column] = kinds.most_common(1)[0][0] if kinds else "text" if sample else ""
        return self._kinds[column]

    def columns(self, kind: str) -> list[int]:
        return [column for column in range(len(self.names)) if self.kind(column) == kind]

    def named(self, pattern: str, *kinds: str) -> list[int]:
        """The columns of these kinds whose `words` match."""
        names = enumerate(map(words, self.names))
        return [column for column, name in names if re.fullmatch(pattern, name) and self.kind(column) in kinds]

    def find(self, name: str, flag: str) -> int:
        """The column that the user named, with or without its unit."""
        without_unit = [re.sub(r"[(\[].*", "", each) for each in self.names]
        for wanted, names in (
            (name, self.names),
            (plain(name), map(plain, self.names)),
            (plain(name), map(plain, without_unit)),
        ):
            found = [column for column, each in enumerate(names) if each == wanted and wanted]
            if len(found) == 1:
                return found[0]
            if found:
                alike = listed([self.names[column] for column in found])
                raise UserError(f"The {self.label} has several columns like {name!r}: {alike}. Rename all but one.")
        filled = [each for column, each in enumerate(self.names) if self.kind(column)]
        raise UserError(
            f"The {self.label} has no column {name!r}.{suggestion(name, filled)} Give {flag} one of {listed(filled)}."
        )

    def numbers(self, column: int, rows: np.ndarray | None = None, small: bool = True) -> Numbers:
        """The column's numbers. If they are `small`, 1,234 cannot mean over a thousand."""
        cells = partial(self.walk, column, rows)
        return parse_numbers(cells, self._decimal_mark(column, cells, small))

    def plain_numbers(self, column: int) -> np.ndarray:
        return self.numbers(column, small=False).values

    def _decimal_mark(self, column: int, cells: Callable[[], Iterator[str]], small: bool) -> str:
        if self.options.decimal:
            return "." if self.options.decimal == "point" else ","
        proofs = (mark for cell in cells() if "." in cell or "," in cell for mark in decimal_marks([cell]))
        if votes := Counter(itertools.islice(proofs, 200)):
            return votes.most_common(1)[0][0]
        marked = {cell for cell in cells() if "." in cell or "," in cell}
        example = open_example(sorted(marked))
        if example is None:
            return "."
        mark = example[-4]
        if small:
            return mark
        others = {each for other in self.columns("number") for each in decimal_marks(self.sample(other))}
        if len(others) == 1:
            return others.pop()
        has_whole_hundreds = any(re.fullmatch(r"\D*[1-9][0-9]{1,2}\D*", cell) for cell in cells())
        if self.delimiter == "," and (mark == "." or has_whole_hundreds or _all_thousands(marked)):
            return "."
        if mark == "." and self.delimiter in "\t|" and not has_whole_hundreds and not _all_thousands(marked):
            return "."
        raise UserError(
            f"In the {self.label}, {example} in column {self.names[column]!r} could have three decimals or be in "
            "thousands. Give --decimal point or --decimal comma."
        )


def _all_thousands(cells: set[str]) -> bool:
    """No number has three digits before its mark, as most loads with three decimals would."""
    return not any(re.search(r"[0-9]{3}[.,]", cell) for cell in cells)


def read_table(content: bytes, path: Path, what: str, options: ScenarioOptions) -> Table:
    label = f"{what} file {path}"
    if content.startswith(b"PK\x03\x04"):
        delimiter = ""
        sheet, (head, rest) = _choose_sheet(content, label, what, options.sheet)
    else:
        text = text_of(content, label)
        delimiter, sheet = _delimiter(text), ""
        rest = text_rows(text, delimiter, label)
        head = _head(rest)
    start = _first_data_row(head)
    if start is None:
        raise UserError(
            f"The {label} holds no table. It needs rows with a time and a value, "
            "parted by commas, semicolons or tabs, such as: 2024-07-01 13:00,1250"
        )
    names, top = _header(head[:start], head[start:])
    width = max(len(names), *map(len, head[start:]))
    table = Table(what, path, options, [], head[:top], delimiter, start + 1, sheet, [[] for _ in range(width)])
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


def _choose_sheet(
    content: bytes, label: str, what: str, wanted: str | None
) -> tuple[str, tuple[list[Row], Iterator[Row]]]:
    sheets = {name: (_head(rows), rows) for name, rows in sheet_rows(content, label).items()}
    tables = [name for name, (head, _) in sheets.items() if _first_data_row(head) is not None]
    if not tables:
        return "", ([], iter([]))
    longer = [name for name in tables if sum(map(any, sheets[name][0])) > 10]  # not a cover or a summary
    named = [name for name in tables if plain(name) == plain(wanted or "")]
    chosen = named or [name for name in tables if what in name.lower()] or longer or tables
    if len(chosen) > 1 or (wanted and not named and len(tables) > 1 and what not in chosen[0].lower()):
        raise UserError(f"The {label} has several sheets with a table. Give --sheet one of {listed(tables)}.")
    return chosen[0] if len(sheets) > 1 else "", sheets[chosen[0]]


def _delimiter(text: str) -> str:
    """The one that cuts the first lines into the cleanest dates and numbers."""
    if declared := re.match(r'"?sep=([\t;|,])', text):
        return declared[1]
    lines = [line[:2000] for line in text[:1_000_000].split("\n") if re.search("[0-9]", line)][:_HEAD_ROWS]
    lines = lines[:: len(lines) // 40 + 1]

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


def _is_header(kinds: list[str], columns: list[tuple[str, int]]) -> bool:
    found = [kinds[column] if column < len(kinds) else "" for _, column in sorted(columns, key=lambda each: each[1])]
    return found[-1] == "text" and set(found) <= {"text", ""}


def _header(above: list[Row], body: list[Row]) -> tuple[list[str], int]:
    """The names, and the index of the row where they begin. A row of units joins the names above it."""
    filled = Counter(column for row in body for column, cell in enumerate(row) if cell)
    used = {column for column, count in filled.items() if 2 * count > max(filled.values())}
    rows = [index for index, row in enumerate(above) if any(re.search(r"[^\W_]|[%$€£]", cell) for cell in row)][-4:]
    units: Row = []
    if unit_rows := [index for index in rows[1:][-2:] if _is_unit_row(above[index]) and index - 1 in rows]:
        units, rows = above[unit_rows[0]], rows[: rows.index(unit_rows[0])]

    def coverage(index: int) -> int:
        return sum(bool(cell) and column in used for column, cell in enumerate(above[index]))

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
