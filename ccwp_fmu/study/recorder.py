"""Streams the rows of a run into results.csv and into its tally."""

import csv
from collections.abc import Iterator, Sequence
from typing import TextIO

import numpy as np
import orjson
import pandas as pd

from ..system import System
from .tally import Tally

BLOCK_VALUES = 200_000


def site_times(start: pd.Timestamp, seconds: np.ndarray) -> pd.DatetimeIndex:
    return start + pd.to_timedelta(np.round(seconds * 1e3), unit="ms")


class Recorder:
    """A row is the time, the price, the inputs held over the step that ends then, the outputs, and any extras."""

    def __init__(self, file: TextIO | None, system: System, extra_columns: Sequence[str], start: pd.Timestamp) -> None:
        variables = system.inputs + system.outputs
        self._columns = ["time", "price", *(variable.name for variable in variables), *extra_columns]
        self._file, self._start = file, start
        self._rows = np.zeros((BLOCK_VALUES // len(self._columns) + 1, len(self._columns)))
        self._filled = 0
        self._tally: Tally | None = None
        edges = np.cumsum([2, len(system.inputs), len(system.outputs)])
        self._head, self._inputs, self._outputs, self._extras = np.split(self._rows, edges, axis=1)
        self._whole = [column for column, variable in enumerate(variables, start=2) if variable.kind != "real"]
        if file:
            csv.writer(file, lineterminator="\n").writerow(["time", "timestamp", *self._columns[1:]])

    def add(self, time: float, price: float, inputs: np.ndarray, outputs: np.ndarray, extras: Sequence[float]) -> None:
        row = self._filled
        self._head[row], self._inputs[row], self._outputs[row], self._extras[row] = (
            (time, price),
            inputs,
            outputs,
            extras,
        )
        self._filled += 1
        if self._filled == len(self._rows):
            self.flush()

    def flush(self) -> Tally:
        rows, self._filled = self._rows[: self._filled], 0
        if self._file:
            self._extras.round(4, out=self._extras)  # they are only looked at
            self._file.writelines(self._lines(rows))
        if self._tally is None:
            self._tally, rows = Tally(self._columns, rows[0].copy()), rows[1:]
        if len(rows):
            self._tally.add(rows)
        return self._tally

    def _lines(self, rows: np.ndarray) -> Iterator[str]:
        """Full precision, so that the commands replay exactly. orjson writes it ten times faster than `repr`."""
        cells = rows.astype(object)
        cells[:, self._whole] = rows[:, self._whole].astype(int)
        stamps = site_times(self._start, rows[:, 0]).to_pydatetime()
        for stamp, row in zip(stamps, cells.tolist(), strict=True):
            yield f"{row[0]:.15g},{stamp.isoformat()},{orjson.dumps(row[1:])[1:-1].decode()}\n"
