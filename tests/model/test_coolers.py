"""The kinds `dry_cooler` and `fluid_cooler`, alone and under the rules."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from ccwp_fmu import Simulator, UserError
from ccwp_fmu.control.steps.capacity import best_condenser_water
from ccwp_fmu.plants.load import parse_plant

C = 4.184
CHILLERS = "[[chiller]]\nnominal_capacity = 900\nnominal_cop = 6\ncount = 2\n"
DRY, FLUID = (f'[[tower]]\nkind = "{kind}"\n' for kind in ("dry_cooler", "fluid_cooler"))
SHEET = 'nominal_flow = "800 gpm"\ndesign_range = "12 degF"\nnominal_air_flow = "400000 cfm"\nnominal_fan_power = 60\n'


def settled(table, **inputs):
    tower = Simulator(parse_plant(CHILLERS + table), "tower1")
    tower.step(inputs, 4 * 7200)
    return tower.step(inputs, 60)


def day(tables, dry_bulb, load=0.7, **parameters):
    """The outputs after a synthetic day, whose dry bulb swings by 6 K about this mean."""
    plant = parse_plant(CHILLERS + tables)
    controlled = Simulator(plant, "controlled", parameters=parameters)
    for swing in np.sin(2 * np.pi * (np.arange(0, 24, 0.5) - 9) / 24):
        air = {"dry_bulb": dry_bulb + 6 * swing, "wet_bulb": dry_bulb - 9 + 3 * swing}
        y = controlled.step(air | {"coil[1].load": 1800 * load * (0.7 + 0.3 * swing)}, 1800)
    return y


def test_a_dry_cooler_meets_its_data_sheet():
    sheet = SHEET + 'design_dry_bulb = "100 degF"\ndesign_approach = "15 degF"'
    y = settled(DRY + sheet, dry_bulb=(100 - 32) / 1.8, inlet_temperature=(127 - 32) / 1.8)
    assert (y["supply_temperature"], y["fan_power"]) == (approx((115 - 32) / 1.8), approx(60))
    assert y["evaporation"] == y["drift"] == y["blowdown"] == 0


def test_a_fluid_cooler_meets_its_data_sheet_and_its_pump_runs_with_the_fan():
    sheet = FLUID + SHEET + 'design_approach = "12 degF"\nspray_pump_power = 5'
    point = {"wet_bulb": 25.5, "dry_bulb": 34.94, "inlet_temperature": 25.5 + 24 / 1.8}
    y = settled(sheet, **point)
    assert (y["supply_temperature"], y["fan_power"]) == (approx(25.5 + 12 / 1.8), approx(65))
    y = settled(sheet, **point, air_flow_ratio=0)
    assert (y["heat"], y["fan_power"], y["evaporation"]) == approx((0, 0, 0), abs=1e-6)


@pytest.mark.parametrize(
    ("table", "heat", "fan", "air"),
    [(DRY, 2931, 117.68, 2931 / 5.56 / (1.005 * 1.146)), (FLUID, 87.921, 2.25, 3.02)],
    ids=["BAC's, whose air warms as its water cools", "EnergyPlus's example"],
)
def test_a_default_cooler_of_its_sources_size_has_that_ones_fan_and_air(table, heat, fan, air):
    plant = parse_plant(f'{CHILLERS}{table}nominal_flow = "{heat / C / 5.56} kg/s"')
    assert (plant.towers[0].nominal_fan_power, plant.towers[0].full_air_flow) == approx((fan, air), rel=0.01)


def test_drier_air_takes_more_of_a_fluid_coolers_water():
    humid, dry = (settled(FLUID + "nominal_air_flow = 80", wet_bulb=20, dry_bulb=each) for each in (22, 37))
    # The air, about 92 kg/s, also cools by 15 K more.
    assert dry["evaporation"] - humid["evaporation"] == approx(92 * 1.005 * 15 / 2501, rel=0.1)


@pytest.mark.parametrize(("air", "water"), [(1, 1), (0.4, 1), (1, 0.3), (0.5, 0.5)])
def test_a_dry_cooler_is_a_cross_flow_exchanger(air, water):
    """Against a march through a grid of cells, in which neither stream mixes."""
    conductance = 250 / (2 / 3 / air**0.8 + 1 / 3 / water**0.85)
    of_air, of_water, count = 1.005 * 101325 / 287 / 293.15 * 200 * air, C * 50 * water, 200
    waters = np.full(count, 40.0)
    for _ in range(count):
        passing = 20.0
        for row in range(count):
            heat = conductance / count**2 * (waters[row] - passing)
            waters[row], passing = waters[row] - heat / (of_water / count), passing + heat / (of_air / count)
    table = DRY + "nominal_flow = 50\nnominal_air_flow = 200\nconductance = 250"
    y = settled(table, dry_bulb=20, inlet_temperature=40, water_flow=50 * water, air_flow_ratio=air)
    assert 40 - y["supply_temperature"] == approx(40 - waters.mean(), rel=0.02)


@pytest.mark.parametrize(("dry_bulb", "outlet"), [(45, 35), (-30, 5)])
def test_a_dry_cooler_neither_warms_nor_freezes_its_water(dry_bulb, outlet):
    assert settled(DRY, dry_bulb=dry_bulb, inlet_temperature=35, water_flow=20)["supply_temperature"] == approx(outlet)


@pytest.mark.parametrize(
    ("keys", "said"),
    [("design_wet_bulb = 25", "Did you mean 'design_dry_bulb'"), ("nominal_air_flow = 50", "at design_dry_bulb = 35")],
)
def test_a_dry_cooler_refuses(keys, said):
    with pytest.raises(UserError, match=said):
        parse_plant(CHILLERS + DRY + keys)


def test_only_the_coolers_add_the_dry_bulb():
    assert ["dry_bulb" in Simulator(parse_plant(CHILLERS + each)).inputs for each in ("", DRY, FLUID)] == [0, 1, 1]


@pytest.mark.parametrize("tables", [DRY, FLUID, DRY + "[[tower]]"], ids=["dry", "fluid", "mixed"])
@pytest.mark.parametrize("dry_bulb", [-10, 29])
def test_by_default_the_rules_carry_a_frosty_and_a_design_day(tables, dry_bulb):
    assert day(tables, dry_bulb)["unmet_energy"] < 1


def test_a_chillers_own_limit_stays():
    assert day("max_condenser_return_temperature = 40\n" + DRY, 29)["unmet_energy"] > 1000


def test_the_rules_slow_the_costly_fans_of_a_dry_cooler():
    """They save less in the chillers than they draw. Cheap fans run faster."""

    def air(power):
        controlled = Simulator(parse_plant(f"{CHILLERS}{DRY}nominal_fan_power = {power}"), "controlled")
        controlled.step({"dry_bulb": 25, "coil[1].load": 1000}, 7200)
        return controlled.step({}, 600)["tower[1].applied_air_flow_ratio"]

    assert air(25) / air(16 * 25) == approx(2, rel=0.02)


def test_a_wet_tower_starts_before_a_larger_dry_cooler():
    y = day(f"{DRY}nominal_flow = 60\n[[tower]]\nnominal_flow = 45", 29, load=0.2)
    assert y["tower[1].applied_water_flow"] == 0 < y["tower[2].applied_water_flow"]


def test_the_rules_expect_the_mixture_of_wet_and_dry_towers():
    plant = parse_plant(f"{CHILLERS}{DRY}nominal_flow = 60.18\n[[tower]]\nnominal_flow = 30.09")
    towers = dict(enumerate(plant.towers))
    measured = SimpleNamespace(values={"wet_bulb": 25.5, "dry_bulb": 35}, circuits=plant.circuits, towers=towers)
    assert float(best_condenser_water(measured, 0)) == approx((2 * 40.56 + 29.44) / 3, abs=0.02)


def test_the_rules_follow_the_dry_bulb_with_an_approach():
    plant = parse_plant(CHILLERS + DRY + "[control]\ncondenser_approach = 8")
    y = Simulator(plant, "controlled").step({"dry_bulb": 15, "wet_bulb": 5, "coil[1].load": 700}, 6 * 3600)
    assert y["condenser_supply_temperature"] == approx(23, abs=0.3)


def test_an_economizer_on_a_dry_cooler_goes_by_the_dry_bulb():
    def power(dry_bulb):
        controlled = Simulator(parse_plant(CHILLERS + DRY + "[economizer]"), "controlled")
        controlled.step({"dry_bulb": dry_bulb, "wet_bulb": -5, "coil[1].load": 500}, 6 * 3600)
        y = controlled.step({}, 3600)
        return y["chiller_power"] > 0, y["economizer.cooling"] > 0, y["unmet_load"] > 1

    assert [power(-4), power(16)] == [(False, True, False), (True, False, False)]
