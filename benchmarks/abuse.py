"""Ten million steps of random commands, over random plant files, on the default engine.

Each plant file gets a run of steps from 1 to 300 s. Commands are zero, negative, tiny, huge, on their bounds or
anywhere within them, and are held for random spells. The heat balance is worked out here, from the outputs.
"""

from collections import Counter

import numpy as np

from ccwp_fmu.engine.stepper import Stepper
from ccwp_fmu.model.records import Plant
from ccwp_fmu.parts import build_system
from ccwp_fmu.plants.catalogue import CATALOGUE
from ccwp_fmu.plants.load import parse_plant
from ccwp_fmu.system import System

from .figures import Figure

SPECIFIC_HEAT = 4.184
ROUNDING = 1e-9  # K, or a fraction
BALANCE = 1e-6  # kJ in a step

Columns = dict[str, np.ndarray]


def random_plant_file(rng: np.random.Generator, dynamics: str | None = None, external: bool = True) -> str:
    def either(*options: object) -> object:
        return options[rng.integers(len(options))]

    def table(header: str, **keys: object) -> list[str]:
        return [
            header,
            *(
                f"{key} = {str(value).lower() if isinstance(value, bool) else repr(value)}"
                for key, value in keys.items()
                if value is not None
            ),
        ]

    def maybe(low: float, high: float) -> object:
        return either(None, round(rng.uniform(low, high), 2))

    lines = table("", dynamics=dynamics or either("conserving", "filter"), max_step=either(30, 60))
    if rng.random() < 0.75:
        lines += table("[storage]", mass=maybe(2e3, 2e6), max_flow=maybe(5, 200), min_fraction=maybe(0.01, 0.3))
    for _ in range(rng.integers(1, 4)):
        is_external = bool(external and rng.random() < 0.25)
        lines += table("[[coil]]", external=is_external, max_flow=maybe(5, 120), time_constant=maybe(60, 600))
    for _ in range(rng.integers(1, 5)):
        lines += table(
            "[[chiller]]",
            model=either(None, *CATALOGUE),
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
    return "\n".join(lines)


def random_inputs(rng: np.random.Generator, system: System, steps: int) -> np.ndarray:
    columns = []
    for variable in system.inputs:
        low, high = variable.range
        if variable.kind == "boolean":
            values = (rng.random(steps) < 0.75).astype(float)
        elif variable.name.endswith("wet_bulb"):
            values = rng.uniform(-40, 45, steps)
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
    masses = {}
    for k, coil in enumerate(plant.coils, start=1):
        if not coil.external:
            masses[f"coil[{k}].return_temperature"] = coil.max_flow * coil.time_constant
    waste_heat = 0.0
    for i, chiller in enumerate(plant.chillers, start=1):
        masses[f"chiller[{i}].supply_temperature"] = chiller.max_evaporator_flow * chiller.evaporator_time_constant
        masses[f"chiller[{i}].condenser_return_temperature"] = (
            chiller.max_condenser_flow * chiller.condenser_time_constant
        )
        waste_heat = waste_heat + chiller.condenser_heat_fraction * y[f"chiller[{i}].power"]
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
    for name, values in y.items():
        found["finite"] += np.count_nonzero(~np.isfinite(values))
        if name.startswith("coil[") and name.endswith(".return_temperature"):
            found["coil return"] += np.count_nonzero(values > 15 + ROUNDING)
        elif name.endswith("condenser_return_temperature"):
            found["condenser return"] += np.count_nonzero(values > 40 + ROUNDING)
        elif name.endswith("temperature"):
            found["frozen or scalding"] += np.count_nonzero((values < 4 - ROUNDING) | (values > 40 + ROUNDING))
        elif name.endswith(("power", "flow", "unmet_load")) and name != "storage.applied_flow":
            found["negative"] += np.count_nonzero(values < 0)
        elif name.endswith("part_load_ratio"):
            found["capacity"] += np.count_nonzero((values < 0) | (values > 1 + ROUNDING))
    found["water balance"] += np.count_nonzero(abs(y["condenser_flow"] - y["cooling_water_flow"]) > ROUNDING)
    found["water balance"] += np.count_nonzero(y["distribution_flow"] > y["chilled_water_flow"] + ROUNDING)
    if plant.storage:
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


def measure() -> list[Figure]:
    from ccwp_fmu import load_plant

    plants, steps = 500, 20_000
    rng = np.random.default_rng(2026)
    found: Counter[str] = Counter()
    worst = 0.0
    for number in range(plants):
        built_in = {0: "paper", 1: "physical"}.get(number % 25)
        plant = load_plant(built_in) if built_in else parse_plant(random_plant_file(rng))
        outputs, lengths = abuse(plant, rng, steps)
        found += violations(plant, outputs, lengths)
        if plant.dynamics == "conserving":
            worst = max(worst, abs(heat_imbalance(plant, outputs, lengths)).max())
    detail = f"{plants * steps:,} steps, {plants} plants; {dict(found) or 'none'}"
    return [
        Figure("Non-finite values and broken limits", sum(found.values()), at_most=0, detail=detail),
        Figure("Largest heat imbalance of a step with conserving dynamics, kJ", worst, at_most=BALANCE),
    ]
