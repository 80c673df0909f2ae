"""A piece of equipment on trial: in a small plant of known kinds, under random commands.

Whatever goes wrong there is that piece's fault. A user's kind passes this whenever a plant file uses it.
"""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from ..core.errors import StepError, UserError, prefixed
from ..core.system import System
from ..engine.graph import Graph, UnsupportedOperation
from ..engine.stepper import Stepper
from ..model.declare.equipment import Equipment
from ..model.equipment.chiller.role import WaterCooledChiller
from ..model.physics.water import SPECIFIC_HEAT
from ..model.records import Plant
from ..parts import build_system
from .design import matched
from .plugins import blamed_on
from .probes import probe
from .tables import plant_from_tables, state_units

STEPS = 400
ROUNDING = 1e-8  # of the plant's capacity, or in K
COLDEST, HOTTEST = -15.0, 100.0  # degC that water may reach, with glycol for ice
WEATHER = {"wet_bulb": (-20.0, 32.0), "dry_bulb": (-20.0, 48.0), "price": (0.0, 0.3), "hour_of_day": (0.0, 24.0)}
NEVER_NEGATIVE = {
    "coil[1].cooling",
    "chiller[1].cooling",
    "chiller[1].power",
    "chiller[1].fan_power",
    "tower[1].fan_power",
}
WATER = {
    *("coil[1].return_temperature", "storage.cold_temperature", "storage.warm_temperature"),
    *("chiller[1].supply_temperature", "chiller[1].condenser_return_temperature", "tower[1].supply_temperature"),
}
FULL_TRIALS = 8  # unlike pieces of each kind; more of them are only probed, so that a large plant loads quickly

Columns = dict[str, NDArray]


def plant_around(record: Any, max_step: float = 60.0) -> Plant:
    """A conserving plant of about the record's size, in which it is the first of its role."""
    flow = getattr(record, "nominal_flow", None) or getattr(record, "max_flow", 0)
    capacity = getattr(record, "nominal_capacity", None) or float(np.clip(5 * SPECIFIC_HEAT * flow, 1, 1e6))
    sizes = {"nominal_capacity": capacity, "nominal_cop": 6.0}
    tables = {"storage": {}, "chiller": [sizes], "tower": [{"nominal_flow": getattr(record, "tower_flow", 0) or None}]}
    state_units(document := {"format": 1} | tables)
    plant = plant_from_tables(document, "trial")
    lags = [value for name, value in vars(record).items() if name.endswith("time_constant") and value]
    changes: dict[str, Any] = {"max_step": min([plant.max_step, max_step, *lags])}
    if record.role == "coil":
        record = dataclasses.replace(record, external=False, metered=False)
    if record.role == "chiller" and not isinstance(record, WaterCooledChiller):
        changes["towers"] = ()
    changes |= {"storage": record} if record.role == "storage" else {f"{record.role}s": (record,)}
    return matched(dataclasses.replace(plant, **changes), {})


def random_inputs(system: System, steps: int, seed: int = 0) -> NDArray:
    """Each input holds for a while, then jumps to anywhere in its range, to an end of it, or to 0."""
    rng, columns = np.random.default_rng(seed), []
    for variable in system.inputs:
        low, high = WEATHER.get(variable.name, variable.range)
        low, high = (each if np.isfinite(each) else end for each, end in ((low, 0), (high, 3 * variable.start)))
        if variable.kind == "boolean":
            values = (rng.random(steps) < 0.85).astype(float)
        else:
            ends = rng.choice([low, high, np.clip(0, low, high)], steps)
            values = np.where(rng.random(steps) < 0.2, ends, rng.uniform(low, high, steps))
        columns.append(values[np.maximum.accumulate(np.where(rng.random(steps) < 0.15, np.arange(steps), 0))])
    return np.column_stack(columns)


def play(system: System, inputs: NDArray, h: float) -> Columns:
    """Each output, from its start value on."""
    stepper = Stepper(system)
    rows = [stepper.y.copy()]
    for row in inputs:
        stepper.u[:] = row
        try:
            stepper.step(h)
        except StepError:
            given = ", ".join(f"{each.name} = {value:.4g}" for each, value in zip(system.inputs, row, strict=True))
            raise UserError(
                f"its results are not finite with {given}. Both sides of an if_else are worked out, and flows may be "
                "0, so guard each division, root and logarithm."
            ) from None
        rows.append(stepper.y.copy())
    return dict(zip((each.name for each in system.outputs), np.array(rows).T, strict=True))


def check_operations(plant: Plant) -> None:
    """Both the plant's equations and the answers that controllers get must have a form in C."""
    system, graph = build_system(plant, "controlled"), Graph()
    try:
        for function in (system.initialise, system.prepare, system.advance):
            sizes = [function.numel_in(index) for index in range(function.n_in())]
            graph.call(function, *(graph.arguments(str(k), [None] * size) for k, size in enumerate(sizes)))
    except UnsupportedOperation as error:
        raise UserError(
            f"it uses {error.operation}, which C cannot take. Use arithmetic, casadi's elementary functions, "
            "if_else and linear tables."
        ) from None


@contextmanager
def _symbols_are_not_numbers() -> Iterator[None]:
    """CasADi turns a symbol into NaN for math.exp and the like, in silence, and fmin or fmax then hides that."""
    as_float = ca.SX.__float__

    def refusing(value: ca.SX) -> float:
        if not value.is_constant():
            raise TypeError("a casadi symbol was used as a plain number")
        return as_float(value)

    ca.SX.__float__ = refusing
    try:
        yield
    finally:
        ca.SX.__float__ = as_float


def check_balance(plant: Plant, y: Columns, h: float) -> None:
    gained = y["cooling_delivered"] + y["condenser_heat"] - y["evaporator_heat"] - y["heat_to_air"]
    made = np.diff(y["stored_heat"]) * (3600 / h) - gained[1:]
    worst = made[np.abs(made).argmax()]
    if abs(worst) > ROUNDING * plant.nominal_capacity + 1e-13 * np.abs(y["stored_heat"]).max() * 3600 / h:
        raise UserError(
            f"its heat balance does not close: it {'makes' if worst > 0 else 'loses'} up to {abs(worst):.3g} kW. The "
            "change of `heat_held` must equal the heat that its water brings in, with the heat that `advance` returns. "
            "If its equations are unstable at the internal step, lower max_step."
        )


def check_limits(plant: Plant, y: Columns, inputs: Columns) -> None:
    for broken, promise in _promises(plant, {name: values[1:] for name, values in y.items()}, inputs):
        if broken.any():
            raise UserError(f"it breaks a limit in {broken.sum()} of {len(broken)} random steps: {promise}.")


def _promises(plant: Plant, y: Columns, u: Columns) -> Iterator[tuple[NDArray, str]]:
    tiny = ROUNDING * plant.nominal_capacity
    cooling, power, heat = (y[f"chiller[1].{name}"] for name in ("cooling", "power", "condenser_heat"))
    for name in sorted(NEVER_NEGATIVE & y.keys()):
        yield y[name] < -tiny, f"{name} must not be negative"
    yield (cooling > tiny) & ~(power > 0), "a chiller that cools must draw power"
    yield heat > cooling + power + tiny, "the condenser's heat must not exceed the cooling plus the power"
    yield heat < cooling - tiny, "the condenser's heat must be at least the cooling"
    yield y["chiller[1].part_load_ratio"] > 1.5, "a chiller must keep to its capacity"
    dry = y["chiller[1].applied_evaporator_flow"] == 0
    yield dry & (cooling + heat > tiny), "a chiller with no flow must neither cool nor heat its condenser"
    yield y["coil[1].cooling"] > u["coil[1].load"] + tiny, "a coil must not cool more than its load"
    yield (y["coil[1].applied_flow"] == 0) & (y["coil[1].cooling"] > tiny), "a coil with no flow must not cool"
    if plant.towers:
        yield (u["tower[1].on"] == 0) & (y["tower[1].fan_power"] > tiny), "a tower that is off must not draw power"
    low, high = plant.storage.cold_fraction_range if plant.storage else (0, 1)
    fraction = y["storage.cold_fraction"]
    yield (fraction < -ROUNDING) | (fraction > 1 + ROUNDING), "storage.cold_fraction must lie from 0 to 1"
    overfilled = ((fraction > high + 0.02) & (y["storage.applied_flow"] > 0)) | (
        (fraction < low - 0.02) & (y["storage.applied_flow"] < 0)
    )
    yield overfilled, "the tank must not be charged or discharged beyond its room"
    for name in sorted(WATER & y.keys()):
        yield (y[name] < COLDEST) | (y[name] > HOTTEST), f"{name} must lie from {COLDEST:g} to {HOTTEST:g} degC"


def unlike_pieces(plant: Plant) -> dict[str, Equipment]:
    """The first of each group of pieces that differ in nothing but their names."""
    firsts: dict[Equipment, str] = {}
    for place, record in plant.equipment.items():
        with blamed_on(type(record)):
            firsts.setdefault(dataclasses.replace(record, name=None), place)
    return {place: record for record, place in firsts.items()}


def try_own_kinds(plant: Plant) -> None:
    """Raise a UserError that names the piece and its kind, unless each of a user's kind is sound."""
    tried: Counter[type] = Counter()
    for place, record in unlike_pieces(plant).items():
        tried[type(record)] += 1
        if not record.is_built_in():
            with prefixed(f"in {place}, "):
                try_out(record, plant.max_step, fully=tried[type(record)] <= FULL_TRIALS)
    if not plant.control.is_built_in():
        try_sequence(plant)


def try_sequence(plant: Plant) -> None:
    """Its commands must be finite, also with no load, and have a form in C."""
    with blamed_on(type(plant.control), also_ours=True):
        with _symbols_are_not_numbers():
            check_operations(plant)
        system = build_system(plant, "controlled")
        play(system, random_inputs(system, STEPS), plant.max_step)


def try_out(record: Equipment, max_step: float = 60.0, *, fully: bool = True) -> None:
    """It must have finite results, and if tried `fully` also compile, conserve heat and keep every limit."""
    with blamed_on(type(record), also_ours=True):
        with _symbols_are_not_numbers():
            probe(record)
            if not fully:
                return
            plant = plant_around(record, max_step)
            check_operations(plant)
        system = build_system(plant)
        inputs = random_inputs(system, STEPS)
        outputs = play(system, inputs, plant.max_step)
        check_balance(plant, outputs, plant.max_step)
        check_limits(plant, outputs, dict(zip((each.name for each in system.inputs), inputs.T, strict=True)))
