"""A loop whose sides are compiled systems, so that a whole rollout runs in C."""

from __future__ import annotations

import ctypes
import functools
import math
from collections.abc import Collection, Mapping, Sequence
from ctypes import c_double, c_ssize_t, c_void_p
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..core.errors import StepError
from ..core.system import System
from .cache import loaded_library
from .checks import refusal
from .codegen import scalar_source
from .kernel import internal_steps
from .loop import DeciderError, Loop
from .sides import SystemSide, parameter_values
from .toolchain import Compiler, find_compiler

# Python sees Ctrl-C only between calls, so one call takes about this many internal steps: well under a second.
INTERNAL_STEPS_IN_A_CALL = 50_000
_WIRES = ("measurements", "given_to_decider", "commands", "given_to_plant")


class _Side(ctypes.Structure):
    _fields_ = [
        *((name, c_void_p) for name in ("step", "u", "p", "y", "scratch")),
        ("dt", c_double),
        ("count", c_ssize_t),
        ("status", c_ssize_t),
    ]


class _Wire(ctypes.Structure):
    _fields_ = [("rows", c_void_p), ("size", c_ssize_t)]


class _Loop(ctypes.Structure):
    _fields_ = [("decider", c_void_p), ("plant", c_void_p), *((name, _Wire) for name in _WIRES)]


@functools.lru_cache(maxsize=16)
def _library(system: System, compiler: Compiler) -> ctypes.CDLL:
    rollout = (Path(__file__).with_name("c") / "rollout.c").read_text(encoding="utf-8")
    library = loaded_library(compiler, {"equations.h": scalar_source(system), "rollout.c": rollout})
    library.ccwp_side_step.argtypes = library.ccwp_side_start.argtypes = [c_void_p]
    library.ccwp_side_start.restype = None
    library.ccwp_rollout.argtypes = [c_void_p, c_ssize_t, c_void_p, c_ssize_t, c_void_p, c_ssize_t]
    library.ccwp_rollout.restype = c_ssize_t
    return library


class Compiled(SystemSide):
    """One copy of a system, in the same generated C as its native FMU."""

    def __init__(self, system: System, parameters: Mapping[str, float]) -> None:
        super().__init__(system)
        self.library = _library(system, find_compiler())
        self.u = np.array([each.start for each in system.inputs], dtype=float)
        results = np.zeros(len(system.outputs) + len(system.states))
        self.y = results[: len(system.outputs)]
        p, scratch = np.array(parameter_values(system, parameters)), np.zeros(self.library.ccwp_scratch_size())
        self._arrays = (self.u, p, results, scratch)  # the record holds bare pointers to these
        self.record = _Side(None, *(array.ctypes.data for array in self._arrays))
        self.address, self._h = ctypes.addressof(self.record), math.nan
        self.library.ccwp_side_start(self.address)

    def set_step(self, h: float) -> None:
        if h != self._h:
            count = internal_steps(h, self.system.max_step)
            self.record.dt, self.record.count, self._h = h / max(count, 1), count, h

    def step(self, h: float) -> None:
        self.set_step(h)
        if self.library.ccwp_side_step(self.address):
            raise StepError(self.cause())

    def cause(self) -> str:
        """Why the last step was refused."""
        return refusal(self.system, self.u.tolist(), self.record.status)


class CompiledLoop(Loop):
    """Takes the arguments of Loop, and gives the same numbers."""

    decider: Compiled | None
    plant: Compiled

    def __init__(
        self, decider: Compiled | None, plant: Compiled, given: Sequence[str], held: Collection[str] = ()
    ) -> None:
        super().__init__(decider, plant, given, held)
        self._widths = len(given), len(plant.inputs) + len(plant.outputs)
        wires = (_Wire(rows.ctypes.data, rows.shape[1]) for rows in (getattr(self, name).rows for name in _WIRES))
        self._record = _Loop(decider.address if decider else None, plant.address, *wires)

    def rollout(self, given: NDArray, h: float, record: NDArray) -> None:
        decider, plant = self.decider, self.plant
        for side in filter(None, (decider, plant)):
            side.set_step(h)
        per_call = INTERNAL_STEPS_IN_A_CALL // max(plant.record.count, 1) + 1
        for first in range(0, len(given), per_call):
            steps = min(per_call, len(given) - first)
            taken = plant.library.ccwp_rollout(
                ctypes.addressof(self._record),
                steps,
                *_address_and_stride(given[first : first + steps], (steps, self._widths[0])),
                *_address_and_stride(record[first : first + steps], (steps, self._widths[1])),
            )
            self.steps += taken
            if taken < steps:
                raise DeciderError(decider.cause()) if decider and decider.record.status else StepError(plant.cause())


def _address_and_stride(rows: NDArray, shape: tuple[int, int]) -> tuple[int, int]:
    if rows.shape != shape or rows.dtype != float or not rows[0].flags.c_contiguous:
        raise ValueError(f"A rollout needs floats of the shape {shape}, with each row in one piece.")
    return rows.ctypes.data, rows.strides[0] // rows.itemsize
