"""A table as read: its names, and its cells by column."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from ..core.errors import UserError, suggestion
from .cells.dates import looks_like_clock, looks_like_date
from .cells.numbers import Numbers, decimal_marks, looks_like_number, open_example, parse_numbers
from .reading import Reading
from .rows import Row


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
    path: Path
    reading: Reading
    names: list[str]
    preamble: list[Row]  # the rows above the header
    delimiter: str  # empty for a workbook
    first_line: int
    sheet: str = ""
    # For each column, blocks of cells joined by NUL: as compact as the file, and only a column in use is split again.
    blocks: list[list[str]] = field(default_factory=list)
    _kinds: dict[int, str] = field(default_factory=dict)

    @property
    def what(self) -> str:
        return self.reading.what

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
        garbled = "" if "".join(filled).isascii() else f" If those are garbled, give {self.reading.flag('encoding')}."
        raise UserError(
            f"The {self.label} has no column {name!r}.{suggestion(name, filled)} Give {flag} one of {listed(filled)}."
            + garbled
        )

    def numbers(self, column: int, rows: np.ndarray | None = None, small: bool = True) -> Numbers:
        """The column's numbers. If they are `small`, 1,234 cannot mean over a thousand."""
        cells = partial(self.walk, column, rows)
        return parse_numbers(cells, self._decimal_mark(column, cells, small))

    def plain_numbers(self, column: int) -> np.ndarray:
        return self.numbers(column, small=False).values

    def _decimal_mark(self, column: int, cells: Callable[[], Iterator[str]], small: bool) -> str:
        if self.reading.decimal:
            return "." if self.reading.decimal == "point" else ","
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
        flag = self.reading.flag("decimal")
        raise UserError(
            f"In the {self.label}, {example} in column {self.names[column]!r} could have three decimals or be in "
            f"thousands. Give {flag} point or {flag} comma."
        )


def _all_thousands(cells: set[str]) -> bool:
    """No number has three digits before its mark, as most loads with three decimals would."""
    return not any(re.search(r"[0-9]{3}[.,]", cell) for cell in cells)
