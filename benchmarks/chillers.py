"""Each kind of chiller beside EnergyPlus itself, and the cost of a step of the reformulated one.

EnergyPlus runs one chiller of each kind through a spring day in Tampa, while its load, its setpoint and its condenser
water change each hour. That model's chiller is then imported, and holds each hour's inlets until it is steady.
"""

import json
import shutil
import tempfile
import time
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from ccwp_fmu import Batch, Simulator
from ccwp_fmu.core.errors import UserError
from ccwp_fmu.formats.idf.chillers import chiller_table
from ccwp_fmu.formats.idf.file import read_idf
from ccwp_fmu.model.equipment.chiller.parts.catalogue import CATALOGUE, default_shape
from ccwp_fmu.model.physics.curves import Curve
from ccwp_fmu.plants.idf import list_chillers
from ccwp_fmu.plants.tables import plant_from_tables

from .energyplus_plant import MODEL, WEATHER, Model, plant_model, reference_plant, simulate, tampa
from .figures import Figure

CAPACITY, FLOW = 1000.0, 45.0  # kW; kg/s through evaporator and condenser
BYPASSING = "hot_gas_bypass"  # a reformulated chiller that unloads only to 0.3
CASES = ("eir", "reformulated_eir", "with_lift", BYPASSING, "air_cooled", "electric", "air_cooled_electric")
PUBLISHED = Path(__file__).parents[2] / "shared" / "data" / "equipment" / "Chillers.idf"
_FEELING = {"eir": {"responds_to_condenser_flow": True}}
TWIN = "Trane CVHE 1125kW/4.89COP/Vanes"  # the catalogue has it in both kinds
SYNTHETIC_WITH_LIFT = (0.05, 0.2, 0.03, 0.3, 0.2, 0.1, 0.01, 0.08, 0.02, -0.03, 0.04, 0.5)
_CURVE_FIELDS = (
    "cooling_capacity_function_of_temperature_curve_name",
    "electric_input_to_cooling_output_ratio_function_of_temperature_curve_name",
    "electric_input_to_cooling_output_ratio_function_of_part_load_ratio_curve_name",
)
_REPORTED = {
    "evaporator_inlet_temperature": "Evaporator Inlet Temperature",
    "evaporator_flow": "Evaporator Mass Flow Rate",
    "supply_setpoint": "Evaporator Outlet Temperature",
    "power": "Electricity Rate",
    "cooling": "Evaporator Cooling Rate",
}


def _add_curve(model: Model, name: str, curve: Curve) -> str:
    if curve.form in ("polynomial", "biquadratic"):
        return model.curve(name, curve)
    bicubic = ("constant", "x", "x_2", "y", "y_2", "x_y", "x_3", "y_3", "x_2_y", "x_y_2")
    terms = [f"c{k}" for k in range(1, 13)] if curve.z_range else bicubic
    fields = {f"coefficient{k + 1}_{term}": curve.coefficients[k] for k, term in enumerate(terms)}
    for axis, (low, high) in zip("xyz", curve.ranges, strict=False):
        fields |= {f"minimum_value_of_{axis}": low, f"maximum_value_of_{axis}": high}
    return model.add("Curve:ChillerPartLoadWithLift" if curve.z_range else "Curve:Bicubic", name, **fields)


def _add_chiller(model: Model, case: str) -> str:
    """Gives its type."""
    fields: dict[str, Any] = {"minimum_part_load_ratio": 0.15, "maximum_part_load_ratio": 1.1}
    for side, nodes in (("chilled_water", "evaporator"), ("condenser", "condenser")):
        fields |= {f"{side}_{end}let_node_name": f"{nodes} {end}" for end in ("in", "out")}
    condenser = {"condenser_type": "AirCooled" if "air" in case else "WaterCooled"}
    if case.endswith("electric"):
        kind = "Chiller:Electric"
        fields |= condenser | {"nominal_capacity": CAPACITY * 1000, "nominal_cop": 4.0, "optimum_part_load_ratio": 1}
        fields |= {"design_condenser_inlet_temperature": 32, "design_chilled_water_outlet_temperature": 7}
        fields |= {"design_chilled_water_flow_rate": FLOW / 1000, "design_condenser_fluid_flow_rate": FLOW / 1000}
        fields |= {"temperature_rise_coefficient": 2.5, "chilled_water_outlet_temperature_lower_limit": 2}
        synthetic = {"capacity": (1, -0.04, -0.001), "power": (2.3, -1.9, 0.6), "full_load": (0.1, 0.6, 0.3)}
        for curve, terms in synthetic.items():
            fields |= {f"coefficient_{k + 1}_of_{curve}_ratio_curve": term for k, term in enumerate(terms)}
    else:
        plain = case in ("eir", "air_cooled")
        kind = "Chiller:Electric:EIR" if plain else "Chiller:Electric:ReformulatedEIR"
        sheet = default_shape(case) if "air" in case else CATALOGUE[TWIN if plain else f"ReformEIRChiller {TWIN}"]
        curves = [sheet.capacity_curve, sheet.eir_curve, sheet.part_load_curve]
        if case == "with_lift":
            curves[2] = Curve("part_load_with_lift", SYNTHETIC_WITH_LIFT, (0.3, 1.2), (0.1, 1.1), z_range=(0, 0.1))
            fields[_CURVE_FIELDS[2].replace("name", "type")] = "Lift"
        fields |= {field: _add_curve(model, field, curve) for field, curve in zip(_CURVE_FIELDS, curves, strict=True)}
        fields |= {"reference_capacity": CAPACITY * 1000, "reference_cop": 5.0}
        fields |= {"reference_chilled_water_flow_rate": FLOW / 1000}
        fields[f"reference_condenser_{'fluid' if plain else 'water'}_flow_rate"] = FLOW / 1000
        fields["minimum_unloading_ratio"] = 0.3 if case == BYPASSING else 0.15
        fields |= (condenser if plain else {}) | ({"condenser_fan_power_ratio": 0.03} if "air" in case else {})
    model.add(kind, "chiller", **fields)
    return kind


def one_chiller_model(case: str) -> Model:
    whole, rng = plant_model(date(2017, 4, 10), days=1), np.random.default_rng(1)
    settings = ("Version", "Building", "GlobalGeometryRules", "SimulationControl", "Timestep", "RunPeriod")
    model = Model({kind: whole[kind] for kind in settings})
    model.add("Schedule:Constant", "always", hourly_value=1)
    model.day("setpoint", rng.uniform(5.6, 8.8, 24))
    loads = model.day("load", -1000 * CAPACITY * np.linspace(0.03, 0.9, 24))
    ends = {"inlet_node_name": "load in", "outlet_node_name": "load out"}
    flow = {"peak_flow_rate": FLOW / 1000, "flow_rate_fraction_schedule_name": "always"}
    model.add("LoadProfile:Plant", "load", load_schedule_name=loads, **ends, **flow)
    chiller = _add_chiller(model, case), "chiller"
    supply, demand = model.branch(*chiller, "evaporator"), model.branch("LoadProfile:Plant", "load", "load")
    model.hold(model.loop("chilled water", FLOW, [supply], [demand], [(1e12, [chiller])]))
    if "air" in case:
        model.add("OutdoorAir:Node", "condenser in")
        return model
    tower = model.tower("tower", reference_plant().towers[1])
    supply, demand = model.branch(*tower, "tower"), model.branch(*chiller, "condenser")
    model.add(
        "SetpointManager:Scheduled",
        "towers",
        control_variable="Temperature",
        schedule_name=model.day("condenser water", rng.uniform(18, 29, 24)),
        setpoint_node_or_nodelist_name=model.loop("cooling water", FLOW, [supply], [demand], [(1e12, [tower])]),
    )
    return model


def compare(case: str, folder: Path) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """EnergyPlus's values at the end of each hour, and our steady outputs there, with power and heat in kW."""
    (folder / MODEL).write_text(json.dumps(one_chiller_model(case)), encoding="utf-8")
    shutil.copy(tampa(), folder / WEATHER)
    reported = _REPORTED | {
        "dry_bulb" if "air" in case else "condenser_inlet_temperature": "Condenser Inlet Temperature"
    }
    if "air" not in case:
        reported["condenser_flow"] = "Condenser Mass Flow Rate"
    if case == "air_cooled":
        reported["fan_power"] = "Condenser Fan Electricity Rate"
    rows = simulate(folder, [(f"Chiller {name}", "chiller") for name in reported.values()])
    rows = rows[np.cumsum(rows[:, 0]).round() % 3600 == 0, 3:]
    theirs = dict(zip(reported, rows.T, strict=True))
    theirs |= {name: theirs[name] / 1000 for name in ("power", "cooling", "fan_power") if name in theirs}
    table, _ = chiller_table(read_idf(folder / MODEL), "chiller", {})
    chiller, steps = Simulator(plant_from_tables({"format": 1, "chiller": [table]}, case), "chiller1"), []
    for hour in range(len(rows)):
        chiller.step({name: theirs[name][hour] for name in chiller.inputs if name in theirs}, 7200)
        steps.append(chiller.step({}, 60))
    return theirs, {name: np.array([step[name] for step in steps]) for name in steps[0]}


def step_costs(native: bool) -> list[float]:
    """CPU seconds for an internal step of a plain, a reformulated and a bypassing chiller, each alone."""
    runs, plants, steps = [], 256 if native else 1, 500 if native else 10_000
    reformulated = {"kind": "reformulated_eir"}
    for keys in ({}, reformulated, reformulated | {"min_unloading_ratio": 0.5}):
        plant = plant_from_tables({"format": 1, "chiller": [{"model": TWIN, **keys}]}, "one")
        runs.append(Batch(plant, plants, "chiller1", threads=1) if native else Simulator(plant, "chiller1"))
    best = [np.inf] * len(runs)
    for _ in range(7):
        for index, run in enumerate(runs):
            start = time.process_time()
            run.step({}, 60 * steps)
            best[index] = min(best[index], (time.process_time() - start) / (steps * plants))
    return best


def cost_of_half_the_condenser_flow(path: Path) -> np.ndarray:
    """By how many % the power rises, for each chiller that the IDF has both as plain and as reformulated."""
    idf, costs = read_idf(path), {}
    for listed in list_chillers(path):
        try:
            table = chiller_table(idf, listed.name, {})[0] | {"extrapolation": "lift"}
            plant = plant_from_tables({"format": 1, "chiller": [table | _FEELING.get(table["kind"], {})]}, "one")
        except UserError:
            continue
        (record,), chiller, powers = plant.chillers, Simulator(plant, "chiller1"), []
        inlet = 7 + 0.7 * record.nominal_capacity / (4.184 * record.nominal_evaporator_flow)
        for share in (1, 0.5):
            flow = {"condenser_flow": share * record.tower_flow, "condenser_inlet_temperature": 20}
            chiller.step(flow | {"evaporator_inlet_temperature": inlet}, 3600)
            powers.append(chiller.step({}, 60)["power"])
        costs.setdefault(listed.name.split("EIRChiller ")[-1], {})[record.kind] = 100 * (powers[1] / powers[0] - 1)
    return np.array([(each["eir"], each["reformulated_eir"]) for each in costs.values() if len(each) == 2])


def measure() -> list[Figure]:
    figures = []
    if PUBLISHED.exists():
        costs = cost_of_half_the_condenser_flow(PUBLISHED)
        plain, reformulated = np.median(costs, axis=0)
        apart = np.median(abs(np.diff(costs)))
        detail = f"{plain:.1f}% and {reformulated:.1f}% for {len(costs)} chillers; twins lie {apart:.1f} points apart"
        what = "Median cost of half the condenser flow, points between eir and reformulated chillers"
        figures.append(Figure(what, abs(plain - reformulated), at_most=2, detail=detail))
    for engine, native in (("Simulator", False), ("Batch", True)):
        plain, *others = step_costs(native)
        for which, cost in zip(("", " with hot gas bypass"), others, strict=True):
            detail = f"{cost * 1e9:,.1f} ns against {plain * 1e9:,.1f} ns"
            what = f"A step of the reformulated chiller{which} over the plain one's, in {engine}"
            figures.append(Figure(what, cost / plain, at_most=3, detail=detail))
    for case in CASES:
        with tempfile.TemporaryDirectory() as folder:
            theirs, ours = compare(case, Path(folder))
        gaps = 100 * (ours["power"] / theirs["power"] - 1)
        detail = f"{gaps.min():+.2f} to {gaps.max():+.2f}% at {len(gaps)} points"
        figures.append(Figure(f"Power of {case}, most % from EnergyPlus", abs(gaps).max(), at_most=0.5, detail=detail))
    return figures
