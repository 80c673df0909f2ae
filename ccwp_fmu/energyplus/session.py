"""One run of EnergyPlus in a process of its own, followed step by step."""

from __future__ import annotations

import json
import shutil
import signal
import struct
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from idfkit.simulation.parsers.err import ErrorMessage, ErrorReport

from ..core.errors import UserError
from .building import MODEL, WEATHER
from .child import FAULT, TIME_TAKEN
from .installation import Installation, child_command

LOG, ERRORS = "console.log", "eplusout.err"
_QUOTED = 3  # of EnergyPlus's errors, in our message

Step = tuple[float, ...]  # its length in s, the month, the day, then each variable


class Session:
    """Use in a `with` block, and iterate: each item is a system time step of the run period, just ended.

    `folder` has the `model`, and WEATHER unless the run only sizes. The output goes there too. A variable is a name and
    a key, and an actuator a type, a control and a key. The actuators have the values of `settings` from the warm-up on,
    until `reply` gives others. With no variables EnergyPlus runs undisturbed, and there are no items. `label` starts
    the message of a failure. `totals` is what `whole_building.totals_job` gives.
    """

    def __init__(
        self,
        installation: Installation,
        folder: Path,
        variables: Sequence[tuple[str, str]] = (),
        actuators: Sequence[tuple[str, str, str]] = (),
        settings: Sequence[float] = (),
        label: str = "",
        totals: Mapping[str, object] | None = None,
        model: str = MODEL,
    ) -> None:
        self._settings, self._is_waiting = settings, False
        self._folder, self._model, self._label = folder, model, label
        self._report, self._reply = struct.Struct(f"{3 + len(variables)}d"), struct.Struct(f"{len(actuators)}d")
        job = {
            "arguments": ["-w", WEATHER, model] if (folder / WEATHER).exists() else [model],
            "variables": variables,
            "actuators": actuators,
            "first_settings": settings,
            "totals": totals,
        }
        command = [*child_command(installation.library), "--run"]
        with (folder / LOG).open("wb") as log:
            self._process = subprocess.Popen(
                command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log
            )
        self._send(json.dumps(job).encode() + b"\n")

    def __enter__(self) -> Session:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        with suppress(OSError):  # what is still unsent
            self._process.__exit__(None, None, None)
        self._process.wait()

    def __iter__(self) -> Iterator[Step]:
        assert self._process.stdout
        while len(report := self._process.stdout.read(self._report.size)) == self._report.size:
            self._is_waiting = True
            yield self._report.unpack(report)
            if self._is_waiting:
                self.reply(self._settings)
        if code := self._process.wait():
            raise self.failure(_ending(code))

    def reply(self, settings: Sequence[float]) -> None:
        """Sends the next step's settings now, and not only when the next item is asked for."""
        self._settings, self._is_waiting = settings, False
        self._send(self._reply.pack(*settings))

    def failure(self, how: str) -> UserError:
        """An error that quotes EnergyPlus's own. Its files are saved, for the results folder is not written."""
        severe, fatal = read_errors(self._folder)
        if not fatal:
            log = (self._folder / LOG).read_text(encoding="utf-8", errors="replace")
            last = log.partition(TIME_TAKEN)[0].rpartition(FAULT)[2].strip().rpartition("\n")[2][:300]
            cause = f"{how}." + (f" Its last words: {last}" if last else "")
        else:
            # The last ones lead up to the fatal error; earlier ones may have been survived.
            causes = list(dict.fromkeys(severe))[-_QUOTED:]
            cause = "stopped with a fatal error:" + "".join(f"\n  {text}" for text in [*causes, fatal[0]])
        kept = Path(tempfile.mkdtemp(prefix="ccwp-energyplus-"))
        for name in (self._model, ERRORS, LOG):
            with suppress(OSError):
                shutil.copy(self._folder / name, kept)
        return UserError(
            f"{self._label}EnergyPlus {cause}\nCheck that the building runs in EnergyPlus alone with this weather. "
            f"The copy that was run, and its {ERRORS}, are in {kept}."
        )

    def _send(self, content: bytes) -> None:
        assert self._process.stdin
        with suppress(OSError):  # if it has died, the next read finds out
            self._process.stdin.write(content)
            self._process.stdin.flush()


def read_errors(folder: Path) -> tuple[list[str], list[str]]:
    """The severe and the fatal entries of EnergyPlus's error file, each with its continuation lines."""

    def in_one_line(entry: ErrorMessage) -> str:
        return " ".join(" ".join([entry.message, *entry.details]).split())[:400]

    try:
        report = ErrorReport.from_string((folder / ERRORS).read_text(encoding="utf-8", errors="replace"))
    except OSError:
        return [], []
    return [*map(in_one_line, report.severe)], [*map(in_one_line, report.fatal)]


def _ending(code: int) -> str:
    with suppress(ValueError):
        return f"crashed ({signal.Signals(-code).name})"
    return f"ended with exit code {code}"
