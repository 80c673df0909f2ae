"""A piece of equipment at its place in a system that is being built: its states, parameters and outputs."""

from __future__ import annotations

import numbers
import re
from dataclasses import replace
from typing import Any, Generic, TypeVar

import casadi as ca

from ...core.builder import Builder, Expr, Optimisation
from ...core.errors import UserError, suggestion
from ...core.system import Variable
from ..physics.water import Outlet, Stream
from .equipment import Equipment, Values
from .keys import tidy
from .plant_keys import PlantKeys

Record = TypeVar("Record", bound=Equipment)
Result = TypeVar("Result")

LARGEST_UPRATING = 1.1  # of a chiller's capacity: for an uncertain rating, and too little to make another chiller of it
_SIZE_IT_IN_THE_FILE = (
    "The limits on the flows do not follow this parameter, so for a larger chiller change nominal_capacity in the "
    "plant file, and load or export the plant again."
)


def prefixed(prefix: str, variable: Variable) -> Variable:
    if not re.fullmatch(r"[A-Za-z]\w{0,79}", variable.name, re.ASCII):
        raise UserError(f"a variable cannot be named {variable.name!r}. Use a letter, then letters, digits or _.")
    return replace(variable, name=prefix + variable.name)


def with_parameters(
    builder: Builder, plant: PlantKeys, prefix: str, record: Record, *, if_used: bool = False
) -> Record:
    """The record with a parameter of the system in place of each key that is one."""
    symbols = {}
    for name in record.parameters:
        key = record.keys[name]
        low, high = key.range
        if name.endswith("time_constant") and plant.dynamics == "conserving":
            low = plant.max_step
        start, cure = getattr(record, name), ""
        if name == "nominal_capacity":
            high, cure = min(high, tidy(LARGEST_UPRATING * start)), _SIZE_IT_IN_THE_FILE
        variable = Variable(name, key.unit or "1", key.description, start, (low, high), since=key.since, cure=cure)
        variable = replace(variable, quantity="cop") if key.bare_unit == "COP" else variable
        symbols[name] = builder.parameter(prefixed(prefix, variable), if_used=if_used)
    return replace(record, **symbols)


def scalar(value: Any, what: str) -> Expr:
    """A kind's result, once it is known to be one number or expression."""
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, ca.SX | ca.DM) and value.is_scalar():
        return value
    raise UserError(f"{what} is {value!r:.40}. Give one number or CasADi SX expression.")


class Place(Generic[Record]):
    """What a kind's `advance` works with. Names are given without the prefix, such as `chiller[1].`.

    Attributes
    ----------
    dt
        The length of the internal step, in s.
    now
        The states at the start of that step, as attributes.
    """

    def __init__(self, builder: Builder, plant: PlantKeys, prefix: str, record: Record) -> None:
        self.builder, self.plant, self.prefix, self.dt = builder, plant, prefix, builder.dt
        self._variables = {each.name: prefixed(prefix, each) for each in record.states()}
        self.states = {name: builder.started_state(variable) for name, variable in self._variables.items()}
        self.record = with_parameters(builder, plant, prefix, record)
        self.now = self.at("now")
        self._waiting = dict.fromkeys(self.states)

    def advance(self, name: str, value: Expr) -> None:
        """Give the state `name` its `value` at the end of the internal step, in the state's unit."""
        if name not in self.states:
            raise UserError(f"there is no state {name!r}.{suggestion(name, self.states)} Add it to `states`.")
        self._waiting.pop(name, None)
        self.builder.advance(self._variables[name], self.states[name], scalar(value, f"the next {name}"))

    def output(self, name: str, unit: str, description: str, value: Expr, since: int = 1) -> None:
        """Add the output `name`, with its `unit` and `description`. It is the mean of `value` over the host's step.

        A kind that was released without this output gives a higher `since`, which numbers it after the others.
        """
        variable = prefixed(self.prefix, Variable(name, unit or "1", description, since=since))
        self.builder.output(variable, scalar(value, f"the output {name}"), reduce="mean")

    def add_to(self, total: Variable, name: str, description: str, value: Expr) -> None:
        """Add the output `name` with its `description`, and count its `value` in the plant's sum `total`."""
        self.builder.add_to(total, value, prefixed(self.prefix, Variable(name, total.unit, description)))

    def optimum(self, problem: Optimisation) -> Expr:
        """The solution of a saturation `problem`: its exact expression, or IPOPT's result with `use_ipopt`."""
        return self.builder.optimum(replace(problem, label=self.prefix.rstrip(".") or self.record.role))

    def outlet(self, name: str, time_constant: Expr, max_flow: float, inflow: Stream) -> Outlet:
        """The outlet whose temperature is the state `name`.

        Behind it is the water of `time_constant` s at `max_flow` kg/s. `inflow` is a flow in kg/s and its degC.
        """
        return Outlet(self.plant.dynamics, self.dt, time_constant, max_flow, inflow, self.states[name].now)

    def at(self, moment: str) -> Values:
        """The states at a `moment`: initial, now or next."""
        return Values(**{name: getattr(state, moment) for name, state in self.states.items()})

    def heat_held(self, moment: str) -> Expr:
        """The heat in the equipment at that `moment`, in kJ above that of water at 0 degC."""
        return scalar(self.record.heat_held(self.at(moment)), "heat_held")

    def _promised(self, result: Any, wanted: type[Result]) -> Result:
        """What the kind's `advance` returned, if it is all that the role promises."""
        if self._waiting:
            name = next(iter(self._waiting))
            raise UserError(f"the output {name} is missing. Call place.advance({name!r}, ...) in `advance`.")
        if not isinstance(result, wanted):
            raise UserError(f"`advance` returns {result!r:.40}, so outputs are missing. Return a {wanted.__name__}.")
        for name, value in vars(result).items():
            scalar(value, f"the output {name}")
        return result
