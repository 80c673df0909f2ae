"""Thousands of plants stepped at once, by name."""

from __future__ import annotations

import numbers
import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .engine.batch_stepper import BatchStepper
from .engine.checks import unknown_name
from .engine.layout import Array
from .errors import UserError
from .limits import MAX_BATCH_VALUES
from .model.records import Plant
from .parts import build_system

STATE_FORMAT = 1


@dataclass(frozen=True, eq=False)
class BatchState:
    """What `Batch.save` gives. It can be pickled."""

    format: int
    identity: str
    names: tuple[str, ...]  # of the rows of `values`
    values: Array
    parameters: dict[str, float | Array]


class _Rows(Mapping[str, Array]):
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
        return f"<{len(self)} {self._what} of {self._array.shape[1]} plants: {', '.join(self)}>"


class Batch:
    """n copies of a plant, each with its own inputs, state and parameters. It can be copied and pickled.

    `part` and `units` are as for `export`. Wherever a value is asked for, give one number for all plants or an array
    with one for each. `threads` is the most to use, and by default one for each core.
    """

    def __init__(
        self,
        plant: Plant,
        n: int,
        part: str = "plant",
        *,
        units: str = "engineering",
        parameters: Mapping[str, ArrayLike] | None = None,
        threads: int | None = None,
    ) -> None:
        self.n = _count("The number of plants", n)
        self._definition = (plant, self.n, part, units, threads)
        self.system = system = build_system(plant, part, units)
        self._input_index = {variable.name: index for index, variable in enumerate(system.inputs)}
        self._output_index = {variable.name: index for index, variable in enumerate(system.outputs)}
        self._names = (*self._input_index, *self._output_index, *(f"state {name}" for name in system.states))
        if self.n > (most := MAX_BATCH_VALUES // len(self._names)):
            raise UserError(f"{self.n:,} of these plants are more than the limit of {most:,}. Use smaller batches.")
        given = self._each_checked(parameters or {})
        threads = None if threads is None else _count("The number of threads", threads)
        try:
            self._stepper = BatchStepper(system, self.n, threads=threads)
            self._held = np.empty_like(self._stepper.u)
        except MemoryError:
            raise UserError(f"There is not enough memory for {self.n:,} plants. Use smaller batches.") from None
        self._rows = {name: (self._stepper.u[row], self._held[row]) for name, row in self._input_index.items()}
        self._lock = threading.Lock()
        if given:
            self._stepper.set_parameters(given)
            self._stepper.reset()

    def __len__(self) -> int:
        return self.n

    @property
    def inputs(self) -> Mapping[str, Array]:
        """A copy of those in force."""
        with self._lock:
            return _Rows("inputs", self._input_index, self._stepper.u.copy())

    @property
    def parameters(self) -> dict[str, Array]:
        """Read-only."""
        return {name: np.broadcast_to(value, self.n) for name, value in self._stepper.parameters.items()}

    @property
    def outputs(self) -> Mapping[str, Array]:
        """Those of the last step, or the start values. The arrays are read-only, and later steps leave them alone."""
        with self._lock:
            return self._outputs()

    def step(self, inputs: Mapping[str, ArrayLike], h: float) -> Mapping[str, Array]:
        """Hold `inputs` for h seconds, and give the outputs. Inputs left out keep their values.

        If any plant refuses the step, a UserError names it, and nothing changes in any plant, not even the inputs.
        """
        length = _numbers("The step length", h)
        if length.ndim:
            raise UserError("The step length is an array. Give one number, since all plants take the same step.")
        with self._lock:
            changed = []
            try:
                for name, value in inputs.items():
                    if name not in self._rows:
                        raise unknown_name(name, "input", self._rows)
                    checked = self._checked(name, value)
                    row, before = self._rows[name]
                    before[:] = row
                    changed.append((row, before))
                    row[:] = checked
                self._stepper.step(float(length))
            except UserError:
                for row, before in changed:
                    row[:] = before
                raise
            return self._outputs()

    def reset(
        self, plants: ArrayLike | slice | None = None, *, parameters: Mapping[str, ArrayLike] | None = None
    ) -> Mapping[str, Array]:
        """Put plants back to their start, inputs included, and give the outputs of all.

        `plants` is a Boolean mask, indices or a slice; all if left out. `parameters` gives them new values: one for
        all of them, or an array with one for each, in the order in which they were chosen.
        """
        indices = self._indices(plants)
        chosen = np.zeros(self.n, dtype=bool)
        chosen[indices] = True
        with self._lock:
            if parameters:
                current, changes = self._stepper.parameters, {}
                for name, value in parameters.items():
                    if name not in current:
                        raise unknown_name(name, "parameter", current)
                    changes[name] = np.full(self.n, current[name])
                    changes[name][indices] = self._checked(name, value, len(indices))
                self._stepper.set_parameters(changes)
            self._stepper.reset(chosen)
            return self._outputs()

    def save(self) -> BatchState:
        """The inputs, parameters, outputs and state of every plant."""
        with self._lock:
            stepper = self._stepper
            return BatchState(STATE_FORMAT, self.system.identity, self._names, stepper.save(), stepper.parameters)

    def restore(self, state: BatchState) -> Mapping[str, Array]:
        """Go back to what `save` gave, here or in another batch of the same plant and size. Gives the outputs."""
        if not isinstance(state, BatchState):
            raise UserError(f"A {type(state).__name__} is not a saved batch. Give what save() returned.")
        if state.format > STATE_FORMAT:
            raise UserError("The state was saved by a later version. Upgrade ccwp-fmu.")
        if state.identity != self.system.identity:
            raise UserError("The state is of another plant, part or unit system. Restore it into a batch of its own.")
        if (n := state.values.shape[1]) != self.n:
            raise UserError(f"The state has {n:,} plants, and this batch {self.n:,}. Restore it into a batch of {n:,}.")
        with self._lock:
            values = state.values
            if state.names != self._names:  # saved by an earlier version; what is new starts afresh
                fresh = BatchStepper(self.system, 1).save()
                rows = dict(zip(self._names, fresh, strict=True)) | dict(zip(state.names, values, strict=True))
                values = np.array([np.broadcast_to(rows[name], self.n) for name in self._names])
            self._stepper.set_parameters(state.parameters)
            self._stepper.restore(values)
            return self._outputs()

    def __getstate__(self) -> dict[str, Any]:
        return {"definition": self._definition, "state": self.save()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        plant, n, part, units, threads = state["definition"]
        Batch.__init__(self, plant, n, part, units=units, threads=threads)
        self.restore(state["state"])

    def _outputs(self) -> _Rows:
        return _Rows("outputs", self._output_index, self._stepper.lend_outputs())

    def _each_checked(self, values: Mapping[str, ArrayLike]) -> dict[str, Array]:
        return {name: self._checked(name, value).astype(float) for name, value in values.items()}

    def _checked(self, name: str, value: ArrayLike, size: int | None = None) -> NDArray:
        array, size = _numbers(name, value), self.n if size is None else size
        if array.shape not in ((), (size,)):
            raise UserError(
                f"{name} has the shape {array.shape}. Give one number for all plants, or one for each: ({size},)."
            )
        return array

    def _indices(self, plants: ArrayLike | slice | None) -> NDArray[np.intp]:
        everyone = np.arange(self.n)
        try:
            if plants is None or isinstance(plants, slice):
                return everyone[plants or slice(None)]
            chosen = np.asarray(plants)
            if chosen.ndim == 1 or (chosen.ndim == 0 and chosen.dtype != bool):
                return everyone[chosen.reshape(-1) if chosen.size else []]
        except (IndexError, TypeError, ValueError):
            pass
        raise UserError(
            f"{plants!r:.80} does not choose plants. Give a Boolean mask of length {self.n}, "
            f"indices from 0 to {self.n - 1}, or a slice."
        )


def _numbers(name: str, value: Any) -> NDArray:
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biuf":
            return np.ma.filled(value.astype(float), np.nan) if isinstance(value, np.ma.MaskedArray) else array
        if array.dtype.kind == "O" and value is not None:
            return array.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise UserError(f"{name} is {value!r:.80}. Give real numbers.")


def _count(what: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < 1:
        raise UserError(f"{what} is {value!r:.80}. Give a whole number, at least 1.")
    return int(value)
