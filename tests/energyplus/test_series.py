"""Two chillers on one branch of EnergyPlus's loop, each with its own setpoint, and ours under the same synthetic day.

Both get the same load, flows and setpoints, and condenser water at one temperature. Each hour is compared at its end,
when the lags have died out. With `pytest -s` the test prints the largest differences.
"""

import json
import shutil
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from benchmarks.energyplus_plant import MODEL, SETPOINT, WEATHER, Model, plant_model, reference_plant, simulate, tampa
from ccwp_fmu import Simulator, import_plant

KIND, NAMES = "Chiller:Electric:EIR", ("chiller 1", "chiller 2")
FLOW, CONDENSER_FLOW, CONDENSER_SUPPLY = 70.0, 100.0, 29.0  # kg/s, kg/s, degC
# EnergyPlus's scheme never asks a chiller for more than its nominal capacity. In this warm water the curves bind first.
LOADS = np.linspace(1300, 1850, 24)  # kW
UPSTREAM_SHARES = np.random.default_rng(0).permutation(np.linspace(0.6, 0.9, 24))  # the larger ones saturate it
UPSTREAM_SETPOINTS = SETPOINT + (1 - UPSTREAM_SHARES) * LOADS / (4.184 * FLOW)
REPORTED = {
    "power": ("Chiller Electricity Rate", 1e-3),
    "cooling": ("Chiller Evaporator Cooling Rate", 1e-3),
    "evaporator_inlet_temperature": ("Chiller Evaporator Inlet Temperature", 1),
    "supply_temperature": ("Chiller Evaporator Outlet Temperature", 1),
    "condenser_inlet_temperature": ("Chiller Condenser Inlet Temperature", 1),
    "condenser_return_temperature": ("Chiller Condenser Outlet Temperature", 1),
}


def our_plant(counterflow):
    """Its towers are so large that their freeze protection holds the condenser water."""
    plant = reference_plant()
    sizes = {"max_evaporator_flow": FLOW, "nominal_condenser_flow": CONDENSER_FLOW, "max_condenser_flow": 200.0}
    chillers = [
        replace(each, position=position, condenser_position=3 - position if counterflow else 1, **sizes)
        for position, each in enumerate(reversed(plant.chillers), start=1)
    ]
    tower = replace(plant.towers[0], nominal_flow=400.0, max_flow=400.0, min_supply_temperature=CONDENSER_SUPPLY)
    return replace(plant, chillers=tuple(chillers), towers=(tower,))


def one_branch(model, names, side):
    """The first chiller's outlet is the second's inlet."""
    branches = [model.branch(KIND, name, f"{name} {side}") for name in names]
    first, second = (model["Branch"].pop(each)["components"][0] for each in branches)
    second["component_inlet_node_name"] = first["component_outlet_node_name"]
    field = "chilled_water_inlet_node_name" if side == "evaporator" else "condenser_inlet_node_name"
    model[KIND][names[1]][field] = first["component_outlet_node_name"]
    return [model.add("Branch", side, components=[first, second])]


def their_model(plant, counterflow):
    whole = plant_model(date(2017, 7, 10), days=1)
    frame = ("Version", "Building", "GlobalGeometryRules", "SimulationControl", "Timestep", "RunPeriod")
    model = Model({kind: whole[kind] for kind in (*frame, "Schedule:Constant")})
    chillers = [model.chiller(name, each) for name, each in zip(NAMES, plant.chillers, strict=True)]
    for name in NAMES:
        model[KIND][name]["chiller_flow_mode"] = "NotModulated"
    model["SetpointManager:Scheduled"]["chiller 1 evaporator out"]["schedule_name"] = model.day(
        "up", UPSTREAM_SETPOINTS
    )
    load = {"inlet_node_name": "load in", "outlet_node_name": "load out", "peak_flow_rate": FLOW / 1000}
    schedules = {"load_schedule_name": model.day("load", -1000 * LOADS), "flow_rate_fraction_schedule_name": "always"}
    model.add("LoadProfile:Plant", "load", **load, **schedules)
    demand = [model.branch("LoadProfile:Plant", "load", "load")]
    model.hold(model.loop("chilled", FLOW, one_branch(model, NAMES, "evaporator"), demand, [(1e12, chillers)]))

    scheme = {}
    for k, name in enumerate(NAMES, start=1):
        scheme |= {
            f"equipment_{k}_object_type": KIND,
            f"equipment_{k}_name": name,
            f"demand_calculation_{k}_node_name": model[KIND][name]["chilled_water_inlet_node_name"],
            f"setpoint_{k}_node_name": f"{name} evaporator out",
            f"component_{k}_flow_rate": FLOW / 1000,
            f"operation_{k}_type": "Cooling",
        }
    model.add(by_setpoints := "PlantEquipmentOperation:ComponentSetpoint", "chilled", **scheme)
    model["PlantEquipmentOperationSchemes"]["chilled"]["control_scheme_1_object_type"] = by_setpoints
    del model["PlantEquipmentOperation:CoolingLoad"], model["PlantEquipmentList"]

    ends = {"chilled_water_inlet_node_name": "sink in", "chilled_water_outlet_node_name": "sink out"}
    model.add("DistrictCooling", "sink", nominal_capacity=1e8, **ends)
    if counterflow:
        condensers = one_branch(model, NAMES[::-1], "condenser")
    else:
        condensers = [model.branch(KIND, name, f"{name} condenser") for name in NAMES]
    sink, stages = [model.branch("DistrictCooling", "sink", "sink")], [(1e12, [("DistrictCooling", "sink")])]
    model.hold(outlet := model.loop("cooling", len(condensers) * CONDENSER_FLOW, sink, condensers, stages))
    held = model.add("Schedule:Constant", "condenser water", hourly_value=CONDENSER_SUPPLY)
    model["SetpointManager:Scheduled"][outlet]["schedule_name"] = held
    return model


@pytest.mark.parametrize("counterflow", [False, True])
def test_import_carries_the_positions_over(energyplus, tmp_path, counterflow):
    (tmp_path / MODEL).write_text(json.dumps(their_model(our_plant(counterflow), counterflow)), encoding="utf-8")
    chilled, coils, condensers, _ = import_plant(tmp_path / MODEL, loop="chilled").plant.circuits
    assert [[each.prefix for each in stage] for stage in chilled.stages] == [["chiller[1]."], ["chiller[2]."]]
    assert condensers.is_series == counterflow and condensers.branches[0].prefix == f"chiller[{1 + counterflow}]."
    flows = [chilled.nominal_flow, coils.max_flow, condensers.nominal_flow]
    assert flows == pytest.approx([FLOW, FLOW, CONDENSER_FLOW * (2 - counterflow)], rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("counterflow", [False, True], ids=["parallel condensers", "counterflow"])
def test_a_series_pair_works_as_energypluss(energyplus, tmp_path, counterflow):
    plant = our_plant(counterflow)
    (tmp_path / MODEL).write_text(json.dumps(their_model(plant, counterflow)), encoding="utf-8")
    shutil.copy(tampa(), tmp_path / WEATHER)
    rows = simulate(tmp_path, [(variable, name) for name in NAMES for variable, _ in REPORTED.values()])
    hours_ends = rows[np.cumsum(rows[:, 0]).round() % 3600 == 0, 3:]
    theirs = hours_ends.reshape(24, 2, -1) * [factor for _, factor in REPORTED.values()]

    simulator, ours = Simulator(plant), []
    held = {"wet_bulb": 0, "supply_setpoint": SETPOINT, "coil[1].flow": FLOW, "tower[1].air_flow_ratio": 1}
    held |= {"tower[1].water_flow": CONDENSER_FLOW * (1 if counterflow else 2)}
    for k in (1, 2):
        held |= {f"chiller[{k}].evaporator_flow": FLOW, f"chiller[{k}].condenser_flow": CONDENSER_FLOW}
    for load, upstream in zip(LOADS, UPSTREAM_SETPOINTS, strict=True):
        simulator.step(held | {"coil[1].load": load, "chiller[1].supply_setpoint": upstream}, 3540)
        y = simulator.step({}, 60)
        assert y["repairs"] == 0
        ours.append([[y[f"chiller[{k}].{name}"] for name in REPORTED] for k in (1, 2)])
    ours = np.array(ours)

    # EnergyPlus's specific heat varies with the temperature, by up to 0.4% of ours in chilled water.
    full = theirs[:, 0, 3] > UPSTREAM_SETPOINTS + 0.01
    assert 3 < full.sum() < 20
    power, cooling = np.abs(ours / theirs - 1)[~full, :, :2].max(axis=(0, 1))
    kelvin = np.abs(ours - theirs)[~full, :, 2:].max()
    assert max(power, cooling) < 0.01 and kelvin < 0.05

    # A saturated chiller's curves take its setpoint in EnergyPlus, and here the warmer water that really leaves it.
    for side, leaving in ((theirs, UPSTREAM_SETPOINTS), (ours, ours[:, 0, 3])):
        capacities = [plant.chillers[0].planned(*at).capacity for at in zip(leaving, side[:, 0, 4], strict=True)]
        assert side[full, 0, 1] == pytest.approx(np.array(capacities, dtype=float)[full], rel=0.002)
    assert ours[:, 1, 3] == pytest.approx(theirs[:, 1, 3], abs=0.01)
    shifted = np.abs(ours / theirs - 1)[full, 0, 1].max()
    day = ours[..., 0].sum() / theirs[..., 0].sum() - 1
    assert abs(day) < 0.01
    print(f"\nAt the setpoints: power {power:.2%}, cooling {cooling:.2%}, temperatures {kelvin:.3f} K.")
    print(f"{full.sum()} h saturated: upstream cooling {shifted:.2%}. The day's electricity: {day:+.2%}.")
