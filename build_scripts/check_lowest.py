"""Install the lowest admitted version of each direct dependency in a fresh environment, and try the product there."""

import csv
import json
import os
import re
import subprocess
import tempfile
import tomllib
from pathlib import Path

from bootstrap import ROOT, pip_install, python_of

WRITE_WORKBOOK = """
import datetime, openpyxl
book = openpyxl.Workbook()
book.active.append(["time", "load (MW)"])
for hour in range(24):
    book.active.append([datetime.datetime(2024, 7, 1, hour), 1.5])
book.save("load.xlsx")
"""
LIST_COMMANDS = "import typer.main, ccwp_fmu.cli.commands as cli; print(*typer.main.get_command(cli.app).commands)"
RUN = "run mine.toml --weather site.epw --load load.xlsx --price price.csv --timezone America/New_York --days 0.5"
# The stored files of the release, and what the commands above do not reach: time zones, IDF files and plots.
TESTS = (
    *("tests/release", "tests/tables/test_text.py", "tests/scenario/test_times.py"),
    "tests/formats/test_idf_chillers.py::test_epjson_gives_the_chiller_of_its_idf",
    "tests/gym/test_env.py::test_the_picture_follows_the_episode",
)


def lowest_requirements() -> list[str]:
    """'numpy>=1.26,<3' as 'numpy==1.26'. One with no lower bound stays as it is."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["gym"]
    return [re.sub(r">=([^,;]+)[^;]*", r"==\1", each) for each in wanted]


def write_text_files(folder: Path) -> None:
    """One synthetic day, of air at 30 degC and 50%, and of 80 euros for each MWh."""
    weather = ["LOCATION,Nowhere,,,,0,30,-80,-5,0", "DATA PERIODS,1,1,Data,Sunday,6/30,7/1"]
    weather += [f"2024,{day},{hour},0,?,30,18.4,50,101325,0" for day in ("6,30", "7,1") for hour in range(1, 25)]
    (folder / "site.epw").write_text("\n".join(weather), encoding="utf-8")
    prices = ["Zeit;Preis (€/MWh)", *(f"2024-07-01 {hour:02}:00;80,0" for hour in range(24))]
    (folder / "price.csv").write_text("\n".join(prices), encoding="cp1252")


def check_results(folder: Path) -> None:
    with (folder / "results.csv").open(encoding="utf-8") as file:
        *_, last = csv.DictReader(file)
    for name, right in (("coil[1].load", 1500), ("price", 0.08), ("wet_bulb", 22)):
        if abs(float(last[name]) / right - 1) > 0.002:
            raise SystemExit(f"{name} is {last[name]} in the results, and should be {right}.")
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    if not (summary["cooling_delivered_kwh"] > 0 and (folder / "report.html").is_file()):
        raise SystemExit("The run gave no results.")


def main() -> None:
    requirements = lowest_requirements()
    print("Installing", *requirements, flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        pip_install(folder / "lowest", "--no-compile", str(ROOT), *requirements, "pytest", "hypothesis")
        variables = {
            name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
        }

        def python(*words: str, cwd: Path = folder) -> str:
            command = [python_of(folder / "lowest"), *words]
            done = subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True, check=False)
            if done.returncode:
                raise SystemExit(f"{done.stdout}{done.stderr}With the lowest versions, this fails: {' '.join(words)}")
            return done.stdout

        write_text_files(folder)
        python("-c", WRITE_WORKBOOK)
        helps = [f"{command} --help" for command in ("", *python("-c", LIST_COMMANDS).split())]
        jobs = ["new mine.toml", "show mine.toml", "build mine.toml -o mine.fmu", RUN, "compare results results"]
        for command in helps + jobs:
            python("-m", "ccwp_fmu", *command.split())
        check_results(folder / "results")
        print(f"Ran {len(helps)} pages of help, and", ", ".join(job.split()[0] for job in jobs), flush=True)
        tested = python("-m", "pytest", "-q", "--tb=short", "--disable-warnings", "-m", "not slow", *TESTS, cwd=ROOT)
        print(tested.splitlines()[-1])


if __name__ == "__main__":
    main()
