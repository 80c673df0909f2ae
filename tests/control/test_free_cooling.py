"""The economizer beside a tank."""

import numpy as np
import pytest
from pytest import approx

from ccwp_fmu import Simulator
from tests.control.test_choices import LARGE, plant

WINTER = {"coil[1].load": 400.0, "wet_bulb": -5.0}
SCHEDULE = {"charge_hours": [3, 8], "discharge_hours": [12, 14]}


def winter(steps, storage=None, parameters=None, **control):
    """Each output in steps of 10 minutes, for a list of inputs."""
    record = plant(LARGE, storage=storage or {"mass": 8e5}, economizer={}, control=control)
    controlled = Simulator(record, "controlled", parameters={"strict": True} | (parameters or {}))
    rows = [controlled.step(WINTER | each, 600) for each in steps]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def asking(flow):
    return {"supervisor.sets_storage_flow": True, "supervisor.storage_flow": flow}


def assert_charged_freely(y, steps):
    """What the economizer takes beyond the coil's load is in the tank."""
    surplus = (y["economizer.cooling"] - y["cooling_delivered"])[steps].sum() / 6
    stored = y["storage.stored_cooling"][steps.stop - 1] - y["storage.stored_cooling"][steps.start - 1]
    assert stored > 500 and stored == approx(surplus, rel=0.1)
    assert not y["chiller[1].running"][steps].any() and y["unmet_energy"][-1] < 1


def test_a_command_to_charge_is_carried_out_with_no_chiller():
    y = winter([{}] * 18 + [asking(15.0)] * 18, supervised=True)
    assert y["storage.applied_flow"][18:] == approx(15.0)
    assert_charged_freely(y, slice(18, 36))


def test_a_chiller_helps_with_a_command_that_is_beyond_the_economizer():
    y = winter([{"wet_bulb": 1.5}] * 18 + [asking(50.0) | {"wet_bulb": 1.5}] * 6, supervised=True)
    assert not y["chiller[1].running"][17] and y["chiller[1].running"][-1]
    assert y["storage.applied_flow"][-1] == approx(50.0)


def test_the_rules_charge_with_the_economizer_by_the_schedule_and_by_the_price():
    assert_charged_freely(winter([{}] * 36, **SCHEDULE), slice(18, 36))
    assert_charged_freely(winter([{"price": 0.1}] * 18 + [{"price": 0.03}] * 18), slice(18, 36))


@pytest.mark.parametrize("storage", [{"mass": 8e5}, {"kind": "ice"}], ids=["water", "ice"])
def test_towers_and_their_pumps_stop_while_the_tank_carries_the_load(storage):
    y = winter([{}] * 96, storage, **SCHEDULE)
    assert y["storage.applied_flow"][18:48].max() > 0
    assert y["storage.applied_flow"][73:84].max() < 0 and y["economizer.cooling"][90] == approx(400, rel=0.05)
    assert not (y["fan_power"] + y["cooling_water_pump_power"])[73:84].any()
    assert not y["chiller[1].running"][72:].any() and y["unmet_energy"][-1] < 0.001 * y["cooling_energy"][-1]


def test_the_economizer_is_off_while_ice_is_made():
    y = winter([{}] * 36, {"kind": "ice"}, **SCHEDULE)
    making = y["storage.making_ice"] == 1
    assert making.any() and not y["economizer.applied_condenser_flow"][making].any()
