"""Install OpenModelica, OMSimulator and PyFMI from conda-forge, for the tests and the Modelica example.

They go into the folder that CCWP_HOSTS names, else into .hosts in the project's top folder. Nothing is done if they are
there already. Needs micromamba, mamba or conda.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

PREFIX = Path(os.environ.get("CCWP_HOSTS") or Path(__file__).resolve().parents[1] / ".hosts").resolve()
# The Python FMU runs in the interpreter of a Python host, so PyFMI's needs NumPy and CasADi.
PACKAGES = ["openmodelica=1.27", "pyfmi>=2.21", "python>=3.11", "numpy", "casadi>=3.7"]
CHECKS = {
    "OpenModelica": ["omc", "--version"],
    "OMSimulator": ["OMSimulator", "--version"],
    "PyFMI, with NumPy and CasADi": ["python", "-I", "-c", "import casadi, numpy, pyfmi"],
}


def works(program: str, *arguments: str) -> bool:
    try:
        return subprocess.run([PREFIX / "bin" / program, *arguments], capture_output=True).returncode == 0
    except OSError:
        return False


def lacking() -> str:
    return "; ".join(name for name, command in CHECKS.items() if not works(*command))


def main() -> None:
    if not lacking():
        print(f"The hosts are in {PREFIX} already.")
        return
    installer = next(filter(None, map(shutil.which, ["micromamba", "mamba", "conda"])), None)
    if not installer:
        sys.exit("The hosts come from conda-forge. Install micromamba, mamba or conda, and put it on PATH.")
    is_environment = (PREFIX / "conda-meta").is_dir()
    if not is_environment and PREFIX.exists():
        # conda would delete whatever is there.
        if not PREFIX.is_dir() or any(PREFIX.iterdir()):
            sys.exit(f"{PREFIX} exists and is no conda environment. Set CCWP_HOSTS to another folder.")
        PREFIX.rmdir()
    print(f"Installing {', '.join(PACKAGES)} into {PREFIX}", flush=True)
    options = ["--yes", "--quiet", "--prefix", str(PREFIX), "--override-channels", "--channel", "conda-forge"]
    if subprocess.run([installer, "install" if is_environment else "create", *options, *PACKAGES]).returncode:
        sys.exit(f"{Path(installer).name} failed; its message is above.")
    if names := lacking():
        sys.exit(f"These do not start: {names}. Delete {PREFIX} and run this again.")
    print(f"The hosts are in {PREFIX}.")


if __name__ == "__main__":
    main()
