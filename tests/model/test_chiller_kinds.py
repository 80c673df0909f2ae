"""The chillers beside `eir`, the maximum part-load ratio, and the catalogue."""

import json
from dataclasses import asdict, replace
from pathlib import Path

import casadi as ca
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.abuse import abuse, all_kinds, mixed_plant, violations
from build_scripts.choose_catalogue import WRONG_WAY, source, wrong_way
from ccwp_fmu import Simulator
from ccwp_fmu.core.errors import UserError
from ccwp_fmu.formats.idf.chillers import chiller_table, chillers_in
from ccwp_fmu.formats.idf.file import read_idf
from ccwp_fmu.model.equipment.chiller.parts import catalogue_data
from ccwp_fmu.model.equipment.chiller.parts.ahri import Point
from ccwp_fmu.model.equipment.chiller.parts.catalogue import CATALOGUE, PAPERS_MODELS
from ccwp_fmu.model.equipment.chiller.parts.compressor import Compressor
from ccwp_fmu.model.equipment.chiller.settled import settled
from ccwp_fmu.model.records import plant_from_dict
from ccwp_fmu.plants.tables import plant_from_tables

C = 4.184
SIZES = {"nominal_capacity": 1000, "nominal_cop": 5}
REFORMULATED = {"kind": "reformulated_eir", **SIZES}
SCREW = {"model": "ReformEIRChiller York YS 879kW/5.82COP/Valve"}


def plant_of(keys, version=1):
    return plant_from_tables({"format": version, "chiller": [keys]}, "one")


def steady(plant, cooling, setpoint=7.0, **inputs):
    chiller, flow = Simulator(plant, "chiller1"), plant.chillers[0].nominal_evaporator_flow
    inlet = setpoint + cooling / (C * flow)
    chiller.step({"supply_setpoint": setpoint, "evaporator_inlet_temperature": inlet} | inputs, 36000)
    return chiller.step({}, 60)


@pytest.mark.parametrize(
    ("kind", "condenser"),
    [("reformulated_eir", {"condenser_inlet_temperature": 29.44}), ("air_cooled", {"dry_bulb": 35})],
)
def test_a_default_shape_has_its_capacity_and_cop_at_the_rating_point(kind, condenser):
    y = steady(plant_of({"kind": kind, **SIZES}), 999, 6.67, **condenser)
    assert (y["cooling"], y["power"], y["part_load_ratio"]) == approx((999, 200, 1), rel=0.002)


def test_less_condenser_flow_costs_a_reformulated_chiller_power():
    plant = plant_of(REFORMULATED)
    powers = [steady(plant, 700, condenser_inlet_temperature=22, condenser_flow=m)["power"] for m in (50, 30, 15)]
    assert powers[0] * 1.05 < powers[1] < powers[2] / 1.05


@pytest.mark.parametrize("keys", [REFORMULATED, SCREW, REFORMULATED | {"min_unloading_ratio": 0.4}])
@pytest.mark.parametrize("inlet", [15, 24, 31])
def test_a_controller_s_plan_is_where_a_reformulated_chiller_settles(keys, inlet):
    plant = plant_of(keys, version=2)
    overloaded = steady(plant, 1500, condenser_inlet_temperature=inlet)
    planned = plant.chillers[0].planned(overloaded["supply_temperature"], inlet)
    assert (overloaded["limit"], float(planned.capacity)) == (2, approx(overloaded["cooling"], rel=1e-3))
    power = steady(plant, 300, condenser_inlet_temperature=inlet)["power"]
    assert float(plant.chillers[0].planned(7, inlet).power(300)) == approx(power, rel=1e-3)


def test_curves_that_give_no_power_are_held_at_an_ideal_chiller_s():
    plant = plant_of(REFORMULATED | {"part_load_curve": [-0.5, 0, 0, 1.5, 0, 0, 0, 0, 0, 0]})
    y = steady(plant, 200, condenser_inlet_temperature=25)
    assert y["power"] == approx(200 * (y["condenser_return_temperature"] - 7) / 273.15)


def test_the_fans_run_with_the_compressor():
    plant = plant_of({"kind": "air_cooled", "fan_power_ratio": 0.03, **SIZES})
    fans = [steady(plant, cooling, 6.67, dry_bulb=35)["fan_power"] for cooling in (0, 125, 250, 800)]
    assert fans == approx([0, 15, 30, 30], abs=1e-6)


def test_the_older_chiller_by_hand():
    difference = (25 - 29.44) / 2.778 - (7 - 6.67)
    ratio = 0.9949 - 0.045954 * difference - 0.0013543 * difference**2
    load = 600 / (1000 * ratio)
    power = 200 * ratio * (2.333 - 1.975 * ratio + 0.6121 * ratio**2) * (0.03303 + 0.6852 * load + 0.2818 * load**2)
    assert steady(plant_of({"kind": "electric", **SIZES}), 600, condenser_inlet_temperature=25)["power"] == approx(
        power
    )


@pytest.mark.parametrize(
    ("version", "keys", "most"), [(1, {}, 1), (2, {}, 1.15), (1, {"max_part_load_ratio": 0.9}, 0.9)]
)
def test_the_maximum_part_load_ratio(version, keys, most):
    plant = plant_of({"model": "McQuay WSC 471kW/5.89COP/Vanes", **keys}, version)
    y = steady(plant, 900, condenser_inlet_temperature=20)
    full = plant_of({"model": "McQuay WSC 471kW/5.89COP/Vanes"}).chillers[0].planned(y["supply_temperature"], 20)
    share = 0.2778889 + 0.2338363 * most + 0.4883748 * most**2
    assert (y["limit"], y["part_load_ratio"], y["cooling"]) == approx((2, most, most * float(full.capacity)))
    assert y["power"] == approx(share * float(full.full_load_power))


@pytest.mark.parametrize(
    "keys",
    [REFORMULATED, SCREW, {"kind": "electric", **SIZES}, {"model": "McQuay WSC 471kW/5.89COP/Vanes"}],
    ids=["default", "screw", "electric", "overloaded"],
)
@pytest.mark.parametrize("share", [0.01, 0.1, 0.3])
def test_a_starved_condenser_holds_its_limit_as_ipopt_does(keys, share):
    plant = plant_of(keys, version=2)
    inputs = {"condenser_flow": share * plant.chillers[0].tower_flow, "evaporator_inlet_temperature": 25}
    start = {"condenser_return_temperature_start": 39.8}
    exact, solved = (
        Simulator(plant, "chiller1", parameters=start | {"use_ipopt": ipopt}).step(inputs, 120)
        for ipopt in (False, True)
    )
    assert (exact["limit"], exact["condenser_return_temperature"]) == (3, approx(40, abs=1e-9))
    assert exact["cooling"] == approx(solved["cooling"], rel=1e-6)


@pytest.mark.slow
def test_the_condenser_s_limit_is_what_a_search_finds_for_every_published_chiller(shared_data):
    idf, rng, count = read_idf(shared_data / "equipment" / "Chillers.idf"), np.random.default_rng(0), 0
    for each in chillers_in(idf)[162:]:
        try:
            chiller = plant_of(chiller_table(idf, each.name, {})[0]).chillers[0]
        except UserError as error:
            assert "makes the condenser heat fall" in str(error)
            continue
        symbols = leaving, outlet, heat = [ca.SX.sym(name) for name in "xyq"]
        at = chiller.curves.at_temperatures(leaving, outlet)
        both = ca.fmin(at.cooling_for(heat), at.capacity), Compressor.cooling_for(at, heat)
        points = rng.uniform(3, 16, 300), rng.uniform(10, 45, 300), rng.uniform(0, 1.6, 300) * chiller.nominal_capacity
        direct, searched = ca.Function("limits", symbols, both)(*(row[None] for row in points))
        assert direct.full() == approx(searched.full(), abs=1e-9 * chiller.nominal_capacity), each.name
        count += 1
    assert count == 159


def test_the_buildings_library_s_reformulated_chillers(shared_data):
    table = pd.read_csv(shared_data / "reference" / "mbl_chiller_reformulated_eir.csv")
    idf, gaps = read_idf(shared_data / "equipment" / "Chillers.idf"), []
    inputs = {
        "supply_setpoint": "setpoint_C",
        "evaporator_inlet_temperature": "evap_in_C",
        "evaporator_flow": "evap_flow_kg_s",
        "condenser_inlet_temperature": "cond_in_C",
        "condenser_flow": "cond_flow_kg_s",
    }
    for model, points in table[table["in_fitted_range"] & ~table["at_capacity"]].groupby("chiller"):
        keys, _ = chiller_table(idf, f"ReformEIRChiller {model}", {})
        # The library has one range for all three curves.
        keys["condenser_outlet_range"] = keys["eir_curve"]["y_range"]
        chiller = Simulator(plant_of(keys), "chiller1")
        for _, point in points.iterrows():
            chiller.step({name: point[column] for name, column in inputs.items()}, 7200)
            y = chiller.step({}, 60)
            gaps.append((y["power"] / point["power_kW"] - 1, y["condenser_return_temperature"] - point["cond_out_C"]))
    assert len(gaps) == 285
    assert np.abs(gaps).max() < 1e-5


@pytest.mark.parametrize("kind", all_kinds(), ids=lambda kind: kind.kind)
def test_a_mixed_plant_keeps_every_limit_and_survives_json(kind):
    rng = np.random.default_rng(list(kind.kind.encode()))
    plant = mixed_plant(rng, kind)
    assert kind in map(type, plant.equipment.values())
    assert not violations(plant, *abuse(plant, rng, 1500))
    assert plant_from_dict(json.loads(json.dumps(asdict(plant)))) == plant


def test_the_catalogue_s_chillers_are_of_their_kind_and_physical():
    assert len(CATALOGUE) == 36
    for model, sheet in CATALOGUE.items():
        chiller = replace(plant_of({"model": model}, version=2).chillers[0], carnot_floor=True)
        assert chiller.kind == sheet.kind == ("reformulated_eir" if model.startswith("Reform") else "eir")
        assert model in PAPERS_MODELS or wrong_way(chiller) <= WRONG_WAY


@pytest.mark.slow
def test_the_catalogue_is_what_its_method_chooses(shared_data):
    written = Path(catalogue_data.__file__).read_text(encoding="utf-8")
    assert source(shared_data / "equipment" / "Chillers.idf") == written


def test_with_its_kind_a_reformulated_model_needs_no_prefix():
    assert plant_of({"kind": "reformulated_eir", "model": "york ys 879kW/5.82COP/Valve"}) == plant_of(SCREW)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (SCREW | {"kind": "eir"}, "as kind 'reformulated_eir', not 'eir'"),
        ({"model": "York YS 879kW/5.82COP/Valve"}, "not in the catalogue.*show catalogue"),
        (SCREW | {"kind": "electric"}, "catalogue has no chiller of the chiller kind 'electric'"),
        (SIZES | {"min_part_load_ratio": 0.6, "max_part_load_ratio": 0.5}, "above max_part_load_ratio"),
        (REFORMULATED | {"eir_curve": [1, 0, 0, 0, 0, 0]}, "Add .* fitted_condenser_outlet_range"),
        (SCREW | {"eir_curve": [-1, 0, 0, 0, 0, 0]}, "eir_curve .* is -1 at .* condenser outlet"),
        (SCREW | {"part_load_curve": [0] * 10}, "not positive and finite at a part-load ratio of 1"),
        (SCREW | {"reference_condenser_outlet_temperature": 5}, "reference lift is not positive"),
        ({"kind": "electric", "capacity_curve": [-1, 0, 0], **SIZES}, "capacity_curve of 'generic' is -1"),
        ({"kind": "electric", "part_load_curve": [9, -17, 9], **SIZES}, "condenser heat fall"),
    ],
)
def test_what_cannot_work_is_refused(keys, said):
    with pytest.raises(UserError, match=said):
        plant_of(keys)


def test_a_settled_chiller_is_where_its_steps_end():
    plant = plant_of(
        {"kind": "reformulated_eir", "nominal_capacity": 900, "nominal_cop": 6, "min_unloading_ratio": 0.5}
    )
    simulator = Simulator(plant, "chiller1")
    inputs = {"evaporator_flow": 30, "condenser_flow": 20, "condenser_inlet_temperature": 24, "supply_setpoint": 7}
    simulator.step(inputs | {"evaporator_inlet_temperature": 7 + 300 / (4.184 * 30)}, 36000)
    power = settled(plant.chillers[0], Point(300, 7, 24), heat=0, rounds=8, flows=(30, 20)).power(300)
    assert float(power) == approx(simulator.step({}, 60)["power"], rel=1e-8)
