"""The cases of a sweep differ only in what is varied, and its table says only what is known."""

import csv
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

from ccwp_fmu import sweep
from ccwp_fmu.cli.commands import app

PLANT = 'format = 2\n[[chiller]]\nname = "CH"\nnominal_capacity = 1000\nnominal_cop = 6\n'
SHORT = {"days": 1, "step": 3600}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "one.toml").write_text(PLANT)
    hours = pd.date_range("2024-07-01", periods=24, freq="h", name="time")
    pd.DataFrame({"load (kW)": [200, 400] * 12, "wet bulb (degC)": 20}, hours).to_csv("data.csv")
    return tmp_path


def asked(table):
    return list(table["cooling_delivered_kwh"] + table["unmet_load_kwh"])


def test_a_smaller_plant_gets_the_same_synthetic_load():
    with ThreadPoolExecutor(2) as executor:
        cases = [{"CH.nominal_capacity": each} for each in (1000, 600)]
        table = sweep(cases, executor=executor, plant="one.toml", **SHORT)
    assert asked(table)[1] == approx(asked(table)[0])
    assert table["unmet_share"][0] < 0.01 < table["unmet_share"][1]


def test_a_load_that_varies_does_so_alike_for_every_plant():
    cases = [{"CH.nominal_capacity": size, "peak_load": peak} for size in (1000, 900) for peak in ("40%", "80%")]
    table = sweep(cases, plant="one.toml", load="data.csv", weather="data.csv", **SHORT)
    assert asked(table) == approx([24 * 300, 24 * 600] * 2)


def test_a_larger_coil_does_not_draw_load_from_the_others(folder):
    (folder / "two.toml").write_text(PLANT + "[[coil]]\nmax_flow = 30\n[[coil]]\nmax_flow = 10\n")
    cases = [{"name": "small"}, {"name": "large", "coil[2].max_flow": 30}]
    sweep(cases, plant="two.toml", load="data.csv", weather="data.csv", out="out", **SHORT)
    assert pd.read_csv("out/large/results.csv")["coil[2].load"].max() == approx(100)


def test_with_no_price_there_is_energy_and_no_money():
    table = sweep([{}, {"price": 0.25}], plant="one.toml", load="data.csv", weather="data.csv", **SHORT)
    flat, priced = table.to_dict("records")
    assert np.isnan([flat["cost"], flat["adjusted_cost"], flat["mean_price"], flat["score"], priced["score_kwh"]]).all()
    assert flat["score_kwh"] == approx(priced["score"] / 0.25)
    assert flat["score_kwh"] == approx(flat["electricity_kwh"], rel=0.05)


def test_the_command_shows_a_saving_of_energy_and_writes_text_as_text(folder):
    words = ["sweep", "one.toml", "--vary", "name=plain,=1+1", "--vary", "control.setpoint=7,9", "--out", "out"]
    data = ["--load", "data.csv", "--weather", "data.csv", "--days", "0.25", "--step", "3600"]
    result = CliRunner().invoke(app, words + data, catch_exceptions=False, env={"COLUMNS": "200"})
    assert "Saving, kWh" in result.output
    with (folder / "out" / "sweep.csv").open() as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["plain", "plain", "'=1+1", "'=1+1"]


def test_a_parameter_in_another_unit_is_refused():
    cases = [{"control.condenser_setpoint": each} for each in (75, "75 degF")]
    errors = sweep(cases, plant="one.toml", days=0.25, step=3600)["error"]
    assert "75 degF" in errors[0] and pd.isna(errors[1])


def test_cooling_that_an_external_coil_does_not_get_is_no_saving(folder):
    (folder / "external.toml").write_text(PLANT + "[[coil]]\nexternal = true\n")
    words = ["sweep", "external.toml", "--vary", "CH.nominal_capacity=1000,1100,400", "--days", "1", "--step", "3600"]
    rows = CliRunner().invoke(app, words, catch_exceptions=False, env={"COLUMNS": "200"}).output.splitlines()
    assert "%)" in rows[-2] and "kWh less cooling" in rows[-1]


def test_a_much_larger_chiller_of_format_1_gets_its_flows():
    cases = [{}, {"chiller[1].nominal_capacity": 3000}]
    table = sweep(cases, plant="physical", peak_load="4000 kW", days=1, step=3600)
    assert table["unmet_share"][0] > 0.1 and table["unmet_share"][1] < 0.01
