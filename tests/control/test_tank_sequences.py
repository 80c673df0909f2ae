"""The tank under a schedule, a demand limit and a tariff."""

import numpy as np
import pytest
from pytest import approx

from benchmarks.sequences import TARIFF, campus_data, last_month, play
from ccwp_fmu import ScenarioOptions, Simulator, UserError
from ccwp_fmu.control.sequences.price_aware.outlook import Hour, level
from ccwp_fmu.parts import build_system
from ccwp_fmu.scenario import build_scenario
from tests.control.test_choices import LARGE, plant

TANKS = {"water": {"mass": 8e5}, "ice": {"kind": "ice"}}


def flows_of_a_day(record, first_hour=None, **parameters):
    controlled = Simulator(record, "controlled", parameters={"strict": True} | parameters)
    clock = [{} if first_hour is None else {"hour_of_day": (first_hour + hour) % 24} for hour in range(24)]
    return np.array([controlled.step({"coil[1].load": 1200} | each, 3600)["storage.applied_flow"] for each in clock])


@pytest.mark.parametrize("tank", TANKS)
def test_the_tank_keeps_to_its_hours(tank):
    record = plant(LARGE, storage=TANKS[tank], control={"charge_hours": [22, 6], "discharge_hours": [12, 16]})
    flows = flows_of_a_day(record)
    assert flows[0] > 0 and flows[22:].min() > 0 and flows[12:15].max() < 0
    assert not flows[6:12].any() and not flows[17:22].any()


def test_the_hour_comes_from_the_input_or_else_from_the_start():
    record = plant(LARGE, storage=TANKS["water"], control={"discharge_hours": [12, 14]})
    counted, given = flows_of_a_day(record, **{"control.start_hour": 9}), flows_of_a_day(record, 9)
    assert list(np.flatnonzero(counted < -1)) == list(np.flatnonzero(given < -1)) == [3, 4]
    options = ScenarioOptions(start="2025-03-09", days=0.25, step=3600, timezone="America/New_York")
    assert list(build_scenario(record, options).values["hour_of_day"]) == [0, 1, 3, 4, 5, 6]


@pytest.mark.parametrize("hours", [{"charge_hours": [22, 6], "discharge_hours": [5, 9]}, {"charge_hours": [3, 25]}])
def test_impossible_hours_are_refused(hours):
    with pytest.raises(UserError, match=r"overlap|from 0 to 24"):
        plant(LARGE, storage={}, control=hours)


def test_the_level_is_where_the_energy_above_it_equals_the_tanks():
    hours = [Hour(1, 100, 100), Hour(2, 80, 100), Hour(1, 50, 100)]
    assert float(level(hours, 50)) == approx(70, abs=0.1)  # 30 + 2 x 10


@pytest.fixture
def tariff(tmp_path):
    (tmp_path / "tariff.toml").write_text(TARIFF)
    return tmp_path / "tariff.toml"


@pytest.mark.parametrize("tank", TANKS)
def test_a_demand_limit_holds_while_charging_and_through_the_peak(tank, tariff):
    record = plant(LARGE | {"count": 2, "nominal_capacity": 1500}, storage=TANKS[tank])
    scenario = campus_data(record, tariff, "Summer", 1)
    idle = play(record.with_control(use_storage=False), scenario)["total_power"] + scenario.values["other_load"]
    y = play(record.with_control(demand_limit=0.93 * idle.max()), scenario)
    assert (y["total_power"] + scenario.values["other_load"]).max() < 0.93 * idle.max()
    assert y["storage.applied_flow"].min() < 0 and y["unmet_energy"][-1] < 1


@pytest.mark.slow
@pytest.mark.parametrize("season", ["Winter", "Summer"])
def test_following_the_tariff_lowers_the_peak_and_the_bill(season, tariff):
    record = plant(LARGE, storage=TANKS["water"])
    scenario = campus_data(record, tariff, season, 8)
    idle, by_price, following = (
        last_month(scenario, play(record.with_control(**keys), scenario))
        for keys in ({"use_storage": False}, {}, {"follow_tariff": True})
    )
    for name in ("peak_kw", "total"):
        assert following[name] < min(idle[name], by_price[name])


def test_a_tariff_gives_its_inputs_to_a_plant_with_a_tank_unless_that_declines():
    def inputs(record):
        return {each.name for each in build_system(ScenarioOptions(tariff="x").equipped(record), "controller").inputs}

    assert {"other_load", "demand_price", "price_rank", "electric_energy"} <= inputs(plant(LARGE, format=1, storage={}))
    assert "other_load" not in inputs(plant(LARGE)) | inputs(plant(LARGE, storage={}, control={"follow_tariff": False}))


def test_on_the_first_day_the_tank_waits_for_the_peak_of_the_price():
    record = plant(LARGE, storage=TANKS["water"])
    scenario = build_scenario(record, ScenarioOptions(days=1))
    given = np.maximum(-play(record, scenario)["storage.applied_flow"], 0)
    assert np.average(scenario.values["price"], weights=given) > 1.3 * scenario.values["price"].mean()
