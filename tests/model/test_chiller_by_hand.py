"""Synthetic chillers whose curves are so plain that each documented effect can be worked out by hand."""

from pytest import approx

from ccwp_fmu.plants.tables import plant_from_tables

SIZES = {"nominal_capacity": 1000, "nominal_cop": 5, "nominal_condenser_flow": 25, "min_part_load_ratio": 0.1}
FLAT = [1, 0, 0, 0, 0, 0]
PER_KELVIN = 4.184 * 25
# Its power is 200 kW times the part-load ratio, times a thirtieth of the condenser's outlet in degC.
BY_OUTLET = {
    "kind": "reformulated_eir",
    "capacity_curve": FLAT,
    "eir_curve": [0, 0, 0, 1 / 30, 0, 0],
    "part_load_curve": [0, 0, 0, 1, 0, 0, 0, 0, 0, 0],
    "fitted_leaving_range": [4, 10],
    "fitted_condenser_outlet_range": [15, 45],
}


def chiller(**keys):
    return plant_from_tables({"chiller": [keys]}, "one").chillers[0]


def test_a_plan_has_the_outlet_that_its_own_power_makes():
    # P = 100 (25 + (500 + P) / PER_KELVIN) / 30
    power = 100 * (25 + 500 / PER_KELVIN) / (30 - 100 / PER_KELVIN)
    assert float(chiller(**SIZES, **BY_OUTLET).planned(7, 25).power(500)) == approx(power, rel=1e-6)


def test_a_false_load_warms_the_outlet_that_the_curves_see():
    # At 200 kW it runs as at 500, so the curves see the same outlet, and it draws the same power.
    planned = chiller(**SIZES, **BY_OUTLET, min_unloading_ratio=0.5).planned(7, 25)
    assert float(planned.power(200)) == approx(float(planned.power(500)), rel=1e-6)


def test_a_rating_leaves_room_in_the_condenser_and_flow_to_spare():
    ends = {"rated_condenser_inlet_temperature": 36, "rated_condenser_outlet_temperature": 42}
    rated = chiller(
        nominal_capacity=1000, nominal_cop=5, rated_entering_temperature=12, rated_leaving_temperature=6, **ends
    )
    assert rated.max_condenser_return_temperature == approx(42 + 5)
    assert rated.carrying_flow == approx(1.15 * 1000 / (4.184 * 6))
