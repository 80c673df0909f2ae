"""Why a parameter or a step is refused, in words that every engine shares."""

import math
from collections.abc import Iterable, Sequence

from ..errors import UserError, suggestion
from ..system import System, Variable
from .kernel import NOT_FINITE


def check_parameter(parameter: Variable, value: float) -> None:
    low, high = parameter.range
    if not (math.isfinite(value) and low <= value <= high):
        raise UserError(
            f"The parameter {parameter.name} is {value:g}. Give a value that is {parameter.range_text or 'finite'}."
        )


def unknown_name(name: str, what: str, known: Iterable[str]) -> UserError:
    hint = suggestion(str(name), known) or " `ccwp-fmu show` lists the names."
    return UserError(f"There is no {what} named {name!r}.{hint}")


def refusal(system: System, inputs: Sequence[float], status: int) -> str:
    """The message for a step that ended with a status other than 0."""
    for variable, value in zip(system.inputs, inputs, strict=True):
        if not math.isfinite(value):
            return f"The input {variable.name} is {value}. Every input must be finite."
    if status == NOT_FINITE:
        variable, value = max(zip(system.inputs, inputs, strict=True), key=lambda pair: abs(pair[1]))
        return f"The step's results overflow; the largest input is {variable.name} = {value:g}. Give a physical value."
    return system.refusals[status - 1]
