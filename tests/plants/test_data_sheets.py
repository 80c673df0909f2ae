"""Chillers and tanks as their data sheets give them. All sheets here are synthetic."""

import dataclasses
import json
import re
from pathlib import Path

import numpy as np
import pytest

from ccwp_fmu import Simulator, UserError
from ccwp_fmu.cli.show import show
from ccwp_fmu.model.records import plant_from_dict
from ccwp_fmu.plants.load import parse_plant
from ccwp_fmu.plants.plausibility import plant_warnings
from ccwp_fmu.plants.signs import performance

TON, GPM = 3.516853, 0.0630902
SHEET = """format = 2
[[chiller]]
nominal_capacity = "2500 ton"
nominal_cop = "0.585 kW/ton"
rated_leaving_temperature = "42 degF"
rated_entering_temperature = "56 degF"
rated_condenser_inlet_temperature = "85 degF"
"""
AIR = SHEET.replace("0.585", "1.2").replace("85 degF", "100 degF")
WATER_KINDS = {
    "eir": "",
    "model": 'model = "York YT 1368kW/7.35COP/VSD"\n',
    "reformulated_eir": 'kind = "reformulated_eir"\n',
    "electric": 'kind = "electric"\n',
}
AIR_KINDS = {"air": 'kind = "air_cooled"\nfan_power_ratio = 0.03\n', "air_electric": 'kind = "air_cooled_electric"\n'}


def celsius(fahrenheit):
    return (fahrenheit - 32) / 1.8


def settled(plant, tons, condenser, leaving=42):
    """The tons, the kW/ton and the leaving degF of the running chiller, whose water comes back warmed by `tons`."""
    chiller = plant.chillers[0]
    flow = chiller.nominal_evaporator_flow
    inputs = {"supply_setpoint": celsius(leaving), "evaporator_flow": flow}
    inputs["evaporator_inlet_temperature"] = celsius(leaving) + tons * TON / (4.184 * flow)
    inputs["condenser_inlet_temperature" if chiller.tower_flow else "dry_bulb"] = celsius(condenser)
    simulator = Simulator(plant, "chiller1")
    simulator.step(inputs, 7200)
    out = simulator.step({}, 60)
    given = out["cooling"] / TON
    return given, (out["power"] + out.get("fan_power", 0)) / given, out["supply_temperature"] * 1.8 + 32


def integrated(plant, tons, inlets, leaving=42):
    """AHRI's formula for kW/ton, from the running chiller."""
    points = zip((0.01, 0.42, 0.45, 0.12), (1, 0.75, 0.5, 0.25), inlets, strict=True)
    return 1 / sum(weight / settled(plant, tons * load, inlet, leaving)[1] for weight, load, inlet in points)


@pytest.mark.parametrize("kind", [*WATER_KINDS, *AIR_KINDS])
@pytest.mark.parametrize("shaped", [False, True])
def test_capacity_and_power_come_back_at_the_rating_point(kind, shaped):
    text, rated, inlet = (
        (SHEET + WATER_KINDS[kind], 0.585, 85) if kind in WATER_KINDS else (AIR + AIR_KINDS[kind], 1.2, 100)
    )
    plant = parse_plant(text + f'nplv = "{0.7 * rated} kW/ton"' * shaped)
    assert settled(plant, 2500, inlet) == pytest.approx((2500, rated, 42), rel=1e-3)
    assert settled(plant, 2525, inlet)[2] > 42.02, "it has no more than its capacity"
    assert plant.chillers[0].nominal_evaporator_flow / GPM == pytest.approx(2500 * 24 / 14, rel=1e-3)
    if shaped:
        inlets = (85, 75, 65, 65) if kind in WATER_KINDS else (100, 80, 65, 55)
        assert integrated(plant, 2500, inlets) == pytest.approx(0.7 * rated, rel=1e-3)


def test_an_iplv_holds_at_the_standards_conditions_whatever_the_rating(capsys, tmp_path):
    (path := tmp_path / "plant.toml").write_text(SHEET + 'iplv = "0.45 kW/ton"')
    show(str(path), display_units="ip")
    printed = capsys.readouterr().out
    assert re.search(r"IPLV +0.450 kW/ton +0.450 kW/ton", printed)
    assert re.search(r"Capacity at 42 and 85 degF +2,500.0 ton +2,500.0 ton", printed)
    tons = float(re.search(r"Capacity at 44 and 85 degF +([\d,.]+)", printed)[1].replace(",", ""))
    assert integrated(parse_plant(path.read_text()), tons, (85, 75, 65, 65), 44) == pytest.approx(0.45, rel=1e-3)


@pytest.mark.parametrize("kind", WATER_KINDS)
def test_the_sheets_points_come_back(kind):
    plant = parse_plant(SHEET + WATER_KINDS[kind] + 'part_load_cops = [0.585, 0.5, 0.47, 0.61, "kW/ton"]')
    results = [settled(plant, tons, inlet)[1] for tons, inlet in ((1875, 75), (1250, 65), (625, 65))]
    assert results == pytest.approx([0.5, 0.47, 0.61], rel=1e-3)


def test_points_at_a_constant_condenser_temperature():
    points = 'part_load_ratios = [80, 40, "%"]\npart_load_condenser_inlets = [85, 85, "F"]\npart_load_cops = [6.2, 5.3]'
    plant = parse_plant(SHEET + points)
    assert [TON / settled(plant, tons, 85)[1] for tons in (2000, 1000)] == pytest.approx([6.2, 5.3], rel=1e-3)


@pytest.mark.parametrize("kind", ["eir", "reformulated_eir", "air"])
@pytest.mark.parametrize("share", [0.55, 0.95])
def test_shaped_curves_keep_the_right_signs(kind, share):
    text, rated = (AIR + AIR_KINDS[kind], 1.2) if kind == "air" else (SHEET + WATER_KINDS[kind], 0.585)
    (chiller,) = parse_plant(text + f'nplv = "{share * rated} kW/ton"').chillers
    power, _ = performance(chiller, np.linspace(12, 4, 9), np.linspace(15, 36, 15), np.linspace(0.05, 1, 20))
    for axis in range(3):
        assert np.nanmin(np.diff(power, axis=axis)) >= -1e-6


def test_a_shaped_chiller_keeps_its_condensers_limit():
    compressor = parse_plant(SHEET + 'part_load_cops = [0.5, 0.47, 0.61, "kW/ton"]').chillers[0].planned(6.0, 27.0)
    for heat in np.linspace(0, 10_000, 101):
        made = float(compressor.condenser_heat(compressor.cooling_for(heat)))
        assert heat - 1e-3 <= made <= heat + 1e-9


@pytest.mark.parametrize(
    ("text", "supply"),
    [
        (SHEET, 42),
        (SHEET.replace("format = 2", "format = 1"), 42),
        (SHEET.replace('"56', '"58').replace('"42', '"38') + 'nominal_condenser_flow = "5000 gpm"', 38),
        (SHEET.replace('"56', '"62').replace('"42', '"54'), 54),
    ],
    ids=["issue", "format 1", "large rises", "warm"],
)
def test_the_whole_plant_delivers_its_tons(text, supply):
    """With no key but the sheet's, under the rules, on the towers' design day. Pumps and pipes take their share."""
    plant = parse_plant(text)
    assert [each for each in plant_warnings(plant) if "wrong sign" not in each] == []
    simulator = Simulator(plant, "controlled")
    simulator.step({"coil[1].load": 0.98 * 2500 * TON, "wet_bulb": 25.5}, 6 * 3600)
    out = simulator.step({}, 600)
    assert out["coil[1].cooling"] == pytest.approx(0.98 * 2500 * TON)
    assert out["chiller[1].supply_temperature"] == pytest.approx(celsius(supply), abs=0.1)


def test_a_rated_plant_survives_its_summary():
    plant = parse_plant(SHEET + "nplv = 9\n[storage]\nvolume = 100\nrated_cold_temperature = 4")
    assert plant_from_dict(json.loads(json.dumps(dataclasses.asdict(plant)))) == plant


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (SHEET + 'nplv = "0.38 COP"', "the curves of 'generic' reach only"),
        (SHEET + 'nplv = "0.1 kW/ton"', "reach only|asks for a COP"),
        (SHEET + 'nominal_evaporator_flow = "6000 gpm"', "rated rise of 7.78 K take 270.2 kg/s"),
        (SHEET.replace('"56', '"40'), "at least 1 K above"),
        (SHEET + "max_condenser_return_temperature = 33", "leaves the condenser at 34.6"),
        (SHEET + 'part_load_cops = [0.5, 0.47, 0.61, "COP"]', "Check part_load_cops and its unit"),
        (SHEET + "part_load_cops = [7, 8]", "or add part_load_ratios"),
        (SHEET + "part_load_cops = [7, 8]\npart_load_ratios = [75, 50]", r'\[75, 50, "%"\]'),
        (SHEET + "part_load_ratios = [0.5]", "without part_load_cops"),
        (SHEET.replace("0.585", "0.2"), "below an ideal chiller's"),
        (SHEET + "[storage]\ncapacity = 1000\nvolume = 100", "both capacity and volume"),
        (SHEET + "[storage]\ncapacity = 1000\nrated_cold_temperature = 20", "not colder than"),
    ],
    ids=lambda value: value[-20:],
)
def test_mistakes(text, said):
    with pytest.raises(UserError, match=said):
        parse_plant(text)


@pytest.mark.parametrize("kind", ["two_part", "stratified", "ice"])
def test_a_full_tank_delivers_its_capacity(kind):
    keys = "cold_fraction_start = 1\nloss_rate = 0" if kind == "ice" else "cold_fraction_start = 0.95"
    keys += "\nu_value = 0" * (kind == "stratified")
    tank = f'[storage]\nkind = "{kind}"\ncapacity = "3000 ton h"\n{keys}\n'
    plant = parse_plant(f"distribution = false\n{SHEET}{tank}[[coil]]\nexternal = true\nmetered = false")
    assert plant.storage.rated_capacity == pytest.approx(3000 * TON)
    simulator = Simulator(plant)
    full = simulator.outputs["storage.stored_cooling"]
    flows = {"coil[1].flow": 250, "chiller[1].evaporator_flow": 250, "storage.flow": -100}
    temperatures = {"coil[1].external_return_temperature": celsius(56), "supply_setpoint": celsius(42)}
    out = simulator.step(flows | temperatures, 12 * 3600)
    assert full - out["storage.stored_cooling"] == pytest.approx(3000 * TON, rel=0.01)


@pytest.mark.parametrize(("coil", "rise"), [("", 6.67), ("design_rise = 10", 10), ('kind = "saturating"', 5)])
def test_with_no_rating_a_tank_has_its_capacity_at_the_coils_rise(coil, rise):
    text = f"[[chiller]]\nnominal_capacity = 2000\nnominal_cop = 6\n[storage]\ncapacity = 6000\n[[coil]]\n{coil}"
    assert parse_plant(text).storage.mass * 0.9 * 4.184 * rise / 3600 == pytest.approx(6000)


def test_a_tanks_volume_follows_its_rated_temperatures(capsys, tmp_path):
    tank = '[storage]\ncapacity = "30000 ton h"\nrated_cold_temperature = "40 F"\nrated_warm_temperature = "60 F"'
    (path := tmp_path / "plant.toml").write_text(SHEET + tank)
    show(str(path), display_units="ip")
    gallons = re.search(r"30,000 ton-h from 40 to 60 degF, ([\d,]+) gal", capsys.readouterr().out)[1]
    assert float(gallons.replace(",", "")) == pytest.approx(30_000 * 12_000 / (8.345 * 20 * 0.9), rel=1e-3)


def test_the_manuals_plant_loads_without_a_warning():
    plant = parse_plant((Path(__file__).parents[2] / "examples/tutorial/campus.toml").read_text(encoding="utf-8"))
    assert plant.nominal_capacity == pytest.approx(6000 * TON) and plant_warnings(plant) == []


@pytest.mark.parametrize(("control", "fahrenheit"), [("", 42), ('[control]\nsetpoint = "47 degF"', 47)])
def test_a_plant_keeps_its_own_setpoint_if_no_command_gives_one(control, fahrenheit):
    plant = Simulator(parse_plant(SHEET + control))
    assert plant.inputs["supply_setpoint"] == pytest.approx(celsius(fahrenheit))
    outputs = plant.step({}, 7200)
    assert outputs["chiller[1].supply_temperature"] == pytest.approx(celsius(fahrenheit), abs=0.01)


def test_unlike_ratings_count_by_their_capacity():
    chiller = "[[chiller]]\nnominal_capacity = {}\nnominal_cop = 6\nrated_leaving_temperature = {}\n"
    plant = parse_plant(chiller.format(3000, 5) + chiller.format(1000, 9))
    assert plant.control.setpoint == pytest.approx((3 * 5 + 9) / 4)
