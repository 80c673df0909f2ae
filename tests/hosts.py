"""Finds and runs the real hosts, which build_scripts/install_hosts.py installs.

They are looked for in the folder that CCWP_HOSTS names, else in .hosts in the project's top folder, and then on PATH.
Each runs in a process of its own, so that a crash shows as an exit code. `missing` is the fixture of that name.
"""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parents[1]
PREFIX = Path(os.environ.get("CCWP_HOSTS") or ROOT / ".hosts").resolve()
INSTALL = "run build_scripts/install_hosts.py, or set CCWP_HOSTS to the folder that has it"
TIMEOUT = 600  # s; only a host that hangs gets there


def search_path():
    return os.pathsep.join([str(PREFIX / "bin"), os.environ.get("PATH", os.defpath)])


def program(name, missing):
    """The path of `OMSimulator` or `omc`."""
    found = shutil.which(name, path=search_path())
    if not found:
        missing(f"{name} is not installed: {INSTALL}")
    return found


def pyfmi_python(missing):
    """A Python that has PyFMI."""
    found = shutil.which("python", path=search_path())
    check = "import importlib.util as u, sys; sys.exit(not u.find_spec('pyfmi'))"
    if not found or run([found, "-c", check]).returncode:
        missing(f"PyFMI is not installed: {INSTALL}")
    return found


def run(command, **options):
    """Run a program. The result's `stdout` holds both of its streams."""
    return subprocess.run(
        [str(word) for word in command],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        timeout=TIMEOUT,
        **options,
    )


def run_omsimulator(missing, model, *flags, env=None, within=None):
    """Run an FMU, an SSP or a Lua script, in an empty environment unless `env` is given.

    It runs in a new folder, inside `within` if that is given.
    Gives the finished process, and the results by time and variable name (None if it wrote none).
    """
    omsimulator = program("OMSimulator", missing)
    with tempfile.TemporaryDirectory(dir=within) as folder:
        # It cuts its arguments at spaces, so it gets no path but its working folder, where it also unpacks.
        copy = Path(shutil.copy(model, Path(folder, "model").with_suffix(Path(model).suffix)))
        results = Path(folder, "results.csv")
        command = [omsimulator, f"--resultFile={results.name}", "--stripRoot=true", *flags, copy.name]
        process = run(command, cwd=folder, env=env or {})
        return process, read_results(results) if results.is_file() and results.stat().st_size else None


def simulate(missing, model, *flags, within=None):
    """The results of a run in OMSimulator that must succeed with no warning."""
    process, results = run_omsimulator(missing, model, *flags, within=within)
    assert process.returncode == 0, process.stdout
    # Its exit code stays 0 after a failed step.
    assert not re.search(r"^(warning|error):", process.stdout, re.MULTILINE), process.stdout
    return results


def read_results(path):
    """OMSimulator repeats rows of one time, and the last is the one that counts."""
    table = pd.read_csv(path, skipinitialspace=True)
    return table.drop_duplicates("time", keep="last").set_index("time")


def page(name):
    """The text of the manual's page with this file name, in whichever section it stands."""
    (path,) = (ROOT / "docs").rglob(name)
    return path.read_text(encoding="utf-8")


def listing(name, language, containing=""):
    """The one code block of a page of the manual that is in this language and has this text."""
    blocks = re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)
    (block,) = (each for each in blocks if containing in each)
    return block
