"""Steps one system in CasADi, on buffers that are allocated once."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from ..core.errors import StepError
from ..core.system import USE_IPOPT, System
from .checks import check_parameter, refusal
from .ipopt import IpoptSolver
from .kernel import NOT_FINITE, Kernel, internal_steps, make_kernel

_kernel_of = functools.lru_cache(maxsize=16)(make_kernel)  # most of the cost of a stepper, and so of a copy


class Stepper:
    """`values` holds the inputs, parameters, outputs and state, in that order; `u`, `p`, `y` and `x` are views of it.

    It is all that there is to save or restore. Write into these arrays, and never replace them.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.index = {variable.name: index for index, variable in enumerate(system.variables)}
        sizes = [len(system.inputs), len(system.parameters), len(system.outputs), len(system.states)]
        self.values = np.zeros(sum(sizes))
        self.u, self.p, self.y, self.x = np.split(self.values, np.cumsum(sizes[:-1]))
        self._committed = self.values[sizes[0] + sizes[1] :]
        self._starts = np.array([variable.start for variable in system.inputs + system.parameters], dtype=float)
        self._use_ipopt = self.index.get(USE_IPOPT)

        self._h, self._count = math.nan, 0
        self._dt_and_count = np.zeros(2)
        self._result = np.zeros(len(self._committed) + 1)  # y, x and the status
        self._candidate = self._result[:-1]
        self._buffers: list[object] = []
        self._initialise = self._bind(system.initialise, [self.p], [self.x, self.y])
        self._exact = _Loop(self, _kernel_of(system))
        self._with_ipopt: tuple[_Loop, IpoptSolver] | None = None
        self.reset()

    def reset(self) -> None:
        """Back to the start values of inputs and parameters, and to the state that they give."""
        self.values[: len(self._starts)] = self._starts
        self._initialise()

    def initialise(self) -> None:
        """Check the parameters, and set the state and the outputs from them."""
        for parameter, value in zip(self.system.parameters, self.p.tolist(), strict=True):
            check_parameter(parameter, value)
        self._initialise()

    def step(self, h: float) -> None:
        """Advance by h seconds, or raise StepError and change nothing."""
        if h != self._h:
            self._count = internal_steps(h, self.system.max_step)
            self._h = h
            self._dt_and_count[:] = h / max(self._count, 1), self._count
        if not self._count:
            return
        if self._use_ipopt is not None and self.values[self._use_ipopt]:
            self._run_with_ipopt()
        else:
            self._exact.run(self._count)
        if status := self._result[-1]:
            raise StepError(refusal(self.system, self.u.tolist(), int(status)))
        self._committed[:] = self._candidate

    def _run_with_ipopt(self) -> None:
        if not np.isfinite(self.u).all():
            self._result[-1] = NOT_FINITE
            return
        if self._with_ipopt is None:
            assert self.system.problems is not None
            problems = self.system.problems()
            self._with_ipopt = _Loop(self, make_kernel(self.system, problems.finish)), IpoptSolver(problems)
        loop, solver = self._with_ipopt
        loop.begin()
        for remaining in reversed(range(self._count)):
            loop.prepared[1:] = solver.solve(loop.carry[: len(self.x)], self.u, self.p, loop.prepared[0])
            if remaining:
                loop.once()
        loop.end()

    def _bind(
        self, function: ca.Function, arguments: Sequence[NDArray], results: Sequence[NDArray]
    ) -> Callable[[], None]:
        buffer, evaluate = function.buffer()
        for index, array in enumerate(arguments):
            buffer.set_arg(index, array.data)
        for index, array in enumerate(results):
            buffer.set_res(index, array.data)
        self._buffers.append((buffer, arguments, results))  # `evaluate` holds bare pointers to all three
        return evaluate


class _Loop:
    """A kernel bound to a stepper's arrays. The carry moves between two arrays, as no function may work in place."""

    def __init__(self, stepper: Stepper, kernel: Kernel) -> None:
        self.carry, self._other = np.zeros((2, kernel.inner.numel_in(0)))
        self.prepared = np.zeros(kernel.inner.numel_in(3))
        dt, count = np.split(stepper._dt_and_count, 2)
        held = [stepper.u, stepper.p, self.prepared]
        results = np.split(stepper._result, [len(stepper.y), len(stepper._candidate)])
        self.begin = stepper._bind(kernel.begin, [stepper.x, stepper.u, stepper.p, dt], [self.carry, self.prepared])
        self._there = stepper._bind(kernel.inner, [self.carry, *held], [self._other])
        self._back = stepper._bind(kernel.inner, [self._other, *held], [self.carry])
        self.end = stepper._bind(kernel.end, [self.carry, *held, count], results)

    def once(self) -> None:
        self._there()
        self.carry[:] = self._other

    def run(self, count: int) -> None:
        self.begin()
        if count > 1:
            there, back = self._there, self._back
            for _ in range((count - 1) // 2):
                there()
                back()
            if not count % 2:
                self.once()
        self.end()
