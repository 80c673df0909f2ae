"""A user's load gets no weather, price or earlier peak that is made up."""

import numpy as np
import pytest
from pytest import approx

from ccwp_fmu import ScenarioOptions, UserError
from ccwp_fmu.scenario import build_scenario


@pytest.fixture
def february(hourly):
    return hourly("load (kW),wet bulb (degC)", ["500,-3"] * 24, start="2024-02-01")


def test_a_load_needs_weather(plant, build, february):
    with pytest.raises(UserError, match=r"--weather FILE.*--weather synthetic"):
        build_scenario(plant, ScenarioOptions(load=february, days=1))
    assert set(build(24, load=february, weather=february).values["wet_bulb"]) == {-3}
    asked = build(24, load=february, weather="synthetic")
    assert list(asked.values["wet_bulb"]) == list(build(24).values["wet_bulb"])
    assert [source.name for source in asked.sources if source.synthetic] == ["weather"]


def test_a_load_with_no_price_runs_on_a_flat_one(plant, build, february):
    coupled = build_scenario(plant, ScenarioOptions(weather=february, days=1), coupled=True)
    for scenario in (build(24, load=february, weather=february), coupled):
        assert not scenario.priced
        assert scenario.values["price"].min() == scenario.values["price"].max() > 0
        assert "only energy counts" in scenario.sources[2].line


def test_synthetic_data_can_be_asked_for(build, february):
    usual, asked = build(24), build(24, weather="synthetic", load="synthetic", price="synthetic")
    assert usual.priced and asked.priced and asked.sources == usual.sources
    mixed = build(24, load=february, weather=february, price="synthetic")
    assert mixed.priced and list(mixed.values["price"]) == list(usual.values["price"])


@pytest.mark.parametrize(
    ("price", "meant"),
    [
        *((each, 0.1) for each in (0.1, "0.10", "$0.10", "0.1/kWh", "10 cents/kWh", "10c", "10 ¢", "100 EUR/MWh")),
        *((each, 25) for each in ("25/kWh", "25 JPY/kWh", "¥25/kWh")),
        (0, 0),
        ("-0.01", -0.01),
    ],
)
def test_a_price_may_be_a_number(build, february, price, meant):
    scenario = build(24, load=february, weather=february, price=price)
    assert scenario.priced and scenario.values["price"] == approx(np.full(24, meant))


def test_the_unit_of_a_number_may_stand_apart(build, refused):
    assert build(1, price=80, price_unit="/MWh").values["price"] == approx([0.08])
    assert "Keep one" in refused(1, price="80/MWh", price_unit="/MWh")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"price": 12}, "'12 cents/kWh'"),
        ({"price": "85"}, "'85 /MWh'"),
        ({"price": "3 apples"}, "no unit of price"),
        ({"price": 0.1, "price_column": "lmp"}, "--price FILE"),
        ({"weather": "synthetic", "weather_unit": "degF"}, "--weather FILE"),
    ],
)
def test_a_number_in_another_unit_is_refused(refused, options, words):
    assert words in refused(1, **options)


def test_a_file_may_be_named_like_a_number(build, hourly, tmp_path, monkeypatch):
    hourly("price", [0.2]).rename(tmp_path / "2024")
    monkeypatch.chdir(tmp_path)
    assert build(1, price="2024").values["price"] == [0.2]
