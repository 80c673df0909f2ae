"""The `effectiveness` coil: its design point, the controllers' questions, and the warning of humid air."""

import numpy as np
import pytest

from ccwp_fmu import Simulator, run
from ccwp_fmu.core.errors import UserError
from ccwp_fmu.model.equipment.coil.role import Coil
from ccwp_fmu.parts import build_system
from ccwp_fmu.plants.load import parse_plant

CHILLER = "[[chiller]]\nnominal_capacity = 2000\nnominal_cop = 6\n"


def plant_with(keys=""):
    return parse_plant(f"format = 2\ndistribution = false\n{CHILLER}[[coil]]\n{keys}")


def test_it_is_sized_from_its_share_of_the_chillers():
    first, second, _, _ = plant_with("[[coil]]\nmax_flow = 10\n[[coil]]\ncount = 2\ndesign_load = 100").coils
    assert (first.kind, first.design_load) == ("effectiveness", 500)
    assert first.max_flow == pytest.approx(500 / (4.184 * 5.56), rel=1e-3)
    assert second.design_load == pytest.approx(10 * 4.184 * 6.67)
    assert plant_with("design_load = 100").coils[0].max_flow == pytest.approx(first.max_flow / 5)
    assert parse_plant("format = 1\n" + CHILLER).coils[0].kind == "saturating"


@pytest.mark.parametrize(("supply", "rise", "leaving"), [(6.67, 6.67, 12.1), (4, 12, 9), (9, 3, 16)])
def test_it_meets_its_design_point(supply, rise, leaving):
    keys = f"design_supply_temperature = {supply}\ndesign_rise = {rise}\ndesign_leaving_wet_bulb = {leaving}"
    coil = plant_with(f"max_flow = 50\n{keys}").coils[0]
    assert coil.capacity(50, supply) == pytest.approx(50 * 4.184 * rise)
    assert coil.driest_air(coil.design_load, supply) == pytest.approx(leaving)


def test_a_warmer_supply_needs_more_flow_and_lowers_the_rise_until_it_saturates():
    coil = plant_with().coils[0]
    flows = np.array([coil.flow_for(1500, supply, 0) for supply in (5, 7, 9, 11, 13)])
    assert (np.diff(flows) > 0).all() and flows[2] < coil.max_flow < flows[4]
    outputs = Simulator(plant_with()).step({"supply_setpoint": 13, "coil[1].load": 1500}, 7200)
    assert Simulator(plant_with()).step({"supply_setpoint": 7, "coil[1].load": 1500}, 7200)["unmet_load"] == 0
    assert outputs["unmet_load"] > 300 and outputs["coil[1].return_temperature"] < coil.entering_wet_bulb


@pytest.mark.parametrize("keys", ["", "max_return_temperature = 13", "design_rise = 11"])
def test_the_closed_forms_agree_with_a_search(keys):
    coil = plant_with(keys).coils[0]
    for supply in (4, 7, 10):
        for load in np.linspace(0.02, 0.99, 9) * float(coil.most_cooling(coil.max_flow, supply + 1)):
            assert 1 - 2e-4 < coil.flow_for(load, supply, 1) / Coil.flow_for(coil, load, supply, 1) < 1.02
            assert coil.warmest_supply(load, 1) == pytest.approx(float(Coil.warmest_supply(coil, load, 1)), abs=1e-4)


def test_the_rules_want_no_supply_that_cannot_dry_the_air():
    coil = plant_with().coils[0]
    assert coil.driest_air(800, coil.warmest_wanted(800, 0)) == pytest.approx(coil.dew_point)


def test_an_external_coil_is_the_same_whatever_its_kind():
    def equations(plant):
        coil = plant.coils[0]
        return coil.max_flow, coil.max_return_temperature, build_system(plant, "controlled").variables

    wanted = equations(plant_with('kind = "saturating"\nexternal = true'))
    assert equations(plant_with("external = true")) == wanted
    assert equations(plant_with("max_flow = 85.97").with_external_coils()) == wanted


@pytest.mark.parametrize("keys", ["design_rise = 14", "design_leaving_wet_bulb = 6"])
def test_a_design_point_that_no_coil_can_meet_is_refused(keys):
    with pytest.raises(UserError, match=keys.split()[0]):
        plant_with(keys)


@pytest.mark.slow
@pytest.mark.parametrize(("setpoint", "humid"), [(7, False), (11, True)])
def test_a_run_tells_of_humid_air(setpoint, humid, tmp_path, compiler):
    summary = run(plant_with(), tmp_path, parameters={"control.setpoint": setpoint}, native=True)
    assert any("dry the air" in each for each in summary["warnings"]) == humid
    assert ("too warm to dry the air" in (tmp_path / "report.html").read_text(encoding="utf-8")) == humid
