"""What the towers share that are heat exchangers: a conductance, and a fan with one, two or variable speeds."""

from collections.abc import Callable
from dataclasses import fields
from typing import ClassVar

import casadi as ca

from .....core.builder import Expr
from .....core.errors import UserError
from ....declare.equipment import Context, Values
from ....declare.keys import choice, number, tidy
from ....declare.usual import per_kw
from ....physics.algebra import TINY, bisect, clip, ratio
from ..role import LARGEST_APPROACH, Tower, TowerConditions

LEAST_SPEED = {"variable": 0.2, "one": 1.0, "two": 0.5}
MOST_TRANSFER_UNITS = 50.0  # more conductance than this cools no further
PASSES = 3


class Exchanger(Tower):
    """A subclass gives the range for an air flow and a conductance, and how the flows change that conductance."""

    parameters = ("conductance",)
    _of_variable_speed: ClassVar[tuple[str, ...]] = ("fan_curve",)  # keys that other fans lack

    speeds: str = choice("How many speeds the fan has", *LEAST_SPEED)
    conductance: float = number(
        "UA at full air", "kW/K", 1e-6, 1e9, default=None, otherwise="what meets the design point", usual=per_kw(0, 10)
    )
    min_air_flow_ratio: float = number(
        "The fan's least speed. Asked for less, it runs at this speed for part of the time",
        "",
        0.01,
        1,
        default=None,
        otherwise="0.2 with variable speed, and 0.5 with two speeds",
    )
    low_conductance_ratio: float = number(
        "With two speeds, the conductance at the low one over that at the high one", "", 0, 1, default=0.6
    )
    low_fan_power_ratio: float = number("The same for the fan's power", "", 0, 1, default=0.16)

    def water_range(self, at: TowerConditions) -> Expr:
        if self.speeds == "variable":
            return self._range(at, at.air_flow_ratio, self._factor(at))
        full = self._range(at, 1, 1)
        if self.speeds == "one":
            return full
        low = self._range(at, self.min_air_flow_ratio, self.low_conductance_ratio)
        return low + self._time_at_full_speed(at.air_flow_ratio) * (full - low)

    def fan_power(self, air_flow_ratio: Expr) -> Expr:
        if self.speeds != "two":
            return super().fan_power(air_flow_ratio)
        low = self.low_fan_power_ratio
        return self.nominal_fan_power * (low + self._time_at_full_speed(air_flow_ratio) * (1 - low))

    @classmethod
    def complete(cls, keys: Values, context: Context) -> None:
        super().complete(keys, context)
        if keys.min_air_flow_ratio is None:
            keys.min_air_flow_ratio = LEAST_SPEED[keys.speeds]
        if keys.conductance is None:
            keys.conductance = 1.0
            known = {each.name: getattr(keys, each.name) for each in fields(cls) if each.name != "kind"}
            keys.conductance = tidy(cls(**known)._design_conductance(), 9)

    def check(self) -> None:
        super().check()
        if (self.min_air_flow_ratio == 1) != (self.speeds == "one"):
            cure = "Leave it out" if self.speeds == "one" else 'Give less than 1, or speeds = "one"'
            raise UserError(
                f"min_air_flow_ratio is {self.min_air_flow_ratio:g}, and speeds is {self.speeds!r}. {cure}."
            )
        for name in self._of_variable_speed if self.speeds != "variable" else ():
            if getattr(self, name) is not None:
                raise UserError(f'{name} is for a fan with variable speed. Remove it, or give speeds = "variable".')

    def _range(self, at: TowerConditions, air_flow_ratio: Expr, conductance_ratio: Expr) -> Expr:
        """In K, while the fan runs at this `air_flow_ratio`."""
        raise NotImplementedError

    def _factor(self, at: TowerConditions) -> Expr:
        """On the conductance, with variable speed."""
        raise NotImplementedError

    @property
    def _design_point(self) -> TowerConditions:
        return self._conditions(self.design_wet_bulb, 1, self.design_approach + self.design_range, 1)

    def _design_conductance(self) -> float:
        """As a multiple of its own."""
        at, air, sink = self._design_point, self.full_air_flow, f"design_{self.weather[0]}"
        if (needed := conductance_for(self.design_range, air, lambda each: self._range(at, 1, each))) is None:
            raise UserError(
                f"{air:.4g} m3/s of air cannot give design_approach = {self.design_approach:g} K at {sink} = "
                f"{getattr(self, sink):g} degC and design_range = {self.design_range:g} K. "
                "Check the three, or give a larger nominal_air_flow."
            )
        return needed / float(ca.fmax(self._factor(at), TINY)) if self.speeds == "variable" else needed

    def _time_at_full_speed(self, air_flow_ratio: Expr) -> Expr:
        return ca.fmax(air_flow_ratio - self.min_air_flow_ratio, 0) / (1 - self.min_air_flow_ratio)

    def _full_air_approach(self, sink: Expr, water_ratio: Expr) -> Expr:
        """The range is nearly proportional to the scope, which is the inlet less the sink."""
        scope = self.design_approach + self.design_range
        for _ in range(PASSES):
            reached = self.water_range(self._conditions(sink, water_ratio, scope, 1))
            scope = ca.fmin(scope * (self.design_range / ca.fmax(reached, 1e-3)) ** 0.9, LARGEST_APPROACH)
        return ca.fmax(scope - self.design_range, 0)

    def _speed_for(self, sink: Expr, water_ratio: Expr, approach: Expr, water_range: Expr) -> Expr:
        def reached(air: Expr) -> Expr:
            return self.water_range(self._conditions(sink, water_ratio, approach + water_range, air))

        def shortfall(slowness: Expr) -> Expr:
            return water_range / ca.fmax(reached(1 / slowness), 1e-6) - 1

        least = self.min_air_flow_ratio
        if self.speeds == "one":
            return 1
        if self.speeds == "two":
            return least + (1 - least) * clip(ratio(water_range - reached(least), reached(1) - reached(least)), 0, 1)
        # The secant method, on the inverses of the air and of the range, which are nearly linear in each other.
        older, newer = 1 / least, 1.0
        before = shortfall(older)
        for _ in range(PASSES):
            now = shortfall(newer)
            slope = ca.fmax(ca.fabs(now - before) / (ca.fabs(newer - older) + 1e-9), 1e-6)
            older, before, newer = newer, now, clip(newer - now / slope, 1, 1 / least)
        return ca.if_else(shortfall(1) < 0, 1 / newer, 1)


def conductance_for(water_range: float, air_flow: float, reached: Callable[[float], Expr]) -> float | None:
    """The kW/K at which the range `reached` is `water_range`. None if `air_flow` m3/s are too little for any."""
    most = MOST_TRANSFER_UNITS * air_flow * 2  # a cubic metre of air holds less than 2 kJ/K
    if not reached(most) > water_range:
        return None
    return float(bisect(lambda conductance: reached(conductance) < water_range, most, 50))
