"""A batch's arrays: a row for each variable, and a column for each plant."""

from __future__ import annotations

import weakref
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from ..core.system import System

Array = NDArray[np.float64]
_ALIGNMENT = 16  # doubles in a pair of cache lines


def aligned(size: int) -> Array:
    room = np.zeros(size + _ALIGNMENT)
    start = -room.ctypes.data // room.itemsize % _ALIGNMENT
    return room[start : start + size]


class Layout:
    """All but the results. A parameter that the plants share is stored once."""

    def __init__(self, system: System, n: int) -> None:
        self.n = n
        # An odd multiple, or the same column of every row would compete for the same few places in the cache.
        self.stride = (-(-n // _ALIGNMENT) | 1) * _ALIGNMENT
        self.input_starts = np.array([variable.start for variable in system.inputs], dtype=float)
        self.u = self.rows(len(system.inputs))
        self.status = self.rows(1)[0]
        self.shared = np.array([variable.start for variable in system.parameters], dtype=float)
        self.own_rows = np.zeros(0, dtype=np.int64)
        self.own = self.rows(0)

    def rows(self, count: int) -> Array:
        return aligned(count * self.stride).reshape(count, self.stride)[:, : self.n]

    def parameters(self) -> dict[int, float | Array]:
        return dict(enumerate(self.shared.tolist())) | dict(zip(self.own_rows.tolist(), self.own, strict=True))

    def set_parameters(self, changes: dict[int, float | Array]) -> None:
        values = self.parameters() | changes
        own = {row: value for row, value in values.items() if np.ptp(value)}
        table = self.rows(len(own))
        for target, value in zip(table, own.values(), strict=True):
            target[:] = value
        self.shared[:] = [np.ravel(value)[0] for value in values.values()]
        self.own_rows, self.own = np.array(list(own), dtype=np.int64), table


class Results:
    """The outputs and the state after one step."""

    def __init__(self, system: System, layout: Layout) -> None:
        outputs, rows = len(system.outputs), len(system.outputs) + len(system.states)
        self._memory = aligned(rows * layout.stride)
        self.values = self._memory.reshape(rows, layout.stride)[:, : layout.n]
        self.y, self.x = self.values[:outputs], self.values[outputs:]
        self.y_address = self._memory.ctypes.data
        self.x_address = self.y_address + outputs * layout.stride * self._memory.itemsize
        self._readable = self._memory.data.toreadonly()
        self._loan: weakref.ref[Array] | None = None

    def lend(self) -> Array:
        """The outputs, read-only. `is_lent` holds for as long as this array or any view of it lives."""
        loan = self._loan() if self._loan else None
        if loan is None:
            loan = np.frombuffer(self._readable)
            self._loan = weakref.ref(loan)
        return np.ndarray(self.y.shape, float, loan, strides=self.values.strides)

    @property
    def is_lent(self) -> bool:
        return self._loan is not None and self._loan() is not None


class Rows(Mapping[str, Array]):
    """The rows of an array, by name."""

    def __init__(self, what: str, index: dict[str, int], array: Array) -> None:
        self._what, self._index, self._array = what, index, array

    def __getitem__(self, name: str) -> Array:
        return self._array[self._index[name]]

    def __iter__(self) -> Iterator[str]:
        return iter(self._index)

    def __len__(self) -> int:
        return len(self._index)

    def __repr__(self) -> str:
        return f"<{len(self)} {self._what} of {self._array[0].size} plants: {', '.join(self)}>"
