"""What our side adds to EnergyPlus's time, and how our memory grows, with DOE's reference buildings in Tampa.

Each run is `ccwp-fmu energyplus` in a fresh process, with the PythonFMU unit. EnergyPlus's own time is that of its
simulation, less all that it spends in our callback, waiting included. The rest of the command's time, from its imports
to the report, is ours. The hotel is the harder case: its steps are many and cheap.
"""

import json
import tempfile
import time
from pathlib import Path

from benchmarks.energyplus_plant import shipped, tampa
from benchmarks.figures import Figure, usage_of
from ccwp_fmu.energyplus.child import TIME_TAKEN
from ccwp_fmu.energyplus.run import FOLDER
from ccwp_fmu.energyplus.session import LOG


def usage(building: str, days: int) -> tuple[Figure, float]:
    """The time that we add, and our peak memory in MB."""
    with tempfile.TemporaryDirectory() as scratch:
        out, idf = Path(scratch), shipped(f"RefBldg{building.title().replace(' ', '')}*")
        flags = ["--idf", idf, "--weather", tampa(), "--out", out, "--start", "2017-01-01", "--days", days]
        start = time.perf_counter()
        megabytes = usage_of("energyplus", *flags).megabytes
        whole = time.perf_counter() - start
        theirs = float((out / FOLDER / LOG).read_text("utf-8").rpartition(TIME_TAKEN)[2].split()[0])
        steps = json.loads((out / "summary.json").read_text("utf-8"))["steps"]
    measure = f"Time added to EnergyPlus's over a year of the {building}, %"
    detail = f"{whole - theirs:.1f} s on {theirs:.1f} s, {steps:,} steps"
    return Figure(measure, 100 * (whole - theirs) / theirs, at_most=25, detail=detail), megabytes


def measure() -> list[Figure]:
    (_, month), (hotel, year), (hospital, _) = (
        usage("large hotel", 30),
        usage("large hotel", 365),
        usage("hospital", 365),
    )
    detail = f"{year:.0f} MB against {month:.0f} MB"
    return [hotel, hospital, Figure("Our peak memory, a year over a month", year / month, at_most=1.25, detail=detail)]
