"""Set up everything in .venv, then run the main job or the tests, or build the manual. It needs only Python 3.11+.

python3 build_scripts/bootstrap.py run [options of `ccwp-fmu run`]
python3 build_scripts/bootstrap.py test [options of pytest]    (add `-m slow` for the slow tests)
python3 build_scripts/bootstrap.py docs    (the manual as a site, in site/)
python3 build_scripts/bootstrap.py install [EXTRA ...]
"""

import hashlib
import importlib.util
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"


def python_of(environment: Path) -> str:
    return str(environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def pip_install(environment: Path, *requirements: str) -> None:
    """Makes the environment first, if need be."""
    python = python_of(environment)
    has_ensurepip = importlib.util.find_spec("ensurepip") is not None  # Debian packages it apart
    if not has_ensurepip and importlib.util.find_spec("pip") is None:
        sys.exit("This Python has neither ensurepip nor pip. On Debian or Ubuntu: sudo apt install python3-venv")
    if not Path(python).exists():
        venv.create(environment, with_pip=has_ensurepip, symlinks=os.name != "nt")
    pip = [python, "-m", "pip"] if has_ensurepip else [sys.executable, "-m", "pip", "--python", python]
    if subprocess.call([*pip, "install", "--quiet", "--disable-pip-version-check", *requirements]):
        sys.exit(f"pip failed, as it says above. Check the network; if it fails again, remove {environment}.")


def install(extras: list) -> None:
    wanted = (ROOT / "pyproject.toml").read_bytes() + repr((str(ROOT), extras)).encode()
    done = ENVIRONMENT / f"installed-{hashlib.sha256(wanted).hexdigest()[:16]}"
    if not done.exists():
        print(f"Installing into {ENVIRONMENT}; this takes a minute or two.", flush=True)
        pip_install(ENVIRONMENT, "--editable", f"{ROOT}[{','.join(extras)}]" if extras else str(ROOT))
        done.touch()


def main(job: str = "", *options: str) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"ccwp-fmu needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    python = python_of(ENVIRONMENT)
    if job == "run":
        install([])
        return subprocess.call([python, "-m", "ccwp_fmu", "run", *options])
    if job == "test":
        install(["test"])
        parallel = ["--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"]
        return subprocess.call([python, "-m", "pytest", *parallel, "-m", "not slow", *options], cwd=ROOT)
    if job == "docs":
        install(["docs"])
        strictly = ["--fail-on-warning", "--fresh-env", "--quiet"]
        return subprocess.call([python, "-m", "sphinx", *strictly, "--conf-dir", "docs", ".", "site"], cwd=ROOT)
    if job == "install":
        install(list(options))
        return 0
    print(__doc__, file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
