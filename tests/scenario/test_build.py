import json
import pickle
import subprocess
import sys
from dataclasses import asdict, fields, replace
from pathlib import Path

import numpy as np
import pytest
import typer
from pytest import approx
from typer.testing import CliRunner

from ccwp_fmu.cli.scenario_options import with_scenario_options
from ccwp_fmu.core.errors import UserError
from ccwp_fmu.scenario import ScenarioOptions, build_scenario, synthetic


def test_with_no_files_three_days_are_synthetic_and_peak_at_80_percent(plant):
    scenario = build_scenario(plant, ScenarioOptions())
    assert (scenario.steps, len(scenario.timestamps), scenario.warnings) == (432, 433, ())
    assert scenario.values["coil[1].load"].max() == approx(0.8 * plant.nominal_capacity)
    assert all(source.synthetic and "synthetic" in source.line for source in scenario.sources)
    assert scenario.values["price"][6 * 17] > 3 * scenario.values["price"][6 * 3]


def test_synthetic_days_follow_the_sites_clock(build):
    scenario = build(24, start="2024-07-01 06:00", timezone="Asia/Tokyo")
    assert scenario.timestamps[scenario.values["price"].argmax()].hour in (16, 17)


def test_a_source_says_what_was_understood(build, hourly):
    path = hourly("CHW (tons)", [400, 500])
    scenario = build(2, load=path, timezone="Europe/Berlin", start="2024-07-01", peak_load="2000")
    assert [source.synthetic for source in scenario.sources] == [True, False, False]
    assert scenario.sources[1].line == (
        f"load: {path.name}, column 'CHW (tons)' in ton, time from 'time'; clock Europe/Berlin; "
        "2024-07-01 00:00 to 2024-07-01 02:00 on the site's clock; every 1 h; nothing filled; scaled by 1.137; "
        "peak 2,000 kW, 91% of capacity"
    )


def test_the_peak_is_that_within_the_run(build, hourly, plant):
    loads = build(2, load=hourly("load", [1, 2, 100]), peak_load="80%").values["coil[1].load"]
    assert loads == approx(np.array([0.4, 0.8]) * plant.nominal_capacity)


def test_each_coil_gets_a_column_or_a_share(build, refused, hourly, plant):
    coils = (replace(plant.coils[0], max_flow=60), replace(plant.coils[0], max_flow=20, external=True))
    two = replace(plant, coils=coils)
    path = hourly("north,south", ["1000,502.08"])
    values = build(1, plant=two, load=path, load_column=("north", "south")).values
    assert values["coil[1].load"] == [1000]
    assert values["coil[2].flow"] == approx([20])  # 502.08 kW over 4.184 kJ/(kg K) and 6 K
    assert values["coil[2].external_return_temperature"] == [13]
    assert "coil[2].load" not in values
    assert build(1, plant=two, load=path, load_column="north").values["coil[1].load"] == [750]
    doubled = build(1, plant=two, load=path, load_column=("north", "south"), peak_load="3004.16")
    assert doubled.values["coil[1].load"] == approx([2000])
    assert "once for each coil" in refused(1, load=path, load_column=("north", "south"))


def test_past_its_end_a_forecast_repeats_the_last_day(build):
    scenario = build(48)
    prices = scenario.values["price"]
    assert list(scenario.forecast("price", 3, 1.5)) == list(prices[3:5])
    assert list(scenario.forecast("price", 46, 4)) == list(prices[[46, 47, 24, 25]])
    short = build(2)
    assert list(short.forecast("price", 1, 3)) == [short.values["price"][1]] * 3
    with pytest.raises(UserError, match="Did you mean 'price'"):
        scenario.forecast("prices", 0, 1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"days": 0}, "--days"),
        ({"step": float("nan")}, "--step"),
        ({"step": 1e9}, "longer than the run"),
        ({"start": "soon"}, "2016-09-06"),
        ({"start": "01/02/2024"}, "month first or day first"),
        ({"start": "2024-03-10 02:30", "timezone": "America/New_York"}, "does not exist"),
        ({"timezone": "Los Angeles"}, "Did you mean 'America/Los_Angeles'"),
        ({"peak_load": "-5%"}, "--peak-load"),
        ({"load_unit": "ton"}, "--load FILE"),
        ({"stamps": "middle"}, "start, end"),
        ({"load": "absent.csv"}, "does not exist"),
    ],
)
def test_a_wrong_option_is_refused(options, words, refused):
    assert words in refused(**options)


def test_options_survive_pickle_and_json():
    options = ScenarioOptions(load=Path("a.csv"), load_column="north")
    assert pickle.loads(pickle.dumps(options)) == ScenarioOptions(**json.loads(json.dumps(asdict(options)))) == options


def test_every_option_has_a_flag():
    app, seen = typer.Typer(), []

    @app.command()
    @with_scenario_options(leave_out=("weather",))
    def run(scenario: ScenarioOptions, weather: str = "") -> None:
        seen.append((scenario, weather))

    assert {each.name for each in fields(ScenarioOptions)} <= {each.name for each in typer.main.get_command(app).params}
    CliRunner().invoke(app, ["--weather", "w", "--load-column", "a", "--load-column", "b", "--days", "2"])
    assert seen == [(ScenarioOptions(load_column=("a", "b"), days=2), "w")]


def test_varied_days_are_seeded_unlike_and_the_same_at_any_step():
    hours = np.arange(0, 72, 0.5)
    days = synthetic.varied_days(np.random.default_rng(1), 200, hours, 2000, (0.5, 1.3))
    again = synthetic.varied_days(np.random.default_rng(1), 200, hours[:48:2], 2000, (0.5, 1.3))
    assert np.allclose(days.load[:, :48:2], again.load)
    assert days.load.shape == days.price.shape == days.wet_bulb.shape == (200, 144)
    assert 0 < days.load.min() < days.load.max(axis=1).min() < 1100 < 2300 < days.load.max() <= 2600
    assert (days.price[:, 35] > days.price[:, 6]).all()
    assert 15 < days.wet_bulb.min() < days.wet_bulb.max() < 29.44


def test_synthetic_days_need_no_pandas():
    code = "import sys, ccwp_fmu.scenario.synthetic; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("step", [60, 300, 600, 3600, 5000, 86400])
def test_the_scale_of_a_file_does_not_depend_on_the_step(build, hourly, step):
    path = hourly("load (kW)", [100] * 285 + [400, 100, 100], every="5min")
    loads = build(24, load=path, peak_load="2000 kW", step=step).values["coil[1].load"]
    assert loads[0] == approx(500 if step < 86400 else 500 + 1500 / 288)


def test_the_peak_of_several_coils_is_that_of_their_sum(build, hourly, plant):
    path = hourly("north,south", ["300,0", "0,300", "200,200"], every="20min")
    two = replace(plant, coils=plant.coils * 2)
    values = build(1, plant=two, load=path, load_column=("north", "south"), peak_load="1200 kW").values
    assert values["coil[1].load"] == approx([500])


@pytest.mark.parametrize("step", [60, 3600, 21600, 86400])
def test_synthetic_days_have_the_same_means_at_any_step(build, step):
    usual, other = build(72, step=600).values, build(72, step=step).values
    assert [each.mean() for each in other.values()] == approx([each.mean() for each in usual.values()], rel=1e-4)


def test_the_coils_shares_can_be_given(build, refused, hourly, plant):
    options = {"plant": replace(plant, coils=plant.coils * 2), "load": hourly("load (kW),more (kW)", ["900,5"])}
    assert build(1, load_column="load", load_share=(2, 1), **options).values["coil[2].load"] == approx([300])
    for shares in ((1,), (1, -1), (0, 0), ("half", 1), (1, "nan")):
        assert "--load-share" in refused(1, load_column="load", load_share=shares, **options)
    assert "Leave out --load-share" in refused(1, load_column=("load", "more"), load_share=(2, 1), **options)
