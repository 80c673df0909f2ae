"""Memory over 2,000 episodes of unzip, instantiate, step and free, in FMPy.

Each kind of FMU has a process of its own, which must exit with status 0. The growth is that of its resident set,
from the end of the first episode, which imports CasADi, to the end of the last. Linux only.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import fmpy
from fmpy.fmi2 import FMU2Slave

from .figures import Figure

EPISODES = 2000
BUILD = "import sys, ccwp_fmu as c; c.export(c.load_plant('paper'), sys.argv[1], native=sys.argv[2] == 'native')"
KINDS = {"the PythonFMU unit": "python", "the PythonFMU unit with no loader": "bare", "the native FMU": "native"}


def resident_kb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1000


def growth(path: str) -> float:
    description = fmpy.read_model_description(path)
    for episode in range(EPISODES + 1):
        folder = fmpy.extract(path)
        identifier = description.coSimulation.modelIdentifier
        fmu = FMU2Slave(guid=description.guid, modelIdentifier=identifier, unzipDirectory=folder)
        fmu.instantiate()
        fmu.setupExperiment(startTime=0.0)
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        fmu.doStep(0.0, 600.0)
        fmu.terminate()
        fmu.freeInstance()
        shutil.rmtree(folder)
        if not episode:
            before = resident_kb()
    return (resident_kb() - before) / EPISODES


def measure() -> list[Figure]:
    if sys.platform != "linux":
        return []
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        for label, kind in KINDS.items():
            path = f"{folder}/{kind}.fmu"
            environment = os.environ | ({"CC": "false"} if kind == "bare" else {})
            subprocess.run([sys.executable, "-c", BUILD, path, kind], env=environment, check=True, capture_output=True)
            output = subprocess.check_output([sys.executable, "-m", __name__, path], cwd=Path(__file__).parents[1])
            figures.append(Figure(f"Growth in kB an episode: {label}", float(output), at_most=30))
    return figures


if __name__ == "__main__":
    print(growth(sys.argv[1]))
