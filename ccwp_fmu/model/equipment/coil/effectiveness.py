import functools
import itertools
from dataclasses import replace

import casadi as ca

from ....core.builder import Expr
from ....core.errors import UserError
from ...declare.equipment import Context, Values
from ...declare.keys import flow, number, tidy
from ...declare.place import Place
from ...declare.usual import CHILLED_WATER, per_kw
from ...physics.algebra import bisect, clip, largest, polynomial
from ...physics.moist_air import DRY_HEAT, SEA_LEVEL, saturated_enthalpy
from ...physics.water import LIQUID, NO_FLOW, SPECIFIC_HEAT, Stream
from .role import TOO_WARM_TO_DRY, Coil, CoilStep

WATER_SIDE = 3.3  # its conductance over that of the air side when dry, at the design point, as in EnergyPlus
AIR = (1.0, 45.0)  # degC
LEAST_DRIVE = 1e-3  # K that a controller reckons with; keeps flows finite when the supply is as warm as the air
LEAST_AIR = 0.3  # of the design air flow, as in the DOE's reference large office
CHORDS = 10
EXTERNAL_LIMIT = Coil.keys["max_return_temperature"].default  # another model's air is not known
SINH_OVER_Z = (1, 1 / 6, 1 / 120, 1 / 5040)  # in z squared


class Effectiveness(Coil):
    """A wet counterflow coil, whose heat transfer is sized from its design point.

    It passes heat in proportion to how far the supply is below the air's wet bulb, and each further kg/s adds less.
    So a warmer supply needs more flow and lowers the rise, until the coil saturates at `max_flow`. The output
    `too_warm_to_dry` tells when the supply cannot bring the air to `dew_point`.
    [Coils](../model/coils.md) has the equations.
    """

    kind = "effectiveness"
    parameters = ("dew_point",)

    max_return_temperature: float = number(
        "A further limit on the return, for a building whose valves let water past its coils",
        "degC",
        *LIQUID,
        default=None,
        otherwise="`entering_wet_bulb`, which the return never reaches; 15 for an external coil",
        usual=Coil.keys["max_return_temperature"].usual,
    )
    design_load: float = number(
        "Cooling at the design point",
        "kW",
        1e-6,
        1e9,
        default=None,
        otherwise="what warms a given `max_flow` by `design_rise`, or else an equal share of the chillers' capacity",
        usual=per_kw(0.002, 20),
    )
    max_flow: float = flow(
        "Largest flow", "as much for each kW as the chillers' nominal flow, and at least the design flow"
    )
    design_supply_temperature: float = number(
        "Of the water at the design point", "degC", 0, 30, default=6.67, usual=CHILLED_WATER
    )
    design_rise: float = number("Of the water at the design point", "K", 0.5, 30, default=6.67, usual=(0.5, 30))
    entering_wet_bulb: float = number(
        "Of the air that enters the coil, at all times", "degC", *AIR, default=19.44, usual=(1, 40)
    )
    design_leaving_wet_bulb: float = number(
        "Of the air that leaves at the design point", "degC", *AIR, default=12.1, usual=(1, 35)
    )
    dew_point: float = number(
        "To which the coil should be able to dry the air", "degC", *AIR, default=12.8, usual=(1, 35)
    )

    def capacity(self, flow: Expr, supply: Expr) -> Expr:
        return self.heat_per_drive(flow) * (self.entering_wet_bulb - supply)

    def flow_for(self, load: Expr, supply: Expr, margin: Expr) -> Expr:
        needed = load / ca.fmax(self.entering_wet_bulb - margin - supply, LEAST_DRIVE)
        within_limit = load / (SPECIFIC_HEAT * ca.fmax(self.max_return_temperature - margin - supply, LEAST_DRIVE))
        return largest([within_limit, *(offset + slope * needed for offset, slope in self._chords())])

    def warmest_supply(self, load: Expr, margin: Expr) -> Expr:
        for_transfer = self.entering_wet_bulb - load * (1 / self.heat_per_drive(self.max_flow))
        return ca.fmin(for_transfer, self.max_return_temperature - load / (SPECIFIC_HEAT * self.max_flow)) - margin

    def warmest_wanted(self, load: Expr, margin: Expr) -> Expr:
        to_dry = self.entering_wet_bulb - (self.entering_wet_bulb - self.dew_point) / self._air_effectiveness(load)
        return ca.fmin(self.warmest_supply(load, margin), to_dry - margin)

    def as_external(self) -> Coil:
        unlimited = self.max_return_temperature == self.entering_wet_bulb
        return replace(super().as_external(), **({"max_return_temperature": EXTERNAL_LIMIT} if unlimited else {}))

    def advance(self, place: Place, load: Expr, inflow: Stream) -> CoilStep:
        driest = self.driest_air(load, inflow[1])
        place.output("lowest_dew_point", "degC", "Dew point of the air if the coil had its largest flow", driest)
        description = "Share of the time in which there is a load, and the supply is too warm to reach dew_point"
        place.output(TOO_WARM_TO_DRY, "1", description, (load > 0) * (driest > self.dew_point))
        return super().advance(place, load, inflow)

    def heat_per_drive(self, flow: Expr, air: Expr = 1.0) -> Expr:
        """The kW for each K from the supply to the entering wet bulb. `air` is a share of the design air flow."""
        water = ca.fmax(flow * (SPECIFIC_HEAT * self.design_rise / self.design_load), NO_FLOW)
        design = _design(self.design_supply_temperature, self.design_rise, *self._wet_bulbs)
        return self.design_load / _drive(water, air, self.design_rise, *design)

    def driest_air(self, load: Expr, supply: Expr) -> Expr:
        """The dew point in degC of saturated air that leaves at `max_flow`, if the air flow follows the `load`."""
        return self.entering_wet_bulb - self._air_effectiveness(load) * ca.fmax(self.entering_wet_bulb - supply, 0)

    def _air_effectiveness(self, load: Expr) -> Expr:
        """The share of the way to the supply by which the air's wet bulb falls, at `max_flow`."""
        entering, leaving = self._wet_bulbs
        air = clip(load * (1 / self.design_load), LEAST_AIR, 1)
        return ca.fmin(self.heat_per_drive(self.max_flow, air) / air * ((entering - leaving) / self.design_load), 1)

    @classmethod
    def complete(cls, keys: Values, context: Context) -> None:
        per_flow = SPECIFIC_HEAT * keys.design_rise
        of_chillers = context.share * context.capacity
        keys.design_load = keys.design_load or tidy(per_flow * keys.max_flow if keys.max_flow else of_chillers)
        if not keys.external:
            keys.max_flow = keys.max_flow or tidy(keys.design_load * max(context.flow / of_chillers, 1 / per_flow))
        super().complete(keys, context)
        if keys.max_return_temperature is None:
            keys.max_return_temperature = EXTERNAL_LIMIT if keys.external else keys.entering_wet_bulb

    def check(self) -> None:
        super().check()
        supply, (entering, leaving) = self.design_supply_temperature, self._wet_bulbs
        if not supply + 0.1 <= leaving <= entering - 0.1:
            raise UserError(
                f"design_leaving_wet_bulb is {leaving:g} degC. Give a value between design_supply_temperature, "
                f"{supply:g} degC, and entering_wet_bulb, {entering:g} degC."
            )
        if supply + self.design_rise > entering - 0.1:
            raise UserError(
                f"the design return is {supply + self.design_rise:g} degC, but air with a wet bulb of {entering:g} "
                "degC cannot warm water that far. Lower design_rise, or raise entering_wet_bulb."
            )

    @property
    def _wet_bulbs(self) -> tuple[float, float]:
        return self.entering_wet_bulb, self.design_leaving_wet_bulb

    def _chords(self) -> list[tuple[float, float]]:
        """Lines for the flow against `heat_per_drive`. That curve is convex, so they never give too little."""
        flows = [self.max_flow * (k / CHORDS) ** 1.5 for k in range(1, CHORDS + 1)]
        points = [(0.0, 0.0), *((float(self.heat_per_drive(flow)), flow) for flow in flows)]
        slopes = [(high[1] - low[1]) / (high[0] - low[0]) for low, high in itertools.pairwise(points)]
        return [(flow - slope * heat, slope) for (heat, flow), slope in zip(points, slopes, strict=False)]


def _drive(water: Expr, air: Expr, rise: float, air_fall: float, air_side: float, water_side: float) -> Expr:
    """The K from the supply to the entering wet bulb that pass the design load, at these shares of the design flows.

    The other arguments are in K at the design point: how far each stream changes, and the drop across each side.
    """
    rise, air_fall = rise / water, air_fall / air
    # Powers of 7/8 and 3/4 stand in for EnergyPlus's 0.85 and 0.8, because roots are much faster than powers.
    across = water_side * ca.sqrt(ca.sqrt(ca.sqrt(water))) / water + air_side * ca.sqrt(ca.sqrt(air)) / air
    # The counterflow effectiveness, in a form that needs no exponential and holds for equal streams too.
    half_gap = 0.5 * (rise - air_fall)
    z = half_gap / across
    damped = across / polynomial(SINH_OVER_Z, z * z)
    return 0.5 * (rise + air_fall) + ca.sqrt(half_gap * half_gap + damped * damped)


@functools.cache
def _design(supply: float, rise: float, entering: float, leaving: float) -> tuple[float, float, float]:
    """The last three arguments of `_drive`, with which the coil meets its design point."""
    enthalpy = functools.partial(saturated_enthalpy, pressure=SEA_LEVEL)
    wet_heat = (enthalpy(entering) - enthalpy(supply)) / (entering - supply)  # kJ/(kg K) of saturated air
    air_fall = (enthalpy(entering) - enthalpy(leaving)) / wet_heat
    of_water = 1 / (1 + WATER_SIDE * DRY_HEAT / wet_heat)

    def sides(across: float) -> tuple[float, float]:
        return across * (1 - of_water), across * of_water

    across = bisect(lambda each: _drive(1, 1, rise, air_fall, *sides(each)) < entering - supply, entering - supply, 50)
    return air_fall, *sides(across)
