"""The chiller's equations: Electric:EIR, with its evaporator and its condenser saturating."""

from dataclasses import dataclass

import casadi as ca

from ..builder import Expr, Optimisation
from .algebra import TINY, clip, first_root, ratio
from .curves import evaluate
from .records import Chiller, Curve

LIFT_OFFSET = 20.0  # K; stands for the approaches of evaporator and condenser
BISECTIONS = 50


def curve_and_lift(chiller: Chiller, curve: Curve, leaving: Expr, condenser_inlet: Expr) -> tuple[Expr, Expr]:
    """A temperature curve at the nearest point of its range, and how much larger the true lift is than there."""
    y_range = chiller.condenser_inlet_range or curve.y_range
    assert y_range is not None
    x = clip(leaving, *(chiller.leaving_range or curve.x_range))
    y = clip(condenser_inlet, *y_range)
    value = ca.fmax(evaluate(curve, x, y), 0)
    if chiller.extrapolation == "hold":
        return value, 1
    return value, ca.fmax(1, (condenser_inlet - ca.fmin(leaving, x) + LIFT_OFFSET) / ca.fmax(y - x + LIFT_OFFSET, 1))


def capacity_modifier(chiller: Chiller, leaving: Expr, condenser_inlet: Expr) -> Expr:
    """CapFunT."""
    value, lift = curve_and_lift(chiller, chiller.capacity_curve, leaving, condenser_inlet)
    return value / lift


def eir_modifier(chiller: Chiller, leaving: Expr, condenser_inlet: Expr) -> Expr:
    """EIRFunT."""
    value, lift = curve_and_lift(chiller, chiller.eir_curve, leaving, condenser_inlet)
    return value * lift


def unloading_range(chiller: Chiller) -> tuple[float, float]:
    """The part-load ratios between which EIRFunPLR varies."""
    low, high = chiller.part_load_curve.x_range
    return min(max(chiller.min_unloading_ratio, low), high, 1.0), min(high, 1.0)


def part_load_modifier(chiller: Chiller, part_load_ratio: Expr) -> Expr:
    """EIRFunPLR times the cycling ratio CR."""
    cycling_ratio = ca.fmin(part_load_ratio * (1 / chiller.min_part_load_ratio), 1)
    return evaluate(chiller.part_load_curve, clip(part_load_ratio, *unloading_range(chiller))) * cycling_ratio


@dataclass(frozen=True)
class Compressor:
    """A chiller at given temperatures: its power and its condenser heat as functions of its cooling."""

    chiller: Chiller
    capacity: Expr  # kW
    eir: Expr  # power for each kW of capacity, before the part-load curve

    def part_load_ratio(self, cooling: Expr) -> Expr:
        return cooling * ratio(1, self.capacity)

    def power(self, cooling: Expr) -> Expr:
        return self.capacity * self.eir * part_load_modifier(self.chiller, self.part_load_ratio(cooling))

    def condenser_heat(self, cooling: Expr) -> Expr:
        return cooling + self.chiller.condenser_heat_fraction * self.power(cooling)

    def cooling_for(self, condenser_heat: Expr) -> Expr:
        """The inverse of `condenser_heat`. If capacity comes first, the result is at least the capacity."""
        curve = self.chiller.part_load_curve
        if curve.form == "polynomial" and len(curve.coefficients) <= 3 and curve.output_range is None:
            return self._cooling_in_closed_form(condenser_heat)
        return self._cooling_by_bisection(condenser_heat)

    def _cooling_in_closed_form(self, condenser_heat: Expr) -> Expr:
        """As a share of capacity, the heat is linear while cycling and at minimum unloading, then quadratic."""
        chiller, curve = self.chiller, self.chiller.part_load_curve
        low, high = unloading_range(chiller)
        _, linear, quadratic = (*curve.coefficients, 0.0, 0.0)[:3]
        waste = chiller.condenser_heat_fraction * self.eir
        target = self.part_load_ratio(condenser_heat)
        least_waste = waste * evaluate(curve, low)
        unloaded = ca.fmax(target / (1 + least_waste * (1 / chiller.min_part_load_ratio)), target - least_waste)
        rise = first_root(low + least_waste - target, 1 + waste * (linear + 2 * quadratic * low), waste * quadratic)
        share = ca.if_else(unloaded <= low, unloaded, low + rise)
        if high < 1:
            share = ca.if_else(share <= high, share, target - waste * evaluate(curve, high))
        return share * self.capacity

    def _cooling_by_bisection(self, condenser_heat: Expr) -> Expr:
        top = ca.fmin(self.capacity, condenser_heat)
        cooling, width = 0, top
        for _ in range(BISECTIONS):
            width = width * 0.5
            cooling = cooling + width * (self.condenser_heat(cooling + width) <= condenser_heat)
        return ca.if_else(self.condenser_heat(self.capacity) <= condenser_heat, self.capacity, cooling)


@dataclass(frozen=True)
class Saturation:
    """The limits on the evaporator's heat in one internal step, all in kW."""

    compressor: Compressor
    operative: Expr
    required: Expr  # q_req
    to_setpoint: Expr  # the cooling that puts T_chws[k+1] on the setpoint
    condenser_room: Expr  # the condenser heat that puts T_cdwr[k+1] on its bound

    def problem(self, label: str) -> Optimisation:
        """The paper's NLP. T[k+1] is linear in the heat, so each temperature error is a multiple of a heat error."""
        upper = ca.if_else(self.operative, ca.fmin(ca.fmin(self.required, self.compressor.capacity), self._room), 0)
        scale = ca.fmax(upper, TINY)
        weight = 1 / (scale * ca.fmax(scale, ca.fabs(self.to_setpoint)))
        exact = ca.fmax(0, ca.fmin(self._wanted, ca.fmin(self.compressor.capacity, self._condenser_bound)))
        return Optimisation(
            label,
            upper=upper,
            objective=lambda cooling: weight * (self.to_setpoint - cooling) ** 2,
            constraint=lambda cooling: (self.compressor.condenser_heat(cooling) - self._room) / scale,
            exact=ca.if_else(self.operative, exact, 0),
        )

    def limit(self) -> Expr:
        """Which limit binds: 1 the setpoint, 2 the evaporator, 3 the condenser; 4 if inoperative."""
        capacity = self.compressor.capacity
        condenser_binds = self._condenser_bound < ca.fmin(self._wanted, capacity)
        return ca.if_else(self.operative, ca.if_else(condenser_binds, 3, 1 + (capacity < self._wanted)), 4)

    @property
    def _wanted(self) -> Expr:
        return ca.fmin(self.required, self.to_setpoint)

    @property
    def _room(self) -> Expr:
        return ca.fmax(self.condenser_room, 0)

    @property
    def _condenser_bound(self) -> Expr:
        return self.compressor.cooling_for(self._room)
