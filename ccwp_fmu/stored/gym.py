"""The releases' pickles of environments and of policies, as today's states.

The first release stored whole objects, and each system's variables by position. The second stored them by name, and
marked that as format 2. Both had the environment CCWP-v0, which opens as CCWP-v1.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..core.plain import Fields, plain
from ..core.system import System, Variable

_RETIRED = ("version", "forecast_noise")
SystemOf = Callable[[Any], System]


def environment(old: Fields, system_of: SystemOf) -> Fields:
    """Of one plant or of many. Others are made from its `spec`, which must therefore have today's options."""
    stored = dict(vars(old["_episodes"]))
    episodes = _episodes(stored if "format" in stored else _first_episodes(stored, system_of))
    new = _without(old, "_observations") | {"_episodes": episodes, "interface": dict(episodes["interface"])}
    if spec := old.get("spec"):
        options = {"plant": old["plant"]} if spec.id == "CCWP-v0" else {}
        options |= _without(spec.kwargs, *_RETIRED)
        new["spec"] = replace(spec, id=spec.id.replace("CCWP-v0", "CCWP-v1"), kwargs=options)
    return new | ({"_history": plain(old["_history"])} if "_history" in old else {})


def policy(old: Fields, system_of: SystemOf) -> Fields:
    if "format" in old:
        own = old["own"] | {"_decider": old["decider"]}
    else:
        plant = old["_decider"].plant
        own = old | {"_plant": plant, "_decider": _decider(old, system_of(plant))}
    changed = {"_interface": interface(plain(own["_interface"])), "_view": plain(own.get("_view"))}
    return {"_last_given": None} | _without(own, "_noise") | changed


def interface(stored: Fields) -> Fields:
    """Users store an environment's `interface` beside each policy that they train on it."""
    if stored.get("forecast_noise"):
        warnings.warn(
            "This was stored with CCWP-v0, and opens as CCWP-v1, which adds no forecast_noise to the forecasts. For "
            "forecasts with errors, give forecast='noisy' to a new environment or to the run.",
            stacklevel=2,
        )
    return _without(stored, "forecast_noise")


def _episodes(old: Fields) -> Fields:
    """From format 2."""
    _, count, task, chosen, h, days = old["definition"]
    task, (bills, view) = plain(task), plain(old.get("meters", (None, None)))
    if not task.get("version") and task["storage_value"] == 2:  # the default of CCWP-v0
        del task["storage_value"]
    outlook, variation = plain(old.get("drawn", ({}, {}))[:2])
    return {
        "count": count,
        "task": _without(task, *_RETIRED),
        "interface": interface(plain(chosen)),
        "h": h,
        "days": {"names": ("price", "wet_bulb", "load"), "billing": None, "earliest": 0} | plain(days),
        "decider": old["decider"],
        "plant": old["plant"],
        "progress": old["progress"][:3],
        "surprises": outlook.get("_surprises", 0.0),
        "variation": variation,
        "bills": bills and {"charged": bills["_charged"], "meters": _without(bills["_meters"], "calendar")},
        "view": view,
    }


def _first_episodes(old: Fields, system_of: SystemOf) -> Fields:
    """To format 2. The variables of the first edition still have the order of their value references."""
    model, system = old["_model"], system_of(old["plant"])
    inputs = dict(zip(_first_names(system.inputs), model.values, strict=False))
    return {
        "definition": (None, model.count, old["task"], old["_interface"], old["h"], old["_days"]),
        "decider": _decider(old, system),
        "plant": inputs | _last_rows(model, _first_names(system.outputs), _plant_states(model.plant)),
        "progress": (old["steps"], old["begun"], old["_price"]),
    }


def _decider(old: Fields, system: System) -> Fields:
    """Its inputs are left out, since each step sets them all."""
    decider, commands = old["_decider"], _first_names(tuple(system.select(purpose="command").values()))
    is_direct = old["_interface"].actions == "direct"
    return _last_rows(decider, commands, commands if is_direct else _rules_states(decider.plant, commands))


def _first_names(variables: tuple[Variable, ...]) -> list[str]:
    return [variable.name for variable in variables if variable.since == 1]


def _last_rows(engine: Any, outputs: list[str], states: list[str]) -> Fields:
    names = [*outputs, *(f"state {name}" for name in states)]
    return dict(zip(names, engine.values[-len(names) :], strict=True))


def _plant_states(plant: Any) -> list[str]:
    names = _of_each("coil", plant.coils, "return_temperature")
    if plant.storage:
        names += ["storage.cold_temperature", "storage.warm_temperature", "storage.cold_fraction"]
    names += _of_each("chiller", plant.chillers, "supply_temperature", "condenser_return_temperature")
    names += _of_each("tower", plant.towers, "supply_temperature")
    return [*names, "electric_energy", "cooling_energy", "unmet_energy"]


def _rules_states(plant: Any, commands: list[str]) -> list[str]:
    timers = _of_each("chiller", plant.chillers, "must_run_for") + _of_each("tower", plant.towers, "must_run_for")
    prices = ["mean_price", "price_deviation", "peak_price", "time_watched"] if plant.storage else []
    return [f"control.{name}" for name in (*commands, *timers, "valid_for", "reserve_for", *prices)]


def _of_each(role: str, pieces: tuple, *fields: str) -> list[str]:
    return [f"{role}[{number}].{field}" for number in range(1, len(pieces) + 1) for field in fields]


def _without(fields: Fields, *names: str) -> Fields:
    return {name: value for name, value in fields.items() if name not in names}
