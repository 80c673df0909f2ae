"""A system: a table of variables and three functions. Whatever runs or exports takes one and knows no more."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, NamedTuple

import casadi as ca

UNBOUNDED = (-math.inf, math.inf)
USE_IPOPT = "use_ipopt"
# States that change only between a host's steps.
FIRST_STEP = "first_step"  # 1 until the first has ended
PUBLISHED = ("_published", "_published_before")  # end the names of those with an output's last two values

Purpose = Literal["command", "disturbance", "override", "measurement", "parameter", "start"]
_QUANTITIES = {"degC": "temperature", "K": "difference", "kg/s": "flow", "kW": "power", "kWh": "energy", "1": "ratio"}
_QUANTITIES |= {"s": "time", "h": "time", "1/kWh": "price", "1/kW": "price", "": "status"}
_NAME = re.compile(r"(?:(\w+)(?:\[([1-9][0-9]{0,8})\])?\.)?(.*)", re.DOTALL)


class Name(NamedTuple):
    """A name is `role[number].field`, `role.field`, or a bare field for a variable of the whole plant."""

    role: str  # such as chiller, storage or control; empty for the whole plant
    number: int | None  # from 1, in a role that can have several pieces
    field: str

    @property
    def owner(self) -> str:
        """Such as `chiller[2]` or `storage`."""
        return self.role if self.number is None else f"{self.role}[{self.number}]"

    def sibling(self, field: str) -> str:
        """The name of another variable of the same owner."""
        return f"{self.owner}.{field}" if self.role else field


def split_name(name: str) -> Name:
    """It is exact, since a kind names only fields, and those have no dot."""
    role, number, field = _NAME.findall(name)[0]
    return Name(role, int(number) if number else None, field)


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
    purpose
        A controller chooses a "command". A "disturbance" comes from outside, as the weather, the loads and the prices
        do. An "override" is a supervisor's wish, and a "measurement" is what the plant gives. Of the constants,
        "start" is the first value of a state, and every other is a "parameter".
    quantity
        It follows from the unit: "temperature", "difference", "flow", "power", "energy", "ratio", "time", "price",
        "status" (with no unit) or "other". "load", "cop", "count" and "money" must be declared.
    is_total
        Whether it adds up from the start of the run.
    carrier
        The energy carrier that this power or energy is drawn from, such as "electricity". Heat has none.

    Attributes
    ----------
    owner, role, number, field
        Of `chiller[2].power` they are "chiller[2]", "chiller", 2 and "power". The whole plant's own variables have
        an empty owner and role, and only a role that can have several pieces has numbers.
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
    _: KW_ONLY
    purpose: Purpose = "measurement"
    quantity: str = ""
    is_total: bool = False
    carrier: str = ""

    def __post_init__(self) -> None:
        purpose = "command" if self.is_command else self.purpose
        quantity = self.quantity or _QUANTITIES.get(self.unit, "other")
        vars(self).update(purpose=purpose, is_command=purpose == "command", quantity=quantity)

    @property
    def owner(self) -> str:
        return split_name(self.name).owner

    @property
    def role(self) -> str:
        return split_name(self.name).role

    @property
    def number(self) -> int | None:
        return split_name(self.name).number

    @property
    def field(self) -> str:
        return split_name(self.name).field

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


def select(variables: Iterable[Variable], **facts: Any) -> dict[str, Variable]:
    """Those whose attributes have these values, by name and in their order. A tuple stands for any of its values."""
    wanted = {fact: value if isinstance(value, tuple) else (value,) for fact, value in facts.items()}
    return {each.name: each for each in variables if all(getattr(each, fact) in wanted[fact] for fact in wanted)}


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

    def select(self, **facts: Any) -> dict[str, Variable]:
        """The variables with these attributes, by name, as in `select(role="tower", purpose="command")`.

        A tuple stands for any of its values. With no facts, it gives them all.
        """
        return select(self.variables, **facts)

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
