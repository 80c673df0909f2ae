"""Thousands of plants stepped at once, by name."""

from __future__ import annotations

import numbers
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .core.errors import UserError
from .core.interrupts import interruptible
from .core.limits import MAX_BATCH_VALUES
from .engine.batch_stepper import BatchStepper
from .engine.checks import (
    check_owner,
    origin_of,
    parameter_value,
    restoring,
    tunable_parameter,
    unknown_input,
    unknown_name,
)
from .engine.layout import Array, Rows
from .model.records import Plant
from .parts import build_system
from .stored import current, marked
from .stored.states import check_resemblance

STATE_FORMAT = 2


@dataclass(frozen=True, eq=False)
class BatchState:
    """What `Batch.save` gives. It can be pickled."""

    format: int
    identity: str
    names: tuple[str, ...]  # of the rows of `values`
    values: Array
    parameters: dict[str, float | Array]
    origin: str = ""  # format 1 has none


class Batch:
    """Many copies of a plant, each with its own inputs, state and parameters, which step together.

    Wherever a value is asked for, give one number for all plants, or an array with one for each. A batch can be copied
    and pickled.

    Parameters
    ----------
    plant, part, units
        As for `Simulator`.
    n : int
        The number of copies.
    parameters : mapping of str to float or array, optional
        Values that replace the defaults of these parameters, in the chosen `units`.
    threads : int, optional
        The most threads to use. By default there is one for each core.
    """

    @interruptible()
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
        """A copy of the inputs that are in force, by name. Each is an array with a value for each plant."""
        with self._lock:
            return Rows("inputs", self._input_index, self._stepper.u.copy())

    @property
    def parameters(self) -> dict[str, Array]:
        """The parameters by name. Each is a read-only array with a value for each plant."""
        return {name: np.broadcast_to(value, self.n) for name, value in self._stepper.parameters.items()}

    @property
    def outputs(self) -> Mapping[str, Array]:
        """The outputs of the last step, by name. Before the first step they are the start values.

        Each is a read-only float64 array with a value for each plant, and no later step changes it.
        """
        with self._lock:
            return self._outputs()

    def step(self, inputs: Mapping[str, ArrayLike], h: float) -> Mapping[str, Array]:
        """Advance every plant by one step, during which the inputs are held.

        Parameters
        ----------
        inputs : mapping of str to float or array
            New values by name, in the batch's units. Inputs that are left out keep their values.
        h : float
            The length of the step, in s. It is the same for all plants.

        Returns
        -------
        mapping of str to array
            The outputs of all plants, as in `outputs`.

        Raises
        ------
        UserError
            If any plant refuses the step. The message names it, and nothing changes in any plant, not even the inputs.
        """
        length = _numbers("The step length", h)
        if length.ndim:
            raise UserError("The step length is an array. Give one number, since all plants take the same step.")
        with self._lock:
            changed = []
            try:
                for name, value in inputs.items():
                    if name not in self._rows:
                        raise unknown_input(self.system, name)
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

    def tune(self, parameters: Mapping[str, ArrayLike]) -> None:
        """Change the controller's `parameters` between two steps, as `Simulator.tune` does. No state changes."""
        for name in parameters:
            tunable_parameter(self.system, name)
        with self._lock:
            self._stepper.set_parameters(self._each_checked(parameters))

    def reset(
        self, plants: ArrayLike | slice | None = None, *, parameters: Mapping[str, ArrayLike] | None = None
    ) -> Mapping[str, Array]:
        """Put the state and the inputs of some plants back to their start values.

        Parameters
        ----------
        plants : array or slice, optional
            A Boolean mask, indices counted from 0, or a slice. By default all plants are reset.
        parameters : mapping of str to float or array, optional
            New parameters for the chosen plants, in the batch's units. Give one number for all of them, or an array
            with one for each, in the order in which they were chosen.

        Returns
        -------
        mapping of str to array
            The outputs of all plants, as in `outputs`.
        """
        indices = self._indices(plants)
        chosen = np.zeros(self.n, dtype=bool)
        chosen[indices] = True
        with self._lock:
            if parameters:
                held, changes = self._stepper.parameters, {}
                for name, value in parameters.items():
                    if name not in held:
                        raise unknown_name(name, "parameter", held)
                    changes[name] = np.full(self.n, held[name])
                    changes[name][indices] = self._checked(name, value, len(indices))
                self._stepper.set_parameters(changes)
            self._stepper.reset(chosen)
            return self._outputs()

    def save(self) -> BatchState:
        """Copy the inputs, parameters, outputs and state of every plant.

        Returns
        -------
        BatchState
            What `restore` takes. It can be pickled, and later releases can restore it.
        """
        with self._lock:
            system, values, parameters = self.system, self._stepper.save(), self._stepper.parameters
            return BatchState(STATE_FORMAT, system.identity, self._names, values, parameters, origin_of(system))

    def restore(self, state: BatchState) -> Mapping[str, Array]:
        """Put every plant back to a saved state, with the parameters that it had then.

        Parameters
        ----------
        state : BatchState
            What `save` gave, in this batch or in another of the same plant, part, units and size.

        Returns
        -------
        mapping of str to array
            The outputs of all plants, as in `outputs`.
        """
        if not isinstance(state, BatchState):
            raise UserError(f"A {type(state).__name__} is not a saved batch. Give what save() returned.")
        if state.format > STATE_FORMAT:
            raise UserError("The state was saved by a later version. Upgrade ccwp-fmu.")
        if state.origin:
            check_owner(self.system, state.identity, state.origin)
        elif state.identity != self.system.identity:
            known = [*self._names, *self._stepper.parameters]
            check_resemblance(self.system, {*state.names, *state.parameters}, known, state.parameters)
        if (n := state.values.shape[1]) != self.n:
            raise UserError(f"The state has {n:,} plants, and this batch {self.n:,}. Restore it into a batch of {n:,}.")
        with self._lock, restoring():
            values = state.values
            if state.names != self._names:  # saved by an earlier version; what is new starts afresh
                fresh = BatchStepper(self.system, self.n)
                fresh.set_parameters(state.parameters)
                fresh.reset()
                rows = dict(zip(self._names, fresh.save(), strict=True)) | dict(zip(state.names, values, strict=True))
                values = np.array([rows[name] for name in self._names])
            self._stepper.set_parameters(state.parameters)
            self._stepper.restore(values)
            return self._outputs()

    def __getstate__(self) -> dict[str, Any]:
        return marked({"definition": self._definition, "state": self.save()})

    def __setstate__(self, state: dict[str, Any]) -> None:
        plant, n, part, units, threads = current(state)["definition"]
        Batch.__init__(self, plant, n, part, units=units, threads=threads)
        self.restore(state["state"])

    def _outputs(self) -> Rows:
        return Rows("outputs", self._output_index, self._stepper.lend_outputs())

    def _each_checked(self, values: Mapping[str, ArrayLike]) -> dict[str, Array]:
        return {name: self._checked(name, value).astype(float) for name, value in values.items()}

    def _checked(self, name: str, value: ArrayLike, size: int | None = None) -> NDArray:
        if isinstance(value, str):  # which may have a unit
            value = next((parameter_value(each, value) for each in self.system.parameters if each.name == name), value)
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
