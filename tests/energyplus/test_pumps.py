"""Each of EnergyPlus's four pump objects, on the chilled water loop of a model whose flow varies through the day."""

import json
import shutil

import numpy as np
import pytest

from benchmarks.energyplus_plant import MODEL, WEATHER, plant_model, tampa
from ccwp_fmu import Simulator
from ccwp_fmu.energyplus.session import Session
from ccwp_fmu.plants.load import parse_plant

NAME, FLOW, HEAD, CURVE = "chilled water pump", 100.0, 200.0, [0.05, 0.2, 0.1, 0.65]
TERMS = {f"coefficient_{k}_of_the_part_load_performance_curve": value for k, value in enumerate(CURVE, start=1)}
BANK = {"total_design_flow_rate": FLOW / 1000, "number_of_pumps_in_bank": 3}
PUMPS = {
    "Pump:VariableSpeed": ({"design_maximum_flow_rate": FLOW / 1000, "design_minimum_flow_rate": 0} | TERMS, 1),
    "Pump:ConstantSpeed": ({"design_flow_rate": FLOW / 1000}, 1),
    "HeaderedPumps:VariableSpeed": (BANK | TERMS, 3),
    "HeaderedPumps:ConstantSpeed": (BANK, 3),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", PUMPS)
def test_the_power_is_energypluss_at_the_same_flow(kind, energyplus, tmp_path):
    model, (fields, count) = plant_model(days=1), PUMPS[kind]
    kept = {
        key: value for key, value in model["Pump:VariableSpeed"].pop(NAME).items() if key.endswith(("name", "type"))
    }
    model.add(kind, NAME, design_pump_head=HEAD * 1000, design_power_consumption="Autosize", **kept, **fields)
    model["Branch"][NAME]["components"][0]["component_object_type"] = kind
    (tmp_path / MODEL).write_text(json.dumps(model), encoding="utf-8")
    shutil.copy(tampa(), tmp_path / WEATHER)
    variables = [("Pump Mass Flow Rate", NAME), ("Pump Electricity Rate", NAME)]
    with Session(energyplus, tmp_path, variables, model=MODEL) as session:
        flows, watts = np.array(list(session))[:, -2:].T

    speed = 'pump_speed = "constant"' if "Constant" in kind else f"pump_part_load_curve = {CURVE}"
    plant = Simulator(
        parse_plant(
            "format = 1\n[[chiller]]\nnominal_capacity = 2000\nnominal_cop = 6\nnominal_evaporator_flow = 100\n"
            f"[primary_pumps]\ncount = {count}\npump_head = {HEAD}\n{speed}"
        )
    )
    ours = [plant.step({"chiller[1].evaporator_flow": flow}, 60)["primary_pump_power"] for flow in flows]
    # At exactly one pump's flow, EnergyPlus at times runs the second too, for a flow that it asked for and did not get.
    ours, watts = np.array([ours, watts])[:, (np.abs(flows - FLOW / 3) > 0.01) | (watts == watts.min())]
    # EnergyPlus's water at 13 degC is 0.06% lighter than ours, and the power goes with up to the cube of the volume.
    assert np.abs(np.divide(ours, watts / 1000) - 1).max() < 3 * 0.0007
    assert kind == "Pump:ConstantSpeed" or np.ptp(watts) > 0.3 * watts.max()
