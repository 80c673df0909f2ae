"""The score's terms and a summary's sums, against hand calculations from the manual."""

import math

import numpy as np
import pytest
from pytest import approx

from ccwp_fmu import Simulator
from ccwp_fmu.benchmarking.scoring import share_of_way
from ccwp_fmu.economics.score import Penalties, Terms
from ccwp_fmu.plants.load import parse_plant
from ccwp_fmu.results.rows import Rows, Starts

CHILLERS = (
    "[[chiller]]\nnominal_capacity = 600\nnominal_cop = 6\n[[chiller]]\nnominal_capacity = 400\nnominal_cop = 4\n"
)
PLANT = parse_plant(CHILLERS)  # together 200 kW for 1,000 kW of cooling, which is a COP of 5


def test_unmet_load_costs_ten_times_its_electricity_and_its_demand_once():
    per_unmet = Penalties(PLANT, reference=0.1).per_unmet
    assert per_unmet(np.array([0.02, 0.3]), np.array([0, 15])) == approx([10 * 0.1 / 5, (10 * 0.3 + 15) / 5])


@pytest.mark.parametrize(
    ("prices", "demand_prices", "gained", "credit"),
    [
        ([0.05, 0.2], [0, 0], -100, -100 * 2 * 0.2 / 4),
        ([0.05, 0.2], [30, 0], -100, -100 * 2 * (0.05 + 30 / 100) / 4),
        ([0.01, 0.02], [0, 0], -100, -100 * 2 * 0.1 / 4),
        ([0.05, 0.2], [0, 0], 100, 0),
        ([-0.04, 0.2], [0, 0], 100, -100 * 2 * 0.04 / 4),
    ],
)
def test_the_tank_is_settled_at_the_last_days_prices(prices, demand_prices, gained, credit):
    settlement = Penalties(PLANT, reference=0.1).settlement(np.array(prices), np.array(demand_prices))
    assert settlement.credit(gained) == approx(credit)


def test_each_term_counts():
    assert Terms(energy=1000, unmet_penalty=200, start_penalty=30, storage_credit=-4).score == 1234


def test_there_is_no_share_of_a_way_that_is_mostly_noise():
    assert share_of_way(95, tuned=100, foresight=80) == 0.25
    assert math.isnan(share_of_way(99.99, tuned=100, foresight=99.95))


def test_a_chiller_with_timers_counts_the_starts_that_it_made_and_not_those_asked_for():
    values = {"time": [60, 120, 180], "chiller[1].on": [0, 1, 0], "chiller[1].starts": [0, 0, 0]}
    values |= {"chiller[2].on": [1, 1, 1], "chiller[2].starts": [0, 2, 3]}
    values |= {f"tower[{number}].applied_air_flow_ratio": [0, 0.5, 1] for number in (1, 2)}
    starts = Starts(PLANT, values)
    index = {name: column for column, name in enumerate(values)}
    starts.add(Rows(np.array(list(values.values()), dtype=float).T, index, np.array([0, 60, 120])))
    assert (starts.of_role("chiller"), set(starts.of_role("tower"))) == ([0, 3], {1})


def test_the_heat_that_a_tank_and_pipes_gain_is_in_the_balance():
    simulator = Simulator(parse_plant(f"{CHILLERS}[storage]\ncapacity = 4000\n[distribution]\npipe_length = 300"))
    before = simulator.outputs["stored_heat"]
    y = simulator.step({}, 3600)
    assert min(y["storage.heat_gain"], y["distribution_heat_gain"]) > 0.01
    gained = y["cooling_delivered"] + y["condenser_heat"] - y["evaporator_heat"] - y["heat_to_air"]
    assert y["stored_heat"] - before == approx(gained, abs=1e-6)
