"""Glycol in the chilled water, and what it and the making of ice cost the chillers and the pumps.

Every flow is that of the water which carries the same heat for each K, so the heat balances are those of water.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from ...core.builder import Expr

# Ethylene glycol by weight, from the engineering guide of York's YCWL chillers (form 150.26-EG1).
SHARES = (0.1, 0.2, 0.3, 0.4, 0.5)
CAPACITY = (0.993, 0.980, 0.964, 0.945, 0.922)
POWER = (1.002, 1.004, 1.007, 1.009, 1.013)
FLOW = (1.029, 1.040, 1.055, 1.071, 1.091)
PRESSURE_DROP = (1.095, 1.191, 1.302, 1.435, 1.599)
FREEZING = (-3.3, -7.8, -13.9, -22.2, -33.9)  # degC

APPROACH = 2.0  # K from each leaving water to the refrigerant, as in the Modelica Buildings Library's Carnot chillers
CONDENSER_RISE = 5.56  # K
LEAST_LIFT = 10.0  # K
ZERO = 273.15  # K


@dataclass(frozen=True)
class Glycol:
    """Below `curves_end` degC no chiller's own curves are trusted, since few were fitted there."""

    share: float
    ice_making_temperature: Expr
    curves_end: float
    capacity_loss: float  # for each K below that

    @property
    def freezing_point(self) -> float:
        return self._of(FREEZING)

    @property
    def pump_factor(self) -> float:
        return self._of(FLOW) * self._of(PRESSURE_DROP)

    def for_curves(self, leaving: Expr) -> Expr:
        return ca.fmax(leaving, self.curves_end)

    def capacity_factor(self, leaving: Expr) -> Expr:
        """The capacity at `leaving` degC, over that with water at `for_curves` of it."""
        return self._of(CAPACITY) * ca.fmax(1 - self.capacity_loss * (self.for_curves(leaving) - leaving), 0.05)

    def eir_factor(self, leaving: Expr, condenser_inlet: Expr) -> Expr:
        """The same for the power for each kW of cooling. The chiller keeps its share of Carnot's COP."""
        within = self.for_curves(leaving)
        lift = ca.fmax(condenser_inlet + CONDENSER_RISE + 2 * APPROACH - within, LEAST_LIFT)
        colder = (1 + (within - leaving) / lift) * (within + ZERO - APPROACH) / (leaving + ZERO - APPROACH)
        return self._of(POWER) / self._of(CAPACITY) * colder

    def _of(self, values: tuple[float, ...]) -> float:
        return float(np.interp(self.share, SHARES, values))
