"""The process in which EnergyPlus runs, through its runtime API, so that a crash or an exit there ends nothing else.

It is started as a script and needs only the standard library. `python child.py LIBRARY` prints the version. With
`--run` after that, it reads a job as one line of JSON. Then after each system time step of the run period it writes
doubles (the step's length in s, the month, the day, each variable). It reads one double for each actuator only when
the next step's equipment is about to be simulated, so that the two sides work at the same time in between.
If the job has `totals`, each zone time step also adds a row of doubles to that file: see `_Totals`.
"""

import array
import ctypes
import itertools
import json
import os
import signal
import struct
import sys
import time
from collections.abc import Callable, Sequence
from ctypes import c_char_p, c_double, c_int, c_void_p
from pathlib import Path
from typing import Any, BinaryIO, NoReturn

FAULT = "ccwp-fmu fault: "  # starts the line of the log in which this script says why it stopped
TIME_TAKEN = "ccwp-fmu: EnergyPlus's own CPU time in s, without the exchanges: "  # starts the log's last line
RUN_PERIOD = 3  # EnergyPlus's kind of simulation; the others are for sizing

_Callback = ctypes.CFUNCTYPE(None, c_void_p)
# Each takes EnergyPlus's state first.
_FUNCTIONS: dict[str, tuple[Any, ...]] = {
    "energyplus": (c_int, c_int, ctypes.POINTER(c_char_p)),
    "setEnergyPlusRootDirectory": (None, c_char_p),
    "callbackEndOfSystemTimeStepBeforeHVACReporting": (None, _Callback),
    "callbackAfterPredictorAfterHVACManagers": (None, _Callback),
    "callbackEndOfZoneTimeStepAfterZoneReporting": (None, _Callback),
    "getMeterHandle": (c_int, c_char_p),
    "zoneTimeStep": (c_double,),
    "requestVariable": (None, c_char_p, c_char_p),
    "getVariableHandle": (c_int, c_char_p, c_char_p),
    "getActuatorHandle": (c_int, c_char_p, c_char_p, c_char_p),
    "setActuatorValue": (None, c_int, c_double),
    "systemTimeStep": (c_double,),
    **dict.fromkeys(("apiDataFullyReady", "warmupFlag", "kindOfSim", "month", "dayOfMonth"), (c_int,)),
}


def _give_up(reason: object) -> NoReturn:
    """At once, for ctypes would swallow an exception in a callback and let EnergyPlus go on."""
    os.write(2, f"\n{FAULT}{reason}\n".encode(errors="replace"))
    os._exit(1)


def _reader(api: Any, name: str) -> Any:
    """It is called often in each step, so it keeps the interpreter's lock and has no list of types to convert by."""
    read = ctypes.PyDLL(api._name, handle=api._handle)[name]
    read.restype = c_double
    return read


class _Totals:
    """A row has a zone step's length in s, the J of all `rates` together, and the sum of each group of `meters`.

    Each of the `amounts` follows. A meter or an amount that the building lacks is 0. The first meter is electricity.
    """

    def __init__(self, api: Any, job: dict[str, Any], state: int) -> None:
        self._meter, self._variable = _reader(api, "getMeterValue"), _reader(api, "getVariableValue")
        self._state, self._length = itertools.repeat(c_void_p(state)), api.zoneTimeStep(state) * 3600
        self._rates = [_handle(api.getVariableHandle, state, each) for each in job["rates"]]
        meters = [[api.getMeterHandle(state, name.encode()) for name in group] for group in job["meters"]]
        meters[0][0] = max(meters[0][0], 0)  # EnergyPlus 25 numbers the meters from 0, but reports that one as missing
        amounts = [[api.getVariableHandle(state, name.encode(), key.encode())] for name, key in job["amounts"]]
        self._columns = [
            (read, [handle for handle in group if handle >= 0])
            for read, groups in ((self._meter, meters), (self._variable, amounts))
            for group in groups
        ]
        self._joules = 0.0
        self.rows = array.array("d")

    def add_rates(self, seconds: float) -> None:
        self._joules += sum(map(self._variable, self._state, self._rates)) * seconds

    def add_row(self) -> None:
        sums = [sum(map(read, self._state, handles)) for read, handles in self._columns]
        self.rows.extend([self._length, self._joules, *sums])
        self._joules = 0.0


class _Exchange:
    def __init__(self, api: Any, job: dict[str, Any], incoming: BinaryIO, outgoing: BinaryIO) -> None:
        self._api, self._job, self._incoming, self._outgoing = api, job, incoming, outgoing
        self._variables: list[int] = []
        self._read = _reader(api, "getVariableValue")
        self._is_reply_due = False
        self.time_taken = 0.0
        self.totals: _Totals | None = None  # from the first step after the warm-up
        self._report = struct.Struct(f"{3 + len(job['variables'])}d")
        self._reply = struct.Struct(f"{len(job['actuators'])}d")

    def timed(self, work: Callable[[int], None]) -> Callable[[int], None]:
        def callback(state: int) -> None:
            try:
                started = time.process_time()
                work(state)
                self.time_taken += time.process_time() - started
            except BaseException as error:
                _give_up(error)

        return callback

    def report(self, state: int) -> None:
        api = self._api
        if api.kindOfSim(state) != RUN_PERIOD or not (self._variables or api.apiDataFullyReady(state)):
            return
        if not self._variables:
            self._variables = [_handle(api.getVariableHandle, state, each) for each in self._job["variables"]]
            self._actuators = [_handle(api.getActuatorHandle, state, each) for each in self._job["actuators"]]
        if api.warmupFlag(state):
            self._set(state, self._job["first_settings"])
            return
        self.take_reply(state)  # if no equipment was simulated; unread replies would fill the pipe
        readings = map(self._read, itertools.repeat(c_void_p(state)), self._variables)
        when = (api.systemTimeStep(state) * 3600, api.month(state), api.dayOfMonth(state))
        self._outgoing.write(self._report.pack(*when, *readings))
        self._outgoing.flush()
        self._is_reply_due = bool(self._actuators)
        if self._job["totals"]:
            self.totals = self.totals or _Totals(api, self._job["totals"], state)
            self.totals.add_rates(when[0])

    def end_zone_step(self, _: int) -> None:
        if self.totals:
            self.totals.add_row()

    def take_reply(self, state: int) -> None:
        if self._is_reply_due:
            self._is_reply_due = False
            self._set(state, self._reply.unpack(self._incoming.read(self._reply.size)))

    def _set(self, state: int, settings: Sequence[float]) -> None:
        for handle, value in zip(self._actuators, settings, strict=True):
            self._api.setActuatorValue(state, handle, value)


def _handle(find: Any, state: int, names: list[str]) -> int:
    handle = find(state, *(name.encode() for name in names))
    if handle < 0:
        raise LookupError(f"it does not offer {' of '.join(map(repr, names))}")
    return handle


def _run(api: Any, library: str) -> int:
    # EnergyPlus prints to the standard output, so the values get a descriptor of their own.
    outgoing = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    for name, (result, *arguments) in _FUNCTIONS.items():
        getattr(api, name).restype, getattr(api, name).argtypes = result, [c_void_p, *arguments]
    job = json.loads(sys.stdin.buffer.readline())
    api.stateNew.restype = c_void_p
    state = api.stateNew()
    api.setEnergyPlusRootDirectory(state, os.fsencode(Path(library).parent))
    totals = job["totals"] or {"amounts": [], "rates": []}
    for name, key in (*job["variables"], *totals["amounts"], *totals["rates"]):
        api.requestVariable(state, name.encode(), key.encode())
    exchange = _Exchange(api, job, sys.stdin.buffer, outgoing)
    works = exchange.report, exchange.take_reply, exchange.end_zone_step
    report, take_reply, end_zone_step = (_Callback(exchange.timed(work)) for work in works)
    if job["variables"]:
        # Before its reporting, which then runs beside our step. What it derives only to report would be a step old.
        api.callbackEndOfSystemTimeStepBeforeHVACReporting(state, report)
        api.callbackAfterPredictorAfterHVACManagers(state, take_reply)
    if job["totals"]:
        api.callbackEndOfZoneTimeStepAfterZoneReporting(state, end_zone_step)
    arguments = [b"energyplus", *(each.encode() for each in job["arguments"])]
    started = time.process_time()
    code = api.energyplus(state, len(arguments), (c_char_p * len(arguments))(*arguments))
    if exchange.totals:
        Path(totals["file"]).write_bytes(exchange.totals.rows)
    if code == 0:
        os.write(2, f"{TIME_TAKEN}{time.process_time() - started - exchange.time_taken:.3f}\n".encode())
    return code


def _main(library: str, *flags: str) -> int:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        api = ctypes.CDLL(library)
        if flags:
            return _run(api, library)
        api.energyPlusVersion.restype = c_char_p
        print(api.energyPlusVersion().decode(errors="replace"))
    except (OSError, AttributeError) as error:
        _give_up(error)
    return 0


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
