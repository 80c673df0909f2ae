"""Runs a batch in generated C, on as many threads as are worth it."""

from __future__ import annotations

import ctypes
import functools
import os
import threading
from collections.abc import Sequence
from ctypes import c_double, c_int64, c_void_p

import numpy as np
from numpy.typing import NDArray

from ..core.system import System
from .cache import loaded_library
from .checks import refusal
from .codegen import batch_sources
from .layout import Layout, Results, aligned
from .toolchain import Compiler

TASK_SIZE = 32  # plants that a thread takes at a time; whole pairs of cache lines, so that no two threads share one
WORTH_A_THREAD = 100_000  # plants x internal steps x outputs, below which handing over costs more than it saves
PATIENCE = 5_000  # spins, some 0.1 ms, for which a helper stays awake after a step
IDLE_TIME = 2.0  # s after which a helper's thread ends
_LINE = 16  # as in batch.c


class _Record(ctypes.Structure):
    """`Batch` of batch.c."""

    _fields_ = [
        *((name, c_void_p) for name in ("u", "status", "shared", "own_rows", "own", "scratch", "counters")),
        *((name, c_int64) for name in ("own_count", "plants", "stride", "task_size", "threads")),
    ]


@functools.lru_cache(maxsize=16)
def load_library(system: System, compiler: Compiler, flags: tuple[str, ...]) -> ctypes.CDLL:
    if "__clang__" not in compiler.macros(flags):
        flags += ("-fno-tree-ter",)  # or GCC moves each value to its only use, and undoes the schedule's order
    library = loaded_library(compiler, batch_sources(system), flags)
    library.ccwp_lanes.restype = library.ccwp_scratch.restype = c_int64
    library.ccwp_reset.restype = library.ccwp_help.restype = None
    library.ccwp_reset.argtypes = [c_void_p] * 6
    library.ccwp_run.argtypes = [*[c_void_p] * 4, c_double, c_int64]
    library.ccwp_help.argtypes = [c_void_p, c_int64, c_int64]
    return library


class CompiledRunner:
    def __init__(
        self, system: System, layout: Layout, threads: int, compiler: Compiler, flags: Sequence[str] | None = None
    ) -> None:
        """`flags` choose the instruction set; by default it is all that this processor has."""
        chosen = compiler.processor_flags() if flags is None else tuple(flags)
        self._library = load_library(system, compiler, chosen)
        self._system, self._layout = system, layout
        self.lanes = self._library.ccwp_lanes()
        self.threads = min(threads, -(-layout.n // TASK_SIZE))
        self._work = layout.n * len(system.outputs)
        self._spare = aligned((len(system.states) + len(system.outputs)) * self.lanes)
        self._chosen = np.zeros(layout.stride, dtype=bool)
        self._reset_arguments = self._chosen.ctypes.data, layout.input_starts.ctypes.data
        self._start_afresh()

    def _start_afresh(self) -> None:
        """Also after a fork, which copies the helpers' books but not their threads."""
        self._process = os.getpid()
        scratch, counters = aligned(self.threads * self._library.ccwp_scratch()), aligned((2 + self.threads) * _LINE)
        scratch[:] = np.nan
        counters.view(np.int64)[2 * _LINE :] = self._layout.n  # no task is left to take
        self._record = _Record(
            u=self._layout.u.ctypes.data,
            status=self._layout.status.ctypes.data,
            shared=self._layout.shared.ctypes.data,
            scratch=scratch.ctypes.data,
            counters=counters.ctypes.data,
            plants=self._layout.n,
            stride=self._layout.stride,
            task_size=TASK_SIZE,
            threads=self.threads,
        )
        self._record.arrays = scratch, counters  # an idle helper reads these, and may outlive the batch
        self._address = ctypes.addressof(self._record)
        self._helpers = [_Helper(self._library, self._record, number) for number in range(1, self.threads)]
        self.parameters_changed()

    def parameters_changed(self) -> None:
        record, layout = self._record, self._layout
        record.own_rows, record.own = layout.own_rows.ctypes.data, layout.own.ctypes.data
        record.own_count = len(layout.own_rows)

    def reset(self, chosen: NDArray[np.bool_], results: Results) -> None:
        self._chosen[: self._layout.n] = chosen
        x, y = results.x_address, results.y_address
        self._library.ccwp_reset(self._address, *self._reset_arguments, x, y, self._spare.ctypes.data)

    def step(self, now: Results, following: Results, h: float, count: int) -> bool:
        """Gives True if any plant refused the step."""
        if self._helpers:
            if self._process != os.getpid():
                self._start_afresh()
            for helper in self._helpers[: max(self._work * count // WORTH_A_THREAD - 1, 0)]:
                helper.call()
        x, y, x_next = now.x_address, following.y_address, following.x_address
        return self._library.ccwp_run(self._address, x, y, x_next, h / count, count)

    def cause(self, plant: int) -> str:
        """Why this plant refused the last step."""
        return refusal(self._system, self._layout.u[:, plant].tolist(), int(self._layout.status[plant]))


class _Helper:
    """A thread that spins while steps follow each other closely, sleeps in a pause, and ends in a long one.

    A step never depends on it, so a call that it misses costs only time.
    """

    def __init__(self, library: ctypes.CDLL, record: _Record, number: int) -> None:
        self._library, self._record, self._number = library, record, number
        self._bell = threading.Lock()
        self._running = self._awake = False

    def call(self) -> None:
        if self._awake:
            return
        if not self._running:
            self._running = True
            try:
                threading.Thread(target=self._serve, name="ccwp-batch", daemon=True).start()
            except RuntimeError:  # no more threads can be had
                self._running = False
        if self._bell.locked():
            self._bell.release()

    def _serve(self) -> None:
        while self._bell.acquire(timeout=IDLE_TIME):
            self._awake = True
            self._library.ccwp_help(ctypes.addressof(self._record), self._number, PATIENCE)
            self._awake = False
        self._running = False
