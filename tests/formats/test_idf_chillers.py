import json
from dataclasses import asdict, replace

import numpy as np
import pytest

from ccwp_fmu import Simulator, load_plant
from ccwp_fmu.core.errors import UserError
from ccwp_fmu.formats.idf import file as idf_file
from ccwp_fmu.model.equipment.chiller.parts.catalogue import CATALOGUE
from ccwp_fmu.model.records import plant_from_dict
from ccwp_fmu.plants.idf import list_chillers

# A synthetic chiller.
IDF = """! A comment; with, marks
Version,25.2;
Chiller:Electric:EIR,
  ElectricEIRChiller Größe 1,  !- Name
  500000, 6.0, 6.67, 29.4, 0.02, 0.03,
  capacity, EIR, part load,
  0.15, 1.1, 1.0, 0.25,
  a, b, c, d, WaterCooled, , 0.9;
Curve:Biquadratic,capacity, 1.2,0.02,0,-0.01,0,0, 5,10, 15,30;
Curve:Biquadratic,eir, 0.5,-0.01,0,0.02,0,0, 4,9, 16,32;
Curve:Quadratic,Part Load, 0.2,0.3,0.5, 0.1,1.1;
"""
PART_LOAD = "Curve:Quadratic,Part Load, 0.2,0.3,0.5, 0.1,1.1;"
TABLE = """Table:Lookup,part load,ratios,,,,,,,,, 0.3,0.5,1; Table:IndependentVariableList,ratios,ratio;
Table:IndependentVariable,ratio,Linear,,,,,,,,, 0.2,0.6,1;"""


@pytest.fixture
def plant_with(tmp_path):
    def load(idf=IDF, keys='model = "größe 1"', path="'data/chillers.idf'"):
        (tmp_path / "data").mkdir(exist_ok=True)
        (tmp_path / "data" / "chillers.idf").write_bytes(idf if isinstance(idf, bytes) else idf.encode())
        (tmp_path / "plant.toml").write_text(f"[[chiller]]\nidf = {path}\n{keys}", encoding="utf-8")
        return load_plant(tmp_path / "plant.toml")

    return load


def steady(plant, cooling, setpoint=7.0, condenser=25.0, condenser_flow=30.0):
    chiller, flow = Simulator(plant, "chiller1"), plant.chillers[0].nominal_evaporator_flow
    inputs = {"supply_setpoint": setpoint, "evaporator_inlet_temperature": setpoint + cooling / (4.184 * flow)}
    chiller.step(inputs | {"condenser_inlet_temperature": condenser, "condenser_flow": condenser_flow}, 36000)
    return chiller.step({}, 60)


def test_a_chiller_comes_with_its_sizes_curves_ranges_and_ratios(plant_with):
    plant = plant_with()
    chiller = plant.chillers[0]
    assert (chiller.model, chiller.nominal_evaporator_flow, chiller.nominal_condenser_flow) == ("Größe 1", 20, 30)
    assert (chiller.capacity_curve.x_range, chiller.eir_curve.y_range) == ((5, 10), (16, 32))
    full = 500 * 1.09 * 0.93 / 6  # CapFunT and EIRFunT at 7 and 25 degC
    for share, modifier in ((0.6, 0.56), (0.2, 0.30625), (0.075, 0.30625 / 2)):  # loaded, unloaded, cycling
        outputs = steady(plant, share * 545)
        assert outputs["power"] == pytest.approx(full * modifier)
        assert outputs["condenser_heat"] == pytest.approx(share * 545 + 0.9 * full * modifier)


@pytest.mark.parametrize(
    "saved",
    [
        IDF.encode("cp1252"),
        IDF.encode("utf-16"),
        IDF.replace("\n", "\r\n").encode("utf-8-sig"),
        IDF.replace("\n", "\r").replace("Chiller:Electric:EIR", "CHILLER:ELECTRIC:EIR").encode(),
        IDF.replace("500000", "5.0D+05").replace("WaterCooled", "").encode(),
    ],
)
def test_ways_to_save_the_file(plant_with, saved):
    assert plant_with(saved) == plant_with()


def test_ways_to_name_the_file_and_the_chiller(plant_with):
    expected = plant_with()
    assert plant_with(path=r"'data\chillers.idf'") == expected
    assert plant_with(keys='model = " ElectricEIRChiller Größe 1"') == expected
    assert plant_with(keys="") == expected


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("WaterCooled", "EvaporativelyCooled", "'Größe 1' is evaporatively.*give nominal_capacity and nominal_cop"),
        ("Electric:EIR", "EngineDriven", "'Größe 1' is a Chiller:EngineDriven"),
        ("500000", "Autosize", "autosized fields: Reference Capacity. In the plant file give nominal_capacity"),
        ("0.03,", "autosize,", "Condenser Fluid Flow Rate. In the plant file give nominal_condenser_flow"),
        ("500000", "500 kW", "Reference Capacity of .* on line 3 is '500 kW'"),
        ("6.0", "nan", "Reference COP of .* is 'nan'"),
        ("6.0", "-6", "Reference COP of .* is -6. Give a value from 0.1 to 100"),
        ("0.15,", "15,", "Minimum Part Load Ratio of .* is 15"),
        ("capacity, EIR", "capacty, EIR", "the curve 'capacty' is not in chillers.idf. Did you mean 'capacity'"),
        ("EIR, part load", "EIR, eir", "not a function of the part-load ratio alone"),
        ("5,10, 15,30", "10,5, 15,30", "Minimum Value of x .* is 10, above the maximum"),
        ("1.2,0.02,0,-0.01,0,0", "1,2,0,02,0,-0,01,3,4", "has more numbers than its kind takes"),
        ("1.2,0.02", "0.1,0.02", "capacity_curve of 'Größe 1' is -0.1 at 5 degC leaving and 30"),
        ("0.1,1.1;", "0.1,1.1", "does not end with a semicolon"),
        (PART_LOAD, PART_LOAD + "Curve:Linear,part load,0,1,0,1;", "has a namesake on line 11"),
        (PART_LOAD, "Curve:ExponentialDecay,part load,0,1,1e4,0,1;", "not positive and finite at a part-load ratio"),
        ("0.1,1.1;", "10,110;", "starts at a part-load ratio of 10"),
        (PART_LOAD, TABLE.replace("0.5,1;", "0.5;"), "has 2 values, and its grid has 3 points"),
        (PART_LOAD, TABLE.replace("0.2,0.6", "0.6,0.2"), "do not rise"),
        (IDF, "Version,25.2;", "has no chiller"),
        (IDF, '{"Version": {}}', "has no chiller"),
        (IDF, '{"Version": {}', "is not valid epJSON: .*line 1"),
        (IDF, '{"a": 1}', "is not valid epJSON, which holds objects"),
    ],
)
def test_what_cannot_be_used_is_named(plant_with, old, new, said):
    with pytest.raises(UserError, match=said):
        plant_with(IDF.replace(old, new))


@pytest.mark.parametrize("text", [IDF, IDF.replace(PART_LOAD, TABLE)], ids=["curves", "table"])
def test_epjson_gives_the_chiller_of_its_idf(plant_with, text, tmp_path):
    import idfkit

    clean = "".join(f"{each.kind},{','.join(each.values)};\n" for each in idf_file.IdfFile(tmp_path, text).objects)
    (tmp_path / "clean.idf").write_text(("" if "Version," in clean else "Version,25.2;\n") + clean, encoding="latin-1")
    converted = idfkit.write_epjson(idfkit.load_idf(str(tmp_path / "clean.idf"), strict_parsing=False))
    assert plant_with(converted) == plant_with(text)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"keys": 'model = "Grösse 1"'}, "Did you mean 'Größe 1'"),
        ({"path": r'"data\new.idf"'}, "control character.*single quotes"),
        ({"path": r"'Q:\EnergyPlus\Chillers.idf'"}, "Windows computer.*'Chillers.idf'|does not exist"),
        ({"path": "'data/chiller.idf'"}, "does not exist. Did you mean 'chillers.idf'"),
    ],
)
def test_a_wrong_name_or_path(plant_with, arguments, said):
    with pytest.raises(UserError, match=said):
        plant_with(**arguments)


def test_autosized_flows_follow_from_the_capacity_that_is_given(plant_with):
    autosized = IDF.replace("500000", "autosize").replace("0.02, 0.03", "autosize, autosize")
    chiller = plant_with(autosized, "nominal_capacity = 1000").chillers[0]
    assert chiller.nominal_evaporator_flow * 4.184 * 5.56 == pytest.approx(1000, rel=1e-3)
    assert chiller.nominal_condenser_flow * 4.184 * 5.56 == pytest.approx(1000 * (1 + 0.9 / 6), rel=1e-3)


def test_a_table_saturates_the_condenser_exactly_and_survives_json(plant_with):
    plant = plant_with(IDF.replace(PART_LOAD, TABLE))
    assert plant_from_dict(json.loads(json.dumps(asdict(plant)))) == plant
    assert steady(plant, 0.8 * 545)["power"] == pytest.approx(500 * 1.09 * 0.93 / 6 * 0.75)
    starved = steady(plant, 0.8 * 545, condenser_flow=4.0)
    assert (starved["limit"], starved["condenser_heat"]) == (3, pytest.approx(4.184 * 4 * 15))


def test_a_file_is_parsed_once_and_again_when_it_changes(plant_with):
    idf_file._parsed.cache_clear()
    plant_with(keys="[[chiller]]\nidf = 'data/chillers.idf'\n" * 5)
    assert idf_file._parsed.cache_info().misses == 1
    assert plant_with(IDF.replace("6.0", "7.0")).chillers[0].nominal_cop == 7


@pytest.mark.parametrize("cop", [3.0, 7.0])
def test_the_default_shape_has_its_capacity_and_cop_at_the_rating_point(tmp_path, cop):
    (tmp_path / "plant.toml").write_text(f"[[chiller]]\nnominal_capacity = 900\nnominal_cop = {cop}")
    plant = load_plant(tmp_path / "plant.toml")
    outputs = steady(plant, 899.99, 6.67, 29.44, plant.chillers[0].nominal_condenser_flow)
    assert outputs["power"] == pytest.approx(900 / cop, rel=1e-4)
    assert outputs["part_load_ratio"] == pytest.approx(1, rel=1e-4)
    assert outputs["condenser_return_temperature"] == pytest.approx(35, abs=0.01)


def test_the_listing_gives_sizes_and_reasons(tmp_path):
    other = (
        "Chiller:Electric:EIR,Roof,autosize,3,,,,,capacity,eir,part load,,,,,,,,,AirCooled; Chiller:Absorption,Steam;"
    )
    (tmp_path / "a.idf").write_text(IDF + other, encoding="utf-8")
    usable, roof, steam = list_chillers(tmp_path / "a.idf")
    assert (usable.name, usable.nominal_capacity, usable.nominal_cop, usable.refusal) == ("Größe 1", 500, 6, None)
    assert (roof.nominal_capacity, roof.nominal_cop) == (None, 3)
    assert roof.refusal.startswith("'Roof' has autosized fields")
    assert steam.refusal.startswith("'Steam' is a Chiller:Absorption")


def published(shared_data, tmp_path, names, version=1):
    path = json.dumps(str(shared_data / "equipment" / "Chillers.idf"))
    tables = "".join(f"[[chiller]]\nidf = {path}\nmodel = '{name}'\n" for name in names)
    (tmp_path / "plant.toml").write_text(f"format = {version}\n{tables}")
    return load_plant(tmp_path / "plant.toml")


def test_the_catalogue_is_what_the_data_set_has(shared_data, tmp_path):
    for chiller in published(shared_data, tmp_path, CATALOGUE, version=2).chillers:
        sheet = asdict(CATALOGUE[chiller.model])
        del sheet["part_load_curve"]["x_range"], sheet["compressor"], sheet["drive"]
        read = {key: value for key, value in asdict(chiller).items() if key in sheet}
        del read["part_load_curve"]["x_range"]
        assert read == sheet


@pytest.mark.slow
def test_each_published_chiller_runs_within_its_limits_or_is_refused_by_name(shared_data, tmp_path):
    listed = list_chillers(shared_data / "equipment" / "Chillers.idf")
    assert all(each.name in each.refusal for each in listed if each.refusal)
    assert sum(each.kind == "Chiller:Electric:EIR" for each in listed) == 162
    plant = published(shared_data, tmp_path, [each.name for each in listed if not each.refusal])
    assert (len(listed), len(plant.chillers)) == (323, 319)
    rng, limits = np.random.default_rng(4), set()
    for number, chiller in enumerate(plant.chillers):
        held = replace(chiller, extrapolation="hold" if number % 2 else "lift")
        simulator = Simulator(replace(plant, chillers=(held,)), "chiller1")
        for _ in range(40):
            inputs = {
                "supply_setpoint": rng.uniform(4, 15),
                "evaporator_inlet_temperature": rng.uniform(4, 25),
                "condenser_inlet_temperature": rng.uniform(5, 39),
                "evaporator_flow": max(rng.uniform(-0.1, 1), 0) * chiller.max_evaporator_flow,
                "condenser_flow": max(rng.uniform(-0.1, 1), 0) * chiller.max_condenser_flow,
            }
            outputs = simulator.step(inputs, rng.choice([60, 600]))
            required = 4.184 * inputs["evaporator_flow"]
            required *= max(inputs["evaporator_inlet_temperature"] - inputs["supply_setpoint"], 0)
            assert np.isfinite(list(outputs.values())).all(), chiller.model
            assert 0 <= outputs["cooling"] <= required + 1e-6, chiller.model
            assert (outputs["power"] > 0) == (outputs["cooling"] > 0), chiller.model
            assert outputs["part_load_ratio"] <= 1 + 1e-9, chiller.model
            assert outputs["condenser_return_temperature"] <= 40 + 1e-9, chiller.model
            assert outputs["supply_temperature"] >= 4 - 1e-9, chiller.model
            limits.add(outputs["limit"])
    assert limits == {1, 2, 3, 4}
