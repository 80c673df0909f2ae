import numpy as np
import pandas as pd
import pytest
from pytest import approx

from ccwp_fmu import Batch, ScenarioOptions, Simulator, UserError, run
from ccwp_fmu.parts import build_system
from ccwp_fmu.plants import trial
from ccwp_fmu.plants.load import parse_plant
from tests.hosts import listing

C = 4.184
CHILLER = (
    "[[chiller]]\nnominal_capacity = 1500\nnominal_cop = 6\nnominal_evaporator_flow = 50\nnominal_condenser_flow = 80\n"
)
PLANT = parse_plant(f"format = 1\n{CHILLER}[economizer]\n")
FREE = {
    **{"chiller[1].on": False, "economizer.on": True, "economizer.bypass_flow": 50, "economizer.condenser_flow": 80},
    **{"coil[1].flow": 50, "coil[1].load": 500, "tower[1].water_flow": 80, "wet_bulb": 0},
}


def steady(inputs):
    plant = Simulator(PLANT)
    plant.step(FREE | inputs, 86400)
    return plant.step({}, 60)


def test_at_the_nominal_flows_it_has_its_effectiveness():
    y = steady({"supply_setpoint": 4})
    returned, tower_water = y["load_return_temperature"], y["condenser_supply_temperature"]
    assert y["economizer.cooling"] == approx(500) == 0.8 * C * 50 * (returned - tower_water)
    assert y["condenser_return_temperature"] == approx(tower_water + 500 / (C * 80))
    assert y["chiller_power"] == 0 and y["heat_to_air"] == approx(500)


def test_it_cools_no_further_than_the_setpoint_and_never_warms():
    assert steady({"wet_bulb": -20, "supply_setpoint": 9})["load_supply_temperature"] == approx(9)
    together = {"chiller[1].on": True, "economizer.bypass_flow": 0, "chiller[1].condenser_flow": 50}
    y = steady(together | {"economizer.condenser_flow": 30, "wet_bulb": 24})
    assert (y["economizer.cooling"], y["evaporator_heat"]) == approx((0, 500))


def test_in_series_the_chillers_do_the_rest():
    together = {"chiller[1].on": True, "economizer.bypass_flow": 0, "chiller[1].condenser_flow": 30}
    y = steady(together | {"economizer.condenser_flow": 50, "coil[1].load": 1300})
    assert 100 < y["economizer.cooling"] < 1200
    assert y["economizer.cooling"] + y["evaporator_heat"] == approx(1300)
    assert y["evaporator_inlet_temperature"] == approx(7 + y["evaporator_heat"] / (C * 50))


@pytest.mark.parametrize("top", ["[storage]\n", "format = 2\n[primary_pumps]\n"])
def test_heat_is_conserved_under_any_commands(top):
    plant = parse_plant(f"{top}{CHILLER}[economizer]")
    system = build_system(plant)
    y = trial.play(system, trial.random_inputs(system, 2000), 60)
    trial.check_balance(plant, y, 60)
    assert y["economizer.cooling"].min() == 0 and y["economizer.cooling"].max() > 100
    assert y["economizer.supply_temperature"].min() > 3.9


def test_it_needs_towers():
    with pytest.raises(UserError, match=r"no work for \[economizer\]"):
        parse_plant('[[chiller]]\nkind = "air_cooled"\nnominal_capacity = 500\nnominal_cop = 3\n[economizer]')


@pytest.mark.slow
def test_the_rules_stop_the_chillers_in_the_cold_and_save(tmp_path, compiler):
    hours = pd.date_range("2017-01-01", periods=97, freq="h")
    wet_bulb = 7 + 14 * np.cos(np.arange(97) * (2 * np.pi / 96))  # synthetic
    pd.DataFrame({"time": hours, "wet bulb (degC)": wet_bulb}).to_csv(tmp_path / "weather.csv", index=False)
    options = ScenarioOptions(weather=tmp_path / "weather.csv", days=4, peak_load="50%")
    text = listing("economizer.md", "toml")
    plant = parse_plant(text)
    with_it = run(plant, tmp_path / "out", options, parameters={"strict": True}, native=True)
    without = run(parse_plant(text.partition("[economizer]")[0]), None, options, native=True)
    assert with_it["unmet_share"] < 1e-4 and with_it["electricity_kwh"] < 0.9 * without["electricity_kwh"]
    rows = pd.read_csv(tmp_path / "out" / "results.csv")[1:]
    assert rows["chiller_power"][rows["wet_bulb"] < -3].max() == 0
    assert not rows["economizer.on"][rows["wet_bulb"] > 15].any()
    assert ((rows["economizer.cooling"] > 50) & (rows["evaporator_heat"] > 50)).any()
    assert "Economizer" in (tmp_path / "out" / "report.html").read_text("utf-8")

    one, many = Simulator(plant, "controlled"), Batch(plant, 2, "controlled")
    cold = {"wet_bulb": -5, "coil[1].load": 400}
    assert list(one.step(cold, 7200).values()) == approx([row[1] for row in many.step(cold, 7200).values()], abs=1e-7)
