"""A saved state and its bytes, which docs/fmu/fmu.md specifies. c/state.c reads and writes the same bytes."""

import re
import struct
import zlib
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.errors import UserError
from ..core.system import System
from ..engine.checks import check_owner, origin_of
from ..stored.states import check_resemblance

FORMAT = 2  # the first had no line `file`

_MARK = re.compile(rb"ccwp-fmu state (\d{1,9})\n")
_LAYOUT = re.compile(
    rb"[^\n]*\nplant ([0-9a-f]{64})\n(?:file ([0-9a-f]{64})\n)?phase ([0-3])\ntime ([0-9a-f]{16})\n"
    rb"((?:[0-9a-f]{16} [^\n]+\n)*)crc32 [0-9a-f]{8}\n"
)
_TRAILER_SIZE = len(b"crc32 00000000\n")


class Phase(IntEnum):
    INSTANTIATED = 0
    INITIALISING = 1
    STEPPING = 2
    TERMINATED = 3


class Snapshot(NamedTuple):
    identity: str
    phase: Phase
    time: float
    values: NDArray  # as Stepper.values


def value_names(system: System) -> list[str]:
    return [variable.name for variable in system.variables] + [f"state:{name}" for name in system.states]


def to_bytes(system: System, snapshot: Snapshot) -> bytes:
    time, *values = np.append(snapshot.time, snapshot.values).astype(">f8").tobytes().hex(" ", 8).split()
    lines = [f"ccwp-fmu state {FORMAT}", f"plant {snapshot.identity}", f"file {origin_of(system)}"]
    lines += [f"phase {snapshot.phase:d}", f"time {time}"]
    lines += map(" ".join, zip(values, value_names(system), strict=True))
    body = "\n".join([*lines, ""]).encode()
    return body + _trailer(body)


def from_bytes(system: System, content: bytes) -> Snapshot:
    """What the bytes do not name, because it came with a later release, takes its start value."""
    mark = _MARK.match(content)
    if mark and not 1 <= int(mark[1]) <= FORMAT:
        raise UserError(
            f"The saved state has format {int(mark[1])}, and this FMU reads up to {FORMAT}. "
            "Build the FMU with the release that saved the state."
        )
    intact = mark and content[-_TRAILER_SIZE:] == _trailer(content[:-_TRAILER_SIZE])
    layout = _LAYOUT.fullmatch(content) if intact else None
    if not (mark and layout) or (layout[2] is None) != (int(mark[1]) == 1):
        raise UserError("The saved state is damaged, or is not a state. Give the bytes exactly as they were saved.")
    identity, origin, phase, time, lines = (group.decode(errors="replace") for group in layout.groups(b""))

    saved = {line[17:]: _number(line[:16]) for line in lines.split("\n")[:-1]}
    names = value_names(system)
    if origin:
        check_owner(system, identity, origin)
    elif identity != system.identity:
        check_resemblance(system, saved, names, saved)
    if unknown := saved.keys() - set(names):
        raise UserError(
            f"The saved state holds {min(unknown)}, which this FMU lacks. "
            "Build the FMU with the release that saved the state."
        )
    values = [saved.get(variable.name, variable.start) for variable in system.inputs + system.parameters]
    x, y = system.initialise(values[len(system.inputs) :])
    values += map(saved.get, names[len(values) :], y.elements() + x.elements())
    return Snapshot(system.identity, Phase(int(phase)), _number(time), np.array(values, dtype=float))


def _trailer(body: bytes) -> bytes:
    return b"crc32 %08x\n" % zlib.crc32(body)


def _number(digits: str) -> float:
    return struct.unpack(">d", bytes.fromhex(digits))[0]
