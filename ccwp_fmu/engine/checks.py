"""Why a parameter or a step is refused, in words that every engine shares."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from ..core.errors import UserError, suggestion
from ..core.quantities import Unreadable, read_quantity
from ..core.system import System, Variable
from ..core.units import to_si
from .kernel import NOT_FINITE

_is_restoring = ContextVar("is_restoring", default=False)


@contextmanager
def restoring() -> Iterator[None]:
    """What was stored must open, also with a size that is refused today."""
    token = _is_restoring.set(True)
    try:
        yield
    finally:
        _is_restoring.reset(token)


def parameter_value(parameter: Variable, text: str) -> float:
    """Of a number in the parameter's unit, or of one that names its own."""
    try:
        return float(text)
    except ValueError:
        unit = "COP" if parameter.quantity == "cop" else parameter.converted_from or parameter.unit
    try:
        return to_si(read_quantity(text, unit), parameter.converted_from)
    except Unreadable as cure:
        raise UserError(f"The parameter {parameter.name} is {text!r:.80}. {cure}.") from None


def check_parameter(parameter: Variable, value: float) -> None:
    low, high = parameter.range
    high = math.inf if parameter.cure and _is_restoring.get() else high
    if not (math.isfinite(value) and low <= value <= high):
        raise UserError(f"The parameter {parameter.name} is {value:g}. Give a value that is {parameter.allowed}.")


def tunable_parameter(system: System, name: str) -> Variable:
    """The parameter of this name, if it may change during a run."""
    known = {parameter.name: parameter for parameter in system.parameters}
    if name not in known:
        raise unknown_name(name, "parameter", known)
    if not known[name].tunable:
        raise UserError(f"The parameter {name} is fixed once a run has begun. Give it in `parameters` at the start.")
    return known[name]


def unknown_input(system: System, name: str) -> UserError:
    if any(parameter.name == name and parameter.tunable for parameter in system.parameters):
        return UserError(f"{name} is a parameter, not an input. Change it with `tune`.")
    return unknown_name(name, "input", [variable.name for variable in system.inputs])


def unknown_name(name: str, what: str, known: Iterable[str]) -> UserError:
    hint = suggestion(str(name), known) or " `ccwp-fmu show` lists the names."
    return UserError(f"There is no {what} named {name!r}.{hint}")


def outside_their_ranges(system: System, inputs: Iterable[float]) -> str:
    """A sentence on each such input, with a space before it."""
    return "".join(
        f" {each.name} was {value:g}, and its range is {each.range_text}."
        for each, value in zip(system.inputs, inputs, strict=False)
        if value < each.range[0] or value > each.range[1]
    )


def refusal(system: System, inputs: Sequence[float], status: int) -> str:
    """The message for a step that ended with a status other than 0."""
    for variable, value in zip(system.inputs, inputs, strict=True):
        if not math.isfinite(value):
            return f"The input {variable.name} is {value}. Every input must be finite."
    if status == NOT_FINITE:
        variable, value = max(zip(system.inputs, inputs, strict=True), key=lambda pair: abs(pair[1]))
        return f"The step's results overflow; the largest input is {variable.name} = {value:g}. Give a physical value."
    return system.refusals[status - 1]


def check_owner(system: System, identity: str, origin: str) -> None:
    """Of a saved state. fmi/c/native.c decides in the same way.

    A corrected default changes a plant's identity but not its origin, and a reworded file does the opposite.
    """
    if identity != system.identity and origin != origin_of(system):
        raise UserError(
            "The saved state is of another plant, part or unit system. Restore it into the one that saved it."
        )


def origin_of(system: System) -> str:
    return system.origin or system.identity
