"""Time, control and failures, on the synthetic building."""

import os
import re
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.energyplus_plant import plant_model, shipped, tampa
from ccwp_fmu import RuleBasedController
from ccwp_fmu.core.errors import UserError
from ccwp_fmu.energyplus import handover
from tests.energyplus.outputs import ask_for, kwh, reported


class Swinging(RuleBasedController):
    """Raises the setpoint from 7 to 10 degC for the afternoon."""

    def step(self, observation, h):
        assert len(observation.forecast("price", 2)) == 12
        return super().step(observation, h) | {"supply_setpoint": 10 if observation.timestamp.hour >= 12 else 7}


def test_the_building_gets_the_supply_one_step_later_and_no_heat_is_lost(model, couple, tmp_path):
    ask_for(model, "chiller 2 evaporator out", "System Node Temperature", "Detailed")

    summary, results = couple(model, controller=Swinging, native=True)

    supply = results["coil[1].supply_temperature"].to_numpy()
    got = reported(tmp_path / "out", "System Node Temperature")
    running = results["coil[1].flow"][1:].to_numpy() < 35  # above that the first connection takes over
    assert supply.max() > 9.5
    assert got[running] == pytest.approx(supply[:-1][running], abs=1e-6)
    assert summary["cooling_delivered_kwh"] == pytest.approx(summary["building_cooling_kwh"], rel=5e-4)


def test_the_coil_is_metered_and_gets_the_buildings_own_count(model, couple, tmp_path):
    coil = "[[coil]]\nexternal = true\nmax_flow = 70\n"
    (tmp_path / "plant.toml").write_text(coil + "[[chiller]]\nnominal_capacity = 2500\nnominal_cop = 6")

    summary, results = couple(model, tmp_path / "plant.toml", controller=Swinging, native=True)

    assert results["coil[1].external_energy"].iloc[-1] == pytest.approx(summary["building_cooling_kwh"])
    assert summary["cooling_delivered_kwh"] == pytest.approx(summary["building_cooling_kwh"], rel=5e-4)


def test_a_leap_day_daylight_saving_and_a_start_within_a_day(model, couple, tmp_path):
    hours = pd.date_range("2016-02-28", "2016-03-03", freq="h")
    pd.DataFrame({"time": hours, "price": 0.05 + hours.day / 1000}).to_csv(tmp_path / "price.csv", index=False)
    options = {"start": "2016-02-28 06:00", "days": 2, "price": tmp_path / "price.csv", "timezone": "America/Sao_Paulo"}

    _, results = couple(model, options=options)

    by_time = results.set_index("timestamp")
    assert (by_time.index[0], by_time.index[-1]) == ("2016-02-28T06:00:00-03:00", "2016-03-01T06:00:00-03:00")
    assert by_time.loc["2016-02-29T12:00:00-03:00", "price"] == pytest.approx(0.079)
    noon = [by_time.loc[f"2016-02-{day}T12:00:00-03:00"] for day in (28, 29)]
    assert noon[0]["wet_bulb"] == pytest.approx(noon[1]["wet_bulb"])
    assert noon[0]["cooling_delivered"] == pytest.approx(noon[1]["cooling_delivered"], rel=0.01)


def test_summer_time_is_an_hour_ahead_of_the_building(model, couple):
    _, standard = couple(model)
    _, summer = couple(model, options={"timezone": "America/New_York"})
    assert summer["timestamp"][0] == "2017-07-10T00:00:00-04:00"
    assert summer["wet_bulb"][13:].to_numpy() == pytest.approx(standard["wet_bulb"][7:-6].to_numpy())


def test_the_building_shares_the_plant_with_another_coil(model, couple, tmp_path):
    plant = "[[coil]]\nmax_flow = 20\n[[coil]]\nexternal = true\nmax_flow = 70\n[[chiller]]\n"
    (tmp_path / "plant.toml").write_text(plant + "nominal_capacity = 2500\nnominal_cop = 6")
    (tmp_path / "load.csv").write_text("time,load\n" + "".join(f"2017-07-10 {hour:02}:00,300\n" for hour in range(24)))
    ask_for(model, "load", "Plant Load Profile Cooling Energy")

    summary, results = couple(model, tmp_path / "plant.toml", options={"load": tmp_path / "load.csv"})

    building = kwh(tmp_path / "out", "Plant Load Profile Cooling Energy")
    assert results["coil[1].cooling"][1:].to_numpy() == pytest.approx(300)
    assert summary["cooling_delivered_kwh"] == pytest.approx(building + 300 * 24, rel=0.005)


def test_a_fatal_error_is_quoted_and_its_files_are_kept(model, fails, sessions):
    model["LoadProfile:Plant"]["load"]["load_schedule_name"] = "no such schedule"
    message = fails()
    assert "EnergyPlus stopped with a fatal error" in message
    assert "NO SUCH SCHEDULE" in message
    kept = Path(re.search(r"are in (.*)\.$", message)[1])
    assert "Fatal" in (kept / "eplusout.err").read_text()


def test_a_crash_of_energyplus_ends_in_a_message(fails, sessions):
    class Crashing(RuleBasedController):
        def step(self, observation, h):
            if observation.timestamp.hour == 3 and sessions[0]._process.poll() is None:
                os.kill(sessions[0]._process.pid, signal.SIGTERM)
            return super().step(observation, h)

    assert re.match(r"EnergyPlus (crashed \(SIGTERM\)|ended with exit code)", fails(controller=Crashing))


def test_a_controller_that_raises_stops_energyplus(fails, sessions):
    class Broken(RuleBasedController):
        def step(self, observation, h):
            return {"storage.flow": 1 / (observation.timestamp.hour - 2)}

    assert "failed at 2017-07-10 02:00:00: ZeroDivisionError" in fails(controller=Broken)
    assert sessions[0]._process.poll() is not None


def test_a_fault_of_our_own_in_the_exchange_ends_in_a_message(fails, sessions, monkeypatch):
    monkeypatch.setattr(handover.Handover, "signals", lambda *_: np.zeros(2)[5])
    assert "exchange with EnergyPlus failed 0.00 h into the run: IndexError" in fails()


def test_an_exception_inside_the_callback_is_not_swallowed(fails, sessions, monkeypatch):
    monkeypatch.setattr(handover, "SOURCE_VARIABLE", "No Such ")
    assert "it does not offer 'No Such Mass Flow Rate' of 'chiller 1'" in fails()


def test_a_version_mismatch(model, fails):
    model["Version"]["version"]["version_identifier"] = "9.4.0"
    assert re.search(r"is for EnergyPlus version 9.4, and there is only EnergyPlus 2\d.*IDFVersionUpdater", fails())


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "has no Building object"),
        ("Building,a;\nZone,b,\n0", "the Zone 'b' on line 2 does not end with a semicolon"),
        ("##include other.idf\nBuilding,a;", "has macros"),
        ("Building,a;\nZoen,b;", "cannot be read.*Zoen"),
        ("Building,a;\nHVACTemplate:Zone:VAV,room,no such air handler;", "templates of .* are at fault"),
        ('{"Version": 3}', "not valid epJSON"),
    ],
)
def test_a_file_that_is_no_usable_building(fails, tmp_path, text, said):
    (tmp_path / "bad.idf").write_text(text)
    assert re.search(said, fails(tmp_path / "bad.idf"), re.DOTALL)


def test_weather_and_options_that_cannot_be_used(fails, tmp_path):
    (tmp_path / "weather.csv").write_text("time,wet bulb\n2017-07-10 00:00,20\n")
    (tmp_path / "spring.epw").write_bytes(b"\n".join(tampa().read_bytes().splitlines()[:3000]))
    assert "not an EPW file" in fails(weather=tmp_path / "weather.csv")
    assert "spring.epw" in fails(weather=tmp_path / "spring.epw")
    assert "Give a --start on the hour" in fails(options={"start": "2017-07-10 00:07"})
    assert "it gives all the load" in fails(options={"peak_load": "100%"})


def test_a_folder_of_the_users_is_not_replaced(model, couple, tmp_path):
    (tmp_path / "out" / "energyplus").mkdir(parents=True)
    (tmp_path / "out" / "energyplus" / "mine.txt").write_text("mine")
    with pytest.raises(UserError, match="no folder of a coupled run"):
        couple(model)
    assert (tmp_path / "out" / "energyplus" / "mine.txt").read_text() == "mine"


@pytest.mark.parametrize(("start", "days"), [("2015-12-31", 2), ("2016-12-31", 2), ("2016-02-28", 310)])
def test_runs_across_new_year_beside_a_leap_year(couple, start, days):
    _, results = couple(plant_model(step=3600), options={"start": start, "days": days})
    assert results["time"].iloc[-1] == days * 86400


@pytest.mark.slow
def test_a_table_of_commands_follows_the_clock_whatever_energyplus_steps(couple, tmp_path):
    (tmp_path / "commands.csv").write_text("hours,supply_setpoint\n0,6\n12,8\n")
    _, results = couple(shipped("RefBldgLargeHotel*"), commands=tmp_path / "commands.csv")
    assert results["time"].diff().nunique() > 1
    assert results["supply_setpoint"].tolist() == [6 if time <= 12 * 3600 else 8 for time in results["time"]]


def test_predictive_cools_a_building_and_the_other_optimisers_refuse_it(model, couple):
    summary, results = couple(model, controller="predictive", native=True, options={"days": 2})
    assert summary["repaired_steps"] == 0 and results["planned_power"].max() > 0
    assert summary["cooling_delivered_kwh"] == pytest.approx(summary["building_cooling_kwh"], rel=5e-4)
    assert summary["score"] < couple(model, native=True, options={"days": 2})[0]["score"]
    for controller, cure in (("foresight", "Use --controller predictive"), ("tuned", "ccwp-fmu tune")):
        with pytest.raises(UserError, match=cure):
            couple(model, controller=controller, native=True)


def test_a_run_replaces_its_own_folder_and_keeps_what_a_user_put_there(model, couple, tmp_path):
    folder = tmp_path / "out" / "energyplus"
    couple(model)
    written = {path.name for path in folder.iterdir()}
    for name in ("notes.txt", "eplusout.stale"):
        (folder / name).write_text("earlier")
    couple(model)
    assert {path.name for path in folder.iterdir()} == written | {"notes.txt"}
