"""Each way to write a time must put the same load at the same instant."""

import numpy as np
import pandas as pd
import pytest

HOURS = pd.date_range("2024-02-28", periods=72, freq="h")  # across a leap day
LOADS = 1000.0 + np.arange(72)
NEW_YORK = "America/New_York"
HOUR = pd.Timedelta(hours=1)


def table(header, stamps, loads=None):
    loads = 1000.0 + np.arange(len(stamps)) if loads is None else loads
    return [f"{header},load", *(f"{stamp},{load}" for stamp, load in zip(stamps, loads, strict=True))]


def serial(stamp):
    return (stamp - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)


FORMS = {
    **{
        form: ("time", HOURS.strftime(form))
        for form in (
            "%Y-%m-%dT%H:%M:%S.000",
            "%Y/%m/%d %H:%M",
            "%m/%d/%Y %I:%M:%S %p",
            "%d/%m/%Y %H:%M",
            "%d.%m.%y %H:%M",
            "%d.%m.%Y %H.%M",
            "%m-%d-%y %I%p",
            "%y-%m-%d %H:%M",
            "%d-%b-%y %I:%M:%S %p",
            '"%A, %B %d, %Y %I:%M %p"',
            "%a %b %d %H:%M:%S %Y",
            "%H:%M %d/%m/%Y",
            "%Y%m%d%H%M",
            "%Y%m%d%H",
            "%Y%m%dT%H%M%S",
            "%Y-%m-%d %H",
            "%Y-%m-%dT%H",
        )
    },
    "unpadded": ("time", [f"{t.month}/{t.day}/{t.year} {t.hour}:00" for t in HOURS]),
    "bare midnight": ("time", [f"{t:%Y-%m-%d %H:%M}".removesuffix(" 00:00") for t in HOURS]),
    "midnight as 24:00": ("time", [f"{t}" if t.hour else f"{t - HOUR:%Y-%m-%d} 24:00" for t in HOURS]),
    "date and time": ("Date,Time", HOURS.strftime("%m/%d/%Y,%I:%M %p")),
    "date, time and half": ("Date,Time,Half", HOURS.strftime("%m/%d/%Y,%I:%M,%p")),
    "date and hour": ("Date,Hour", HOURS.strftime("%Y-%m-%d,%H")),
    "date and hhmm": ("Date,Time", HOURS.strftime("%Y%m%d,%H%M")),
    "date and range": ("Date,Period", [f"{t:%Y-%m-%d,%H:%M} - {t + HOUR:%H:%M}" for t in HOURS]),
    "hour ending": ("Date,Hour Ending", [f"{t:%Y-%m-%d},{t.hour + 1}" for t in HOURS]),
    "HE01": ("Date,HE", [f"{t:%Y-%m-%d},HE{t.hour + 1:02}" for t in HOURS]),
    "hours 1 to 24": ("Date,Hour", [f"{t:%Y-%m-%d},{t.hour + 1}" for t in HOURS]),
    "01:00 to 24:00": ("time", [f"{t:%m/%d/%Y} {t.hour + 1:02}:00" for t in HOURS]),
    "interval ending": ("Interval End", HOURS + HOUR),
    "end and start": ("End,Start", [f"{t + HOUR},{t}" for t in HOURS]),
    "parts": ("Year,Month,Day,Hour", HOURS.strftime("%Y,%m,%d,%H")),
    "no year": ("Date/Time", [f" {t:%m/%d}  {t.hour + 1:02}:00:00" for t in HOURS]),
    "spreadsheet": ("time", [f"{serial(t):.4f}" for t in HOURS]),
    "spreadsheet apart": ("date,time", [f"{serial(t) // 1:.0f},{t.hour / 24:.6f}" for t in HOURS]),
    "offset": ("time", HOURS.tz_localize(NEW_YORK)),
    "Z": ("time", (HOURS + 5 * HOUR).strftime("%Y-%m-%dT%H:%M:%SZ")),
    "abbreviation": ("time", HOURS.strftime("%d-%b-%y %I:%M:%S %p EST")),
    "hour, half and zone": ("time", [f"{t:%m/%d/%Y %I} {'ap'[t.hour // 12]}.m. EST" for t in HOURS]),
    "zone in a column": ("time,tz", (HOURS - 3 * HOUR).strftime("%Y-%m-%d %H:%M,PST")),
    "zone in the header": ('"Date Time, GMT+01:00"', HOURS + 6 * HOUR),
    "zone in the title": ("Time zone: UTC\ntime", HOURS + 5 * HOUR),
    "unix": ("time", [int(t.timestamp()) + 5 * 3600 for t in HOURS]),
    "seconds": ("time", range(0, 72 * 3600, 3600)),
    "minutes": ("Elapsed (min)", range(0, 72 * 60, 60)),
    "hours": ("hour", range(72)),
    "hours from 1": ("time [h]", range(1, 73)),
}


@pytest.mark.parametrize("name", FORMS)
def test_form_gives_the_clean_result(name, build, write):
    scenario = build(72, load=write(table(*FORMS[name])), start="2024-02-28", timezone=NEW_YORK)
    assert list(scenario.values["coil[1].load"]) == list(LOADS)
    assert "nothing filled" in scenario.sources[1].line


@pytest.mark.parametrize(("form", "said"), [("%d/%m/%Y %H:%M", "day first"), ("%m/%d/%Y %H:%M", "month first")])
def test_the_evenly_spaced_reading_settles_day_against_month(form, said, build, write):
    scenario = build(72, load=write(table("time", pd.date_range("2024-07-01", periods=72, freq="h").strftime(form))))
    assert str(scenario.timestamps[0].date()) == "2024-07-01"
    assert said in scenario.sources[1].line


def test_one_day_stays_open_until_the_order_is_given(build, refused, write):
    path = write(table("time", [f"01/02/2024 {hour}:00" for hour in range(24)]))
    assert "--date-order" in refused(24, load=path)
    assert build(24, load=path, date_order="dmy").timestamps[0].month == 2
    assert build(24, load=path, date_order="mdy").timestamps[0].month == 1


def test_a_count_in_no_unit_needs_one(build, refused, write):
    path = write(table("time", range(72)))
    assert "--time-unit" in refused(72, load=path)
    assert list(build(72, load=path, time_unit="h").values["coil[1].load"]) == list(LOADS)


def test_stamps_option_overrules_the_guess(build, write):
    path = write(table(*FORMS["01:00 to 24:00"]))
    assert "--stamps start" in build(24, load=path).warnings[0]
    assert build(24, load=path, stamps="start").timestamps[0].hour == 1
    assert build(24, load=write(table("time", HOURS + HOUR)), stamps="end").timestamps[0] == HOURS[0]


@pytest.mark.parametrize("wrong", ["2024-02-30 05:00", "2024-02-28 27:00", "2024-0228 05:00", "2024-02-28 05:00 XYZ"])
def test_a_wrong_date_is_refused_with_its_line(wrong, refused, write):
    stamps = [*HOURS[:5], wrong, *HOURS[6:]]
    assert f"line 7: {wrong!r}" in refused(72, load=write(table("time", stamps)))


def test_a_spreadsheet_date_with_no_time_beside_it_is_not_midnight(refused, write):
    assert "line 3: there is no such time" in refused(1, load=write(table("date,time", ["45474,0.5", "45474,-1"])))


def numbered(stamps):
    counts = pd.Series(stamps.date).groupby(stamps.date).cumcount() + 1
    return [f"{stamp:%Y-%m-%d},{count}" for stamp, count in zip(stamps, counts, strict=True)]


AROUND_A_CHANGE = {
    "wall": lambda t: ("time", t.tz_localize(None)),
    "wall at the end": lambda t: ("interval ending", (t + HOUR).tz_localize(None)),
    "hour ending": lambda t: ("date,hour ending", [f"{each:%Y-%m-%d},{each.hour + 1}" for each in t]),
    "hour of 23 or 25": lambda t: ("date,hour", numbered(t)),
    "offsets": lambda t: ("time", t),
    "abbreviations": lambda t: ("time", t.strftime("%m/%d/%Y %I:%M %p %Z")),
}


@pytest.mark.parametrize("start", ["2024-03-09", "2024-11-02"])
@pytest.mark.parametrize("name", AROUND_A_CHANGE)
@pytest.mark.parametrize("direction", [1, -1])
def test_both_changes_of_the_clock(start, name, direction, build, write):
    stamps = pd.date_range(start, periods=72, freq="h", tz=NEW_YORK)
    header, *rows = table(*AROUND_A_CHANGE[name](stamps))
    scenario = build(72, load=write([header, *rows[::direction]]), timezone=NEW_YORK)
    assert list(scenario.values["coil[1].load"]) == list(LOADS)
    assert (scenario.timestamps[:-1] == stamps).all()
    assert scenario.warnings == ()


def test_the_repeated_hour_in_quarters(build, write):
    stamps = pd.date_range("2024-11-03", periods=24, freq="15min", tz=NEW_YORK).tz_localize(None)
    scenario = build(6, step=900, load=write(table("time", stamps)), timezone=NEW_YORK)
    assert list(scenario.values["coil[1].load"]) == list(LOADS[:24])


def test_the_repeated_hour_needs_a_zone_and_an_order(build, refused, write):
    header, *rows = table("time", pd.date_range("2024-11-02", periods=72, freq="h", tz=NEW_YORK).tz_localize(None))
    assert "--timezone" in refused(72, load=write([header, *rows]))
    np.random.default_rng(0).shuffle(rows)
    assert "in no order" in build(72, load=write([header, *rows]), timezone=NEW_YORK).warnings[0]


def test_a_file_on_standard_time_is_noticed(build, refused, hourly):
    path = hourly("load", 1000.0 + np.arange(120), start="2024-03-09")
    assert "line 28: this time does not exist" in refused(72, load=path, timezone=NEW_YORK)
    assert "--data-timezone" in build(24, load=path, timezone=NEW_YORK, start="2024-03-12").warnings[0]
    scenario = build(24, load=path, timezone=NEW_YORK, data_timezone="UTC-5", start="2024-03-12")
    assert scenario.values["coil[1].load"][0] == 1071  # midnight in summer time is 23:00 in standard time


def test_est_in_a_header_is_literal_with_a_warning(build, write):
    path = write(table("Time (EST)", pd.date_range("2024-07-01", periods=72, freq="h")))
    literal = build(1, load=path, timezone=NEW_YORK, start="2024-07-02")
    assert literal.values["coil[1].load"][0] == 1023
    assert "--data-timezone" in literal.warnings[0]
    settled = build(1, load=path, timezone=NEW_YORK, data_timezone=NEW_YORK, start="2024-07-02")
    assert (settled.values["coil[1].load"][0], settled.warnings) == (1024, ())


def test_offsets_reveal_the_sites_zone(build, write):
    stamps = pd.date_range("2024-11-02", periods=72, freq="h", tz="America/Chicago")
    scenario = build(72, load=write(table("time", stamps)))
    assert list(map(str, scenario.timestamps[:-1])) == list(map(str, stamps))


def test_local_times_beside_utc_reveal_the_sites_zone(build, write):
    scenario = build(72, load=write(table("Local time,UTC time", [f"{t},{t + 5 * HOUR}" for t in HOURS])))
    assert (str(scenario.timestamps[0]), scenario.warnings) == ("2024-02-28 00:00:00-05:00", ())


def test_utc_beside_local_times_needs_the_sites_zone(refused, write, hourly):
    price = write(["time,price", *(f"2024-07-01T{hour:02}:00Z,0.05" for hour in range(24))])
    assert "--timezone" in refused(4, price=price, load=hourly("load", LOADS))


SUMMER = pd.date_range("2024-07-01", periods=72, freq="h")


@pytest.mark.parametrize(
    ("above", "header", "cell", "below", "hours_east"),
    [
        ("Time zone: (UTC-05:00) Eastern Time (US & Canada)", "time", "{}", "", -4),
        ("", "Time (GMT-06:00) Central Time (US & Canada)", "{}", "", -5),
        ('"Time zone: (UTC+01:00) Amsterdam, Berlin, Bern"', "time", "{}", "", 2),
        ("Time zone: (UTC-07:00) Arizona", "time", "{}", "", -7),
        ("Time zone: GMT Standard Time", "time", "{}", "", 1),
        ("", '"Date Time, GMT-05:00"', "{}", "", -5),
        ("", "Time (Local Standard Time)", "{}", "", -5),
        ("", "Date (LST)", "{}", "", -5),
        ("Dates: 07/01/2024 through 07/03/2024 in UTC", "time", "{}", "", 0),
        ("", "time", "{}", "Note: all times are UTC", 0),
        ("", "time", "{}", "Printed 2024-08-01 09:00 UTC", -4),
        ("", "time,timezone", "{},America/Chicago", "", -5),
        ("", "ts", "{:%Y-%m-%dT%H:%M:%S}-07:00 Los_Angeles", "", -7),
    ],
)
def test_wherever_a_file_names_its_clock(above, header, cell, below, hours_east, build, write):
    path = write([above, *table(header, [cell.format(stamp) for stamp in SUMMER]), below])
    scenario = build(1, load=path, timezone=NEW_YORK, start="2024-07-02 00:00Z")
    assert scenario.values["coil[1].load"][0] == 1024 + hours_east


def test_hours_of_a_year_need_a_run_that_starts_with_the_year(build, refused, write):
    path = write(["hour,load", *(f"{hour},1000" for hour in range(1, 8761))])
    assert "Start the run on 1 January" in refused(1, load=path, start="2024-07-01")
    assert str(build(1, load=path).timestamps[0]) == "2025-01-01 00:00:00"
    assert build(1, load=path, start="2024-01-01").warnings == ()
