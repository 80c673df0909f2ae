from dataclasses import replace
from typing import Any

import casadi as ca

from ....core.builder import Expr
from ....core.errors import UserError
from ...declare.equipment import Context, Values
from ...declare.keys import lag, number
from ...declare.place import Place
from ...declare.usual import STORED_COOLING
from ...physics.algebra import clip, polynomial
from ...physics.glycol import SHARES, Glycol
from ...physics.water import SPECIFIC_HEAT, flowing, heat_per_kelvin
from ..chiller.parts.sizes import DESIGN_RISE
from .role import Reading, Storage, StoragePlace, StorageStep

LATENT_HEAT = 333.55  # kJ/kg
WATER_PER_ICE = LATENT_HEAT / (SPECIFIC_HEAT * DESIGN_RISE)  # kg that melt 1 kg, at the design rise
# EnergyPlus's ThermalStorage:Ice:Simple with internal melt: the share of the tank that changes in an hour at 10 K, by
# the share that has changed already and now lies between the coil and the rest.
CONDUCTANCE = (1.3879, -7.6333, 26.3423, -47.6084, 41.8498, -14.2948)
FREEZING_MARGIN = 3.0  # K; the evaporator's wall is colder than the glycol
UNLIMITED = 1e12  # of the mass


class Ice(Storage):
    """Ice on a coil, which glycol freezes and melts from within. The whole chilled water loop holds that glycol.

    While the tank charges, every chiller makes ice: it aims at `ice_making_temperature`, with less capacity and a lower
    COP. A valve blends the supply to the coils up to its setpoint. [Tanks](../model/tanks.md#ice) has the equations.
    """

    kind = "ice"
    parameters = ("ice_making_temperature", "loss_rate", "time_constant")

    capacity = number(
        "Latent heat of the full tank, in place of `mass`",
        "kWh",
        0.1,
        9e8,
        default=None,
        otherwise="from `mass`",
        since=2,
        usual=STORED_COOLING,
    )
    min_fraction = 1e-6
    max_fraction = 1.0
    ice_making_temperature: float = number(
        "The chillers' setpoint while it charges", "degC", -12, -1, default=-5.6, usual=(-12, -1)
    )
    glycol_share: float = number("Of ethylene glycol, by weight", "", SHARES[0], SHARES[-1], default=0.25)
    curves_end: float = number(
        "Coldest water at which the chillers' own curves are used", "degC", -12, 10, default=4.0, usual=(-12, 10)
    )
    capacity_loss: float = number(
        "Share of its capacity that a chiller loses below that", "1/K", 0, 0.1, default=0.037, usual=(0, 0.1)
    )
    loss_rate: float = number(
        "Share of the full tank that its surroundings melt", "1/h", 0, 0.1, default=0.0003, usual=(0, 0.01)
    )
    time_constant: float = lag("glycol at each outlet", 90.0)

    def advance(self, place: Place, flow: Expr, cold_inlet: Expr, warm_inlet: Expr) -> StorageStep:
        assert isinstance(place, StoragePlace)
        now, (low, high), whole = place.now, self.cold_fraction_range, self.latent_heat / place.dt
        to_melt = whole * (now.cold_fraction - low)
        gain = clip(to_melt, 0, self.latent_heat * self.loss_rate / 3600)
        to_melt, to_freeze = to_melt - gain, whole * (high - now.cold_fraction) + gain

        charge, discharge = ca.fmax(flow, 0), ca.fmax(-flow, 0)
        possible = self.heat_to_ice(now.cold_fraction, ca.fabs(flow), ca.if_else(flow > 0, cold_inlet, warm_inlet))
        from_charge = (flow > 0) * clip(possible, -to_freeze, to_melt)
        warm = place.outlet("warm_temperature", self.time_constant, self.max_flow, (charge, cold_inlet))
        place.advance("warm_temperature", warm.after(-from_charge))

        # A bypass keeps the discharge from being colder than the setpoint. Glycol that stands there is cooled too.
        cold = place.outlet("cold_temperature", self.time_constant, self.max_flow, (discharge, warm_inlet))
        standing = self.conductance(1 - now.cold_fraction) * now.cold_temperature
        most = ca.fmin(ca.if_else(flowing(discharge), possible, standing), to_melt - from_charge)
        from_discharge = ca.fmax(ca.fmin(-cold.heat_to_reach(place.setpoint), most), 0)
        place.advance("cold_temperature", cold.after(-from_discharge))

        melted = (gain + from_charge + from_discharge) / whole
        place.advance("cold_fraction", clip(now.cold_fraction - melted, low, high))  # the clip only mends rounding
        place.output("heat_gain", "kW", "Heat that enters the tank from its surroundings", gain)
        place.output("making_ice", "1", "Share of the time in which the chillers are set to make ice", flowing(flow))
        return StorageStep(gain)

    def heat_held(self, state: Values) -> Expr:
        glycol = SPECIFIC_HEAT * self.max_flow * self.time_constant * (state.cold_temperature + state.warm_temperature)
        return glycol - self.latent_heat * state.cold_fraction

    def stored_cooling(self, state: Values) -> Expr:
        return self.latent_heat * state.cold_fraction * (1 / 3600)

    def room(self, reading: Reading) -> tuple[Expr, Expr]:
        to_discharge, to_charge = super().room(reading)
        return to_discharge * WATER_PER_ICE, to_charge * WATER_PER_ICE

    def room_in_step(self, state: Values) -> tuple[Expr, Expr]:
        """Glycol can pass a tank that is full or empty. It then leaves as it came."""
        return UNLIMITED, UNLIMITED

    @property
    def swing(self) -> Expr:
        return super().swing * WATER_PER_ICE

    @property
    def glycol(self) -> Glycol:
        return Glycol(self.glycol_share, self.ice_making_temperature, self.curves_end, self.capacity_loss)

    @property
    def latent_heat(self) -> Expr:
        """Of the full tank, in kJ."""
        return LATENT_HEAT * self.mass

    def conductance(self, changed: Expr) -> Expr:
        """In kW/K, once this share of the tank has frozen in a charge, or melted in a discharge."""
        return polynomial(CONDUCTANCE, changed) * (self.latent_heat / (3600 * 10))

    def heat_to_ice(self, fraction: Expr, flow: Expr, inlet: Expr) -> Expr:
        """The kW that `flow` kg/s at `inlet` degC give a tank with this `fraction` of ice. If negative, ice forms."""
        per_kelvin, conductance = heat_per_kelvin(flow), self.conductance(ca.if_else(inlet < 0, fraction, 1 - fraction))
        return -ca.expm1(-conductance / ca.fmax(per_kelvin, 1e-9)) * per_kelvin * inlet

    def most_discharge(self, fraction: Expr, inlet: Expr, outlet: Expr) -> Expr:
        """The largest flow in kg/s that the ice can cool from `inlet` to `outlet` degC."""
        transfer_units = ca.log(ca.fmax(inlet / ca.fmax(outlet, 0.1), 1.01))
        return self.conductance(1 - fraction) / (SPECIFIC_HEAT * transfer_units)

    @classmethod
    def cooling_per_kg(cls, keys: Any) -> float:
        return LATENT_HEAT

    @classmethod
    def complete(cls, keys: Values, context: Context) -> None:
        for name in sorted(context.given & {"rated_cold_temperature", "rated_warm_temperature"}):
            raise UserError(f"{name} is given, but the capacity of ice is its latent heat. Remove it.")
        keys.cold_fraction_start = clip(keys.cold_fraction_start, 1e-6, 1 - 1e-6)  # so that 0 and 1 may be given
        super().complete(keys, replace(context, rise=None))

    def check(self) -> None:
        super().check()
        if self.ice_making_temperature < (freezing := self.glycol.freezing_point) + FREEZING_MARGIN:
            raise UserError(
                f"ice_making_temperature is {self.ice_making_temperature:g} degC, and a glycol_share of "
                f"{self.glycol_share:g} freezes at {freezing:.1f} degC. Raise either, until they are "
                f"{FREEZING_MARGIN:g} K apart."
            )
