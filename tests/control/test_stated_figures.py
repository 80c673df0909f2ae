"""The figures that the manual gives for the rules, each by its effect on the controller's commands.

The chillers here draw their load over their COP and have no pumps, so each boundary follows by hand.
"""

import pytest
from pytest import approx

from ccwp_fmu import Simulator
from ccwp_fmu.plants.tables import plant_from_tables

C, HOUR = 4.184, 3600
FLAT = {"capacity_curve": [1, 0, 0, 0, 0, 0], "eir_curve": [1, 0, 0, 0, 0, 0], "part_load_curve": [0, 1, 0]}
FLAT |= {"fitted_leaving_range": [-10, 15], "fitted_condenser_inlet_range": [10, 40]}
TANK = {"mass": 1e6, "max_flow": 100}


def chiller(capacity=1000, cop=5, **keys):
    return {"nominal_capacity": capacity, "nominal_cop": cop, "nominal_pump_power": 0, **FLAT, **keys}


def rules(*chillers, storage=None, **control):
    """Format 1 leaves out the chillers' timers. The function that this gives takes a step of some seconds."""
    control = {"staging": "least_power", "availability": True, "min_run_time": 0} | control
    tables = {"chiller": list(chillers), "tower": [{"nominal_pump_power": 0}], "control": control}
    plant = plant_from_tables({"format": 1} | tables | ({"storage": storage} if storage else {}), "plant")
    controller = Simulator(plant, "controller")

    def hold(seconds, load, given=(), h=600):
        return [controller.step({"coil[1].load": load, **dict(given)}, h) for _ in range(round(seconds / h))][-1]

    return hold


def running(commands):
    return [number for number in (1, 2) if commands[f"chiller[{number}].on"]]


@pytest.mark.parametrize(("cop", "chosen"), [(5.3, 1), (5.42, 2)])
def test_a_change_must_save_3_percent_beyond_2_percent_of_the_nominal_power_for_its_start(cop, chosen):
    """It pays if (500 + 0.02 * 1000) / cop < 0.97 * 500 / 5, which is from a COP of 5.36."""
    hold = rules(chiller(), chiller(cop=cop))
    assert running(hold(HOUR, 500, {"chiller[2].available": 0})) == [1]
    assert running(hold(HOUR, 500, {"chiller[2].available": 1})) == [chosen]


@pytest.mark.parametrize(("cop", "chosen"), [(5.7, 1), (6.0, 2)])
def test_for_a_new_load_a_start_counts_as_10_percent(cop, chosen):
    """The larger one wins if (500 + 0.1 * 2000) / cop < (500 + 0.1 * 1000) / 5, which is from a COP of 5.83."""
    hold = rules(chiller(), chiller(2000, cop))
    assert running(hold(HOUR, 0)) == []
    assert running(hold(600, 500)) == [chosen]


def test_no_chiller_starts_for_a_saving_within_the_least_off_time_of_a_start():
    hold = rules(chiller(), chiller(cop=8), min_off_time=2 * HOUR)
    hold(HOUR, 0, {"chiller[2].available": 0})
    assert running(hold(600, 500)) == [1]
    assert running(hold(2 * HOUR - 600, 500, {"chiller[2].available": 1})) == [1]
    assert running(hold(600, 500)) == [2]


def test_a_warm_supply_starts_no_further_chiller_until_15_minutes_after_a_start():
    hold = rules(chiller(cop=6, start_delay=120), chiller(), staging="order", period=60)
    hold(HOUR, 0, {"chiller[1].running": 0})
    assert running(hold(60, 500, h=60)) == [1]
    assert running(hold(120 + 900 - 60, 500, {"chiller[1].running": 1, "chiller[1].supply_temperature": 9}, 60)) == [1]
    assert running(hold(60, 500, h=60)) == [1, 2]


def test_the_tank_is_refilled_at_a_flat_price_for_36_hours_after_a_shortfall():
    hold = rules(chiller(), storage=TANK)
    assert hold(600, 1100)["storage.flow"] < 0
    assert hold(36 * HOUR, 300)["storage.flow"] > 0
    assert hold(600, 300)["storage.flow"] == 0


@pytest.mark.parametrize(("available", "is_emptied"), [(1, True), (0, False)])
def test_after_a_shortfall_an_outage_keeps_the_tank_from_the_price(available, is_emptied):
    hold = rules(chiller(), chiller(), storage=TANK)
    hold(24 * HOUR, 300)
    hold(600, 2100, {"chiller[2].available": available})
    assert (hold(600, 300, {"price": 0.5})["storage.flow"] < 0) == is_emptied


def test_the_tank_keeps_70_percent_of_its_flow_while_the_first_chiller_starts():
    hold = rules(chiller(start_delay=120), storage=TANK)
    hold(24 * HOUR, 300)
    alone = hold(HOUR, 300, {"price": 0.5, "chiller[1].running": 0})
    after = hold(600, 300, {"price": 0.05})
    assert (alone["chiller[1].on"], after["chiller[1].on"]) == (0, 1)
    assert after["storage.flow"] == approx(0.7 * alone["storage.flow"])


def test_for_the_price_a_thermocline_may_warm_the_supply_by_0_8_k():
    hold = rules(chiller(), storage=TANK | {"kind": "stratified"})
    hold(24 * HOUR, 300)
    commands = hold(600, 300, {"price": 0.5, "storage.cold_temperature": 11})
    assert -commands["storage.flow"] == approx(0.8 / (11 - 7) * 300 / (C * 7))


@pytest.mark.parametrize(("fraction", "makes_ice"), [(0.88, True), (0.92, False)])
def test_ice_is_made_once_a_tenth_of_the_tank_is_free(fraction, makes_ice):
    hold = rules(chiller(), storage={"kind": "ice", "capacity": 3000}, charge_hours=[0, 6])
    assert (hold(600, 100, {"storage.cold_fraction": fraction})["storage.flow"] > 0) == makes_ice


@pytest.mark.parametrize(("meter", "is_shaved"), [(970, False), (990, True)])
def test_the_meter_is_aimed_2_percent_below_a_demand_limit(meter, is_shaved):
    """The plant has drawn 100 kW in the first step."""
    hold = rules(chiller(), storage=TANK | {"mass": 1e7}, demand_limit=1000)
    hold(600, 500, {"other_load": 0, "storage.cold_fraction": 0.95})
    commands = hold(600, 500, {"other_load": meter - 100, "electric_energy": 100 / 6})
    assert (commands["storage.flow"] < 0) == is_shaved


@pytest.mark.parametrize(("hours", "is_emptied"), [(35, False), (37, True)])
def test_the_tank_is_kept_from_the_price_for_36_hours_after_a_limit_bound(hours, is_emptied):
    hold = rules(chiller(), storage=TANK, demand_limit=1000)
    hold(600, 300, {"other_load": 1000})
    hold(hours * HOUR, 300, {"other_load": 0})
    assert (hold(600, 300, {"price": 0.5})["storage.flow"] < 0) == is_emptied


@pytest.mark.parametrize(("times", "melts"), [(1.7, False), (1.9, True)])
def test_under_a_demand_charge_ice_is_melted_for_a_price_of_1_8_times_the_lowest(times, melts):
    hold = rules(chiller(), storage={"kind": "ice", "capacity": 3000}, follow_tariff=True)
    hold(
        600, 300, {"price": 0.1, "price_rank": -1, "demand_price": 10, "least_demand": 5000, "storage.cold_fraction": 1}
    )
    commands = hold(600, 300, {"price": 0.1 * times, "price_rank": 1, "electric_energy": 60 / 6})
    assert (commands["storage.flow"] < 0) == melts
