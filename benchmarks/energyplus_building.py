"""What our side adds to EnergyPlus's time, and how our memory grows, with DOE's large hotel in Tampa.

Each run is `ccwp-fmu energyplus` in a fresh process, with the PythonFMU unit. Our time is all the CPU time of that
process, from its imports to the report, plus that of our callback inside EnergyPlus's process. EnergyPlus's time is the
rest of its process's. The hotel is the harder of the two reference cases: its steps are many and cheap.
"""

import json
import tempfile
from pathlib import Path

from benchmarks.energyplus_plant import shipped, tampa
from benchmarks.figures import Figure, usage_of
from ccwp_fmu.energyplus.child import TIME_TAKEN
from ccwp_fmu.energyplus.run import FOLDER
from ccwp_fmu.energyplus.session import LOG


def usage(days, building="RefBldgLargeHotel*"):
    """Our CPU time and EnergyPlus's in s, our peak memory in MB, and the summary."""
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        flags = ["--idf", shipped(building), "--weather", tampa(), "--out", out, "--start", "2017-01-01"]
        used = usage_of("energyplus", *flags, "--days", days)
        callback = float((out / FOLDER / LOG).read_text("utf-8").rpartition(TIME_TAKEN)[2].split()[0])
        summary = json.loads((out / "summary.json").read_text("utf-8"))
    return used.seconds + callback, used.seconds_of_children - callback, used.megabytes, summary


def measure() -> list[Figure]:
    *_, month_memory, _ = usage(30)
    ours, theirs, memory, summary = usage(365)
    times = f"{ours:.1f} s on {theirs:.1f} s, {summary['steps']:,} steps"
    return [
        Figure("Time added to EnergyPlus's over a year, %", 100 * ours / theirs, at_most=25, detail=times),
        Figure(
            "Our peak memory, a year over a month",
            memory / month_memory,
            at_most=1.5,
            detail=f"{memory:.0f} MB against {month_memory:.0f} MB",
        ),
    ]
