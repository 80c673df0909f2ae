"""The files that a release's commands wrote, from the small inputs here. All are synthetic."""

import io
import os
import re
import sys
import zipfile
from pathlib import Path

import ccwp_fmu
from tests import hosts
from tests.release import conditions
from tests.release.pins import FIRST, LAST, SECOND, plant_named, released

DATA = (
    "--weather data.csv --weather-column wet_bulb --weather-unit degC --price data.csv --price-column price "
    "--load data.csv --load-column load --load-unit kW --days 0.5 --step 1200"
)
ACCOUNTS = "--tariff tariff.toml --earlier-peak 300 --water-price 2 --co2 0.4"
FIRST_COMMANDS = (
    f"run physical {DATA} --out results",
    f"run paper {DATA} --out other",
    "compare results other -o comparison.html",
    "build physical -o plant.fmu",
    "ssp physical -o plant.ssp",
    "verify --out verification",
    "new new.toml",
)
COMMANDS = {
    FIRST: FIRST_COMMANDS,
    SECOND: (
        *FIRST_COMMANDS,
        "new upgraded.toml --from campus.toml",
        "build physical -o fmi1.fmu --native --fmi 1",
        f"run detailed {DATA} {ACCOUNTS} --native --out billed",
        "sweep detailed --days 0.5 --step 3600 --native --vary storage.mass=100000,200000 --out sweep",
        "benchmark time-of-use --native --out benchmark",
        "tune physical --days 1 -o tuned.toml",
        "calibrate new.toml --trends trends.csv",
        "calibrate new.toml --trends trends.csv --map calibration/map.toml -o fitted.toml",
    ),
}
TARIFF = """\
format = 1
name = "Stored"
fixed_charge = 450
holidays = ["July 4"]

[seasons]
summer = "June to September"

[[energy]]
price = 0.07

[[energy]]
season = "summer"
days = "weekdays"
hours = "08:00 to 18:00"
price = 0.14

[[demand]]
price = 9
ratchet = 0.8
"""
TRENDS = {
    "CHWR Temp (degC)": "evaporator_inlet_temperature",
    "CWS Temp (degC)": "condenser_supply_temperature",
    "Chiller 2 Power (kW)": "chiller[2].power",
    "Chiller 2 CHW Flow (kg/s)": "chiller[2].applied_evaporator_flow",
    "Chiller 2 CHWS Temp (degC)": "chiller[2].supply_temperature",
}


def write_inputs(release, folder):
    conditions.data_options(plant_named("physical"), folder / "data.csv")
    if release != FIRST:
        (folder / "tariff.toml").write_text(TARIFF, encoding="utf-8")
        (folder / "campus.toml").write_bytes(Path(__file__).with_name("plants").joinpath("campus.toml").read_bytes())
        plant = plant_named("detailed")
        simulator = ccwp_fmu.Simulator(plant, "controlled")
        steps = [simulator.step(inputs, 3600) for inputs in conditions.disturbances(plant, 3600)]
        rows = [{header: round(step[name], 2) for header, name in TRENDS.items()} for step in steps]
        conditions.write_hourly(folder / "trends.csv", rows)


def command(line, folder):
    """With the code that this process has imported."""
    code = {"PYTHONPATH": str(Path(ccwp_fmu.__file__).parents[1])}
    process = hosts.run([sys.executable, "-m", "ccwp_fmu", *line.split()], cwd=folder, env=os.environ | code)
    assert process.returncode == 0, f"{line}\n{process.stdout}"


def collected(folder):
    """Each file's text. Of a page only its head is kept, and of an archive only the head of its XML."""
    files = {}
    for path in sorted(each for each in folder.rglob("*") if each.is_file()):
        name = path.relative_to(folder).as_posix()
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                (member,) = (each for each in archive.namelist() if re.fullmatch(r"\w+\.(xml|ssd)", each))
                files[name] = {member: archive.read(member).decode()[:1000]}
        else:
            files[name] = path.read_text(encoding="utf-8").partition("<style>")[0]
    return files


def unpack(files, folder):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, dict):
            with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
                for member, text in content.items():
                    archive.writestr(member, text)
        (folder / name).write_bytes(buffer.getvalue() if isinstance(content, dict) else content.encode())


def earlier_result(name, path):
    """Put the last release's file `name` at `path`, and give its bytes."""
    unpack({path.name: released(LAST, "written")[name]}, path.parent)
    return path.read_bytes()
