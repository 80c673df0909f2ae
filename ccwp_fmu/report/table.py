"""Reads results.csv in blocks of rows, so that memory does not grow with the length of the run."""

import csv
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from ..core.errors import UserError
from ..results.folder import RAW_ROWS, raw_row
from ..results.rows import Rows

BLOCK_CELLS = 1_000_000
CURE = "Give the folder as ccwp-fmu wrote it, or repeat the run."
EPOCH = datetime(1970, 1, 1)


class Clock:
    """From the run's time to the site's clock, which jumps when daylight saving begins or ends."""

    def __init__(self) -> None:
        # From this time on; seconds to add to get the site's clock as seconds since 1970; the UTC offset's label.
        self.spans: list[tuple[float, float, str]] = []

    def note(self, time: float, timestamp: str) -> None:
        moment = datetime.fromisoformat(timestamp)
        shift = round((moment.replace(tzinfo=None) - EPOCH).total_seconds() - time)
        offset = moment.strftime("%z")
        if not self.spans or self.spans[-1][1] != shift:
            self.spans.append((time, shift, f"UTC{offset[:3]}:{offset[3:5]}" if offset else ""))

    def span_at(self, time: float) -> tuple[float, float, str]:
        return next(span for span in reversed(self.spans) if span[0] <= time)

    def at(self, time: float) -> datetime:
        return EPOCH + timedelta(seconds=round(time + self.span_at(time)[1]))

    @property
    def zone(self) -> str:
        return " and ".join(dict.fromkeys(label for _, _, label in self.spans))


class ResultsTable:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.clock = Clock()  # complete once the blocks have been read
        with self._explained():
            with path.open(encoding="utf-8-sig", newline="") as file:
                self.columns = next(csv.reader(file), [])
            self._positions = {name: position for position, name in enumerate(self.columns)}
            time, self._stamp = self._position("time"), self._position("timestamp")
            last = self._last_row()
            if len(last) != len(self.columns):
                raise ValueError("its last row is cut short")
            self.duration = float(last[time])
            if not 0 < self.duration < np.inf:
                raise ValueError("it has no step")

    def blocks(self, names: Sequence[str]) -> Iterator[Rows]:
        """The columns `time` and `names`. Only these are converted, which is most of the cost of reading."""
        index = {name: position for position, name in enumerate(dict.fromkeys(["time", *names]))}
        read = self._raw_blocks if self.path.with_name(RAW_ROWS).exists() else self._text_blocks
        previous = 0.0
        with self._explained():
            positions = [self._position(name) for name in index]
            for values, stamps in read(positions, max(BLOCK_CELLS // len(self.columns), 2)):
                time = values[:, 0]
                start = np.concatenate([[previous], time[:-1]])
                if not np.isfinite(values).all():
                    raise ValueError("it holds a value that is not finite")
                if (time < start).any() or (time[0] != 0 and not self.clock.spans):
                    raise ValueError("its time does not rise from 0")
                self._note_clock(time, stamps)
                previous = time[-1]
                yield Rows(values, index, start)

    def _text_blocks(self, positions: list[int], size: int) -> Iterator[tuple[np.ndarray, Sequence[str]]]:
        with pd.read_csv(
            self.path,
            header=0,
            names=range(len(self.columns)),
            usecols=[*positions, self._stamp],
            dtype=dict.fromkeys(positions, np.float64) | {self._stamp: object},
            na_filter=False,
            low_memory=False,
            chunksize=size,
        ) as reader:
            for frame in reader:
                yield frame[positions].to_numpy(), frame[self._stamp].tolist()

    def _raw_blocks(self, positions: list[int], size: int) -> Iterator[tuple[np.ndarray, Sequence[str]]]:
        columns = [position - (position > self._stamp) for position in positions]
        with self.path.with_name(RAW_ROWS).open("rb") as file:
            while len(rows := np.fromfile(file, raw_row(len(self.columns) - 1), size)):
                yield rows["numbers"][:, columns], [stamp.decode() for stamp in rows["timestamp"].tolist()]

    def _note_clock(self, time: np.ndarray, stamps: Sequence[str]) -> None:
        self.clock.note(float(time[0]), stamps[0])
        if self.clock.zone:
            offsets = np.array([stamp[-6:] for stamp in stamps], dtype=object)
            for row in (np.flatnonzero(offsets[1:] != offsets[:-1]) + 1).tolist():
                self.clock.note(float(time[row]), stamps[row])

    def _position(self, name: str) -> int:
        if name not in self._positions:
            raise ValueError(f"it has no column {name}")
        return self._positions[name]

    def _last_row(self) -> list[str]:
        with self.path.open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - 4096 - 40 * len(self.columns), 0))
            return next(csv.reader([file.read().strip().splitlines()[-1].decode(errors="replace")]))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise UserError(f"{self.path} cannot be read: {error.strerror}. {CURE}") from None
        except (ValueError, csv.Error) as error:
            cause = "it is not UTF-8 text" if isinstance(error, UnicodeError) else str(error).strip()[:200]
            raise UserError(f"{self.path} is not the table of a run: {cause}. {CURE}") from None
