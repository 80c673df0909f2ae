"""A scenario file gives what the same flags give, in every command and from Python."""

import json

import pytest
from typer.testing import CliRunner

import ccwp_fmu
from ccwp_fmu import ScenarioOptions, UserError
from ccwp_fmu.cli.commands import app
from ccwp_fmu.core.units import TON

FLAT = """
timezone = "America/Chicago"
start = 2024-07-01
days = 0.25
load = "data/site.csv"
load_column = "CHW"
load-unit = "ton"
weather = "data/site.csv"
weather_column = "WB"
weather_unit = "degF"
price = 0.2
"""
IN_TABLES = """
format = 1
timezone = "America/Chicago"
start = "2024-07-01"
days = 0.25
price = 0.2
load = { file = "data/site.csv", column = ["CHW"], unit = "ton" }

[weather]
file = "data/site.csv"
column = "WB"
unit = "degF"
"""


@pytest.fixture
def site(tmp_path, monkeypatch):
    """The files lie in a folder other than the current one."""
    (tmp_path / "site/data").mkdir(parents=True)
    rows = "".join(f"2024-07-01 {hour:02}:00,200,100,68\n" for hour in range(24))
    (tmp_path / "site/data/site.csv").write_text(f"time,CHW,Other,WB\n{rows}")
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "site/site.toml").write_text(FLAT)
    return path


def invoke(*words):
    result = CliRunner().invoke(app, [str(each) for each in words], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def summary_of(*flags):
    invoke("run", "--native", "--out", "out", *flags)
    with open("out/summary.json") as file:  # noqa: PTH123
        return json.load(file)


def test_a_run_takes_the_files_columns_and_units_and_a_flag_overrules_one(site):
    summary = summary_of("--scenario", site)
    assert summary["cooling_delivered_kwh"] == pytest.approx(200 * TON * 6, rel=0.01)
    assert summary["cost"] == pytest.approx(0.2 * summary["electricity_kwh"])
    other = summary_of("--load-column", "Other", "--days", "0.5", "--scenario", site, "--weather", "synthetic")
    assert other["cooling_delivered_kwh"] == pytest.approx(100 * TON * 12, rel=0.01)


def test_tables_say_the_same_as_flat_keys(site):
    flat = ScenarioOptions.from_file(site)
    site.write_bytes(IN_TABLES.replace("\n", "\r\n").encode("utf-16"))
    assert ScenarioOptions.from_file(site) == flat
    assert (flat.load, flat.load_column, flat.start) == (str(site.parent / "data/site.csv"), ("CHW",), "2024-07-01")
    assert ScenarioOptions.from_file(site, load="synthetic").load_unit is None
    assert ScenarioOptions.from_file(site, load="next_year.csv").load_unit == "ton"


def test_a_command_passes_over_the_keys_that_it_has_no_use_for(site):
    site.write_text(FLAT + 'forecast = "noisy"\nforecast_seed = 3\n')
    assert "Wrote" in invoke("tune", "--scenario", site, "-o", "tuned.toml")
    assert ScenarioOptions.from_file(site, forecast="exact").forecast_seed == 0


def test_python_takes_the_path(site):
    table = ccwp_fmu.sweep([{"load_column": "CHW"}, {"load_column": "Other"}], scenario=site, native=True)
    assert list(table["cooling_delivered_kwh"]) == pytest.approx([200 * TON * 6, 100 * TON * 6], rel=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('load_units = "ton"', "no key 'load_units'. Did you mean 'load_unit'"),
        ('[load]\ncolour = "x"', "no key 'load.colour'"),
        ('load_unit = "ton"\n[load]\nunit = "kW"', "load_unit is given twice"),
        ('step = "10 min"', "step cannot be '10 min'. Give a plain number of seconds"),
        ('[load]\npeak = "85%"', "Did you mean 'peak_load'"),
        ("# to do", "it is empty"),
        ("format = 2", "format is 2"),
        ("load = C:\\data.csv", "Windows path"),
        ('encoding = "klingon"', "Give the name of an encoding"),
    ],
)
def test_a_mistake_is_named_with_its_file(site, text, message):
    site.write_text(text)
    with pytest.raises(UserError, match=f"site.toml: .*{message}"):
        ScenarioOptions.from_file(site)


@pytest.mark.parametrize(("encoding", "name"), [("shift_jis", "冷房負荷"), ("cp1251", "Нагрузка")])
def test_a_table_in_another_encoding(tmp_path, encoding, name):
    rows = "".join(f"2024-07-01 {hour:02}:00,700,300\n" for hour in range(24))
    (path := tmp_path / "load.csv").write_bytes(f"time,{name},{name}2\n{rows}".encode(encoding))
    given = {"load": path, "load_column": name, "weather": "synthetic", "days": 0.5}
    plant = ccwp_fmu.load_plant()
    with pytest.raises(UserError, match="garbled, give --encoding"):
        ccwp_fmu.scenario.build_scenario(plant, ScenarioOptions(**given))
    (price := tmp_path / "price.csv").write_text("time,Price (¢/kWh)\n" + rows.replace("700,300", "12"), "utf-8")
    scenario = ccwp_fmu.scenario.build_scenario(plant, ScenarioOptions(**given, encoding=encoding, price=price))
    assert set(scenario.values["coil[1].load"]) == {700}
    assert scenario.values["price"] == pytest.approx(0.12)  # a file in UTF-8 stays so


def test_the_help_has_each_flag_under_its_heading():
    sections = dict(each.split(":\n", 1) for each in invoke("run", "--help").split("\n\n") if ":\n" in each)
    assert "--load-unit" in sections["Load"] and "--encoding" in sections["When a table is ambiguous"]
    assert max(text.count("\n  --") for text in sections.values()) < 20
