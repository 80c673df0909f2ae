"""Synthetic files in the layouts of public downloads and of building automation systems."""

from datetime import datetime, timedelta

import openpyxl
import pandas as pd
import pytest

NEW_YORK = "America/New_York"
LOADS = [900, 1000, 1100, 1200]


def stamps(first, every, count=4, form="%Y-%m-%d %H:%M"):
    return list(pd.date_range(first, periods=count, freq=every).strftime(form))


def load_of(scenario):
    return list(scenario.values["coil[1].load"])


def start_of(scenario):
    return str(scenario.timestamps[0])


@pytest.mark.parametrize("form", ["%m/%d/%Y %H:%M", "%d/%m/%Y %H:%M"])
@pytest.mark.parametrize("swap", [True, False])
def test_date_cells_that_a_spreadsheet_swapped(form, swap, build, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "load"])
    for index in range(40):
        time = datetime(2024, 6, 8) + timedelta(hours=12 * index)
        cell = time.strftime(form) if time.day > 12 else time.replace(day=6, month=time.day) if swap else time
        book.active.append([cell, 1000 + index])
    book.save(tmp_path / "book.xlsx")
    scenario = build(days=20, step=43200, load=tmp_path / "book.xlsx")
    assert (start_of(scenario), load_of(scenario)) == ("2024-06-08 00:00:00", list(range(1000, 1040)))
    assert ["2024-08-06 on row 2 is read as 2024-06-08" in each for each in scenario.warnings] == [True] * swap


@pytest.mark.parametrize(("unit", "factor"), [("J", 3.6e6), ("W", 1000)])
def test_an_hourly_column_among_finer_rows(unit, factor, build, write):
    times = stamps("2024-07-01 00:10", "10min", 24, " %m/%d  %H:%M:%S")
    rows = [f"{t},7.0" + (f",{LOADS[i // 6] * factor}" if i % 6 == 5 else "") for i, t in enumerate(times)]
    scenario = build(4, load=write([f"Date/Time,Supply [C](TimeStep),Cooling [{unit}](Hourly)", *rows]))
    assert load_of(scenario) == pytest.approx(LOADS)
    assert "only every 1 h; nothing filled" in scenario.sources[1].line


def test_a_missing_energy_is_a_gap_and_no_longer_row(build, hourly):
    assert load_of(build(5, load=hourly("load (kWh)", [900, "", 1000, 1000, 1000]))) == [900, 900, 1000, 1000, 1000]


def test_aemo_ends_its_intervals_in_market_time(build, write):
    rows = [f"VIC1,{t},5000,{10 * n},TRADE" for n, t in enumerate(stamps("2024-01-10 00:30", "30min"), 1)]
    path = write(["REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE", *rows])
    options = {"price": path, "timezone": "Australia/Melbourne", "step": 1800}
    for more in ({}, {"data_timezone": "UTC+10", "stamps": "end"}):
        scenario = build(2, **options, **more)
        assert (start_of(scenario), scenario.warnings) == ("2024-01-10 01:00:00+11:00", ())
        assert scenario.values["price"] == pytest.approx([0.01, 0.02, 0.03, 0.04])
    assert "keeps UTC+10:00 all year" in build(2, **options, data_timezone="UTC").warnings[0]
    overruled = build(2, **options, price_timezone="Australia/Melbourne", price_stamps="start")
    assert (start_of(overruled), overruled.warnings) == ("2024-01-10 00:30:00+11:00", ())


@pytest.mark.parametrize(("first", "every"), [("00:05", "5min"), ("00:00", "1h")])
def test_nyiso_ends_only_its_real_time_intervals(first, every, build, write):
    rows = [f"{t},WEST,1,{n}0" for n, t in enumerate(stamps(f"2024-07-20 {first}", every, form="%m/%d/%Y %H:%M"), 1)]
    scenario = build(1 / 12, step=300, price=write(["Time Stamp,Name,PTID,LBMP ($/MWHr)", *rows]))
    assert (start_of(scenario), list(scenario.values["price"])) == ("2024-07-20 00:00:00", [0.01])


def test_days_from_one_step_after_midnight_need_their_stamps(build, refused, hourly):
    path = hourly("load", [1000] * 24, start="2024-07-01 01:00")
    assert "--stamps end" in refused(4, load=path)
    assert build(4, load=path, load_stamps="start").warnings == ()


@pytest.mark.parametrize("zone", ["Eastern", "EDT"])
def test_eia_930s_workbook_ends_its_hours(zone, build, write):
    rows = [f"PJM,2024-07-01 0{5 + h}:00,2024-07-01,{h + 1},2024-07-01 0{h + 1}:00,{zone},{LOADS[h]}" for h in range(4)]
    scenario = build(4, load=write(["BA,UTC time,Local date,Hour,Local time,Time zone,Demand", *rows]))
    assert (start_of(scenario), load_of(scenario)) == ("2024-07-01 00:00:00-04:00", LOADS)


@pytest.mark.parametrize("period", ["2024-07-01T0{utc}", "2024-07-01T0{local}-04"])
def test_eia_930s_api_ends_its_hours(period, build, write):
    rows = [
        f"{period.format(utc=5 + h, local=1 + h)},PJM,PJM LLC,{kind},{name},{LOADS[h] / 1000 + more},megawatthours"
        for h in range(4)
        for kind, name, more in (("D", "Demand", 0), ("NG", "Net generation", 1))
    ]
    path = write(["period,respondent,respondent-name,type,type-name,value,value-units", *rows])
    scenario = build(4, load=path, load_point="Demand", timezone=NEW_YORK)
    assert (start_of(scenario), load_of(scenario)) == ("2024-07-01 00:00:00-04:00", pytest.approx(LOADS))


def test_ercots_quarters_through_the_repeated_hour(build, write):
    hours = [(1, "N"), (2, "N"), (2, "Y"), (3, "N")]
    rows = [f"11/03/2024,{h},{q + 1},{flag},HB_A,{4 * n + q}" for n, (h, flag) in enumerate(hours) for q in range(4)]
    header = "DeliveryDate,DeliveryHour,DeliveryInterval,DSTFlag,SettlementPointName,SettlementPointPrice"
    scenario = build(4, step=900, price=write([header, *rows]), timezone="America/Chicago", date_order="mdy")
    assert start_of(scenario) == "2024-11-03 00:00:00-05:00"
    assert scenario.values["price"] * 1000 == pytest.approx(range(16))


def test_caisos_total_among_its_parts(build, write):
    parts = {"MCE": 38, "LMP": 40, "MCC": 2}
    rows = [f"2024-07-01T0{h}:00:00-00:00,N_1,{part},{price + h}" for h in (7, 8) for part, price in parts.items()]
    options = {"price": write(["INTERVALSTARTTIME_GMT,NODE,LMP_TYPE,MW", *rows]), "price_column": "MW"}
    for node, first in ((None, 47), ("N_1", 47), ("LMP", 47), ("MCE", 45)):
        assert build(1, **options, price_unit="/MWh", price_node=node).values["price"] == pytest.approx(first / 1000)


def test_a_utilitys_lines_of_keys_and_values(build, write):
    top = ["Name,North", "Reading Start,7/20/2024 00:00", "Reading End,7/20/2024 00:45", "Total Usage,1050", "UOM,kWh"]
    rows = [f"7,7/20/2024,12:{15 * n:02} AM,15,{load / 4}" for n, load in enumerate(LOADS)]
    path = write([*top, "Meter Number,Date,Start Time,Duration,Consumption", *rows])
    assert load_of(build(1, step=900, load=path)) == LOADS


@pytest.mark.parametrize(
    ("letters", "options", "offset"),
    [
        ("IST", {"timezone": "Asia/Kolkata"}, "+05:30"),
        ("IST", {"timezone": "Europe/Dublin"}, "+01:00"),
        ("CST", {"timezone": "Asia/Shanghai"}, "+08:00"),
        ("CST", {}, "-06:00"),
        ("GST", {"load_timezone": "UTC+4"}, "+04:00"),
    ],
)
def test_the_given_zone_says_what_an_abbreviation_means(letters, options, offset, build, write):
    for header, between in (("time", " "), ("date,time", ",")):
        rows = [f"20-Jul-24{between}{hour}:00 AM {letters},1000" for hour in (1, 2)]
        assert start_of(build(2, load=write([f"{header},load", *rows]), **options)) == f"2024-07-20 01:00:00{offset}"


def test_an_abbreviation_that_is_not_the_sites_is_refused(refused, write):
    path = write(["time,load", "2024-07-20 01:00 IST,1000", "2024-07-20 02:00 IST,1000"])
    assert "which time zone IST is" in refused(1, load=path, timezone=NEW_YORK)


def test_lines_that_are_each_one_quoted_cell(build, write):
    rows = [f'"{t},""{load}"""' for t, load in zip(stamps("2024-07-01", "1h"), LOADS, strict=True)]
    assert load_of(build(4, load=write(['"time,""load"""', *rows]))) == LOADS


@pytest.mark.parametrize("name", ["he{:02}", "{}", "{:02}:00", "Hour {}"])
def test_a_column_for_each_hour_is_refused_as_such(name, refused, write):
    header = ",".join(["date", *(name.format(hour) for hour in range(1, 25))])
    path = write([header, *(f"2024-07-0{day}" + ",41.5" * 24 for day in (1, 2, 3))])
    assert "a column for each hour" in refused(1, price=path)


def test_one_hours_column_gets_a_warning(build, write):
    path = write(["date" + "".join(f",he{h}" for h in range(1, 25)), *(f"2024-07-0{d}" + ",0.1" * 24 for d in (1, 2))])
    assert "holds for the whole day" in build(1, price=path, price_column="he17").warnings[0]


def test_days_of_the_year(build, write):
    rows = [f"{day},{hour},{day + hour}" for day in (200, 201) for hour in range(24)]
    assert load_of(build(2, load=write(["DOY,hour,load", *rows]), start="2023-07-19 23:00")) == [223, 201]
    in_a_leap_year = write(["year,day of year,hour,load", *(f"2024,{row}" for row in rows)])
    assert start_of(build(2, load=in_a_leap_year)) == "2024-07-18 00:00:00"


@pytest.mark.parametrize("top", [[], ["load (kW)"], ["Our campus", "", "kW"]])
def test_a_bare_column_needs_its_spacing(top, build, refused, write):
    path = write([*top, *map(str, LOADS)])
    assert "no column of times. Add one, or give --time-unit h" in refused(4, load=path)
    assert load_of(build(4, load=path, time_unit="h")) == LOADS


def test_in_a_bare_column_each_row_counts(build, refused, write):
    assert load_of(build(3, load=write(["900", "NaN", "1100"]), time_unit="h")) == [900, 900, 1100]
    assert load_of(build(2, load=write(["900,5", "1100,5"]), time_unit="h", decimal="comma")) == [900.5, 1100.5]
    assert "line 2: this row is empty" in refused(3, load=write(["900", "", "1100"]), time_unit="h")


def test_spaces_part_columns_only_in_a_modelica_table(build, refused, write):
    rows = [f"  {3600 * hour}   {load}" for hour, load in enumerate(LOADS)]
    table = ["double load(4,2)  # in kW", *rows]
    assert load_of(build(4, load=write(["#1", "# a remark", *table], ".txt"))) == LOADS
    assert "2 Modelica tables" in refused(4, load=write(["#1", *table, *table], ".txt"))
    assert "by spaces" in refused(4, load=write(["time load", *rows]))


@pytest.mark.parametrize(
    ("header", "cell", "options"),
    [
        ("Load (Btu/h x 1000)", 3412.142, {}),
        ("Load (Btu/hr \u00d71,000)", 3412.142, {}),
        ("Load [1000 Btu/h]", 3412.142, {}),
        ("Load (Btu/h x 10^6)", 3.412142, {}),
        ("Load (tons) x1000", 0.2843451, {}),
        ("Load (thousand tons)", 0.2843451, {}),
        ("Load (million Btu/h)", 3.412142, {}),
        ("Load (x 1000)", 1, {}),
        ("Load (000s)", 3412.142, {"load_unit": "Btu/h"}),
        ("Load (Btu/h x 1000)", 3412.142, {"load_unit": "kBtu/h"}),
        ("Load BTUHx1000", 3412.142, {}),
        ("Load (Btu/h / 1000)", 3412.142, {}),
        ("Load (Btu/h x 10**3)", 3412.142, {}),
        ("Load (Btu/h x 1.000)", 3412.142, {}),
        ("Load (Btu/h x10000)", 341.2142, {}),
        ("Load (1000 Btu per hour)", 3412.142, {}),
        ("1000 Ton Chiller Load (kW)", 1000, {}),
        ("1000 ton chiller load", 284.3451, {}),
        ("AHU-X1000 load (kW)", 1000, {}),
        ("Chillers 2 x 1000 kW, load (kW)", 1000, {}),
    ],
)
def test_a_headers_multiplier(header, cell, options, build, hourly):
    scenario = build(1, load=hourly(header, [cell] * 2, separator=";"), decimal="point", **options)
    assert (load_of(scenario), scenario.warnings) == (pytest.approx([1000]), ())


def test_a_small_multiplier_can_mean_its_opposite(build, refused, hourly):
    path = hourly("Load (kW x 10)", [10_000] * 2)
    assert "--load-unit 'kW x 0.1' or 'kW x 10'" in refused(1, load=path)
    assert load_of(build(1, load=path, load_unit="kW x 0.1")) == [1000]


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("load", "{} {{ok}}", "0.0 {down}"),
        ("load", "{} kW {{alarm}} @ def", '"0.0 kW {fault,stale} @ def"'),
        ("load", "{}", "??? 80.564"),
        ("Trend Flags,Status,Value", "{{ }},{{overridden}},{}", "{ },{down},0"),
        ("Value,Reliability", "{},no-fault-detected", "0,Unreliable"),
        ("North (degC),Status,Load,Status", "7,{{down}},{},{{ok}}", "7,{ok},0,{down}"),
        ("Status,North (degC),Status,Load", "{{down}},7,{{ok}},{}", "{ok},7,{down},0"),
        ("Value,Reliability", "{},NO_FAULT_DETECTED", "0,UNRELIABLE_OTHER"),
        ("Value,Reliability", "{},noFaultDetected", "0,no-sensor"),
        ("Value,Quality", "{},Good", "0,BadNoCommunication"),
        ("Value,Status", "{},OK", "0,Down"),
        ("Value,Status", "{},{{ok}}", "0,{disabled}"),
        ("Chiller status,Load", "Fault,{}", "On,"),
    ],
)
def test_a_flagged_value_is_missing(header, good, bad, build, hourly):
    scenario = build(3, load=hourly(header, [good.format(900), bad, good.format(1100)]))
    assert load_of(scenario) == [900, 900, 1100]
    assert "filled 1 gap of 1 h" in scenario.sources[1].line


@pytest.mark.parametrize("state", ["NULL", "Shut down", "Ramp down", "Disabled"])
def test_an_empty_status_or_a_state_of_the_equipment_flags_nothing(state, build, hourly):
    assert load_of(build(3, load=hourly("Load,Status", ["900,On", f"0,{state}", "1100,On"]))) == [900, 0, 1100]


def test_values_that_a_column_flags_are_counted_and_named_as_the_cause_of_a_gap(build, refused, hourly):
    path = hourly("Load,Status", ["900,OK", *["0,Fault"] * 4, "1100,OK"])
    said = "4 values flagged as bad in 'Status'"
    assert said in refused(6, load=path)
    assert said in build(6, load=path, fill_gaps=True).sources[1].line
    assert said in refused(4, load=hourly("Load,Status", ["900,Fault"] * 4))


def test_spp_stamps_end_their_intervals(build, write):
    rows = [f"07/15/2024 0{hour}:00:00,07/15/2024 0{hour + 5}:00:00,HUB,{10 * hour},1" for hour in (1, 2, 3)]
    path = write(["Interval,GMTIntervalEnd,Pnode,LMP,MLC", *rows])
    scenario = build(3, price=path, start="2024-07-15", timezone="America/Chicago")
    assert scenario.values["price"] == pytest.approx([0.01, 0.02, 0.03])


@pytest.mark.parametrize("name", ["Wet Temp", "Temp_wet", "Wet-B Temp", "Twet"])
def test_a_wet_temperature_beside_a_humidity_is_the_wet_bulb(name, build, hourly):
    path = hourly(f"{name},RH", ["22,50"] * 3)
    for options in ({}, {"weather_column": name}):
        assert build(2, weather=path, **options).values["wet_bulb"].tolist() == [22, 22]


@pytest.mark.parametrize("name", ["Outside air (C)", "Ambient", "Tamb", "Lufttemperatur"])
def test_a_lone_column_that_is_named_like_a_dry_bulb_is_no_wet_bulb(name, build, refused, hourly):
    path = hourly(name, [30] * 3)
    assert "named like a dry bulb" in refused(2, weather=path)
    for options in ({"weather": path, "weather_column": name}, {"weather": hourly("Value", [30] * 3)}):
        assert list(build(2, **options).values["wet_bulb"]) == [30, 30]


@pytest.mark.parametrize(("header", "row"), [("Temp,RH", "60,50"), ("Temp,RH", "40,70"), ("wet bulb", "35")])
def test_a_cool_day_in_fahrenheit_is_refused(header, row, build, refused, hourly):
    path = hourly(header, [row] * 3)
    assert "--weather-unit degF" in refused(2, weather=path)
    assert build(2, weather=path, weather_unit="degF").values["wet_bulb"].max() < 11


def test_extreme_weather_is_taken_in_a_named_unit(build, hourly):
    assert list(build(1, weather=hourly("wet bulb (degC)", [35] * 2)).values["wet_bulb"]) == [35]


def test_a_day_far_below_the_others_gets_a_warning_but_a_weekend_does_not(build, hourly):
    def days(*shares):
        return hourly("load", [share * (1000 + 20 * hour) for share in shares for hour in range(24)])

    path = days(1, 1, 1, 0.14, 1, 1)
    for options in ({"days": 6}, {"days": 1, "start": "2024-07-04", "peak_load": "90%"}):
        (warning,) = build(load=path, **options).warnings
        assert "falls to 14% of the days around it, from 2024-07-04 00:00 to 2024-07-04 23:00" in warning
    assert build(days=3, load=path).warnings == ()
    assert build(days=7, load=days(1, 1, 1, 0.14, 0.14, 1, 1)).warnings == ()
    assert build(days=8, load=days(1, 1, 1, 1, 1, 1, 0.14, 1)).warnings == ()  # closed on Sunday
    assert len(build(days=15, load=days(*[1] * 13, 0.14, 1)).warnings) == 1  # but open on the Sunday before
    assert build(days=14, load=days(*[1, 1, 1, 1, 1, 0.9, 0.14] * 2)).warnings == ()


@pytest.mark.parametrize(
    ("header", "good", "bad", "problem"),
    [
        ("month,day,hour", "6,30,{}", "6,31,0", "date and time"),
        ("DOY,hour", "200,{}", "367,0", "day of the year"),
        ("date,hour", "45474,{}", "45474,99", "time of day"),
    ],
)
def test_a_day_and_an_hour_that_make_no_time_name_their_line(header, good, bad, problem, refused, write):
    path = write([f"{header},load", *(f"{good.format(hour)},900" for hour in range(3)), f"{bad},900"])
    assert f"line 5: there is no such {problem}" in refused(2, load=path)
