"""Format 2's chillers move the right way, feel their condenser flow, and have flows that carry their capacity."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from ccwp_fmu import Simulator
from ccwp_fmu.model.declare.equipment import kinds_of
from ccwp_fmu.model.equipment.chiller.parts import typical as typical_chiller
from ccwp_fmu.model.equipment.chiller.parts.catalogue import CATALOGUE
from ccwp_fmu.plants.plausibility import plant_warnings
from ccwp_fmu.plants.signs import performance
from ccwp_fmu.plants.tables import plant_from_tables
from tests.model.test_chiller_kinds import plant_of, steady

ROOT = Path(__file__).parents[2]
KINDS = ("eir", "reformulated_eir", "air_cooled", "electric", "air_cooled_electric")
SIZES = {"nominal_capacity": 1000, "nominal_cop": 6}
TWIN = "York YT 1758kW/6.28COP/Vanes"


def plain(kind):
    return {"kind": kind, "nominal_capacity": 1000, "nominal_cop": 3 if "air" in kind else 6}


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_each_default_shape_has_the_right_signs(kind, version):
    plant = plant_of(plain(kind), version)
    leaving, inlet, load = np.linspace(14, 4, 21), np.linspace(15, 38, 24), np.linspace(0.02, 1.3, 33)
    power, capacity = performance(plant.chillers[0], leaving, inlet, load)
    assert np.nanmin(power) > 0 and capacity.min() > 2 / 3 * 1000
    for axis in range(3):
        assert np.nanmin(np.diff(power, axis=axis)) > -1e-9
    for axis in range(2):
        assert np.diff(capacity, axis=axis).max() < 1e-9
    carnot = 1000 * load * ((inlet - leaving[:, None]) / (273.15 + leaving[:, None]))[:, :, None]
    assert np.nanmax(carnot / power) < 1
    assert plant_warnings(plant) == []


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_a_chiller_with_no_part_load_figures_is_typical(kind, version):
    """The IPLV by hand, from the chiller stepped to rest at AHRI 550/590's four points."""
    plant, is_air = plant_of(plain(kind), version), "air" in kind
    name = "dry_bulb" if is_air else "condenser_inlet_temperature"
    inlets = (35, 26.67, 18.33, 12.78) if is_air else (29.44, 23.89, 18.33, 18.33)
    points = [steady(plant, 990 * (1 - k / 4), 6.67, **{name: inlet}) for k, inlet in enumerate(inlets)]
    cops = [y["cooling"] / y["power"] for y in points]
    assert cops[0] == approx(plain(kind)["nominal_cop"], rel=0.03)
    # ASHRAE 90.1-2010's figures for air, and the median of the published chillers for water.
    typical = approx(12.5 / 9.562, rel=0.04) if is_air else approx(1.20, rel=0.02)
    assert np.dot([0.01, 0.42, 0.45, 0.12], cops) / cops[0] == typical


@pytest.mark.slow
def test_the_typical_chiller_is_what_its_method_gives(shared_data):
    source = runpy.run_path(str(ROOT / "build_scripts" / "typical_chiller.py"))["source"]
    assert source(shared_data / "equipment" / "Chillers.idf") == Path(typical_chiller.__file__).read_text("utf-8")


@pytest.mark.parametrize("version", [1, 2])
def test_no_value_of_default_curves_brings_other_curves(version):
    assert plant_of(SIZES | {"default_curves": "original"}, version) == plant_of(SIZES, version)


def test_a_file_with_no_format_has_format_2():
    assert plant_from_tables({"chiller": [SIZES]}, "one") == plant_of(SIZES, version=2)


def test_the_default_shape_does_not_beat_an_ideal_chiller_at_any_cop():
    chiller = plant_of(SIZES | {"nominal_cop": 12}, version=2).chillers[0]
    assert float(chiller.planned(7, 37).power(300)) == approx(300 * 30 / 273.15)


def test_the_default_chiller_has_its_capacity_and_cop_at_the_rating_point():
    y = steady(plant_of(SIZES, version=2), 999.9, 6.67, condenser_inlet_temperature=29.44)
    assert (y["cooling"], y["power"]) == approx((1000, 1000 / 6), rel=1e-3)


@pytest.mark.parametrize("keys", [SIZES, {"kind": "electric", **SIZES}, {"model": TWIN}])
def test_less_condenser_flow_acts_as_the_inlet_that_gives_the_same_outlet(keys):
    plant, deaf = (plant_of(keys | {"responds_to_condenser_flow": each}, version=2) for each in (True, False))
    assert plant == plant_of(keys, version=2)
    nominal = plant.chillers[0].nominal_condenser_flow
    at_nominal = steady(plant, 600, condenser_inlet_temperature=22)["power"]
    assert at_nominal == approx(steady(deaf, 600, condenser_inlet_temperature=22)["power"], rel=1e-12)
    y = steady(plant, 600, condenser_inlet_temperature=22, condenser_flow=0.4 * nominal)
    warmer = 22 + y["condenser_heat"] / (4.184 * nominal) * (1 / 0.4 - 1)
    assert y["power"] == approx(steady(deaf, 600, condenser_inlet_temperature=warmer)["power"], rel=1e-9)
    assert y["power"] > 1.02 * at_nominal


def test_halving_that_flow_costs_about_what_it_costs_the_reformulated_twin():
    costs = []
    for model in (TWIN, f"ReformEIRChiller {TWIN}"):
        plant = plant_of({"model": model}, version=2)
        flows = [share * plant.chillers[0].nominal_condenser_flow for share in (1, 0.5)]
        full, half = (steady(plant, 1300, condenser_inlet_temperature=22, condenser_flow=m)["power"] for m in flows)
        costs.append(half / full - 1)
    assert costs[0] == approx(costs[1], rel=0.2) and costs[1] > 0.05


def test_ipopt_agrees_where_a_low_flow_makes_the_condenser_bind():
    plant, inputs = plant_of(SIZES, version=2), {"condenser_flow": 14, "evaporator_inlet_temperature": 12}
    exact, solved = (
        Simulator(plant, "chiller1", parameters={"use_ipopt": each}).step(inputs, 600) for each in (False, True)
    )
    assert exact["limit"] == 3 and exact["condenser_return_temperature"] == approx(40, abs=1e-9)
    assert (solved["cooling"], solved["power"]) == approx((exact["cooling"], exact["power"]), rel=1e-5)


@pytest.mark.parametrize("keys", [*({"kind": kind, **SIZES} for kind in KINDS), {"kind": "eir", "model": TWIN}])
def test_the_off_keys_give_the_chiller_of_format_1(keys):
    off = kinds_of("chiller")[keys["kind"]].switched_off() | {"max_part_load_ratio": 1}
    new, old = plant_of(keys | off, version=2).chillers[0], plant_of(keys).chillers[0]
    assert new == old


def test_default_flows_carry_the_capacity_of_every_chiller_of_the_catalogue():
    raised = 0
    for model in CATALOGUE:
        plant = plant_from_tables({"format": 2, "chiller": [{"model": model}]}, "one")
        (chiller,), (coil,) = plant.chillers, plant.coils
        assert min(chiller.max_evaporator_flow, coil.max_flow) * 4.184 * 7 > chiller.nominal_capacity * (1 - 1e-9)
        raised += coil.max_flow > chiller.nominal_evaporator_flow
    assert 0 < raised < len(CATALOGUE)
    assert not any("flow" in each for each in plant_warnings(plant_of({"model": "McQuay WSC 471kW/5.89COP/Vanes"}, 2)))


def test_a_wrong_sign_is_named_with_its_size_in_format_1_too():
    curves = {  # of the McQuay PEH 1895kW/6.42COP/Vanes in EnergyPlus's data set
        "capacity_curve": [0.8573195, -0.1131937, 0.003444205, 0.04865045, -0.002103805, 0.004986639],
        "eir_curve": [0.3915073, -0.04399727, -3.868294e-06, 0.04623771, -0.0007092319, 0.001372133],
        "part_load_curve": [0.2592598, 0.1425462, 0.5966041],
        "fitted_leaving_range": [4.44, 8.89],
        "fitted_condenser_inlet_range": [12.78, 35],
    }
    plant = plant_of(SIZES | curves | {"count": 2})
    (warning,) = plant_warnings(plant)
    colder, warmer = (float(plant.chillers[0].planned(leaving, 32).power(300)) for leaving in (5, 9))
    said = f"the power falls by {1 - colder / warmer:.0%} as the leaving water goes from 9 to 5 degC, at 32 degC"
    assert warning.startswith("In chiller[1] and 1 more") and said in warning


def test_a_wrong_sign_where_the_plant_does_not_work_is_not_named():
    synthetic = SIZES | {"capacity_curve": [1, 0, 0, 0, 0, 0], "eir_curve": [2.0, -0.2, 0.01, 0, 0, 0]}  # least at 10
    plant = plant_of(synthetic | {"fitted_leaving_range": [4, 15], "fitted_condenser_inlet_range": [10, 40]})
    assert plant_warnings(plant) == []
    assert "wrong sign" in plant_warnings(plant, {"control.setpoint": 12})[-1]
