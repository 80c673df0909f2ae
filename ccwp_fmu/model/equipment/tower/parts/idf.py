"""One of EnergyPlus's tower objects, as each kind of tower reads it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .....core.errors import UserError
from ....physics.curves import Curve, Range, evaluate

WATER_DENSITY = 995.7  # kg/m3 at 30 degC
FIT_DEGREE = 5


@dataclass(frozen=True)
class IdfTower:
    """`fields` has epJSON's names and EnergyPlus's units, with its defaults and any sizes from a sizing run."""

    type: str
    name: str
    fields: Mapping[str, Any]
    curve: Callable[[str], Curve]  # of one argument, by its name
    pressure: float  # Pa, of the site's air
    left_out: list[str] = field(default_factory=list)  # collects, in words, what no key can hold

    def number(self, name: str, otherwise: float | None = None) -> float:
        """The field's value, or if it is blank `otherwise`."""
        value = self.fields.get(name)
        value = otherwise if value in (None, "") else value
        if not isinstance(value, int | float):
            state = "blank" if value is None else f"{value!r:.40}"
            raise UserError(
                f"{name} of {self.type} {self.name!r} is {state}. Give a number, or let EnergyPlus size the building."
            )
        return float(value)

    def size(self, name: str) -> float:
        """A number that must be above 0."""
        if not (value := self.number(name)) > 0:
            raise UserError(f"{name} of {self.type} {self.name!r} is {value:g}. Give a value above 0.")
        return value

    def chose(self, name: str, choice: str) -> bool:
        return str(self.fields.get(name, "")).lower() == choice.lower()

    def water_flow(self, volume: float) -> float:
        """From m3/s to kg/s."""
        return volume * WATER_DENSITY

    def polynomial(self, key: str, name: str, used: Range) -> dict[str, Any]:
        """The keys `key` and `key`_range for the curve that the field `name` names, whose argument stays in `used`."""
        if not self.fields.get(name):
            return {}
        curve = self.curve(self.fields[name])
        low, high = np.clip(used, *curve.x_range)
        points = np.linspace(low, high, 101)
        values = np.array([float(evaluate(curve, point)) for point in points])
        span = {f"{key}_range": [float(low), float(high)]}
        if low == high:
            return {key: [float(values[0])]}
        if curve.form == "polynomial" and np.allclose(np.polyval(curve.coefficients[::-1], points), values, 0, 1e-9):
            return {key: list(curve.coefficients), **span}
        fit = np.polynomial.Polynomial.fit(points, values, FIT_DEGREE).convert()
        gap = np.abs(fit(points) - values).max()
        self.left_out.append(f"the exact shape of the curve {self.fields[name]}: a polynomial follows it to {gap:.2g}")
        return {key: fit.coef.tolist(), **span}
