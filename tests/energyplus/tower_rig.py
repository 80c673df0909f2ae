"""EnergyPlus's towers, each alone in a loop under a synthetic load, and ours at the same inlets."""

import json
import shutil
from datetime import date

import casadi as ca
import numpy as np

from benchmarks.energyplus_plant import MODEL, WEATHER, Model, plant_model, shipped, simulate
from ccwp_fmu import Simulator
from ccwp_fmu.formats.idf.towers import tower_table
from ccwp_fmu.model.equipment.tower.parts.idf import IdfTower
from ccwp_fmu.model.physics.curves import Curve
from ccwp_fmu.plants.tables import plant_from_tables

SINGLE, TWO = "CoolingTower:SingleSpeed", "CoolingTower:TwoSpeed"
VARIABLE, MERKEL = "CoolingTower:VariableSpeed", "CoolingTower:VariableSpeed:Merkel"
FLOW = 0.05  # m3/s
SITES = {  # the weather file, and the standard pressure at its height
    "Tampa": ("USA_FL_Tampa*.epw", 101_253),
    "Chicago": ("USA_IL_Chicago*.epw", 98_934),
    "Denver": ("USA_CO_Denver*.epw", 82_237),
}
CURVES = {
    "fan": Curve("polynomial", (0.02, 0.0, 0.1, 0.88), (0.0, 1.0)),
    "air": Curve("polynomial", (0.0, 1.3, -0.3, 0.0), (0.2, 1.0)),
    "water": Curve("polynomial", (0.1082, 1.667, -0.7713, 0.0), (0.3, 1.0)),
    "wet bulb": Curve("polynomial", (1.0, 0.0081, 0.0, 0.0), (-10.0, 25.0)),
}
_CORRELATION = {
    "design_inlet_air_wet_bulb_temperature": 25.6,
    "design_approach_temperature": 3.9,
    "design_range_temperature": 5.6,
    "design_water_flow_rate": FLOW,
    "design_air_flow_rate": 35.0,
    "design_fan_power": 12e3,
    "minimum_air_flow_rate_ratio": 0.2,
    "fraction_of_tower_capacity_in_free_convection_regime": 0.125,
}
_RATED = {
    "design_inlet_air_dry_bulb_temperature": 35.0,
    "design_inlet_air_wet_bulb_temperature": 25.6,
    "heat_rejection_capacity_and_nominal_capacity_sizing_ratio": 1.25,
    "free_convection_regime_air_flow_rate": 3.5,
}
_BY_CONDUCTANCE = _RATED | {
    "performance_input_method": "UFactorTimesAreaAndDesignWaterFlowRate",
    "design_water_flow_rate": FLOW,
    "free_convection_regime_u_factor_times_area_value": 7e3,
}
_BY_CAPACITY = _RATED | {"performance_input_method": "NominalCapacity"}
_FAN = {"design_air_flow_rate": 35.0, "design_fan_power": 12e3}
_TWO_FANS = {
    "high_fan_speed_air_flow_rate": 35.0,
    "high_fan_speed_fan_power": 12e3,
    "low_fan_speed_air_flow_rate": 20.0,
    "low_fan_speed_fan_power": 2.5e3,
}
_MODIFIERS = _FAN | {
    "minimum_air_flow_rate_ratio": 0.2,
    "fan_power_modifier_function_of_air_flow_rate_ratio_curve_name": "fan",
    "u_factor_times_area_modifier_function_of_air_flow_ratio_curve_name": "air",
    "u_factor_times_area_modifier_function_of_water_flow_ratio_curve_name": "water",
    "u_factor_times_area_modifier_function_of_wetbulb_temperature_difference_curve_name": "wet bulb",
}
TOWERS = {
    "one speed": (SINGLE, _BY_CONDUCTANCE | _FAN | {"design_u_factor_times_area_value": 80e3}),
    "one speed by capacity": (
        SINGLE,
        _BY_CAPACITY | _FAN | {"nominal_capacity": 930e3, "free_convection_capacity": 93e3, "number_of_cells": 3},
    ),
    "two speeds": (
        TWO,
        _BY_CONDUCTANCE
        | _TWO_FANS
        | {"high_fan_speed_u_factor_times_area_value": 80e3, "low_fan_speed_u_factor_times_area_value": 50e3},
    ),
    "two speeds by capacity": (
        TWO,
        _BY_CAPACITY
        | _TWO_FANS
        | {
            "high_speed_nominal_capacity": 930e3,
            "low_speed_nominal_capacity": 550e3,
            "free_convection_nominal_capacity": 93e3,
        },
    ),
    "merkel": (MERKEL, _BY_CONDUCTANCE | _MODIFIERS | {"design_air_flow_rate_u_factor_times_area_value": 80e3}),
    "merkel by capacity": (
        MERKEL,
        _BY_CAPACITY
        | _MODIFIERS
        | {"design_water_flow_rate": FLOW, "nominal_capacity": 930e3, "free_convection_nominal_capacity": 93e3},
    ),
    "yorkcalc": (
        VARIABLE,
        _CORRELATION | {"model_type": "YorkCalc", "fan_power_ratio_function_of_air_flow_rate_ratio_curve_name": "fan"},
    ),
    "cooltools": (VARIABLE, _CORRELATION | {"model_type": "CoolToolsCrossFlow"}),
    "cooltools in cells": (  # the design point and the cells of the prototype hospital's
        VARIABLE,
        _CORRELATION
        | {
            "model_type": "CoolToolsCrossFlow",
            "design_inlet_air_wet_bulb_temperature": 20.0,
            "design_approach_temperature": 5.5556,
            "design_range_temperature": 5.5556,
            "number_of_cells": 4,
        },
    ),
}
_REPORTED = {
    "inlet": "Inlet Temperature",
    "outlet": "Outlet Temperature",
    "flow": "Mass Flow Rate",
    "fan": "Fan Electricity Rate",
    "lost": "Make Up Water Volume Flow Rate",
}
_FAN_STATE = {
    SINGLE: {"share": "Fan Cycling Ratio"},
    TWO: {"share": "Fan Cycling Ratio", "level": "Fan Speed Level"},
    VARIABLE: {"share": "Fan Part Load Ratio", "air": "Air Flow Rate Ratio"},
    MERKEL: {"air": "Fan Speed Ratio"},
}


def frame(start, days):
    """Each hour of the day has a flow and a range of its own."""
    whole = plant_model(start, days, step=3600)
    kinds = ("Version", "Building", "GlobalGeometryRules", "SimulationControl", "Timestep", "RunPeriod")
    model = Model({kind: whole[kind] for kind in (*kinds, "Schedule:Constant")})
    for name, curve in CURVES.items():
        terms = ("coefficient1_constant", "coefficient2_x", "coefficient3_x_2", "coefficient4_x_3")
        limits = {"minimum_value_of_x": curve.x_range[0], "maximum_value_of_x": curve.x_range[1]}
        model.add("Curve:Cubic", name, **dict(zip(terms, curve.coefficients, strict=True)), **limits)
    rng = np.random.default_rng(1)
    flows, ranges = (rng.permutation(np.linspace(low, high, 24)) for low, high in ((0.2, 1), (2, 7)))
    model.day("flow", flows)
    model.day("load", -4184e3 * FLOW * flows * ranges)
    return model


def add_loop(model, name, kind, fields, follows="OutdoorAirWetBulb", offset=4):
    """The setpoint is `offset` K above the air's temperature that it `follows`, or 18 degC."""
    model.add(kind, name, water_inlet_node_name=f"{name} in", water_outlet_node_name=f"{name} out", **fields)
    load = f"{name} load"
    nodes = {"inlet_node_name": f"{load} in", "outlet_node_name": f"{load} out"}
    sizes = {"load_schedule_name": "load", "peak_flow_rate": FLOW, "flow_rate_fraction_schedule_name": "flow"}
    model.add("LoadProfile:Plant", load, **nodes, **sizes)
    sides = [model.branch(kind, name, name)], [model.branch("LoadProfile:Plant", load, load)]
    outlet = model.loop(f"{name} loop", 1000 * FLOW, *sides, stages=[(1e12, [(kind, name)])])
    model.add(
        "SetpointManager:FollowOutdoorAirTemperature",
        name,
        reference_temperature_type=follows,
        offset_temperature_difference=offset,
        maximum_setpoint_temperature=50,
        minimum_setpoint_temperature=18,
        setpoint_node_or_nodelist_name=outlet,
    )


def rig(start, days):
    model = frame(start, days)
    for name, (kind, fields) in TOWERS.items():
        add_loop(model, name, kind, fields)
    return model


def run_energyplus(folder, site, start=date(2017, 1, 1), days=365):
    """For each tower, what EnergyPlus reported in each hour."""
    (folder / MODEL).write_text(json.dumps(rig(start, days)), encoding="utf-8")
    shutil.copy(shipped(SITES[site][0]), folder / WEATHER)
    sources = {}
    for name, (kind, _) in TOWERS.items():
        sources |= {
            (name, ours): (f"Cooling Tower {its}", name) for ours, its in (_REPORTED | _FAN_STATE[kind]).items()
        }
        sources[name, "wet_bulb"] = ("Site Outdoor Air Wetbulb Temperature", "Environment")
        sources[name, "setpoint"] = ("System Node Setpoint Temperature", f"{name} loop supply end out")
    variables = list(dict.fromkeys(sources.values()))
    columns = dict(zip(variables, simulate(folder, variables)[:, 3:].T, strict=True))
    return {name: {key[1]: columns[source] for key, source in sources.items() if key[0] == name} for name in TOWERS}


def compare(name, site, theirs):
    """Our outlet's errors at EnergyPlus's fan speed, and our totals over its totals."""
    kind, fields = TOWERS[name]
    table, _ = tower_table(IdfTower(kind, name, fields, CURVES.get, SITES[site][1]))
    plant = plant_from_tables(
        {
            "format": 2,
            "dynamics": "filter",
            "max_step": 7200,
            "chiller": [{"nominal_capacity": 900, "nominal_cop": 6}],
            "tower": [table | {"wetting_flow_ratio": 0}],
        },
        "rig",
    )
    tower, least = plant.towers[0], plant.towers[0].min_air_flow_ratio
    if kind == TWO:
        air = np.where(theirs["level"] == 2, least + theirs["share"] * (1 - least), theirs["share"] * least)
    elif kind == VARIABLE:
        air = np.where(theirs["share"] < 1, theirs["share"] * least, theirs["air"])
    else:
        air = theirs["share" if kind == SINGLE else "air"]
    same_air = _steady(plant, theirs, air)
    point = ca.SX.sym("point", 4)
    targets = [theirs["wet_bulb"], theirs["flow"] / tower.nominal_flow]
    targets += [theirs["setpoint"] - theirs["wet_bulb"], theirs["inlet"] - theirs["setpoint"]]
    air_for = ca.Function("air_for", [point], [ca.fmin(tower.air_for(*ca.vertsplit(point)), 1)])
    same_setpoint = _steady(plant, theirs, air_for(np.array(targets)).full()[0])
    lost = sum(same_air[each] for each in ("evaporation", "drift", "blowdown"))
    return {
        "outlet": same_air["supply_temperature"] - theirs["outlet"],
        "fan at its air": 1000 * same_air["fan_power"].sum() / theirs["fan"].sum(),
        "fan at its setpoint": 1000 * same_setpoint["fan_power"].sum() / theirs["fan"].sum(),
        "water": lost.sum() / (997 * theirs["lost"].sum()),
    }


def _steady(plant, theirs, air):
    tower, rows = Simulator(plant, "tower1"), []
    names = ("wet_bulb", "inlet_temperature", "water_flow", "air_flow_ratio")
    for point in zip(theirs["wet_bulb"], theirs["inlet"], theirs["flow"], air, strict=True):
        rows.append(dict(tower.step(dict(zip(names, point, strict=True)), 7200)))
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
