import pickle
import re
from dataclasses import fields
from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from ccwp_fmu.cli.commands import app
from ccwp_fmu.core.errors import UserError
from ccwp_fmu.core.system import Variable
from ccwp_fmu.scenario import ScenarioOptions, read_commands
from ccwp_fmu.scenario.options import describing

NAMES = [field.name for field in fields(ScenarioOptions)]


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        ("--step 10min", "--step cannot be '10min'. Give a plain number of seconds, such as --step 600."),
        ("--step 1.5h", "such as --step 5400."),
        ("--days 3d", "--days cannot be '3d'. Give a plain number of days, such as --days 3."),
        ("--days 12h", "such as --days 0.5."),
        ("--days many", "a plain number of days"),
    ],
)
def test_a_length_with_a_unit_is_told_its_number(words, cure):
    error = CliRunner().invoke(app, ["run", *words.split()]).exception
    assert isinstance(error, UserError) and cure in str(error)


@pytest.mark.parametrize("name", NAMES)
def test_any_wrong_value_is_refused_by_its_name(name, build, hourly):
    path = hourly("load (kW),price,wet bulb", ["1000,0.1,20"] * 3)
    files = {"load": path, "price": path, "weather": path, "days": 0.1}
    if name in describing("tariff"):
        files["tariff"] = path.with_name("tariff.json")
        files["tariff"].write_text('{"flatdemandstructure": [[{"rate": 9}]], "lookbackpercent": 0.8}')
    elif name.startswith(("other_load_", "co2_")):
        files |= {"other_load": path, "co2": path, "co2_column": "price"}
    for wrong in (object(), [[1]], b"\0", timedelta(days=1), np.zeros((2, 2))):
        with pytest.raises(UserError, match="--" + name.replace("_", "-")):
            build(**files | {name: wrong})
    if name != "sheet":  # which only a workbook needs
        with pytest.raises(UserError, match="nonsense"):
            build(**files | {name: "nonsense"})


def test_values_as_a_table_of_cases_gives_them():
    given = ScenarioOptions(days="2", step=np.int64(60), timezone=ZoneInfo("UTC"), price_node=17, fill_gaps=np.True_)
    assert given == ScenarioOptions(days=2.0, step=60.0, timezone="UTC", price_node="17", fill_gaps=True)
    assert ScenarioOptions(fill_gaps="false").fill_gaps is False


def test_a_pickle_without_the_newer_fields_opens():
    options = ScenarioOptions(days=2)
    for name in NAMES[NAMES.index("typical_year") + 1 :]:
        del vars(options)[name]
    assert pickle.loads(pickle.dumps(options)) == ScenarioOptions(days=2)


def test_every_field_is_in_the_docstring():
    assert [name for name in NAMES if not re.search(rf"(?m)^ *(\w+, )*{name}(,|$)", ScenarioOptions.__doc__)] == []


def test_energyplus_has_no_flags_of_a_weather_table():
    names = {each.name for each in typer.main.get_command(app).commands["energyplus"].params}
    assert {"load_timezone", "weather"} <= names
    assert [name for name in names if re.match("weather_|dry_|dew_|humidity_", name)] == []


@pytest.mark.parametrize(
    ("peak", "words"),
    [
        ("80", "If you mean 80% of capacity, write --peak-load 80%."),
        ("0.8", "write --peak-load 80%."),
        ("2500000", "write '2500000 W'."),
    ],
)
def test_a_peak_that_is_likely_meant_otherwise(peak, words, build, refused):
    assert words in refused(24, peak_load=peak)
    assert build(24, step=600, peak_load=f"{peak} kW").values["coil[1].load"].max() == pytest.approx(float(peak))


def test_each_file_has_its_own_clock_stamps_and_date_order(build, write):
    def table(header, day, first_hour, values):
        return write([f"time,{header}", *(f"{day} {first_hour + n}:00,{value}" for n, value in enumerate(values))])

    options = {
        **{"timezone": "Europe/Berlin", "start": "2024-07-02 10:00", "data_timezone": "UTC+5", "date_order": "mdy"},
        "load": table("load", "07/02/2024", 13, [900, 1000]),
        "price": table("price", "02/07/2024", 9, [0.1, 0.2]),
        **{"price_timezone": "UTC", "price_stamps": "end", "price_date_order": "dmy"},
        "weather": table("wet bulb", "02/07/2024", 10, [20, 22]),
        **{"weather_timezone": "UTC+1", "weather_stamps": "end", "weather_date_order": "dmy"},
        **{"commands_timezone": "UTC-1", "commands_stamps": "end", "commands_date_order": "dmy"},
    }
    scenario = build(2, **options)
    assert {name: list(values) for name, values in scenario.values.items()} == {
        "coil[1].load": [900, 1000],
        "price": [0.1, 0.2],
        "wet_bulb": [20, 22],
    }
    assert scenario.warnings == ()
    commands = table("supply_setpoint", "02/07/2024", 8, [6, 7])
    values, _ = read_commands(commands, scenario, ScenarioOptions(**options), [Variable("supply_setpoint", "degC", "")])
    assert list(values["supply_setpoint"]) == [6, 7]


def test_a_files_own_clock_overrules_its_header_with_a_warning(build, write):
    path = write(["time (UTC),load", "2024-07-01 00:00,1000"])
    scenario = build(1, load=path, load_timezone="Asia/Tokyo")
    assert str(scenario.timestamps[0]) == "2024-07-01 00:00:00+09:00"
    assert "says UTC, but its clock is taken as Asia/Tokyo" in scenario.warnings[0]
