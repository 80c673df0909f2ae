"""The format of the environments' pickles, and the migrations from the earlier ones.

Format 1 stored whole objects, and each system's variables by position. Format 2 stores them by name. Format 3 has no
version 0 of the environment.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from ..core.errors import UserError
from ..core.system import Variable
from ..engine.sides import STATE
from ..model.inputs import command_names, numbered
from ..model.records import Plant
from ..parts import build_system
from .engines import Many, One
from .options import Interface, Task

PICKLE_FORMAT = 3
State = dict[str, Any]


def upgraded(state: State, *migrations: Callable[[State], State]) -> State:
    """`state` in today's format. The first of the `migrations` takes format 1 to format 2, and so on."""
    if (stored := state.get("format", 1)) > PICKLE_FORMAT:
        raise UserError("The pickle was saved by a later version. Upgrade ccwp-fmu.")
    for migration in migrations[stored - 1 :]:
        state = migration(state)
    return state


def as_version_1(attributes: State) -> State:
    """Those of an environment. Others are made from its `interface` and its `spec`, which must be of CCWP-v1."""
    attributes, spec = attributes | {"interface": attributes["_episodes"].interface}, attributes.get("spec")
    if spec is None or spec.id != "CCWP-v0":
        return attributes
    options = {name: value for name, value in spec.kwargs.items() if name not in ("version", "forecast_noise")}
    return attributes | {"spec": replace(spec, id="CCWP-v1", kwargs={"plant": attributes["plant"], **options})}


def episodes_of_format_2(old: State) -> State:
    plant, count, task, interface, h, days = old["definition"]
    had_default = not getattr(task, "version", 0) and task.storage_value == 2  # that of version 0
    task = replace(task, storage_value=Task.storage_value if had_default else task.storage_value)
    new = {"definition": (plant, count, task, _noiseless(interface), h, days), "progress": old["progress"][:3]}
    return old | new | ({"drawn": old["drawn"][:2]} if "drawn" in old else {})


def policy_of_format_2(old: State) -> State:
    plant, policy, interface, _ = old["definition"]
    own = {name: value for name, value in old["own"].items() if name != "_noise"}
    return old | {"definition": (plant, policy, _noiseless(interface)), "own": own}


def _noiseless(interface: Interface) -> Interface:
    if getattr(interface, "forecast_noise", 0):
        warnings.warn(
            "The pickle is of CCWP-v0, and opens as CCWP-v1, which adds no forecast_noise to the forecasts. For "
            "forecasts with errors, give forecast='noisy' to a new environment or to the run.",
            stacklevel=2,
        )
    return replace(interface)


def episodes_of_format_1(old: State) -> State:
    model = old["_model"]
    count = model.count if isinstance(model, Many) else None
    return {
        "definition": (old["plant"], count, old["task"], old["_interface"], old["h"], old["_days"]),
        "decider": _decider(old["_decider"], old["_interface"].actions),
        "plant": _plant(model),
        "progress": (old["steps"], old["begun"], old["_price"], old["_noise"]),
    }


def policy_of_format_1(old: State) -> State:
    return {
        "definition": (old["_decider"].plant, old["_policy"], old["_interface"], old["_noise"]),
        "decider": _decider(old["_decider"], old["_interface"].actions),
        "own": old,
    }


def _plant(stored: One) -> dict[str, NDArray]:
    """The variables of the first edition still have the order of their value references."""

    def released(variables: tuple[Variable, ...]) -> list[str]:
        return [variable.name for variable in variables if variable.since == 1]

    system = build_system(stored.plant)
    inputs = dict(zip(released(system.inputs), stored.values, strict=False))
    return inputs | _last_rows(stored, released(system.outputs), _plant_states(stored.plant))


def _decider(stored: One, actions: str) -> dict[str, NDArray]:
    """Its inputs are left out, since each step sets them all."""
    commands = command_names(stored.plant)
    return _last_rows(stored, commands, commands if actions == "direct" else _rules_states(stored.plant, commands))


def _last_rows(stored: One, outputs: list[str], states: list[str]) -> dict[str, NDArray]:
    names = [*outputs, *(STATE + name for name in states)]
    return dict(zip(names, stored.values[-len(names) :], strict=True))


# The next two spell out the order of the states as format 1 had it. They must not follow changes to the model.


def _plant_states(plant: Plant) -> list[str]:
    names = [f"{prefix}return_temperature" for prefix, _ in numbered("coil", plant.coils)]
    if plant.storage:
        names += ["storage.cold_temperature", "storage.warm_temperature", "storage.cold_fraction"]
    for prefix, _ in numbered("chiller", plant.chillers):
        names += [f"{prefix}supply_temperature", f"{prefix}condenser_return_temperature"]
    names += [f"{prefix}supply_temperature" for prefix, _ in numbered("tower", plant.towers)]
    return [*names, "electric_energy", "cooling_energy", "unmet_energy"]


def _rules_states(plant: Plant, commands: list[str]) -> list[str]:
    timers = [f"{name.removesuffix('on')}must_run_for" for name in commands if name.endswith(".on")]
    prices = ["mean_price", "price_deviation", "peak_price", "time_watched"] if plant.storage else []
    return [f"control.{name}" for name in (*commands, *timers, "valid_for", "reserve_for", *prices)]
