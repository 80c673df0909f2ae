"""One plant on a Stepper and many in a batch, behind one face: arrays with a row a variable and a column a plant."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine.batch_stepper import BatchStepper
from ..engine.stepper import Stepper
from ..system import System


class Engine(ABC):
    """It takes what makes the system, because a system itself cannot be pickled."""

    u: NDArray
    y: NDArray

    def __init__(self, make_system: Callable[[], System], count: int) -> None:
        self._definition = (make_system, count)
        self.system = make_system()
        self.inputs = {variable.name: row for row, variable in enumerate(self.system.inputs)}
        self.outputs = {variable.name: row for row, variable in enumerate(self.system.outputs)}

    def output_rows(self, names: Iterable[str]) -> NDArray:
        return np.array([self.outputs[name] for name in names], dtype=np.intp)

    @abstractmethod
    def step(self, h: float) -> None: ...

    @abstractmethod
    def reset(self, chosen: NDArray) -> None: ...

    @abstractmethod
    def __getstate__(self) -> NDArray: ...

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._definition, self.__getstate__()


class One(Engine):
    """Needs no compiler."""

    def __init__(self, make_system: Callable[[], System], count: int = 1) -> None:
        super().__init__(make_system, count)
        self._stepper = Stepper(self.system)
        self.u, self.y = self._stepper.u[:, None], self._stepper.y[:, None]

    def step(self, h: float) -> None:
        self._stepper.step(h)

    def reset(self, chosen: NDArray) -> None:
        self._stepper.reset()

    def __getstate__(self) -> NDArray:
        return self._stepper.values.copy()

    def __setstate__(self, saved: NDArray) -> None:
        self._stepper.values[:] = saved


class Many(Engine):
    """`y` is another array after each call."""

    def __init__(self, make_system: Callable[[], System], count: int) -> None:
        super().__init__(make_system, count)
        self._stepper = BatchStepper(self.system, count)
        self.u, self.y = self._stepper.u, self._stepper.y

    def step(self, h: float) -> None:
        self._stepper.step(h)
        self.y = self._stepper.y

    def reset(self, chosen: NDArray) -> None:
        self._stepper.reset(chosen)
        self.y = self._stepper.y

    def __getstate__(self) -> NDArray:
        return self._stepper.save()

    def __setstate__(self, saved: NDArray) -> None:
        self._stepper.restore(saved)
        self.y = self._stepper.y
