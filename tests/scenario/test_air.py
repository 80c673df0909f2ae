"""Humidity, dry bulb and the clock of weather files."""

import os
import subprocess
import sys

import pytest

from ccwp_fmu.core.errors import UserError
from ccwp_fmu.plants import load_plant

WET_BULB = 22.0  # degC, of air at 30 degC and 50%, whose dew point is 18.4 degC (ASHRAE's chart)
NEW_YORK = "America/New_York"


@pytest.fixture
def air_cooled(write):
    return load_plant(
        write(["[[chiller]]", 'kind = "air_cooled"', "nominal_capacity = 1000", "nominal_cop = 3"], ".toml")
    )


@pytest.fixture
def epw(write):
    def epw(dew_point=18.4, humidity=50, dry_bulb=lambda hour: 30):
        rows = [f"2024,7,1,{h},0,?,{dry_bulb(h)},{dew_point},{humidity},101325,0" for h in range(1, 25)]
        return write(["LOCATION,Nowhere,,,,0,30,-80,-5,0", "DATA PERIODS,1,1,Data,Monday,7/1,7/1", *rows], ".epw")

    return epw


def test_an_epws_humidity_as_a_fraction(build, epw):
    scenario = build(2, weather=epw(humidity=0.5))
    assert scenario.values["wet_bulb"] == pytest.approx(WET_BULB, abs=0.05)
    assert ["taken as a fraction" in each for each in scenario.warnings] == [True]


def test_an_epws_humidity_and_dew_point_must_agree(build, epw):
    assert build(2, weather=epw()).warnings == ()
    assert "disagree, by 8 K" in build(2, weather=epw(dew_point=10.4)).warnings[0]
    assert build(2, weather=epw(humidity=999)).values["wet_bulb"] == pytest.approx(WET_BULB, abs=0.05)


def test_an_epw_takes_no_options_of_a_table(refused, epw):
    assert "Leave out --weather-timezone" in refused(2, weather=epw(), weather_timezone="UTC")


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("tempm,hum", "30,50", {}),
        ("tempm,hum", "30,50", {"weather_column": "tempm"}),
        ("a,b", "30,50", {"dry_bulb_column": "a", "humidity_column": "b"}),
        ("a,b", "30,50", {"weather_column": "a", "humidity_column": "b"}),
        ("a,b,RH,wet bulb", "30,18.4,99,5", {"dry_bulb_column": "a", "dew_point_column": "b"}),
        ("OAT,RH 1,RH 2", "30,99,50", {"humidity_column": "RH 2"}),
        ("wet bulb (degF),dry bulb", "71.6,86", {}),
        ("wet bulb,Temperature (°C),CHW temperature", "22,30,7", {}),
        ("a,b", "30,22", {"dry_bulb_column": "a", "weather_column": "b"}),
    ],
)
def test_a_table_gives_wet_and_dry_bulb(header, row, options, build, hourly, air_cooled):
    path = hourly(header, [row] * 2)
    scenario = build(1, plant=air_cooled, weather=path, **options)
    assert scenario.values["wet_bulb"] == pytest.approx(WET_BULB, abs=0.05)
    assert (scenario.values["dry_bulb"], scenario.warnings) == (pytest.approx(30), ())
    assert "dry_bulb" not in build(1, weather=path, **options).values


def test_a_temperature_that_is_taken_as_the_wet_bulb_gets_a_warning(build, hourly):
    for header in ("Temp,Feuchte", "Sensor 1,Sensor 2"):
        scenario = build(1, weather=hourly(header, ["30,50"] * 2), weather_column=header.split(",")[0])
        assert "--dry-bulb-column, with --humidity-column" in scenario.warnings[0]


def test_dry_bulb_from_epw_nsrdb_results_and_synthetic_days(build, write, epw, air_cooled):
    def dry_bulb(path):
        return build(2, plant=air_cooled, weather=path, start="2024-07-01 01:00").values["dry_bulb"]

    assert dry_bulb(epw(dry_bulb=lambda hour: 20 + hour)) == pytest.approx([21.5, 22.5])
    top = ["Latitude,Time Zone,Elevation", "30,-5,0", "Year,Month,Day,Hour,Minute,Temperature,Relative Humidity"]
    assert dry_bulb(write([*top, *(f"2024,7,1,{h},0,{20 + h},50" for h in range(5))])) == pytest.approx([21.5, 22.5])
    header = "time,wet_bulb,dry_bulb,supply_temperature,total_power,supply_setpoint"
    assert list(dry_bulb(write([header, *(f"{3600 * h},20,{25 + h},7,100,7" for h in range(3))]))) == [26, 27]
    values = build(72, plant=air_cooled).values
    assert (values["dry_bulb"] - values["wet_bulb"]).min() > 1
    assert 32 < values["dry_bulb"][15] < 34


def test_a_missing_or_impossible_dry_bulb(build, hourly, air_cooled):
    with pytest.raises(UserError, match=r"needs the dry bulb too.*--dry-bulb-column"):
        build(1, plant=air_cooled, weather=hourly("wet bulb,supply temperature", ["22,7"] * 2))
    with pytest.raises(UserError, match="below the wet bulb"):
        build(1, plant=air_cooled, weather=hourly("wet bulb,dry bulb", ["30,22"] * 2))


def noaa(*reports):
    rows = [f"1,2024-07-01T{hour:02}:00:00,FM-15,{wet_bulb}" for hour, wet_bulb in reports]
    return ["STATION,DATE,REPORT_TYPE,HourlyWetBulbTemperature", *rows]


def test_noaa_keeps_standard_time_unless_told_otherwise(build, write):
    options = {"weather": write(noaa(*enumerate(range(24)))), "timezone": NEW_YORK, "start": "2024-07-01 12:00"}
    assert build(1, **options).values["wet_bulb"] == [11.5]
    assert build(1, **options, weather_timezone=NEW_YORK).values["wet_bulb"] == [12.5]
    assert build(1, **options, weather_timezone="UTC").values["wet_bulb"] == [16.5]


def test_two_reports_of_one_minute_are_averaged_if_they_are_near(build, refused, write):
    assert build(1, weather=write(noaa((7, 20), (7, 21), (8, 20.5)))).values["wet_bulb"] == [20.5]
    message = refused(1, weather=write(noaa((7, 20), (7, 25), (8, 20))))
    assert "different value" in message and "daylight" not in message


def test_pvgis(build, write):
    top = ["Latitude (decimal degrees): 40.0", "month,year", *(f"{month},2015" for month in range(1, 13))]
    rows = [f"20150701:{hour:02}00,30.0,50.0,0.0,80000.0" for hour in range(24)]
    scenario = build(2, weather=write([*top, "time(UTC),T2m,RH,G(h),SP", *rows]), timezone="Europe/Madrid")
    plain = build(2, weather=write(["time,dry bulb,RH,x,pressure", *rows]))
    assert str(scenario.timestamps[0]) == "2015-07-01 02:00:00+02:00"
    assert scenario.values["wet_bulb"][0] == plain.values["wet_bulb"][0] < WET_BULB - 0.2


def test_psychrolibs_units_are_left_alone(build, epw, monkeypatch):
    import psychrolib

    monkeypatch.setattr(psychrolib, "PSYCHROLIB_UNITS", psychrolib.IP)
    assert build(1, weather=epw()).values["wet_bulb"] == pytest.approx(WET_BULB, abs=0.05)
    assert psychrolib.PSYCHROLIB_UNITS is psychrolib.IP


def test_numba_is_never_imported(epw, tmp_path):
    """PsychroLib crashes the process once it has found numba. This stand-in only tells whether it was looked for."""
    (tmp_path / "numba.py").write_text("raise SystemExit('numba was imported')")
    paths = os.pathsep.join([str(tmp_path), *sys.path])

    def errors_of(code):
        command = [sys.executable, "-c", code, epw()]
        return subprocess.run(command, env=os.environ | {"PYTHONPATH": paths}, capture_output=True, text=True).stderr

    assert "numba was imported" in errors_of("import psychrolib")
    ours = "import sys, ccwp_fmu as c, ccwp_fmu.scenario as s\n"
    assert (
        errors_of(ours + "s.build_scenario(c.load_plant('paper'), s.ScenarioOptions(weather=sys.argv[1], days=1))")
        == ""
    )
