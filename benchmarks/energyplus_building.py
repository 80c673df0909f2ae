"""What our side adds to EnergyPlus's CPU time, and how our memory grows, with DOE's reference buildings in Tampa.

Each run is `ccwp-fmu energyplus` in a fresh process, held to one core together with EnergyPlus. EnergyPlus's time is
that of its simulation, less what it spends in our callbacks. All other CPU time of all the processes is ours: the
imports, editing the building, the callbacks, the plant and the report. The hotel is the harder case, for its steps are
many and cheap.
"""

import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.energyplus_plant import shipped, tampa
from benchmarks.figures import Figure, usage_of
from ccwp_fmu.energyplus.campus import FOLDER
from ccwp_fmu.energyplus.child import TIME_TAKEN
from ccwp_fmu.energyplus.session import LOG


@contextmanager
def one_core() -> Iterator[None]:
    """Processes that start in this block share a core, and so its caches."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def usage(building: str, days: int, *options: str) -> tuple[Figure, float]:
    """The time that we add, and our peak memory in MB."""
    with tempfile.TemporaryDirectory() as scratch, one_core():
        out, idf = Path(scratch), shipped(f"RefBldg{building.title().replace(' ', '')}*")
        flags = ["--idf", idf, "--weather", tampa(), "--out", out, "--start", "2017-01-01", "--days", days]
        used = usage_of("energyplus", *flags, *options)
        theirs = float((out / FOLDER / LOG).read_text("utf-8").rpartition(TIME_TAKEN)[2].split()[0])
        steps = json.loads((out / "summary.json").read_text("utf-8"))["steps"]
    ours = used.seconds + used.children_seconds - theirs
    measure = ", ".join([f"CPU time added on one core to a year of the {building}", *options, "%"])
    detail = f"{ours:.1f} s on {theirs:.1f} s, {steps:,} steps"
    return Figure(measure, 100 * ours / theirs, at_most=30, detail=detail), used.megabytes


def measure() -> list[Figure]:
    _, month = usage("large hotel", 30)  # which also fills the cache of compiled code
    (hotel, year), (hospital, _) = usage("large hotel", 365), usage("hospital", 365)
    native, _ = usage("large hotel", 365, "--native")
    detail = f"{year:.0f} MB against {month:.0f} MB"
    memory = Figure("Our peak memory, a year over a month", year / month, at_most=1.25, detail=detail)
    return [hotel, native, hospital, memory]
