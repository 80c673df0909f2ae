"""Several buildings on one plant."""

import json
import os
import re
import signal
import subprocess
import sys

import pandas as pd
import pytest

from benchmarks.energyplus_plant import plant_model, shipped, tampa
from ccwp_fmu import RuleBasedController
from ccwp_fmu.core.errors import UserError
from tests.energyplus.outputs import kwh
from tests.energyplus.test_buildings import HEAT


@pytest.fixture
def pair(energyplus, tmp_path):
    """Synthetic buildings with steps of 600 and 900 s. The second has a third of the load."""
    models = {"east": plant_model(step=600), "west": plant_model(step=900)}
    hours = models["west"]["Schedule:Day:Hourly"]["load day"]
    hours |= {hour: load / 3 for hour, load in hours.items()}
    models["west"]["LoadProfile:Plant"]["load"]["peak_flow_rate"] /= 3
    for name, model in models.items():
        (tmp_path / f"{name}.epJSON").write_text(json.dumps(model))
    return [tmp_path / f"{name}.epJSON" for name in models]


def assert_heat_is_conserved(out, summary, results, folders, share):
    for account, folder in zip(summary["buildings"], folders, strict=True):
        counted = -kwh(out, HEAT, folder)
        taken = (results[f"coil[{account['coil']}].cooling"] * results["time"].diff()).sum() / 3600
        assert account["building_cooling_kwh"] == pytest.approx(counted, rel=1e-9)
        assert account["cooling_delivered_kwh"] == pytest.approx(taken, rel=1e-9)
        assert taken == pytest.approx(counted, rel=share)


def test_unlike_steps_and_another_coil_between_them(pair, couple, tmp_path):
    building = "[[coil]]\nexternal = true\nmax_flow = 70\n"
    plant = f"{building}[[coil]]\nmax_flow = 20\n{building}[[chiller]]\nnominal_capacity = 3500\nnominal_cop = 6"
    (tmp_path / "plant.toml").write_text(plant)

    summary, results = couple(pair, tmp_path / "plant.toml", options={"load": "synthetic"}, native=True)

    assert results["time"][:6].tolist() == [0, 600, 900, 1200, 1800, 2400]
    assert_heat_is_conserved(tmp_path / "out", summary, results, ["coil1_east", "coil3_west"], 5e-4)
    east, west = (each["building_cooling_kwh"] for each in summary["buildings"])
    assert (east, summary["building_cooling_kwh"]) == (pytest.approx(3 * west, rel=0.005), pytest.approx(east + west))


@pytest.mark.slow
def test_a_hotel_and_a_school_on_a_plant_that_falls_short(energyplus, tmp_path):
    (tmp_path / "plant.toml").write_text("[[chiller]]\nnominal_capacity = 900\nnominal_cop = 5.5")
    school = shipped("RefBldgSecondarySchool*").read_text("latin-1")
    assert "Timestep,6;" in school
    (tmp_path / "school.idf").write_text(school.replace("Timestep,6;", "Timestep,4;"), "latin-1")
    flags = ["--idf", shipped("RefBldgLargeHotel*"), "--idf", tmp_path / "school.idf", "--weather", tampa()]
    flags += ["--start", "2017-07-10", "--days", "2", "--out", tmp_path / "out"]

    done = subprocess.run(
        [sys.executable, "-m", "ccwp_fmu", "energyplus", tmp_path / "plant.toml", *flags],
        capture_output=True,
        text=True,
    )

    assert done.returncode == 0, done.stderr
    summary = json.loads((tmp_path / "out" / "summary.json").read_text("utf-8"))
    results = pd.read_csv(tmp_path / "out" / "results.csv")
    folders = ["coil1_RefBldgLargeHotelNew2004_Chicago", "coil2_school"]
    assert_heat_is_conserved(tmp_path / "out", summary, results, folders, 1e-3)
    assert any(warning.startswith("school.idf, as coil[2]: For") for warning in summary["warnings"])
    assert {name[5:10] for name in results if name.startswith("zone[")} == {"coil1", "coil2"}


@pytest.mark.slow
def test_a_start_within_the_longer_step_and_a_second_run_into_the_same_folder(pair, couple):
    couple(pair, native=True)
    summary, results = couple(pair, native=True, options={"start": "2017-07-10 06:10"}, loop=["", "chilled water"])
    assert results["time"].iloc[[1, 2, -1]].tolist() == [300, 600, 86400]
    assert summary["cooling_delivered_kwh"] == pytest.approx(summary["building_cooling_kwh"], rel=5e-4)


@pytest.mark.parametrize(("victim", "name"), [(0, r"east.epJSON, as coil\[1\]"), (1, r"west.epJSON, as coil\[2\]")])
def test_a_crash_of_one_ends_all(pair, fails, sessions, victim, name):
    class Crashing(RuleBasedController):
        def step(self, observation, h):
            if observation.timestamp.hour == 3 and sessions[victim]._process.poll() is None:
                os.kill(sessions[victim]._process.pid, signal.SIGTERM)
            return super().step(observation, h)

    assert re.match(f"{name}: EnergyPlus (crashed|ended with exit code)", fails(pair, controller=Crashing))
    assert [each._process.returncode is not None for each in sessions] == [True, True]


def test_counts_that_do_not_fit(pair, couple, tmp_path):
    (tmp_path / "plant.toml").write_text("[[coil]]\n" * 3 + "[[chiller]]\nnominal_capacity = 900\nnominal_cop = 5.5")
    with pytest.raises(UserError, match="Set external = true on 2 coils"):
        couple(pair, tmp_path / "plant.toml")
    with pytest.raises(UserError, match="3 --loop for 2 --idf"):
        couple(pair, loop=["a", "b", "c"])
    with pytest.raises(UserError, match="No building is given"):
        couple([])
