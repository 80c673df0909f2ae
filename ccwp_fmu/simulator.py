"""A plant stepped from Python, by name, with no FMU in between."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .engine.checks import unknown_name
from .engine.stepper import Stepper
from .errors import UserError
from .model.records import Plant
from .parts import build_system


class Simulator:
    """Runs the same equations as the FMU, and gives the same numbers. It can be copied and pickled.

    `part` and `units` are as for `export`. `parameters` maps names to the values that replace their defaults.
    """

    def __init__(
        self,
        plant: Plant,
        part: str = "plant",
        *,
        units: str = "engineering",
        parameters: Mapping[str, float] | None = None,
    ) -> None:
        self._definition = (plant, part, units)
        self.system = build_system(plant, part, units)
        self._stepper = Stepper(self.system)
        self._input_index = {variable.name: index for index, variable in enumerate(self.system.inputs)}
        self._output_names = [variable.name for variable in self.system.outputs]
        casts = {"integer": int, "boolean": bool}
        self._discrete = [(each.name, casts[each.kind]) for each in self.system.outputs if each.kind in casts]
        known = [variable.name for variable in self.system.parameters]
        for name, value in (parameters or {}).items():
            if name not in known:
                raise unknown_name(name, "parameter", known)
            self._stepper.p[known.index(name)] = _number(name, value)
        self._stepper.initialise()

    @property
    def inputs(self) -> dict[str, float]:
        return dict(zip(self._input_index, self._stepper.u.tolist(), strict=True))

    @property
    def outputs(self) -> dict[str, float]:
        """Those of the last step, or the start values before the first."""
        outputs = dict(zip(self._output_names, self._stepper.y.tolist(), strict=True))
        for name, cast in self._discrete:
            outputs[name] = cast(outputs[name])
        return outputs

    def step(self, inputs: Mapping[str, float], h: float) -> dict[str, float]:
        """Hold `inputs` for h seconds, and give the outputs. Inputs left out keep their values.

        A step that is refused raises a UserError and changes nothing, not even the inputs.
        """
        held = self._stepper.u
        before = held.copy()
        try:
            for name, value in inputs.items():
                if name not in self._input_index:
                    raise unknown_name(name, "input", self._input_index)
                held[self._input_index[name]] = _number(name, value)
            self._stepper.step(_number("The step length", h))
        except UserError:
            held[:] = before
            raise
        return self.outputs

    def reset(self) -> dict[str, float]:
        """Back to the start, with the same parameters. Gives the outputs."""
        self._stepper.u[:] = [variable.start for variable in self.system.inputs]
        self._stepper.initialise()
        return self.outputs

    def __getstate__(self) -> dict[str, Any]:
        names = [*self._stepper.index, *(f"state {name}" for name in self.system.states)]
        return {"definition": self._definition, "values": dict(zip(names, self._stepper.values.tolist(), strict=True))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        plant, part, units = state["definition"]
        Simulator.__init__(self, plant, part, units=units)
        self._stepper.values[:] = list((self.__getstate__()["values"] | state["values"]).values())


def _number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        raise UserError(f"{name} is {value!r}. Give one number.") from None
