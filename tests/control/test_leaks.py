"""An external coil's small flows: noise and leaks stop the chiller, and real loads keep it."""

import numpy as np
import pytest
from pytest import approx

from ccwp_fmu import Simulator
from tests.control.test_choices import plant

C, MOST, AIR, STEP = 4.184, 40.0, 24.0, 600
DAY, NIGHT = 12, 48  # steps
metering = pytest.mark.parametrize("metered", [True, False], ids=["metered", "unmetered"])


def day_and_night(night, metered, **tables):
    """`night` gives the building's flow and return from its supply. Also gives the kWh that it gave to the water."""
    coil = {"external": True, "metered": metered, "max_flow": MOST}
    record = plant({"nominal_capacity": 1000, "nominal_cop": 6}, coil=[coil], **tables)
    controlled, rows = Simulator(record, "controlled"), []
    for step in range(DAY + NIGHT + DAY):
        supply = controlled.outputs["coil[1].supply_temperature"]
        flow, returned = night(supply) if DAY <= step < DAY + NIGHT else (20.0, 13.0)
        y = controlled.step({"coil[1].flow": flow, "coil[1].external_return_temperature": returned}, STEP)
        rows.append(y | {"given": C * flow * (returned - supply) * STEP / 3600})
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


@metering
@pytest.mark.parametrize(("share", "returned"), [(1e-26, 13), (1e-4, AIR), (1e-3, AIR), (1e-2, AIR), (1e-2, 7.2)])
def test_noise_and_a_leak_keep_no_chiller_on(share, returned, metered):
    y = day_and_night(lambda supply: (share * MOST, returned), metered)
    assert not y["total_power"][DAY + 9 : DAY + NIGHT].any() and not y["repairs"].any()
    assert y["chiller[1].starts"][-1] == 1 and y["load_supply_temperature"][-1] == approx(7, abs=0.2)


@metering
def test_a_tiny_leak_keeps_no_chiller_on_at_a_usual_return(metered):
    y = day_and_night(lambda supply: (1e-3 * MOST, (supply + 20) / 2), metered)
    assert not y["total_power"][DAY + 9 : DAY + NIGHT].any()


@pytest.mark.parametrize(("returned", "is_served"), [(34, False), (36, True)])
def test_a_return_above_35_degc_is_a_load(returned, is_served):
    y = day_and_night(lambda supply: (0.01 * MOST, returned), metered=False)
    assert y["chiller[1].on"][DAY + NIGHT - 1] == is_served


def test_a_leak_loses_no_heat():
    y = day_and_night(lambda supply: (0.01 * MOST, AIR), metered=True)
    assert y["cooling_energy"][-1] + y["coil[1].owed_energy"][-1] == approx(y["given"].sum(), rel=1e-6)
    assert abs(y["coil[1].owed_energy"][DAY + NIGHT - 1]) < C * 0.01 * MOST * (AIR - 7)  # an hour of the leak


@metering
def test_a_small_load_at_a_usual_return_is_served_all_night(metered):
    y = day_and_night(lambda supply: (0.005 * MOST, supply + 6), metered)
    assert y["chiller[1].running"].all() and y["cooling_delivered"][DAY + NIGHT - 1] == approx(C * 0.2 * 6, rel=0.02)


@metering
def test_a_valve_that_opens_when_the_cooling_stops_is_tried_only_once(metered):
    y = day_and_night(lambda supply: (min(20 / (C * max(AIR - supply, 1e-3)), MOST), AIR), metered)
    assert y["chiller[1].running"][DAY + 12 :].all() and y["chiller[1].starts"][-1] <= 1
    assert y["given"][DAY + 12 : DAY + NIGHT] * (3600 / STEP) == approx(20)


def test_a_small_flow_that_wanders_is_a_load_even_if_it_rests_for_an_hour():
    shares = iter(np.r_[np.linspace(0.015, 0.004, 24), [0.004] * 9, np.linspace(0.004, 0.01, 15)])
    assert day_and_night(lambda supply: (next(shares) * MOST, AIR), metered=True)["chiller[1].running"].all()


def test_a_small_load_that_no_valve_controls_gets_all_its_heat_taken():
    y = day_and_night(lambda supply: (0.3, supply + 20 / (C * 0.3)), metered=True)
    night = slice(DAY, DAY + NIGHT)
    assert y["cooling_delivered"][night].mean() == approx(20, rel=0.1) and y["chiller[1].running"][DAY + 12 :].all()
