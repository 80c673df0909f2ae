import numpy as np
import pandas as pd
import psychrolib
import pytest


def epw(stamps, temperature, minute=lambda t: 0, per_hour=1, city="Town"):
    """Saturated air, whose wet bulb is its dry bulb. Each stamp is the beginning of its row's interval."""
    head = [
        f"LOCATION,{city},-,-,synthetic,0,28.0,-82.5,-5.0,6.0",
        "COMMENTS 1,",
        f"DATA PERIODS,1,{per_hour},Data,Sunday,1/1,12/31",
    ]
    rows = [
        f"{t.year},{t.month},{t.day},{t.hour + 1},{minute(t)},?,{value},{value},100,101325,0,0"
        for t, value in zip(stamps, temperature, strict=True)
    ]
    return [*head, *rows]


def at(scenario_of, moment, **options):
    """The wet bulb at an instant: that of a step of 0.2 s around it."""
    start = pd.Timestamp(moment) - pd.Timedelta(seconds=0.1)
    return scenario_of(0.2 / 3600, step=0.2, start=str(start), **options).values["wet_bulb"][0]


DAYS = pd.date_range("1995-07-01", periods=72, freq="h")
RAMP = 10 + np.arange(1, 73) / 4  # 10 degC at the first midnight, and 0.25 K more each hour


def test_epw_rows_end_their_hour_in_standard_time(build, write):
    path = write(epw(DAYS, RAMP), ".epw")
    assert at(build, "2016-07-01 12:00", weather=path) == pytest.approx(13, abs=2e-3)
    assert at(build, "2016-07-01 13:00", weather=path, timezone="America/Chicago") == pytest.approx(13, abs=2e-3)
    means = build(2, weather=path, start="2016-07-01 12:00").values["wet_bulb"]
    assert means == pytest.approx([13.125, 13.375], abs=2e-3)


@pytest.mark.parametrize(
    ("minute", "lag"),
    [(lambda t: t.minute + 30, 0), (lambda t: (t.minute + 30) % 60, 0), (lambda t: 0, 0), (lambda t: t.minute, 0.25)],
)
def test_epw_half_hours_follow_their_minutes(minute, lag, build, write):
    path = write(epw(pd.date_range("1995-07-01", periods=72, freq="30min"), RAMP, minute, 2), ".epw")
    assert at(build, "2016-07-01 12:00", weather=path) == pytest.approx(16 + lag, abs=2e-3)


def test_epw_with_a_latin_1_header_and_no_suffix(build, write):
    path = write("\r\n".join(epw(DAYS, RAMP, city="São Paulo, SP")).encode("latin-1"), ".txt")
    scenario = build(1, weather=path, start="2016-07-01 12:00")
    assert scenario.values["wet_bulb"] == pytest.approx(13.125, abs=2e-3)
    assert "UTC-05:00" in scenario.sources[0].line


def test_epw_missing_value_codes(build, refused, write):
    lines = epw(DAYS, RAMP)
    lines[3 + 11] = lines[3 + 11].replace(",13.0,13.0,", ",99.9,13.0,")
    lines[3 + 15] = lines[3 + 15].replace(",100,101325", ",999,999999")
    path = write(lines, ".epw")
    assert at(build, "2016-07-01 12:00", weather=path) == pytest.approx(13, abs=2e-3)
    assert at(build, "2016-07-01 16:00", weather=path) == pytest.approx(14, abs=2e-3)
    assert "filled 1 gap of 1 h" in build(24, weather=path, start="2016-07-01").sources[0].line
    long_gap = write(epw(DAYS, np.where((RAMP > 12) & (RAMP < 15), 99.9, RAMP)), ".epw")
    assert "--fill-gaps" in refused(24, weather=long_gap, start="2016-07-01")


def test_epw_part_year(build, refused, write):
    path = write(epw(DAYS, RAMP), ".epw")
    assert str(build(72, weather=path).timestamps[0]) == "1995-07-01 00:00:00"
    assert "covers 2016-07-01 00:00 to 2016-07-04 00:00" in refused(24, weather=path, start="2016-08-01")


def test_epw_cut_within_a_row_is_refused(refused, write):
    assert "line 75: the row is cut short" in refused(1, weather=write("\n".join(epw(DAYS, RAMP))[:-7], ".epw"))


@pytest.mark.parametrize("year", [1995, 1996])
def test_epw_follows_the_runs_calendar(year, build, write):
    stamps = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h")
    path = write(epw(stamps, stamps.month + stamps.day / 2), ".epw")

    def noons(start):
        return build(72, weather=path, start=start).values["wet_bulb"][12::24]

    assert noons("2015-12-30") == pytest.approx([27, 27.5, 1.5], abs=2e-3)
    assert noons("2015-02-27") == pytest.approx([15.5, 16, 3.5], abs=2e-3)
    assert noons("2016-02-28") == pytest.approx([16, 16.5 if year == 1996 else 16, 3.5], abs=2e-3)


# By the psychrometric chart, air of 30 degC and 50% at sea level has a wet bulb of 22.0 and a dew point of 18.4.
@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("wet_bulb", "22"),
        ("value", "22"),
        ("OA WetBulb (°F),OAT (°F)", "71.6,86"),
        ("Twb [K]", "295.15"),
        ("wet bulb", "71.6 °F"),
        ("Dry bulb (degC),RH (%)", "30,50"),
        ("temp_air,relative_humidity", "30,0.5"),
        ("Temperature,Humidity", "30°,50%"),
        ("Dry Bulb F,Dew Point", "86,65.2"),
        ("OA-T (deg F),OA-H (%RH),CHWS-T (deg F)", "86,50,44"),
        ("Outside Air Temp (F),Outside Air Humidity,CHW Supply Temp (F)", "86,50,44"),
        ("Dry-bulb (C),Dry-bulb uncert (code),RHum (%),RHum uncert (code)", "30,7,50,7"),
        ("Temp,RH,Wet Bulb Globe Temperature", "30,50,28"),
        ("Temperature,Dew point temperature,Pressure (inHg)", "30,18.45,29.92"),
    ],
)
def test_tables_of_weather(header, cells, build, hourly):
    assert build(2, weather=hourly(header, [cells] * 3)).values["wet_bulb"] == pytest.approx(22.0, abs=0.03)


@pytest.mark.parametrize(("header", "pressure"), [("pressure", 80_000), ("Pressure (mbar)", 800), ("baro", 80)])
def test_wet_bulb_is_lower_in_thin_air(header, pressure, build, hourly):
    path = hourly(f"temperature,rh,{header}", [f"30,50,{pressure}"] * 2)
    # This air holds 16.96 g/kg. Saturated at 21.47 degC it holds 20.56, and the difference takes 8.53 K to evaporate.
    assert build(1, weather=path).values["wet_bulb"] == pytest.approx(21.47, abs=0.02)


def test_fahrenheit_without_a_unit_is_refused(build, refused, hourly):
    path = hourly("wet bulb", [71.6, 71.6])
    assert "Is it in degF? Give --weather-unit" in refused(1, weather=path)
    assert build(1, weather=path, weather_unit="degF").values["wet_bulb"] == pytest.approx(22)


def test_dry_bulb_alone_is_not_taken_for_wet_bulb(build, refused, hourly):
    path = hourly("Temperature", [22, 24])
    assert "--weather-column" in refused(1, weather=path)
    assert build(1, weather=path, weather_column="temperature").values["wet_bulb"] == pytest.approx(23)


def test_a_chosen_column_that_may_be_the_dry_bulb(build, refused, hourly):
    assert "is a dry bulb" in refused(1, weather=hourly("OAT,Feuchte", ["30,50"] * 2), weather_column="OAT")
    path = hourly("Sensor 4,RH,WB", ["30,50,22"] * 2)
    assert "taken as the wet bulb" in build(1, weather=path, weather_column="Sensor 4").warnings[0]
    assert build(1, weather=path, weather_column="WB").warnings == ()


def test_one_file_of_load_and_weather_has_one_clock(build, hourly):
    rows = [f"{1000 + hour},{hour}" for hour in range(24)]
    path = hourly("load (kW),wet bulb (degC)", rows)
    options = {"load": path, "data_timezone": "UTC", "timezone": "America/New_York", "start": "2024-07-01 06:00"}
    together = build(1, weather=path, **options)
    assert (together.values["coil[1].load"], together.values["wet_bulb"], together.warnings) == (1010, 10.5, ())
    apart = build(1, weather=hourly("load (kW),wet bulb (degC)", rows), **options)
    assert apart.values["wet_bulb"] == 6.5
    assert "--data-timezone does not cover weather" in apart.warnings[0]


def test_est_in_a_weather_header_is_warned_of(build, write):
    path = write(["Time (EST),wet bulb", "2024-07-01 00:00,20", "2024-07-01 01:00,21"])
    assert "taken as UTC-05:00 all year" in build(1, weather=path, timezone="America/New_York").warnings[0]


@pytest.mark.parametrize(("zone", "hour"), [("-21600,America/Denver", 6), ("0,GMT", 12)])
def test_open_meteo_gives_its_offset_and_elevation(zone, hour, build, write):
    head = ["latitude,longitude,elevation,utc_offset_seconds,timezone", f"40,-105,1949,{zone}", ""]  # 80 kPa
    rows = [f"2024-07-01T{each:02}:00,{30 if each in (hour, hour + 1) else 10},50" for each in range(24)]
    path = write([*head, "time,temperature_2m (°C),relative_humidity_2m (%)", *rows])
    scenario = build(1, weather=path, timezone="America/Denver", start="2024-07-01 06:00")
    assert scenario.values["wet_bulb"] == pytest.approx(21.47, abs=0.02)


def nsrdb(stamps, zone):
    head = ["Source,Latitude,Time Zone,Elevation,Local Time Zone", f"NSRDB,40,{zone},0,-7"]
    rows = [f"{t:%Y,%m,%d,%H,%M},{10 + t.hour / 2},100" for t in stamps]
    return [*head, "Year,Month,Day,Hour,Minute,Temperature,Relative Humidity", *rows]


def test_nsrdb_in_utc_and_in_another_year(build, refused, write):
    path = write(nsrdb(DAYS, 0))
    assert at(build, "1995-07-02 06:00", weather=path, timezone="America/Denver") == pytest.approx(16, abs=2e-3)
    assert "--typical-year" in refused(1, weather=path, start="2016-07-02")
    assert at(build, "2016-07-02 05:00", weather=path, typical_year=True) == pytest.approx(16, abs=2e-3)


def test_a_table_with_months_from_many_years_is_a_typical_year(build, write):
    stamps = [t.replace(year=1999 + t.month * 5 % 7) for t in pd.date_range("2001", "2001-12-31 21:00", freq="3h")]
    assert at(build, "2016-07-02 12:00", weather=write(nsrdb(stamps, -7))) == pytest.approx(16, abs=2e-3)


def test_the_users_psychrolib_units_survive(build, hourly):
    psychrolib.SetUnitSystem(psychrolib.IP)
    try:
        assert build(1, weather=hourly("temperature,rh", ["30,50"] * 2)).values["wet_bulb"] == pytest.approx(
            22, abs=0.03
        )
        assert psychrolib.isIP()
    finally:
        psychrolib.SetUnitSystem(psychrolib.SI)


@pytest.mark.parametrize(
    ("header", "flag"), [("dry bulb,oat,rh", "--dry-bulb-column"), ("dry bulb,rh,humidity", "--humidity-column")]
)
def test_two_columns_of_one_measure_need_a_choice(header, flag, refused, hourly):
    assert f"Give {flag} one of" in refused(2, weather=hourly(header, ["30,29,50"] * 3))
