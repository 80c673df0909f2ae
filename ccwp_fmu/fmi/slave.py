"""Any system as a PythonFMU slave.

No method may raise, for PythonFMU makes that fatal. A refusal is logged as an error instead, which the loader turns
into fmi2Error. Without the loader, the next step fails.
"""

from __future__ import annotations

import math
import sys
import threading
from typing import Any, ClassVar

from ..core.errors import UserError
from ..core.system import System
from ..engine.checks import check_owner, check_parameter, outside_their_ranges
from ..engine.stepper import Stepper
from .base import Fmi2Slave, Fmi2Status
from .definition import read_definition
from .pythonfmu_faults import as_format, finalise_at_exit, forget_folder
from .state import Phase, Snapshot, from_bytes, to_bytes

LOADER = "ccwp-fmu loader"  # the instance name that c/loader.c gives
SPARE_STEPPERS = 8

_STEPPING = Phase.STEPPING
_building = threading.Lock()  # CasADi's expressions share nodes between threads


class Model:
    """What the instances of one FMU share."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.spares: list[Stepper] = []  # fmi2Reset makes a new slave, which takes the old one's stepper from here
        variables = system.variables
        self.first_output = len(system.inputs) + len(system.parameters)
        # For each FMI type, the position in `Stepper.values` of each value reference.
        self.positions = {
            kind: {reference: at for at, reference in enumerate(system.references) if variables[at].kind == kind}
            for kind in ("real", "integer", "boolean", "string")
        }
        self.inputs = {
            kind: frozenset(reference for reference, at in positions.items() if at < len(system.inputs))
            for kind, positions in self.positions.items()
        }
        self.flags = [(index, variable) for index, variable in enumerate(variables) if variable.bits]

    def stepper(self) -> Stepper:
        try:
            stepper = self.spares.pop()
        except IndexError:
            with _building:
                return Stepper(self.system)
        stepper.reset()
        return stepper


def define_slave(definition: bytes) -> type[SystemSlave]:
    with _building:
        model = Model(read_definition(definition))
    return type("Slave", (SystemSlave,), {"model": model})


class SystemSlave(Fmi2Slave):
    model: ClassVar[Model]

    def __init__(self, *, instance_name: str, resources: str, **_: Any) -> None:
        # The base's constructor prepares XML that we do not use, and would cost more than the rest of a reset.
        self.log_queue: list[Any] = []
        self._has_loader = instance_name == LOADER
        if resources in sys.path:  # not so at a reset
            forget_folder(resources)
            if not self._has_loader:
                finalise_at_exit(resources)
        self._stepper = self.model.stepper()
        self._values: Any = self._stepper.values.data  # indexes several times faster than the array
        self._phase, self._time = Phase.INSTANTIATED, 0.0
        self._unreported = ""
        self._bits_logged = dict.fromkeys((index for index, _ in self.model.flags), 0)

    def __del__(self) -> None:
        if len(self.model.spares) < SPARE_STEPPERS:
            self.model.spares.append(self._stepper)

    def setup_experiment(self, start_time: float, stop_time: float | None, tolerance: float | None) -> None:
        self._time = start_time

    def enter_initialization_mode(self) -> None:
        if self._phase == Phase.INSTANTIATED:
            self._phase = Phase.INITIALISING
        else:
            self._refuse("fmi2EnterInitializationMode was called twice. Call fmi2Reset first.")

    def exit_initialization_mode(self) -> None:
        if self._phase != Phase.INITIALISING:
            self._refuse("fmi2ExitInitializationMode needs fmi2EnterInitializationMode first.")
        elif self._initialise():
            self._phase = Phase.STEPPING

    def terminate(self) -> None:
        self._phase = Phase.TERMINATED

    def do_step(self, current_time: float, step_size: float) -> bool:
        try:
            if self._unreported or self._phase is not _STEPPING:
                raise UserError(self._unreported or "fmi2DoStep needs an FMU that is initialised and not terminated.")
            self._stepper.step(step_size)
        except BaseException as error:
            self._refuse(error)
            self._unreported = ""
            return False
        self._time = current_time + step_size
        for index, logged in self._bits_logged.items():
            if (bits := self._values[index]) and int(bits) & ~logged:
                self._log_bits(index, int(bits), current_time)
        return True

    def get_real(self, vrs: list[int]) -> list[float]:
        return self._get("real", vrs)

    def get_integer(self, vrs: list[int]) -> list[int]:
        return [int(value) if math.isfinite(value) else 0 for value in self._get("integer", vrs)]

    def get_boolean(self, vrs: list[int]) -> list[float]:
        return self._get("boolean", vrs)

    def get_string(self, vrs: list[int]) -> list[str]:
        return ["" for _ in self._get("string", vrs)]

    def set_real(self, vrs: list[int], values: list[float]) -> None:
        self._set("real", vrs, values)

    def set_integer(self, vrs: list[int], values: list[int]) -> None:
        self._set("integer", vrs, values)

    def set_boolean(self, vrs: list[int], values: list[bool]) -> None:
        self._set("boolean", vrs, values)

    def set_string(self, vrs: list[int], values: list[str]) -> None:
        self._set("string", vrs, values)

    def _get_fmu_state(self) -> Snapshot:
        return Snapshot(self.model.system.identity, self._phase, self._time, self._stepper.values.copy())

    def _set_fmu_state(self, state: Snapshot | str) -> None:
        try:
            if isinstance(state, str):
                raise UserError(state)
            check_owner(self.model.system, state.identity, origin="")
            self._stepper.values[:] = state.values
        except BaseException as error:
            self._refuse(error)
        else:
            self._phase, self._time, self._unreported = Phase(state.phase), state.time, ""

    @classmethod
    def _fmu_state_to_bytes(cls, state: Snapshot | str) -> bytes:
        try:
            return b"" if isinstance(state, str) else to_bytes(cls.model.system, state)
        except Exception:
            return b""

    @classmethod
    def _fmu_state_from_bytes(cls, content: bytes) -> Snapshot | str:
        """The class has no log, so bad bytes give the reason as their state, and setting that state logs it."""
        try:
            with _building:
                return from_bytes(cls.model.system, content)
        except BaseException as error:
            return _message(error)

    def _get(self, kind: str, references: list[int]) -> list[float]:
        values, positions = self._values, self.model.positions[kind]
        if self._phase is _STEPPING or self._may_get(kind, references):
            try:
                return [values[positions[reference]] for reference in references]
            except KeyError:
                self._exist(kind, references)
        return [0.0] * len(references)

    def _set(self, kind: str, references: list[int], values: list[Any]) -> None:
        if self.model.inputs[kind].issuperset(references) or self._may_set(kind, references, values):
            held, positions = self._values, self.model.positions[kind]
            for index, reference in enumerate(references):
                held[positions[reference]] = values[index]

    def _may_get(self, kind: str, references: list[int]) -> bool:
        if not self._exist(kind, references):
            return False
        last = max(map(self.model.positions[kind].__getitem__, references), default=-1)
        if last < self.model.first_output or self._phase >= Phase.STEPPING:
            return True
        if self._phase == Phase.INSTANTIATED:
            name = self.model.system.variables[last].name
            return self._refuse(f"The output {name} has no value yet. Call fmi2EnterInitializationMode first.")
        return self._initialise()

    def _may_set(self, kind: str, references: list[int], values: list[Any]) -> bool:
        if not self._exist(kind, references):
            return False
        system = self.model.system
        try:
            for reference, value in zip(references, values, strict=True):
                position = self.model.positions[kind][reference]
                variable = system.variables[position]
                if position >= self.model.first_output:
                    raise UserError(f"{variable.name} is an output. Set only inputs and parameters.")
                if position >= len(system.inputs) and self._phase >= _STEPPING and value != self._values[position]:
                    if not variable.tunable:
                        raise UserError(
                            f"The parameter {variable.name} is fixed after initialisation. Call fmi2Reset, then set it."
                        )
                    check_parameter(variable, value)
        except UserError as error:
            return self._refuse(error)
        return True

    def _exist(self, kind: str, references: list[int]) -> bool:
        for reference in references:
            if reference not in self.model.positions[kind]:
                return self._refuse(
                    f"No {kind.title()} variable has the value reference {reference % 2**32}. "
                    "Take references from this FMU's modelDescription.xml."
                )
        return True

    def _initialise(self) -> bool:
        try:
            self._stepper.initialise()
        except BaseException as error:
            return self._refuse(error)
        return True

    def _log_bits(self, index: int, bits: int, time: float) -> None:
        variable = self.model.system.variables[index]
        for bit, meaning in enumerate(variable.bits):
            if (bits & ~self._bits_logged[index]) >> bit & 1:
                which = "" if bit else outside_their_ranges(self.model.system, self._values)
                message = f"At {time:g} s {meaning}.{which} The output {variable.name} shows each further case."
                self.log(as_format(message), Fmi2Status.warning)
        self._bits_logged[index] |= bits

    def _refuse(self, cause: BaseException | str) -> bool:
        message = _message(cause)
        self.log(as_format(message), Fmi2Status.error)
        if not self._has_loader:
            self._unreported = self._unreported or message
            print(message, file=sys.stderr)  # PythonFMU's log is silent unless debug logging is on
        return False


def _message(cause: BaseException | str) -> str:
    return str(cause) if isinstance(cause, UserError | str) else f"The FMU was stopped by {cause!r}."
