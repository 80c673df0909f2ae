"""EnergyPlus's fluid heat exchanger in the chillers' place, with a valve that varies the towers' water."""

import json
import shutil
from datetime import date

import numpy as np
import pytest

from benchmarks.energyplus_plant import MODEL, WEATHER, plant_model, tampa
from ccwp_fmu.energyplus.session import Session
from ccwp_fmu.plants.load import parse_plant

KIND, NAME, CONDUCTANCE = "HeatExchanger:FluidToFluid", "economizer", 600.0


def with_economizer():
    model = plant_model(date(2017, 1, 10), days=2)
    del model["Chiller:Electric:EIR"]
    del model["Schedule:Constant"]["setpoint"]
    model.day("setpoint", [12, 12, 17, 22, 27, 32] * 4)
    ends = {
        f"loop_{side}_side_{end}let_node_name": f"chiller 1 {part} {end}"
        for side, part in (("supply", "evaporator"), ("demand", "condenser"))
        for end in ("in", "out")
    }
    model.add(
        KIND,
        NAME,
        loop_demand_side_design_flow_rate=0.1,
        loop_supply_side_design_flow_rate=0.06,
        heat_exchange_model_type="CounterFlow",
        heat_exchanger_u_factor_times_area_value=1000 * CONDUCTANCE,
        control_type="CoolingSetpointModulated",
        heat_exchanger_setpoint_node_name="chiller 1 evaporator out",
        **ends,
    )
    for part in ("evaporator", "condenser"):
        model.branch(KIND, NAME, f"chiller 1 {part}")
        model.pipe(f"chiller 2 {part}")
    for stage in ("chilled water 1", "chilled water 2"):
        model["PlantEquipmentList"][stage]["equipment"] = [{"equipment_object_type": KIND, "equipment_name": NAME}]
    return model


@pytest.mark.slow
def test_the_heat_is_energypluss_at_the_same_inlets(energyplus, tmp_path):
    (tmp_path / MODEL).write_text(json.dumps(with_economizer()), encoding="utf-8")
    shutil.copy(tampa(), tmp_path / WEATHER)
    inlets = [
        f"Loop {side} Side {what}" for side in ("Supply", "Demand") for what in ("Mass Flow Rate", "Inlet Temperature")
    ]
    variables = [(f"Fluid Heat Exchanger {each}", NAME) for each in (*inlets, "Heat Transfer Rate")]
    with Session(energyplus, tmp_path, variables, model=MODEL) as session:
        rows = np.array(list(session))[:, -5:]
    rows = rows[np.abs(rows[:, 4]) > 5e4]
    chiller = "[[chiller]]\nnominal_capacity = 2000\nnominal_cop = 6\n"
    economizer = parse_plant(f"{chiller}[economizer]\nconductance = {CONDUCTANCE}").economizer
    ours = np.array([float(economizer.cooling(0.0, tuple(row[:2]), tuple(row[2:4]))) for row in rows])
    ratios = rows[:, 2] / rows[:, 0]
    assert len(rows) > 200 and ratios.min() < 0.5 and ratios.max() > 1.5
    worst = np.abs(1000 * ours / np.abs(rows[:, 4]) - 1).max()
    assert worst < 0.002  # EnergyPlus's specific heat varies with the temperature, by up to this
