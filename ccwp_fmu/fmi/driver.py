"""Steps one of our FMUs in FMPy, and turns what it refuses into errors."""

import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, chdir, contextmanager, nullcontext, suppress
from ctypes import POINTER, c_double, c_int, c_uint
from pathlib import Path
from typing import Any, Self

import fmpy
import numpy as np
from fmpy import fmi2
from fmpy.fmi1 import FMICallException

from ..core.errors import StepError, UserError
from ..engine.checks import unknown_name
from ..engine.toolchain import HOST, TEMPORARY_VARIABLE
from .loaders import PLATFORMS

# FMPy changes the working folder while it loads a library.
_LOADING = threading.Lock()
_CASTS: dict[str, Callable[[float], float]] = {"Real": float, "Integer": int, "Boolean": bool}


class _Channel:
    """The variables of one FMI type among the inputs or the outputs, moved in one call."""

    def __init__(self, variables: list[Any], kind: str) -> None:
        self.kind = kind
        self.positions = np.array([index for index, each in enumerate(variables) if each.type == kind], dtype=int)
        references = [variables[index].valueReference for index in self.positions]
        element = c_double if kind == "Real" else c_int
        self.values = np.zeros(len(references), dtype=element)
        pointer = self.values.ctypes.data_as(POINTER(element))
        self.arguments = ((c_uint * len(references))(*references), len(references), pointer)
        self._getter, self._setter, self._sent = f"fmi2Get{kind}", f"fmi2Set{kind}", b""

    def send(self, fmu: fmi2.FMU2Slave, inputs: np.ndarray) -> None:
        values = inputs.take(self.positions)
        if (content := values.tobytes()) != self._sent:  # switches seldom change
            self.values[:] = values != 0 if self.kind == "Boolean" else values
            getattr(fmu, self._setter)(fmu.component, *self.arguments)
            self._sent = content

    def receive(self, fmu: fmi2.FMU2Slave) -> np.ndarray:
        getattr(fmu, self._getter)(fmu.component, *self.arguments)
        return self.values


def _channels(variables: list[Any]) -> list[_Channel]:
    return [_Channel(variables, kind) for kind in {variable.type for variable in variables}]


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """With no loader, an exception inside a PythonFMU unit crashes the process. So Ctrl-C waits for the block's end."""
    came: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    earlier: dict[int, Any] = {number: signal.getsignal(number) for number in numbers}
    try:
        for number, handler in earlier.items():
            if callable(handler):
                signal.signal(number, lambda arrived, _: came.append(arrived))
        yield
    finally:
        for number, handler in earlier.items():
            if callable(handler):
                signal.signal(number, handler)
        for number in came[:1]:
            signal.raise_signal(number)


def is_readable_by_pythonfmu(folder: Path, has_loader: bool) -> bool:
    """Whether a PythonFMU unit can be unzipped there. If not, then without the loader it would crash or hang."""
    if has_loader:
        return sys.platform != "win32" or "%20" not in str(folder)
    uri = folder.absolute().as_uri()
    return uri.startswith("file:///") and "%" not in uri.replace("%20", " ")  # it decodes only spaces


class FmuDriver:
    """An initialised instance of an FMI 2.0 unit, for a `with` block. `inputs` and `outputs` are in the FMU's order."""

    def __init__(self, path: Path, parameters: Mapping[str, float] | None = None) -> None:
        description = fmpy.read_model_description(str(path), validate=False)
        inputs, outputs, known = (
            [variable for variable in description.modelVariables if variable.causality == causality]
            for causality in ("input", "output", "parameter")
        )
        self.inputs = np.array([{"true": 1, "false": 0}.get(each.start, each.start) for each in inputs], dtype=float)
        self.input_names, self.output_names = ([each.name for each in table] for table in (inputs, outputs))
        self.outputs, self.time = np.zeros(len(outputs)), 0.0
        self._input_index = {name: index for index, name in enumerate(self.input_names)}
        self._setters, self._getters = _channels(inputs), _channels(outputs)
        self._errors: list[str] = []
        with ExitStack() as stack:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="ccwp-", ignore_cleanup_errors=True))
            resources = Path(fmpy.extract(str(path), folder), "resources")
            has_loader = HOST in PLATFORMS and (resources / PLATFORMS[HOST].settings).exists()
            is_bare = (resources / "slavemodule.txt").exists() and not has_loader
            if is_bare and not is_readable_by_pythonfmu(resources, has_loader):
                raise UserError(
                    f"The FMU has no loader, so it cannot run from {folder}. Build it with a C compiler installed, or "
                    f"set {TEMPORARY_VARIABLE} to a folder whose path has only the letters A to Z and digits."
                )
            self._guard = _interrupts_held if is_bare else nullcontext
            with _interrupts_held():
                self._instantiate(folder, description)
                stack.callback(self._fmu.freeInstance)
                self._initialise({variable.name: variable for variable in known}, parameters or {})
            self._cleanup = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None:
            with suppress(FMICallException), self._guard():  # after a refused step that the caller dealt with
                self._fmu.terminate()
        self._cleanup.close()

    def step(self, inputs: Mapping[str, float], h: float) -> dict[str, float]:
        """As `Simulator.step`, but every output is a float."""
        self.advance(inputs, h)
        return self.read()

    def read(self) -> dict[str, float]:
        self.refresh()
        return dict(zip(self.output_names, self.outputs.tolist(), strict=True))

    def refresh(self) -> None:
        """Bring `outputs` up to date."""
        with self._guard():
            for channel in self._getters:
                self.outputs[channel.positions] = channel.receive(self._fmu)

    def advance(self, inputs: Mapping[str, float], h: float) -> None:
        """A step that reads no output."""
        held: Any = self.inputs.data  # the view is faster to index than the array
        for name, value in inputs.items():
            if name not in self._input_index:
                raise unknown_name(name, "input", self.input_names)
            held[self._input_index[name]] = float(value)
        with self._guard():
            try:
                for channel in self._setters:
                    channel.send(self._fmu, self.inputs)
                self._fmu.doStep(self.time, h)
            except FMICallException as error:
                raise StepError(self._cause(error)) from None
        self.time += h

    def _instantiate(self, folder: str, description: Any) -> None:
        errors = self._errors

        def log(_environment: object, _instance: object, status: int, _category: object, message: bytes) -> None:
            if status > fmi2.fmi2Warning:
                errors.append(message.decode(errors="replace").replace("%%", "%").replace("##", "#"))

        callbacks = fmi2.fmi2CallbackFunctions()
        callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(log)
        callbacks.allocateMemory = fmi2.defaultCallbacks.allocateMemory
        callbacks.freeMemory = fmi2.defaultCallbacks.freeMemory
        try:
            with _LOADING, chdir(folder):  # which also comes back if the library does not load
                identifier = description.coSimulation.modelIdentifier
                self._fmu = fmi2.FMU2Slave(guid=description.guid, modelIdentifier=identifier, unzipDirectory=folder)
            self._fmu.instantiate(callbacks=callbacks, loggingOn=True)
        except Exception as error:  # FMPy raises nothing narrower
            raise UserError(f"FMPy cannot load the FMU: {self._cause(error)} Try the other kind (--native).") from error

    def _initialise(self, known: dict[str, Any], parameters: Mapping[str, float]) -> None:
        fmu = self._fmu
        try:
            for name, value in parameters.items():
                if name not in known:
                    raise unknown_name(name, "parameter", known)
                kind = known[name].type
                getattr(fmu, f"set{kind}")([known[name].valueReference], [_CASTS[kind](value)])
            fmu.setupExperiment(startTime=0.0)
            fmu.enterInitializationMode()
            fmu.exitInitializationMode()
        except FMICallException as error:
            raise UserError(self._cause(error)) from None
        self.refresh()

    def _cause(self, error: Exception) -> str:
        cause = self._errors[0] if self._errors else str(error)
        self._errors.clear()
        return cause
