"""The files that each release's commands wrote still open, and the same commands still give the same columns."""

import io
import json
import re

import pandas as pd
import pytest

import ccwp_fmu
from tests.release import trajectories, written
from tests.release.pins import LAST, RELEASES, assert_as_released, released

every_release = pytest.mark.parametrize("release", RELEASES)


@pytest.fixture
def files(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written.unpack(released(release, "written"), tmp_path)
    return released(release, "written")


def options(**more):
    columns = {"weather_column": "wet_bulb", "load_column": "load", "price_column": "price"}
    data = dict.fromkeys(("weather", "load", "price"), "data.csv") | {"load_unit": "kW", "weather_unit": "degC"}
    return ccwp_fmu.ScenarioOptions(days=0.5, step=1200, **columns, **data, **more)


def names_in(name, text):
    """The columns of a table, or the keys of a JSON file with those of the objects in it."""

    def keys(value):
        return {key: keys(item) for key, item in value.items()} if isinstance(value, dict) else {}

    if name.endswith(".csv"):
        return {column: {} for column in pd.read_csv(io.StringIO(text))}
    return {key: {} if key in ("plant", "parameters") else item for key, item in keys(json.loads(text)).items()}


@every_release
def test_plant_files(files):
    plants = [name for name in files if name.endswith(".toml") and not name.endswith(("tariff.toml", "map.toml"))]
    assert plants
    for name in plants:
        assert ccwp_fmu.Simulator(ccwp_fmu.load_plant(name), "controlled").step({}, 600)["electric_energy"] > 0


@every_release
def test_compare_puts_a_results_folder_beside_a_new_one(files, tmp_path):
    ccwp_fmu.run("detailed", "new", options())
    folders = [name.partition("/")[0] for name in files if name.count("/") == 1 and name.endswith("/summary.json")]
    written.command(f"compare {' '.join(folders)} new -o page.html", tmp_path)
    for folder in folders:
        electricity = json.loads(files[f"{folder}/summary.json"])["electricity_kwh"]
        assert re.search(
            f"Electricity, kWh</td>.*[> ]{electricity:,.0f}</td>", (tmp_path / "page.html").read_text("utf-8")
        )


@every_release
def test_a_results_folder_replays_as_commands(files, tmp_path):
    summary = ccwp_fmu.run("physical", "replay", options(), commands="results/results.csv")
    then = trajectories.outcome(tmp_path / "results", json.loads(files["results/summary.json"]))
    assert_as_released(trajectories.outcome(tmp_path / "replay", summary), then)


@pytest.mark.parametrize("release", RELEASES[1:])
def test_a_tariff_gives_the_same_bill(files):
    billed = options(tariff="tariff.toml", earlier_peak=300)
    then = json.loads(files["billed/summary.json"])
    summary = ccwp_fmu.run("physical", None, billed, commands="results/results.csv")
    kwh = pd.read_csv("results/results.csv")["total_power"][1:] / 3  # of each 20 minutes of a Thursday in July
    share = 0.5 / 31
    energy = 0.07 * kwh[:24].sum() + 0.14 * kwh[24:].sum() + 0.06 * kwh.sum()  # the file's price comes on top
    assert summary["bill"]["total"] == pytest.approx(energy + share * (450 + 9 * 0.8 * 300))
    assert summary["bill"].keys() >= then["bill"].keys()


@pytest.mark.parametrize("release", RELEASES[1:])
def test_a_map_of_trends_reads_the_same_columns(files, tmp_path):
    ccwp_fmu.calibrate_plant("new.toml", "trends.csv", "calibration/map.toml", out="again", check=True)
    then, now = (json.loads((tmp_path / each / "calibration.json").read_text()) for each in ("calibration", "again"))
    assert now["columns"].keys() == then["columns"].keys() and now["scores"].keys() == then["scores"].keys() != set()


@pytest.mark.slow
@pytest.mark.parametrize("release", [LAST])
def test_the_same_commands_replace_their_results_and_keep_every_column(files, compiler, tmp_path):
    for name in ("new.toml", "upgraded.toml", "tuned.toml", "calibration/map.toml"):  # these never replace a file
        (tmp_path / name).unlink()
    for line in written.COMMANDS[LAST]:
        written.command(line, tmp_path)
    now = written.collected(tmp_path)
    assert now.keys() >= files.keys() and not any("ccwp-fmu 0.1.0" in str(each) for each in now.values())
    for name in (each for each in files if each.endswith((".csv", ".json"))):
        assert_as_released(names_in(name, now[name]), names_in(name, files[name]), name)
