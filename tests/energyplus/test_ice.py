"""The `ice` tank against EnergyPlus's two, melted for half a day and then frozen for the other half."""

import json
import shutil

import numpy as np
import pytest

from benchmarks.energyplus_plant import MODEL, WEATHER, Model, plant_model, simulate, tampa
from tests.model.tank_rig import plant_with, run

pytestmark = pytest.mark.slow

KEPT = ("Version", "Building", "GlobalGeometryRules", "SimulationControl", "Timestep", "RunPeriod")
CAPACITY, STEP = 10_000, 60  # kWh, s
RETURN, SETPOINT, ICE_MAKING = 13.0, 7.0, -5.6


def detailed_tank(model, tank):
    """It takes any curve of the charge and the mean temperature difference, and so gets our conductance."""
    shares = np.linspace(0, 1, 101)
    for name, values in (("share", shares), ("difference", [0, 5])):
        model.add("Table:IndependentVariable", name, values=[{"value": float(each)} for each in values])
    listed = [{"independent_variable_name": name} for name in ("share", "difference")]
    model.add("Table:IndependentVariableList", "axes", independent_variables=listed)
    values = [{"output_value": tank.conductance(x) * 10 * y / CAPACITY} for x in shares for y in (0, 5)]
    model.add("Table:Lookup", "curve", independent_variable_list_name="axes", values=values)
    return {
        "discharging_curve_variable_specifications": "FractionDischargedLMTD",
        "charging_curve_variable_specifications": "FractionChargedLMTD",
        "discharging_curve_name": "curve",
        "charging_curve_name": "curve",
        "timestep_of_the_curve_data": 1,
        "tank_loss_coefficient": 0,
        "thaw_process_indicator": "OutsideMelt",  # the one whose curves take the whole charge
    }


def cycle(folder, kind, tank, flow):
    """EnergyPlus's heat capacity rate in kW/K, and its share of ice, for each step."""
    model = Model({name: objects for name, objects in plant_model(days=1, step=STEP).items() if name in KEPT})
    model.add("Schedule:Constant", "always", hourly_value=1)
    model.day("setpoint", [SETPOINT] * 12 + [-0.01] * 12)
    source = {"temperature_specification_type": "Scheduled", "design_volume_flow_rate": flow / 1000}
    source["source_temperature_schedule_name"] = model.day("inlet", [RETURN] * 12 + [ICE_MAKING] * 12)
    model.add("PlantComponent:TemperatureSource", "source", inlet_node="source in", outlet_node="ice in", **source)
    own = detailed_tank(model, tank) if kind == "Detailed" else {"ice_storage_type": "IceOnCoilInternal"}
    kind = f"ThermalStorage:Ice:{kind}"
    model.add(kind, "ice", capacity=CAPACITY * 3.6e-3, inlet_node_name="ice in", outlet_node_name="ice out", **own)
    model.branch(kind, "ice", "ice")
    branch = model["Branch"]["ice"]["components"]
    first = {"component_object_type": "PlantComponent:TemperatureSource", "component_name": "source"}
    branch.insert(0, first | {"component_inlet_node_name": "source in", "component_outlet_node_name": "ice in"})
    load = {"load_schedule_name": model.day("load", [-1e4] * 24), "flow_rate_fraction_schedule_name": "always"}
    ends = {"inlet_node_name": "load in", "outlet_node_name": "load out"}
    model.add("LoadProfile:Plant", "load", peak_flow_rate=flow / 1000, **ends, **load)
    demand = [model.branch("LoadProfile:Plant", "load", "load")]
    model.hold(model.loop("glycol", flow, ["ice"], demand, [(1e12, [(kind, "ice")])]))
    model.hold("ice out")
    model["Pump:VariableSpeed"]["glycol pump"] |= {
        "pump_control_type": "Continuous",
        "design_minimum_flow_rate": 0.99e-3 * flow,
    }
    fluid = {"fluid_type": "UserDefinedFluidType", "user_defined_fluid_type": "glycol", "minimum_loop_temperature": -10}
    model["PlantLoop"]["glycol"] |= fluid
    model.add("FluidProperties:GlycolConcentration", "glycol", glycol_type="EthyleneGlycol", glycol_concentration=0.25)
    del model["PlantEquipmentOperation:CoolingLoad"]
    equipment = {"object_type": kind, "name": "ice"}
    scheme = {f"equipment_1_{key}": value for key, value in equipment.items()} | {"operation_1_type": "Dual"}
    scheme |= {"demand_calculation_1_node_name": "ice in", "setpoint_1_node_name": "ice out"}
    model.add("PlantEquipmentOperation:ComponentSetpoint", "glycol", component_1_flow_rate=flow / 1000, **scheme)
    schemes = model["PlantEquipmentOperationSchemes"]["glycol"]
    schemes["control_scheme_1_object_type"] = "PlantEquipmentOperation:ComponentSetpoint"
    (folder / MODEL).write_text(json.dumps(model), encoding="utf-8")
    shutil.copy(tampa(), folder / WEATHER)
    variables = [("System Node Mass Flow Rate", "ice in"), ("System Node Specific Heat", "ice in")]
    rows = simulate(folder, [*variables, ("Ice Thermal Storage End Fraction", "ice")])
    assert len(rows) == 86400 / STEP
    mass_flow, specific_heat, fraction = rows[:, 3:].T
    return mass_flow * specific_heat / 1000, fraction


def ice_plant(flow, start=1.0):
    keys = f'capacity = {CAPACITY}\nmax_flow = "{flow} kg/s"\ncold_fraction_start = {start}\nloss_rate = 0'
    return plant_with(f"{keys}\ntime_constant = 60\nwarm_temperature_start = 0", "ice")


# Simple takes the whole coil to be at the inlet's temperature while it freezes, so it agrees only at a large flow.
# Detailed is no reference for that half: while it freezes, it holds its outlet at -0.5 degC whatever its curve says.
@pytest.mark.parametrize(
    ("kind", "flow", "melting", "freezing"),
    [
        ("Detailed", 140, 0.005, None),
        ("Simple", 35, 0.04, 0.04),
        ("Simple", 70, 0.05, 0.13),
        ("Simple", 2000, None, 0.02),
    ],
)
def test_a_cycle_agrees(kind, flow, melting, freezing, energyplus, tmp_path):
    per_kelvin, theirs = cycle(tmp_path, kind, ice_plant(flow).storage, flow)
    # Ours takes over after EnergyPlus's first step, which has no flow but melts ice.
    for first, last, sign, tolerance in ((1, 720, -1, melting), (720, 1440, 1, freezing)):
        if tolerance:
            rows = [(sign * each / 4.184, ICE_MAKING, RETURN) for each in per_kelvin[first:last]]
            ours = run(ice_plant(flow, theirs[first - 1]), rows, STEP, SETPOINT)["cold_fraction"][1:]
            error = ours - theirs[first:last]
            print(f"{kind}, {flow} kg/s, {'freezing' if sign > 0 else 'melting'}: {error[np.abs(error).argmax()]:+.3f}")
            assert np.ptp(theirs[first:last]) > 0.7 and np.abs(error).max() < tolerance
