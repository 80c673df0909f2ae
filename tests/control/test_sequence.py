"""The plant file's [control] table, and the steps of the rules that it switches on."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from ccwp_fmu import Simulator, UserError
from ccwp_fmu.control.steps.dispatch import load_weights
from ccwp_fmu.model.identity import identity
from ccwp_fmu.model.records import plant_from_dict
from ccwp_fmu.parts import build_system
from ccwp_fmu.plants.load import parse_plant

EQUIPMENT = """
format = 1
[[chiller]]
name = "large"
nominal_capacity = 1000
nominal_cop = 6
nominal_evaporator_flow = 40
nominal_condenser_flow = 50
[[chiller]]
name = "small"
nominal_capacity = 500
nominal_cop = 5
nominal_evaporator_flow = 20
nominal_condenser_flow = 25
"""
TANK = "[storage]\nmass = 1e5\n"


def plant_with(control, more=""):
    return parse_plant(f"{EQUIPMENT}{more}\n[control]\n{control}")


def settled(control, load, more="", parameters=None, **weather):
    """The strict plant's outputs and the commands, after three steady hours."""
    controlled = Simulator(plant_with(control, more), "controlled", parameters={"strict": True} | (parameters or {}))
    for _ in range(18):
        outputs = controlled.step({"coil[1].load": load, "wet_bulb": 15.0} | weather, 600)
    return outputs


def test_each_released_parameter_is_a_key_and_takes_its_start_from_it():
    released = build_system(parse_plant(EQUIPMENT + TANK), "controller").parameters
    own = [each for each in released if each.name.startswith("control")]
    wanted = {each.name: False if each.kind == "boolean" else 0.9 * each.start for each in own}
    lines = [f"{name[len('control.') :]} = {json.dumps(value)}" for name, value in wanted.items()]
    changed = build_system(plant_with("\n".join(lines), TANK), "controller").parameters
    assert [each.name for each in changed] == [each.name for each in released]
    assert {each.name: each.start for each in changed if each.name in wanted} == wanted and len(wanted) == 11


def test_an_empty_table_changes_nothing_and_a_full_one_survives_json():
    assert identity(plant_with(""), "controlled", "si") == identity(parse_plant(EQUIPMENT), "controlled", "si")
    plant = plant_with('setpoint = 5.5\nchiller_order = ["small"]\nstage_loads = [200]')
    assert plant_from_dict(json.loads(json.dumps(asdict(plant)))) == plant


def test_new_variables_are_numbered_after_the_released_ones():
    def references(plant):
        system = build_system(plant, "controlled")
        pairs = zip(system.variables, system.references, strict=True)
        return {each.name: reference for each, reference in pairs if each.since == 1}

    before = references(parse_plant(EQUIPMENT))
    after = references(plant_with("reset_rise = 2\ncondenser_approach = 4\nstage_loads = [200]\nspare_flow = 0"))
    assert before == after


def test_a_parameter_wins_over_the_table():
    assert settled("setpoint = 5.5", 600)["load_supply_temperature"] == approx(5.5)
    assert settled("setpoint = 5.5", 600, parameters={"control.setpoint": 8})["load_supply_temperature"] == approx(8)


@pytest.mark.parametrize(("dry_bulb", "supply"), [(-5, 9), (10, 9), (15, 8.25), (30, 6), (40, 6)])
def test_the_setpoint_rises_in_cold_weather(dry_bulb, supply):
    control = "setpoint = 6\nreset_rise = 3\nreset_cold_dry_bulb = 10\nreset_warm_dry_bulb = 30"
    assert settled(control, 600, dry_bulb=dry_bulb)["load_supply_temperature"] == approx(supply)


@pytest.mark.parametrize("kind", ["yorkcalc", "cooltools", "merkel"])
@pytest.mark.parametrize("load", [400, 1100])
def test_the_fans_hold_a_condenser_setpoint(kind, load):
    towers = f'[[tower]]\nkind = "{kind}"\ncount = 2\n'
    outputs = settled("condenser_setpoint = 24\nmin_condenser_flow_ratio = 1", load, towers)
    assert outputs["condenser_supply_temperature"] == approx(24, abs=0.2)


@pytest.mark.parametrize(("wet_bulb", "held"), [(5, 20), (15, 23), (19, 26)])
def test_the_condenser_setpoint_follows_the_wet_bulb_between_its_limits(wet_bulb, held):
    control = "condenser_approach = 8\nmin_condenser_temperature = 20\nmax_condenser_temperature = 26"
    assert settled(control, 800, wet_bulb=wet_bulb)["condenser_supply_temperature"] == approx(held, abs=0.2)


def test_a_setpoint_out_of_reach_runs_the_fans_at_full_speed():
    assert settled("condenser_setpoint = 12", 800)["tower[1].air_flow_ratio"] == 1


def test_a_bypass_mixes_the_return_into_the_supply():
    outputs = settled("condenser_setpoint = 24\ntower_bypass = 0.25", 800)
    mixed = 0.75 * 24 + 0.25 * outputs["condenser_return_temperature"]
    assert outputs["condenser_supply_temperature"] == approx(mixed, abs=0.2) and mixed > 25


@pytest.mark.parametrize("tower", ['kind = "merkel"\nspeeds = "one"', 'kind = "cooltools"'])
def test_a_cycling_fan_runs_no_longer_when_its_setpoint_is_also_the_freeze_protection(tower):
    control = "condenser_setpoint = 15\nmin_condenser_flow_ratio = 1"
    free, protected = (
        settled(control, 250, f"[[tower]]\n{tower}\nmin_supply_temperature = {floor}\n", wet_bulb=3.0)
        for floor in (0, 15)
    )
    assert 0 < free["tower[1].air_flow_ratio"] < 0.5
    assert protected["fan_power"] == approx(free["fan_power"], rel=0.01)
    assert protected["condenser_supply_temperature"] == approx(15, abs=0.3)


@pytest.mark.parametrize(("bypass", "largest", "running"), [(0, 60, 2), (0.25, 60, 1), (0.25, 45, 2)])
def test_water_that_counts_as_bypassed_starts_no_tower_that_is_not_needed_to_carry_it(bypass, largest, running):
    towers = f"[[tower]]\ncount = 2\nnominal_flow = 40\nmax_flow = {largest}\n"
    control = "condenser_setpoint = 24\nmin_condenser_flow_ratio = 1\nstage_down = 0.95\n"
    outputs = settled(f"{control}tower_bypass = {bypass}", 600, towers)
    assert outputs["tower[1].on"] + outputs["tower[2].on"] == running and outputs["condenser_flow"] == approx(50)


@pytest.mark.parametrize(
    ("control", "load", "cooling"),
    [
        ("", 300, [300, 0]),
        ('chiller_order = ["small"]', 300, [0, 300]),
        ("stage_loads = [400]", 300, [300, 0]),
        ('stage_loads = [400]\nload_sharing = "equal"', 600, [300, 300]),
        ('stage_loads = [0]\nload_sharing = "equal"', 300, [150, 150]),
        ('stage_loads = [0]\nload_sharing = "sequential"', 600, [600, 0]),
        ("stage_loads = [0]\ncondenser_setpoint = 29.4", 600, [400, 200]),
    ],
)
def test_staging_and_sharing(control, load, cooling):
    outputs = settled(f"{control}\nmin_evaporator_flow_ratio = 0", load)
    assert [outputs[f"chiller[{i}].cooling"] for i in (1, 2)] == approx(cooling, abs=1)


def test_a_chiller_that_is_needed_starts_below_its_stage_load():
    outputs = settled("stage_loads = [2500]", 1300)
    assert outputs["chiller[2].on"] and outputs["unmet_load"] == approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("sharing", "heat", "loads"),
    [
        ("equal", 900, [400, 100, 0, 400]),
        ("equal", 1300, [700, 100, 0, 500]),
        ("sequential", 900, [300, 100, 0, 500]),
        ("sequential", 5000, [1000, 100, 0, 500]),
    ],
)
def test_no_chiller_is_given_more_than_its_capacity(sharing, heat, loads):
    assert list(map(float, load_weights(sharing, [3, 2, 1, 0], [1000, 100, 0, 500], heat))) == approx(loads)


def test_constant_speed_pumps_get_the_nominal_flows():
    banks = '[primary_pumps]\npump_speed = "constant"\n[condenser_pumps]\npump_speed = "constant"\n'
    constant, variable = settled("", 300, banks), settled("", 300)
    assert (constant["chilled_water_flow"], constant["condenser_flow"]) == approx((40, 50))
    assert variable["chilled_water_flow"] < 15 and variable["condenser_flow"] < 20


@pytest.mark.parametrize(("control", "flow"), [("", 23), ("spare_flow = 0", 20)])
def test_spare_flow_for_an_external_coil(control, flow):
    controlled = Simulator(plant_with(control).with_external_coils(), "controlled")
    outputs = controlled.step({"coil[1].flow": 20, "coil[1].external_return_temperature": 12}, 600)
    assert outputs["chilled_water_flow"] == approx(flow)


@pytest.mark.parametrize("sharing", ["capacity", "equal", "sequential"])
def test_a_whole_sequence_passes_strict_under_jumping_conditions(sharing):
    control = f'load_sharing = "{sharing}"\nreset_rise = 3\ncondenser_approach = 4\ntower_bypass = 0.2\n'
    control += "stage_loads = [300]\nmin_evaporator_flow_ratio = 0\nstage_up = 1\nstage_down = 1\nmin_run_time = 0"
    controlled = Simulator(plant_with(control, TANK), "controlled", parameters={"strict": True})
    rng = np.random.default_rng(0)
    for _ in range(300):
        load, wet_bulb, price = max(rng.uniform(-400, 2000), 0), rng.uniform(-20, 32), rng.uniform(0, 0.3)
        given = {"coil[1].load": load, "wet_bulb": wet_bulb, "dry_bulb": wet_bulb + 5, "price": price}
        assert controlled.step(given, 600)["repairs"] == 0


@pytest.mark.parametrize(
    ("control", "said"),
    [
        ("setpiont = 6", "Did you mean 'setpoint'"),
        ("setpoint = 22", "setpoint is 22 degC. Give a value from 4 to 15"),
        ('chiller_order = ["lage"]', "no chiller is named so"),
        ('chiller_order = "large"', "Give a list of names"),
        ('chiller_order = ["large", "large"]', "twice"),
        ("stage_loads = [100, 200]", "one for each chiller after the first"),
        ('stage_loads = [-1, "kW"]', "negative or falls"),
        ("use_storage = false", "has no tank"),
        ("reset_cold_dry_bulb = 5", "without reset_rise"),
        ("reset_rise = 2\nreset_cold_dry_bulb = 30", "not below"),
        ("condenser_setpoint = 20\ncondenser_approach = 3", "Keep one"),
        ("condenser_setpoint = 2", "min_supply_temperature"),
        ("tower_bypass = 0.1", "without condenser_setpoint"),
    ],
)
def test_a_fault_in_the_table_is_named(control, said):
    with pytest.raises(UserError, match=r"^in \[control\], ") as error:
        plant_with(control)
    assert said in str(error.value)


def test_the_example_in_the_manual_loads():
    page = (Path(__file__).parents[2] / "docs/control/controller.md").read_text(encoding="utf-8")
    assert parse_plant(page.split("```toml")[1].split("```")[0]).control.chiller_order == ("pony", "CH-1")
