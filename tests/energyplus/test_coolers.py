"""`dry_cooler` and `fluid_cooler` against EnergyPlus's fluid coolers, from the same data sheets.

Each of EnergyPlus's is alone in a loop under a synthetic load. Ours gets its inlet, its flow and its setpoint, and
chooses its own air. Run this with -s for the figures.
"""

import json
import shutil
from datetime import date

import casadi as ca
import numpy as np
import pytest
from pytest import approx

from benchmarks.energyplus_plant import MODEL, WEATHER, shipped, simulate
from ccwp_fmu import Simulator
from ccwp_fmu.plants.tables import plant_from_tables
from tests.energyplus.tower_rig import FLOW, SITES, add_loop, frame

pytestmark = pytest.mark.slow

HEAT = 1000 * FLOW * 4184 * 5.56  # W
AIR = {"design_entering_air_temperature": 35.0, "design_water_flow_rate": FLOW}
DRY = AIR | {"design_entering_water_temperature": 46.12}
WET = AIR | {"design_entering_water_temperature": 36.72, "design_spray_water_flow_rate": FLOW}
WET_BULB = {"design_entering_air_wet_bulb_temperature": 25.6}
BY_CAPACITY = {"performance_input_method": "UserSpecifiedDesignCapacity"}
BY_UA = {"performance_input_method": "UFactorTimesAreaAndDesignWaterFlowRate"}


def two_speeds(air, fan, conductance):
    """The low speed is at our defaults, which are EnergyPlus's."""
    names = ("air_flow_rate", "fan_power", "u_factor_times_area_value")
    return BY_UA | {
        f"{speed}_fan_speed_{name}": value * share
        for speed, shares in (("high", (1, 1, 1)), ("low", (0.5, 0.16, 0.6)))
        for name, value, share in zip(names, (air, fan, conductance), shares, strict=True)
    }


OUR_DRY = {"kind": "dry_cooler", "nominal_air_flow": 180, "nominal_fan_power": 46}
OUR_WET = {"kind": "fluid_cooler", "nominal_air_flow": 40, "nominal_fan_power": 30}
COOLERS = {  # EnergyPlus's object and its fields, and our table
    "dry, one speed": (
        "FluidCooler:SingleSpeed",
        DRY
        | {"design_entering_air_wetbulb_temperature": 25.6, "nominal_capacity": HEAT}
        | {"design_air_flow_rate": 180.0, "design_air_flow_rate_fan_power": 46e3},
        OUR_DRY | {"speeds": "one"},
    ),
    "dry, two speeds": (
        "FluidCooler:TwoSpeed",
        DRY | WET_BULB | two_speeds(180.0, 46e3, 240e3),
        OUR_DRY | {"speeds": "two", "conductance": 240},
    ),
    "fluid, one speed": (
        "EvaporativeFluidCooler:SingleSpeed",
        WET
        | WET_BULB
        | BY_CAPACITY
        | {"user_specified_design_capacity": HEAT}
        | {"design_air_flow_rate": 40.0, "design_air_flow_rate_fan_power": 30e3},
        OUR_WET | {"speeds": "one", "design_wet_bulb": 25.6, "design_approach": 5.56},
    ),
    "fluid, two speeds": (
        "EvaporativeFluidCooler:TwoSpeed",
        WET | WET_BULB | two_speeds(40.0, 30e3, 60e3),
        OUR_WET | {"speeds": "two", "conductance": 60},
    ),
}
REPORTED = {"inlet": "Inlet Temperature", "outlet": "Outlet Temperature", "flow": "Mass Flow Rate"}
REPORTED |= {"fan": "Fan Electricity Rate"}


@pytest.fixture(scope="module", params=SITES)
def year(request, energyplus, tmp_path_factory):
    folder, model, sources = tmp_path_factory.mktemp("coolers"), frame(date(2017, 1, 1), 365), {}
    for name, (kind, fields, _) in COOLERS.items():
        is_wet, label = kind.startswith("Evap"), name.replace(",", "")
        add_loop(model, label, kind, fields, "OutdoorAirWetBulb" if is_wet else "OutdoorAirDryBulb", 2.5)
        reported = REPORTED | ({"lost": "Make Up Water Volume Flow Rate"} if is_wet else {})
        sources[name] = {ours: (f"Cooling Tower {its}", label) for ours, its in reported.items()} | {
            "wet_bulb": ("Site Outdoor Air Wetbulb Temperature", "Environment"),
            "dry_bulb": ("Site Outdoor Air Drybulb Temperature", "Environment"),
            "setpoint": ("System Node Setpoint Temperature", f"{label} loop supply end out"),
        }
    (folder / MODEL).write_text(json.dumps(model), encoding="utf-8")
    shutil.copy(shipped(SITES[request.param][0]), folder / WEATHER)
    variables = list(dict.fromkeys(each for own in sources.values() for each in own.values()))
    columns = dict(zip(variables, simulate(folder, variables)[::5, 3:].T, strict=True))
    return request.param, {name: {key: columns[each] for key, each in own.items()} for name, own in sources.items()}


@pytest.mark.parametrize("name", COOLERS)
def test_a_cooler_follows_energyplus(year, name):
    site, theirs = year[0], year[1][name]
    table = COOLERS[name][2] | {"nominal_flow": 1000 * FLOW, "air_pressure": SITES[site][1]}
    tables = {
        "chiller": [{"nominal_capacity": 900, "nominal_cop": 6}],
        "tower": [table | {"min_supply_temperature": 0}],
    }
    plant = plant_from_tables({"dynamics": "filter", "max_step": 7200} | tables, "rig")
    (cooler,), alone = plant.towers, Simulator(plant, "tower1")
    point = {key: ca.SX.sym(key) for key in theirs}
    air = cooler.air_to_hold(point, point["flow"], point["setpoint"], point["inlet"] - point["setpoint"])
    air = ca.Function("air", list(point.values()), [ca.fmin(air, 1)])(*(each[None] for each in theirs.values()))
    inputs = {key: theirs[key] for key in cooler.weather} | {"air_flow_ratio": air.full()[0]}
    inputs |= {"inlet_temperature": theirs["inlet"], "water_flow": theirs["flow"]}
    rows = [dict(alone.step(dict(zip(inputs, row, strict=True)), 7200)) for row in zip(*inputs.values(), strict=True)]
    ours = {key: np.array([row[key] for row in rows]) for key in rows[0]}

    errors, is_full = np.abs(ours["supply_temperature"] - theirs["outlet"]), inputs["air_flow_ratio"] == 1
    fan = 1000 * ours["fan_power"].sum() / theirs["fan"].sum()
    lost = sum(ours[each].sum() for each in ("evaporation", "drift", "blowdown"))
    water = lost / (997 * theirs["lost"].sum()) if "lost" in theirs else lost
    worst = np.percentile(errors[is_full], 95)
    print(f"\n{site}, {name}: {is_full.mean():.0%} at full air, outlet {worst:.3f} K, fan {fan:.4f}, water {water:.3f}")
    assert min(is_full.sum(), (~is_full).sum()) > 50  # so that the capacity and the part load are both tried
    assert worst < 0.1 and np.percentile(errors, 95) < 0.2
    assert fan == approx(1, abs=0.02)
    assert water == (approx(1, abs=0.15) if "lost" in theirs else 0)
