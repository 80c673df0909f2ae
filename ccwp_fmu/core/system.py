"""A system: a table of variables and three functions. Whatever runs or exports takes one and knows no more."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import casadi as ca

UNBOUNDED = (-math.inf, math.inf)
USE_IPOPT = "use_ipopt"
# States that change only between a host's steps.
FIRST_STEP = "first_step"  # 1 until the first has ended
PUBLISHED = ("_published", "_published_before")  # end the names of those with an output's last two values


@dataclass(frozen=True)
class Variable:
    """An input, a parameter or an output.

    Parameters
    ----------
    name, description
        As hosts show them.
    unit
        Such as kW or degC; "1" for a ratio, and empty for Booleans and Integers.
    start, range
        In that unit. A parameter outside its range is refused, and an input outside its range is repaired.
    kind
        "real", "integer" or "boolean".
    reduce
        How an output's values in the internal steps become its value for the whole step: "last", "mean" or "or".
    bits
        What each bit of an "or" output means, lowest first. The lowest stands for an input outside its range.
    since
        The edition that brought the variable. Later ones are numbered after all earlier ones, so no number ever moves.
    tunable
        Whether a parameter may also change between steps.
    converted_from
        The engineering unit of a variable that was converted to SI.
    possible
        The degC that a measured temperature can really have. A step with another value is refused.
    measured_in
        The input with the flow whose temperature this is. While that is 0, the temperature may be anything.
    is_command
        Whether a controller chooses this input. The weather and the loads are no commands.
    cure
        A sentence on what to do about a parameter that is wanted outside its range.
    """

    name: str
    unit: str
    description: str
    start: float = 0.0
    range: tuple[float, float] = UNBOUNDED
    kind: Literal["real", "integer", "boolean"] = "real"
    reduce: Literal["last", "mean", "or"] = "last"
    bits: tuple[str, ...] = ()
    since: int = 1
    tunable: bool = False
    converted_from: str = ""
    possible: tuple[float, float] = UNBOUNDED
    measured_in: str = ""
    is_command: bool = False
    cure: str = ""

    @property
    def allowed(self) -> str:
        """What follows 'Give a value that is' in the refusal of a parameter, with no full stop at its end."""
        return ". ".join(filter(None, (self.range_text or "finite", self.cure.removesuffix("."))))

    @property
    def range_text(self) -> str:
        """Such as '4 to 15 degC' or 'at least 0 kW'; empty if there is no bound."""
        low, high = self.range
        unit = "" if self.unit in ("", "1") else f" {self.unit}"
        if high == math.inf:
            return "" if low == -math.inf else f"at least {low:g}{unit}"
        return f"at most {high:g}{unit}" if low == -math.inf else f"{low:g} to {high:g}{unit}"


@dataclass(frozen=True)
class Problems:
    """One internal step cut in two, so that a solver can work between the halves.

    Each problem has one unknown in [0, 1], which is the share of its upper bound.
    """

    labels: tuple[str, ...]
    nlps: tuple[ca.Function, ...]  # (unknown, data) -> (objective, constraints that must be <= 0)
    pose: ca.Function  # (x, u, p, dt) -> (upper bounds, data of the first problem, of the second, ...)
    finish: ca.Function  # (x, u, p, [dt, solutions]) -> as System.advance


@dataclass(frozen=True)
class System:
    """x is the state, u the inputs, p the parameters and y the outputs, each in the order of its table."""

    name: str
    description: str
    identity: str  # SHA-256 of the definition, in hexadecimal. It does not change with the code.
    inputs: tuple[Variable, ...]
    parameters: tuple[Variable, ...]
    outputs: tuple[Variable, ...]
    states: tuple[str, ...]
    max_step: float  # the longest internal step, in s; infinite if a step is never cut
    refusals: tuple[str, ...]  # what status 1, 2, ... means. Status 0 is success; the highest is reported.
    initialise: ca.Function  # (p) -> (x, y)
    prepare: ca.Function  # (u, p, dt) -> prepared, all that is constant over a step
    advance: ca.Function  # (x, u, p, prepared) -> (next x, y, the bits of the "or" outputs, status)
    problems: Callable[[], Problems] | None = None  # built on demand, for use_ipopt
    origin: str = ""  # SHA-256 of what the plant file says, which stays when a default is corrected; empty with no file

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.inputs + self.parameters + self.outputs

    def between_steps(self, x: ca.SX, y: ca.SX) -> ca.SX:
        """The state that a host's step leaves, from that after its last internal step, and the step's outputs."""
        left = dict(zip(self.states, x.elements(), strict=True))
        for index, output in enumerate(self.outputs):
            last, before = (output.name + ending for ending in PUBLISHED)
            if last in left:
                left[last], left[before] = y[index], left[last]
        return ca.vertcat(ca.SX(0, 1), *(ca.SX(0) if name == FIRST_STEP else left[name] for name in self.states))

    @property
    def references(self) -> tuple[int, ...]:
        """The FMI value reference of each of `variables`: by edition, and within one in their order."""
        variables = self.variables
        order = sorted(range(len(variables)), key=lambda index: variables[index].since)
        return tuple(sorted(range(len(order)), key=order.__getitem__))
