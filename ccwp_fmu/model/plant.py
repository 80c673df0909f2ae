"""The plant: x[k+1] = f(x[k], u[k], w[k]). Repair the commands, mix the streams, then advance the equipment."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import casadi as ca

from ..core.builder import Builder, Expr
from ..core.system import Variable
from .availability import equipment_out
from .circuits.chilled_water_loop import ChilledWaterFlows, ChilledWaterTemperatures, mix_chilled_water
from .circuits.cooling_water_loop import CoolingWaterFlows, CoolingWaterTemperatures, mix_cooling_water
from .circuits.repair import (
    COIL_SUPPLY,
    CONDENSER_BALANCE,
    ROUNDING,
    STORAGE,
    Repairs,
    limit_total,
    possible_storage_flow,
)
from .equipment.chiller.role import ChillerPlace
from .equipment.coil.parts.external import ExternalCoilPlace
from .equipment.coil.parts.meter import has_stopped
from .equipment.coil.role import CoilPlace
from .equipment.distribution import DistributionPlace
from .equipment.economizer import PREFIX as ECONOMIZER
from .equipment.economizer import EconomizerPlace
from .equipment.pump import add_bank
from .equipment.storage.role import PREFIX, StoragePlace
from .equipment.tower.role import TowerPlace
from .inputs import numbered, plant_inputs
from .records import Plant
from .sums import ELECTRIC_ENERGY, publish_sums

# Output: (field of the loop's temperatures, description)
_CHILLED_WATER = {
    "load_supply_temperature": ("load_supply", "Temperature of the water that the coils get (T_lws)"),
    "load_return_temperature": ("load_return", "Mixed temperature of the water leaving the coils (T_lwr)"),
    "chiller_supply_temperature": ("chiller_supply", "Mixed temperature of the water leaving the chillers (T_sw)"),
    "distribution_return_temperature": ("distribution_return", "Temperature of the return from coils and tank (T_rw)"),
    "evaporator_inlet_temperature": ("evaporator_inlet", "Temperature of the water entering the chillers (T_chwr)"),
}
_COOLING_WATER = {
    "condenser_supply_temperature": ("condenser_supply", "Mixed temperature of the water leaving the towers (T_cws)"),
    "condenser_return_temperature": ("condenser_return", "Mixed temperature of the water entering the towers (T_cwr)"),
}


@dataclass(frozen=True)
class Flows:
    chilled: ChilledWaterFlows
    cooling: CoolingWaterFlows


class PlantModel:
    """Making one declares the states and parameters. A controller can then read them, and connect its commands."""

    def __init__(self, builder: Builder, plant: Plant) -> None:
        self.builder, self.plant = builder, plant
        self.inputs = plant_inputs(plant)
        self.repairs = Repairs(builder)
        self.coils: list[CoilPlace | ExternalCoilPlace] = [
            ExternalCoilPlace(builder, prefix, coil) if coil.external else CoilPlace(builder, plant, prefix, coil)
            for prefix, coil in numbered("coil", plant.coils)
        ]
        self.storage = StoragePlace(builder, plant, PREFIX, plant.storage) if plant.storage else None
        if self.storage:
            self.storage.offer_readings()
        self.chillers = [ChillerPlace(builder, plant, *each) for each in numbered("chiller", plant.chillers)]
        self.water_cooled = [chiller for chiller in self.chillers if chiller.is_water_cooled]
        self.towers = [TowerPlace(builder, plant, *each) for each in numbered("tower", plant.towers)]
        self.economizer = plant.economizer and EconomizerPlace(builder, plant, ECONOMIZER, plant.economizer)
        # What lies in parallel in each loop.
        self.chilled_side: list[Any] = [*self.chillers, *filter(None, [self.economizer])]
        self.tower_side: list[Any] = [*self.water_cooled, *filter(None, [self.economizer])]
        if plant.control and plant.control.watches_meter:
            builder.state(ELECTRIC_ENERGY.name, 0.0)
        self.distribution = None
        if plant.distribution:
            step_mass = plant.max_step * sum(coil.max_flow for coil in plant.coils)
            starts = self.chillers[0].at("initial").supply_temperature, self.coils[0].returned("initial")
            self.distribution = DistributionPlace(builder, plant.distribution, step_mass, starts)

    def advance(self) -> Expr:
        """Write one internal step. Gives the total electric power."""
        weather = {name: self.builder.input(self.inputs[name]) for name in self.plant.weather}
        setpoint = self.repairs.command(self.inputs["supply_setpoint"])
        flows, for_chillers = self._applied_flows(), setpoint
        if self.storage:
            self.storage.setpoint = setpoint
            for_chillers = self.storage.chillers_setpoint(flows.chilled.storage)
        banks = self._add_banks(flows)
        chilled, cooling = self._mix(flows, "now")

        for coil, flow in zip(self.coils, flows.chilled.coils, strict=True):
            coil.step(flow, chilled.load_supply)
            self.builder.mean(f"{coil.prefix}applied_flow", "kg/s", "Coil flow after repair (m_lw)", flow)
            self.builder.mean(f"{coil.prefix}cooling", "kW", "Cooling that the coil delivers (q_cc)", coil.cooling)
        gain = 0  # kW that the chilled water takes up elsewhere than in the coils
        if self.distribution:
            gain += self.distribution.step(chilled.sent, chilled.load_return)
        if self.storage:
            gain += self.storage.step(flows.chilled.storage, chilled.chiller_supply, chilled.returned).heat_gain
        condenser_flows = iter(flows.cooling.condensers)
        inlet = self.economizer.now.supply_temperature if self.economizer else chilled.evaporator_inlet
        for chiller, flow in zip(self.chillers, flows.chilled.evaporators, strict=False):
            wet = chiller.is_water_cooled
            condenser = (next(condenser_flows), cooling.condenser_supply) if wet else (0, weather["dry_bulb"])
            chiller.step(for_chillers, (flow, inlet), condenser)
        if self.economizer:
            returning = sum(flows.chilled.evaporators), chilled.evaporator_inlet
            tower_water = next(condenser_flows), cooling.condenser_supply
            self.economizer.step(setpoint, returning, tower_water, bypass_flow=flows.chilled.evaporators[-1])
        for tower, flow in zip(self.towers, flows.cooling.towers, strict=True):
            tower.step(weather, (flow, cooling.condenser_return))

        self._publish_temperatures(flows)
        power = publish_sums(self, flows, banks, gain)
        self.repairs.publish()
        return power

    def _applied_flows(self) -> Flows:
        repairs, plant = self.repairs, self.plant
        out = equipment_out(self.builder, plant)
        places: list[ChillerPlace | TowerPlace] = [*self.chillers, *self.towers]
        for place in places:
            place.out = out.get(place.prefix)
        coils = [coil.read_inputs(self.inputs, repairs) for coil in self.coils]
        asked_of_tank = repairs.command(self.inputs["storage.flow"]) if self.storage else 0
        asked = {each: each.read_inputs(self.inputs, repairs) for each in self.chilled_side}
        evaporators = [evaporator for evaporator, _ in asked.values()]
        condensers = [asked[each][1] for each in self.tower_side]
        towers = [tower.read_inputs(self.inputs, repairs) for tower in self.towers]

        cooling = CoolingWaterFlows(limit_total(condensers, sum(towers)), limit_total(towers, sum(condensers)))
        cause = "the sum of each chiller's condenser_flow differs from the sum of each tower's water_flow"
        span = sum(self.inputs[f"{each.prefix}condenser_flow"].range[1] for each in self.tower_side)
        repairs.note_change(CONDENSER_BALANCE, sum(condensers), sum(towers), span, cause)

        # Nobody commanded a metered coil's settling flow, so it takes only what is spare, and its cut is no repair.
        settling = {
            index: coil.settling_flow
            for index, coil in enumerate(self.coils)
            if isinstance(coil, ExternalCoilPlace) and coil.record.metered
        }
        tank = 0
        if self.storage:
            extra = sum(settling.values())  # the tank may discharge into it, but it holds back no charge
            possible = possible_storage_flow(asked_of_tank, sum(evaporators) + extra, sum(coils) + extra)
            tank = self.storage.within_bounds(possible)
            cause = "storage.flow is more than the tank has room for, the chillers spare or the coils take"
            repairs.note_change(STORAGE, asked_of_tank, tank, 2 * self.storage.record.max_flow, cause)

        available = sum(evaporators) - tank
        served = limit_total(coils, ca.fmax(available, 0) if settling else available)  # `extra` leaves its rounding
        names = "coil[1].flow" if len(coils) == 1 else "the sum of each coil's flow"
        span = sum(coil.max_flow for coil in plant.coils)
        # What a building's shut valve lets through is no command, and a plant that is off need not serve it.
        leaks = (flow * has_stopped(coil, flow) for coil, flow in zip(plant.coils, coils, strict=True) if coil.external)
        cause = f"{names} is more than the sum of each chiller's evaporator_flow" + ", less storage.flow" * bool(
            self.storage
        )
        repairs.note(COIL_SUPPLY, sum(coils) - sum(leaks) - sum(served) > ROUNDING * span, cause)
        spare = ca.fmax(available - sum(served), 0)
        for index, flow in zip(settling, limit_total(list(settling.values()), spare), strict=True):
            served[index] += flow

        applied = dict(zip(self.tower_side, cooling.condensers, strict=True))
        for chiller, evaporator in zip(self.chillers, evaporators, strict=False):
            chiller.take_flows(evaporator, applied.get(chiller, 0), repairs)
        return Flows(ChilledWaterFlows(served, tank, evaporators), cooling)

    def _add_banks(self, flows: Flows) -> dict[str, Expr]:
        """Gives the power of each bank of pumps."""
        through = {
            "primary_pumps": flows.chilled.evaporators,
            "condenser_pumps": flows.cooling.condensers,
            "distribution": flows.chilled.coils,
        }
        banks = {
            name: add_bank(self.builder, name, bank, sum(through[name]), self.plant.glycol)
            for name, bank in self.plant.pump_banks.items()
        }
        if self.distribution:
            self.distribution.pump(sum(flows.chilled.coils), banks["distribution"])
        return banks

    def _start_flows(self) -> Flows:
        """Outputs depend on no input before the first step, so they mix at the inputs' start values."""

        def starts(places: Sequence, name: str) -> list[float]:
            return [self.inputs[place.prefix + name].start for place in places]

        off = [0.0] if self.economizer else []
        return Flows(
            ChilledWaterFlows(starts(self.coils, "flow"), 0, starts(self.chillers, "evaporator_flow") + off),
            CoolingWaterFlows(starts(self.water_cooled, "condenser_flow") + off, starts(self.towers, "water_flow")),
        )

    def _mix(self, flows: Flows, moment: str) -> tuple[ChilledWaterTemperatures, CoolingWaterTemperatures]:
        """`moment` is a field of State: initial, now or next."""

        def at(places: Sequence, state: str) -> list[Expr]:
            return [getattr(place.states[state], moment) for place in places]

        reading = self.storage.reading(moment) if self.storage else None
        tank = (reading.cold_temperature, reading.warm_temperature) if reading else None
        returns = [coil.returned(moment) for coil in self.coils]
        condensers = at(self.tower_side, "condenser_return_temperature")
        ends = (self.distribution.at_coils, self.distribution.at_plant) if self.distribution else ()
        pipes = [functools.partial(end, moment=moment) for end in ends]
        blend_to = self.storage.setpoint if self.storage and self.plant.glycol and moment != "initial" else None
        supplies = at(self.chilled_side, "supply_temperature")
        return (
            mix_chilled_water(flows.chilled, returns, supplies, tank, *pipes, blend_to=blend_to),
            mix_cooling_water(flows.cooling, condensers, at(self.towers, "supply_temperature")),
        )

    def _seen(self, flows: Flows, moment: str) -> tuple[ChilledWaterTemperatures, CoolingWaterTemperatures]:
        chilled, cooling = self._mix(flows, moment)
        if self.economizer:
            chilled = replace(chilled, evaporator_inlet=self.economizer.at(moment).supply_temperature)
        return chilled, cooling

    def _publish_temperatures(self, flows: Flows) -> None:
        following, initial = self._seen(flows, "next"), self._seen(self._start_flows(), "initial")
        for table, after, before in zip((_CHILLED_WATER, _COOLING_WATER), following, initial, strict=True):
            for name, (field, description) in table.items():
                self.builder.output(Variable(name, "degC", description), getattr(after, field), getattr(before, field))
        for coil in self.coils:
            variable = Variable(f"{coil.prefix}supply_temperature", "degC", "Temperature that this coil gets (T_lws)")
            coil.publish_supply(variable, following[0].load_supply, initial[0].load_supply)
        stored = Variable("stored_heat", "kWh", "Heat in all the plant's water, above that at 0 degC")
        self.builder.output(stored, self._stored_heat("next"), self._stored_heat("initial"))

    def _stored_heat(self, moment: str) -> Expr:
        places: list = [*self.coils, *self.chilled_side, *self.towers, *filter(None, [self.storage, self.distribution])]
        return sum(place.heat_held(moment) for place in places) * (1 / 3600)
