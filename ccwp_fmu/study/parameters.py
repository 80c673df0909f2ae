"""The parameters of a run: those of the plant and those of the built-in rules."""

from collections.abc import Mapping

from ..engine.checks import check_parameter, unknown_name
from ..errors import UserError
from ..model.records import Plant
from ..parts import build_system
from ..system import USE_IPOPT, Variable

_BOOLEANS = {"true": 1.0, "false": 0.0, "1": 1.0, "0": 0.0, "1.0": 1.0, "0.0": 0.0}


def run_parameters(plant: Plant) -> dict[str, Variable]:
    return {each.name: each for part in ("plant", "controller") for each in build_system(plant, part).parameters}


def checked_parameters(plant: Plant, given: Mapping[str, object], native: bool) -> dict[str, float]:
    """`given` may hold numbers, Booleans, or the text of either."""
    known, checked = run_parameters(plant), {}
    for name, value in given.items():
        if name not in known:
            if name in (variable.name for variable in build_system(plant).inputs):
                cure = (
                    "Set control.setpoint." if name == "supply_setpoint" else "Give it in a data file or as a command."
                )
                raise UserError(f"{name} is an input of the plant, not a parameter. {cure}")
            raise unknown_name(name, "parameter", known)
        is_boolean = known[name].kind == "boolean"
        try:
            checked[name] = _BOOLEANS[str(value).strip().lower()] if is_boolean else float(str(value))
        except (KeyError, ValueError):
            wanted = "true or false" if is_boolean else "a number with a decimal point and no unit"
            raise UserError(f"The parameter {name} is {value!r}. Give {wanted}.") from None
        check_parameter(known[name], checked[name])
    if native and checked.get(USE_IPOPT):
        raise UserError("A native FMU has no IPOPT. Leave out either --native or use_ipopt.")
    return checked
