"""Ten million steps of random commands, over random plant files, on the default engine.

Each plant file gets a run of steps from 1 to 300 s. Commands are zero, negative, tiny, huge, on their bounds or
anywhere within them, and are held for random spells. Half of the plants have the paper's kinds. The other half mix
all registered kinds, in both formats, and each kind has its turn. Where the water of each piece is known, the heat
balance is worked out here, from its temperatures; for other plants it rests on the output `stored_heat`.
"""

import json
import tomllib
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import tomlkit

from ccwp_fmu.core.system import System
from ccwp_fmu.engine.stepper import Stepper
from ccwp_fmu.model.declare.equipment import ROLES, Equipment, kinds_of
from ccwp_fmu.model.equipment.chiller.parts.catalogue import CATALOGUE, PAPERS_MODELS
from ccwp_fmu.model.equipment.chiller.role import WaterCooledChiller
from ccwp_fmu.model.equipment.coil.parts.meter import LARGEST_CORRECTION, SETTLING_RISE, SMALL_DEBT
from ccwp_fmu.model.equipment.distribution import WARMEST_PUMPED
from ccwp_fmu.model.records import Plant
from ccwp_fmu.parts import build_system
from ccwp_fmu.plants.load import parse_plant
from ccwp_fmu.plants.reference import example_table
from ccwp_fmu.plants.tables import plant_from_tables, state_units
from ccwp_fmu.plants.trial import COLDEST

from .figures import Figure

SPECIFIC_HEAT = 4.184
ROUNDING = 1e-9  # K, or a fraction
BALANCE = 1e-6  # kJ in a step
KNOWN_WATER = {
    *("saturating", "two_part", "yorkcalc"),
    *("eir", "reformulated_eir", "air_cooled", "electric", "air_cooled_electric"),
}

Columns = dict[str, np.ndarray]


def table(header: str, **keys: object) -> list[str]:
    return [header, *(f"{key} = {json.dumps(value)}" for key, value in keys.items() if value is not None)]


def choosers(rng: np.random.Generator) -> tuple[Callable[..., Any], Callable[[float, float], Any]]:
    """One picks among its arguments, and the other gives a number in a range, or None."""

    def either(*options: object) -> object:
        return options[rng.integers(len(options))]

    return either, lambda low, high: either(None, round(rng.uniform(low, high), 2))


def random_plant_file(rng: np.random.Generator, dynamics: str | None = None, external: bool = True) -> str:
    """Of the paper's four kinds."""
    either, maybe = choosers(rng)
    lines = table("", format=1, dynamics=dynamics or either("conserving", "filter"), max_step=either(30, 60))
    if rng.random() < 0.75:
        lines += table("[storage]", mass=maybe(2e3, 2e6), max_flow=maybe(5, 200), min_fraction=maybe(0.01, 0.3))
    for _ in range(rng.integers(1, 4)):
        is_external = bool(external and rng.random() < 0.25)
        lines += table("[[coil]]", external=is_external, max_flow=maybe(5, 120), time_constant=maybe(60, 600))
    for _ in range(rng.integers(1, 5)):
        lines += table(
            "[[chiller]]",
            model=either(None, *PAPERS_MODELS),
            nominal_capacity=round(rng.uniform(200, 3000)),
            nominal_cop=round(rng.uniform(3, 8), 2),
            extrapolation=either("hold", "lift"),
            condenser_inlet_range=either(None, None, [15, 40]),
            min_part_load_ratio=maybe(0, 0.2),
            min_unloading_ratio=maybe(0.2, 0.4),
            condenser_heat_fraction=maybe(0.5, 1),
            evaporator_time_constant=maybe(60, 300),
            condenser_time_constant=maybe(60, 300),
        )
    for _ in range(rng.integers(0, 4)):
        lines += table(
            "[[tower]]", nominal_flow=maybe(10, 200), min_range=either(0, 2.2), design_approach=maybe(2.5, 7)
        )
    state_units(document := tomllib.loads("\n".join(lines)))
    return tomlkit.dumps(document)


def all_kinds() -> list[type[Equipment]]:
    return [kind for role in ROLES for kind in kinds_of(role).values()]


def random_keys(rng: np.random.Generator, kind: type[Equipment]) -> dict[str, Any]:
    """The kind's example, under random values for those of its keys that are known here."""
    either, maybe = choosers(rng)
    example = tomllib.loads(example_table(kind))[kind.role]
    keys = {name: maybe(60, 300) for name in kind.keys if name.endswith("time_constant")}
    if kind.role == "chiller" and kind.is_built_in():
        keys |= {
            "model": either(None, *(name for name, sheet in CATALOGUE.items() if sheet.kind == kind.kind)),
            "nominal_capacity": round(rng.uniform(200, 3000)),
            "nominal_cop": round(rng.uniform(3, 8), 2),
            "extrapolation": either("hold", "lift"),
            "carnot_floor": either(None, True),
            "min_part_load_ratio": maybe(0, 0.2),
            "max_part_load_ratio": maybe(0.8, 1.2),
            "min_unloading_ratio": maybe(0.2, 0.4),
            "condenser_heat_fraction": maybe(0.5, 1),
            "fan_power_ratio": maybe(0, 0.05),
            "temperature_rise_coefficient": maybe(1.5, 4),
        }
    if kind.role == "storage" and kind.is_built_in():
        keys |= {"mass": maybe(2e3, 2e6), "max_flow": maybe(5, 200), "min_fraction": maybe(0.01, 0.3)}
    if kind.kind == "stratified":
        keys |= {"figure_of_merit": maybe(0.75, 1), "inlet_zone": maybe(0, 0.5), "u_value": maybe(0, 20)}
    if kind.kind == "ice":
        keys |= {"ice_making_temperature": maybe(-7.5, -1), "loss_rate": maybe(0, 0.1), "curves_end": maybe(-5, 6)}
    if kind.kind == "effectiveness":
        keys |= {"design_rise": maybe(3, 11), "entering_wet_bulb": maybe(18, 26), "design_load": maybe(100, 3000)}
    given = {name: value for name, value in keys.items() if name in kind.keys and value is not None}
    return (example if kind.role == "storage" else example[0]) | given


def mixed_plant(rng: np.random.Generator, featured: type[Equipment]) -> Plant:
    """A plant with the `featured` kind and random others."""
    either, _ = choosers(rng)
    kinds: dict[str, list[type[Equipment]]] = {role: [] for role in ROLES}
    kinds[featured.role].append(featured)
    for role, fewest, most in (("coil", 1, 3), ("storage", 0, 1), ("chiller", 1, 4), ("tower", 1, 3)):
        count = rng.integers(fewest, most + 1) - len(kinds[role])
        kinds[role] += [either(*kinds_of(role).values()) for _ in range(count)]
    if not any(issubclass(kind, WaterCooledChiller) for kind in kinds["chiller"]):
        if featured.role == "tower":
            kinds["chiller"].append(kinds_of("chiller")["eir"])
        else:
            kinds["tower"] = []
    tables: dict[str, Any] = {role: [random_keys(rng, kind) for kind in kinds[role]] for role in ROLES if kinds[role]}
    if "storage" in tables:
        tables["storage"] = tables["storage"][0]
    if kinds["tower"] and rng.random() < 0.3:
        tables["economizer"] = {"effectiveness": either(0.5, 0.8, 0.99)}
    if rng.random() < 0.5:
        tables["distribution"] = either(False, {"pipe_length": either(0, 20, 1500), "pump_heat_fraction": either(0, 1)})
    top = {"format": either(1, 2), "dynamics": either("conserving", "conserving", "filter"), "max_step": either(30, 60)}
    state_units(document := top | tables)  # odd values are meant, and a bare one would be refused
    return plant_from_tables(document, "mixed")


def random_inputs(rng: np.random.Generator, system: System, steps: int) -> np.ndarray:
    columns = []
    for variable in system.inputs:
        low, high = variable.range
        if variable.kind == "boolean":
            values = (rng.random(steps) < 0.75).astype(float)
        elif variable.name.endswith("_bulb"):
            values = rng.uniform(-40, 40, steps)
        elif variable.name.endswith("external_energy"):
            values = np.zeros(steps)
        elif variable.name == "price":
            values = rng.uniform(-0.1, 0.5, steps)
        elif variable.name.endswith("temperature"):
            values = rng.uniform(4, 15, steps)
        else:
            high = min(high, 4 * variable.start)
            odd = rng.choice([0, low, high, -high - 1, 3 * high, 1e-310, 1e-13, 1e-7, 1e-3, 1e12, -1e12], steps)
            values = np.where(rng.random(steps) < 0.3, odd, rng.uniform(low, high, steps))
        changes = rng.random(steps) < rng.choice([0.03, 0.3, 1])
        columns.append(values[np.maximum.accumulate(np.where(changes, np.arange(steps), 0))])
    return np.column_stack(columns)


def play(system: System, inputs: np.ndarray, lengths: np.ndarray) -> Columns:
    """Each output, from its start value on."""
    stepper = Stepper(system)
    outputs = np.empty((len(inputs) + 1, len(system.outputs)))
    outputs[0] = stepper.y
    for row, h in enumerate(lengths.tolist()):
        stepper.u[:] = inputs[row]
        stepper.step(h)
        outputs[row + 1] = stepper.y
    return dict(zip((variable.name for variable in system.outputs), outputs.T, strict=True))


def heat_imbalance(plant: Plant, y: Columns, lengths: np.ndarray) -> np.ndarray:
    """The change of heat in all water, less what came in and went out, in kJ for each step."""
    is_known = all(each.kind in KNOWN_WATER for each in plant.equipment.values())
    if not is_known or plant.distribution or plant.economizer or any(coil.metered for coil in plant.coils):
        gained = y["cooling_delivered"] + y["condenser_heat"] - y["evaporator_heat"] - y["heat_to_air"]
        return 3600 * np.diff(y["stored_heat"]) - gained[1:] * lengths
    masses = {}
    for k, coil in enumerate(plant.coils, start=1):
        if not coil.external:
            masses[f"coil[{k}].return_temperature"] = coil.max_flow * coil.time_constant
    waste_heat = 0.0
    for i, chiller in enumerate(plant.chillers, start=1):
        masses[f"chiller[{i}].supply_temperature"] = chiller.max_evaporator_flow * chiller.evaporator_time_constant
        if chiller.tower_flow:
            mass = chiller.max_condenser_flow * chiller.condenser_time_constant
            masses[f"chiller[{i}].condenser_return_temperature"] = mass
        waste_heat = waste_heat + getattr(chiller, "condenser_heat_fraction", 1) * y[f"chiller[{i}].power"]
    for j, tower in enumerate(plant.towers, start=1):
        masses[f"tower[{j}].supply_temperature"] = tower.max_flow * tower.time_constant
    change = sum(mass * np.diff(y[name]) for name, mass in masses.items())
    if plant.storage:
        for part in ("cold", "warm"):
            change += plant.storage.mass * np.diff(y[f"storage.{part}_fraction"] * y[f"storage.{part}_temperature"])
    return SPECIFIC_HEAT * change - (y["cooling_delivered"] + waste_heat - y["heat_to_air"])[1:] * lengths


def violations(plant: Plant, y: Columns, lengths: np.ndarray) -> Counter[str]:
    """How many steps break each promise. Promises that hold are left out."""
    found: Counter[str] = Counter()
    two_part = plant.storage is None or plant.storage.kind == "two_part"
    coldest, pieces = 4 if two_part else COLDEST, plant.equipment  # another tank may hold ice
    # A coil warms no water beyond its limit, but passes on what another coil or a tank's surroundings have warmed.
    warmest = max(getattr(plant.storage, "ambient_temperature", 0), *(c.max_return_temperature for c in plant.coils))
    if any(coil.metered for coil in plant.coils):  # heat that is owed warms the return, and then the coil's water
        soaked = max(SETTLING_RISE * SMALL_DEBT * 3600 / coil.time_constant for coil in plant.coils)
        warmest += LARGEST_CORRECTION + soaked
    if plant.distribution:
        warmest = max(warmest, plant.distribution.pipe_surroundings, WARMEST_PUMPED)
    for name, values in y.items():
        found["finite"] += np.count_nonzero(~np.isfinite(values))
        if name.startswith("coil[") and name.endswith(".return_temperature"):
            found["frozen coil"] += np.count_nonzero(values < 4 - ROUNDING)
            found["coil return"] += np.count_nonzero(values > warmest + ROUNDING)
        elif name.endswith("condenser_return_temperature"):
            found["condenser return"] += np.count_nonzero(values > 40 + ROUNDING)
        elif name.endswith("temperature"):
            found["frozen or scalding"] += np.count_nonzero((values < coldest - ROUNDING) | (values > 40 + ROUNDING))
        elif name.endswith(("power", "flow", "unmet_load")) and name != "storage.applied_flow":
            found["negative"] += np.count_nonzero(values < 0)
        elif name.endswith("part_load_ratio"):
            most = getattr(pieces[name.partition(".")[0]], "max_part_load_ratio", None) or 1
            found["capacity"] += np.count_nonzero((values < 0) | (values > most + ROUNDING))
        elif name.startswith("chiller[") and name.endswith(".cooling"):
            found["free cooling"] += np.count_nonzero((values > ROUNDING) & (y[f"{name[:-7]}power"] <= 0))
    found["water balance"] += np.count_nonzero(abs(y["condenser_flow"] - y["cooling_water_flow"]) > ROUNDING)
    found["water balance"] += np.count_nonzero(y["distribution_flow"] > y["chilled_water_flow"] + ROUNDING)
    if not two_part:
        found["tank fractions"] += np.count_nonzero(abs(y["storage.cold_fraction"] - 0.5) > 0.5 + ROUNDING)
    elif plant.storage:
        cold, warm, low = y["storage.cold_fraction"], y["storage.warm_fraction"], plant.storage.min_fraction
        outside = (np.minimum(cold, warm) < low - ROUNDING) | (np.maximum(cold, warm) > 0.95 + ROUNDING)
        found["tank fractions"] += np.count_nonzero(outside | (abs(cold + warm - 1) > ROUNDING))
    if plant.dynamics == "conserving":
        found["heat balance"] += np.count_nonzero(~(abs(heat_imbalance(plant, y, lengths)) <= BALANCE))
    return +found


def abuse(
    plant: Plant, rng: np.random.Generator, steps: int, system: System | None = None
) -> tuple[Columns, np.ndarray]:
    system = system or build_system(plant)
    lengths = np.repeat(rng.choice([1.0, 17.3, 60, 60, 60, 300], steps // 50 + 1), 50)[:steps]
    return play(system, random_inputs(rng, system, steps), lengths), lengths


def measure(plants: int = 500, steps: int = 20_000) -> list[Figure]:
    from ccwp_fmu import load_plant

    kinds = all_kinds()
    rng = np.random.default_rng(2026)
    found: Counter[str] = Counter()
    worst = 0.0
    for number in range(plants):
        built_in = {0: "paper", 2: "physical", 4: "detailed"}.get(number % 24)
        if number % 2:
            plant = mixed_plant(rng, kinds[number // 2 % len(kinds)])
        else:
            plant = load_plant(built_in) if built_in else parse_plant(random_plant_file(rng))
        outputs, lengths = abuse(plant, rng, steps)
        found += violations(plant, outputs, lengths)
        if plant.dynamics == "conserving":
            worst = max(worst, abs(heat_imbalance(plant, outputs, lengths)).max())
    detail = f"{plants * steps:,} steps, {plants} plants, {len(kinds)} kinds; {dict(found) or 'none'}"
    return [
        Figure("Non-finite values and broken limits", sum(found.values()), at_most=0, detail=detail),
        Figure("Largest heat imbalance of a step with conserving dynamics, kJ", worst, at_most=BALANCE),
    ]
