"""The bill, water and CO2 of runs and sweeps, and what a controller is told of the tariff."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

from ccwp_fmu import RuleBasedController, ScenarioOptions, UserError, load_plant, run, sweep
from ccwp_fmu.cli.commands import app
from ccwp_fmu.scenario import build_scenario

TARIFF = """
demand_window = 60
fixed_charge = "10/day"
[[energy]]
price = 0.1
[[energy]]
hours = "22:00 to 06:00"
days = "weekdays"
price = 0.05
[[energy]]
hours = "12:00 to 18:00"
days = "weekdays"
price = 0.2
[[demand]]
price = 9
[[demand]]
hours = "12:00 to 18:00"
days = "weekdays"
price = 15
"""
HOURS = np.arange(48)
CAMPUS, SPOT, GRAMS = 500.0 + 10 * HOURS, 0.01 + 0.001 * HOURS, 300.0 + 5 * HOURS


@pytest.fixture
def options(tmp_path, tariff_file):
    """Friday 30 April and Saturday 1 May."""
    table = {"campus (kW)": CAMPUS, "spot ($/MWh)": 1000 * SPOT, "Carbon Intensity gCO₂eq/kWh (direct)": GRAMS}
    path = tmp_path / "data.csv"
    pd.DataFrame(table, pd.date_range("2021-04-30", periods=48, freq="h", name="time")).to_csv(path)
    files = {"tariff": tariff_file(TARIFF), "other_load": path, "co2": path, "price": path}
    return ScenarioOptions(days=2, step=1800, water_price=2, sewer_price=3, **files)


def scenario(options, **changes):
    return build_scenario(load_plant("paper"), replace(options, **changes))


@pytest.mark.parametrize("native", [pytest.param(False, marks=pytest.mark.slow), True])
def test_the_summary_follows_from_the_rows(options, tmp_path, native, compiler):
    given = {name: value for name, value in vars(options).items() if value}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]
    result = CliRunner().invoke(app, ["run", f"--out={tmp_path / 'out'}", *flags, *["--native"] * native])
    assert result.exit_code == 0, result.exception
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    hourly = pd.read_csv(tmp_path / "out" / "results.csv")[1:].drop(columns="timestamp").groupby(HOURS.repeat(2)).mean()
    prices = SPOT + np.repeat([0.05, 0.1, 0.2, 0.1, 0.05, 0.1], [6, 6, 6, 4, 2, 24])
    assert hourly[["price", "other_load", "co2_factor"]].to_numpy() == approx(np.c_[prices, CAMPUS, GRAMS / 1000])

    def charges(meter):
        return [prices @ meter, (9 * meter[:24].max() + 15 * meter[12:18].max()) / 30 + 9 * meter[24:].max() / 31, 20]

    bill, power = summary["bill"], hourly["total_power"].to_numpy()
    assert [bill["energy_charge"], bill["demand_charge"], bill["fixed_charge"]] == approx(charges(power + CAMPUS))
    assert [bill["total"], bill["without_plant"]] == approx([sum(charges(power + CAMPUS)), sum(charges(CAMPUS))])
    assert [(month["month"], month["is_part"]) for month in bill["months"]] == [("2021-04", True), ("2021-05", True)]
    assert summary["co2_kg"] == approx(power @ GRAMS / 1000)
    lost, drained = (3.6 * hourly.filter(regex=ways).sum(axis=None) for ways in ("evaporation|drift|blow", "blowdown"))
    assert drained > 0 and [summary["water_m3"], summary["water_cost"]] == approx([lost, 2 * lost + 3 * drained])
    assert f"{bill['total']:,.2f}" in result.output and "part month" in result.output


def test_a_controller_is_told_the_tariffs_periods(options, compiler):
    seen = []

    class Watching(RuleBasedController):
        def step(self, observation, h):
            seen.append({**observation, "ahead": observation.forecast("demand_price", 13)[-1]})
            return super().step(observation, h)

    run("paper", None, replace(options, step=3600), controller=Watching, native=True)
    seen, on_peak = pd.DataFrame(seen), (HOURS >= 12) & (HOURS < 18)
    assert list(seen["other_load"]) == approx(CAMPUS)
    assert list(seen["demand_price"]) == list(9 + 15 * on_peak) and seen["ahead"][0] == 24
    assert list(seen["demand_period"]) == list(1 * on_peak)
    assert list(seen["billing_month"]) == [1] * 24 + [2] * 24
    assert list(seen["price_rank"]) == list(np.repeat([-1, 0, 1, 0, -1, 0], [6, 6, 6, 4, 2, 24]))


def test_the_rank_of_a_price_is_within_the_whole_day(options):
    assert set(scenario(options, start="2021-04-30 07:00", days=0.125).values["price_rank"]) == {0}


def test_a_sweep_has_the_bill_and_a_run_without_a_tariff_has_none(options, tmp_path, monkeypatch, compiler):
    monkeypatch.chdir(tmp_path)
    cases = [{"tariff": "tariff.toml", "co2": 0.5, "water_price": 2}, {}]
    table = sweep(cases, days=1, native=True)
    assert table["error"].isna().all() and table["water_m3"].min() > 0
    billed, plain = table.to_dict("records")
    assert [billed["energy_charge"], billed["fixed_charge"]] == approx([billed["cost"], 10])
    assert billed["bill"] == approx(billed["cost"] + 10 + billed["demand_charge"])
    assert [billed["co2_kg"], billed["water_cost"]] == approx([billed["electricity_kwh"] / 2, 2 * billed["water_m3"]])
    assert np.isnan([plain["bill"], plain["co2_kg"], plain["water_cost"]]).all()


def test_a_tariff_takes_the_place_of_the_synthetic_price(options):
    built = scenario(options, price=None)
    assert set(built.values["price"]) == {0.05, 0.1, 0.2}
    assert [source.name for source in built.sources] == ["weather", "load", "tariff", "other_load", "co2"]


@pytest.mark.parametrize(("co2", "kg"), [(0.4, 0.4), (0, 0), ("400 g/kWh", 0.4), ("1000lb/MWh", 0.45359237)])
def test_a_co2_factor_with_its_unit(co2, kg):
    assert scenario(ScenarioOptions(), co2=co2).values["co2_factor"] == approx(kg)


@pytest.mark.parametrize(
    ("price", "m3"), [("2/m³", 1), ("$2/kgal", 3.785412), ("2 per 1,000 gallons", 3.785412), ("2/CCF", 2.831685)]
)
def test_a_price_of_water_with_its_unit(price, m3):
    assert scenario(ScenarioOptions(), water_price=price).water_prices == approx((2 / m3, 0))


@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"co2": 400}, '--co2 "400 g/kWh"'),
        ({"co2": "0.4", "co2_column": "x"}, "Give --co2 FILE"),
        ({"water_price": "2,5"}, "--water-price cannot be"),
        ({"water_price": "2/barrel"}, "Choose from /m3"),
        ({"other_load_unit": "ton"}, "unit of cooling"),
        ({"water_price": 250}, "in cents, write 2.5"),
        ({"sewer_price": 0.0095}, "0.0095/gal"),
        ({"start": "2021-04-30T00:00Z"}, "Give --timezone"),
        ({"earlier_peak": 900}, "the tariff has none"),
    ],
)
def test_a_wrong_option_gets_its_cure(options, changes, cure):
    with pytest.raises(UserError, match=cure):
        scenario(options, **changes)


def test_what_would_mislead_is_warned_of(options, tmp_path, tariff_file, compiler):
    assert any("no --tariff" in each for each in scenario(options, tariff=None).warnings)
    (tmp_path / "solar.csv").write_text("time,net (kW)\n2021-04-30 00:00,-900\n2021-04-30 12:00,-900\n")
    rate = {"flatdemandstructure": [[{"rate": 9}]], "lookbackpercent": 0.8, "lookbackrange": 11}
    tariff = tariff_file(rate | {"servicetype": "Delivery", "peakkwcapacitymin": 500})
    solar = ScenarioOptions(days=1, tariff=tariff, other_load=tmp_path / "solar.csv", earlier_peak=0)
    with pytest.raises(UserError, match=r"delivery only.*--price 0"):
        scenario(solar)
    summary = run("paper", None, replace(solar, price=0), native=True)
    sent_out = f"sends out {900 * 24 - summary['electricity_kwh']:,.0f} kWh"
    for words in ("peaks of at least 500 kW", sent_out):
        assert any(words in each for each in summary["warnings"]), words
    assert summary["bill"]["total"] == 0
