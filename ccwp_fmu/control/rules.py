"""The rules themselves: from what is measured now to the plant's commands. docs/controller.md explains each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from ..builder import Builder, Expr
from ..model import chiller_model, coil, storage
from ..model.algebra import clip, largest, polynomial, ratio
from ..model.chiller import capacity_modifier
from ..model.inputs import numbered
from ..model.records import Plant
from ..model.repair import limit_total, possible_storage_flow
from ..model.tower import approach_in_ratio, design_ratio, ratio_for_approach
from ..model.water import SPECIFIC_HEAT, mix
from ..system import Variable
from .settings import Settings
from .staging import Unit, share, stage

SMALLEST_RISE = 1.0  # K; keeps flows finite when the supply is nearly as warm as the return
MIN_FLOW_RATIO = 0.3  # of nominal, through a running evaporator or condenser
EXTERNAL_FLOW_MARGIN = 0.15  # spare flow for an external coil, whose demand moves between decisions
WARM_SUPPLY = 1.0  # K above the setpoint, from which the chillers count as falling short
BLENDING_RISE = 0.5  # K by which the tank may warm the supply beyond what the coils' flows can make up for
FAN_FACTOR = 0.9  # air flow ratio at a tower's nominal water flow
FULL_FAN_LOADING = (0.8, 0.95)  # over this loading of the running chillers, the fans rise to full speed
IDLE_LOAD = 1e-4  # of nominal capacity; less starts no chiller


@dataclass(frozen=True)
class Supervisor:
    """Decisions taken elsewhere, such as by a learning agent. The rules take those left at None, and all the rest."""

    storage_flow: Expr = None  # kg/s wanted; cut to what is possible
    chillers: Expr = None  # how many run, in the rules' order; minimum run times do not apply
    setpoint: Expr = None
    air_flow_ratio: Expr = None


@dataclass(frozen=True)
class Memory:
    commands: dict[str, Expr]  # those in force
    must_run: dict[str, Expr]  # by prefix
    cheap: Expr
    dear: Expr
    fell_short_lately: Expr
    horizon: Expr  # s for which the new commands must stay feasible
    delay: Expr  # s for which the old ones may still act


def chiller_order(plant: Plant) -> list[int]:
    """The most efficient first."""
    return sorted(range(len(plant.chillers)), key=lambda index: -plant.chillers[index].nominal_cop)


def _flow_for(load: Expr, returned: Expr, supply: Expr) -> Expr:
    return load / (SPECIFIC_HEAT * ca.fmax(returned - supply, SMALLEST_RISE))


class Rules:
    """One decision. Making it fills `commands`, `falls_short` and `external_flow`."""

    def __init__(
        self,
        builder: Builder,
        plant: Plant,
        inputs: dict[str, Variable],
        settings: Settings,
        memory: Memory,
        supervisor: Supervisor,
    ) -> None:
        self.builder, self.plant, self.inputs = builder, plant, inputs
        self.settings, self.memory, self.supervisor = settings, memory, supervisor
        self.chillers, self.towers = list(numbered("chiller", plant.chillers)), list(numbered("tower", plant.towers))
        self.wet_bulb = builder.input(inputs["wet_bulb"])
        self.setpoint = settings.setpoint
        if supervisor.setpoint is not None:
            self.setpoint = clip(supervisor.setpoint, *plant.setpoint_range)
        self.commands = {"supply_setpoint": self.setpoint}

        self._measure()
        self._estimate_demand()
        self._estimate_capacity()
        self.tank_worth = self._worth_of_tank_water() if plant.storage else 1
        storage_flow = self._plan_storage() if plant.storage else 0
        duty = self._run_chillers(storage_flow)
        self._run_towers(duty)

    def _measure(self) -> None:
        """The temperature of the water that the coils are about to get, on the safe side."""
        builder, held = self.builder, self.memory.commands
        streams = [
            (held[f"{prefix}evaporator_flow"], builder.input(chiller_model.supply_variable(prefix, chiller)))
            for prefix, chiller in self.chillers
        ]
        self.supply = ca.fmax(mix(streams, self.setpoint), self.setpoint)
        self.supply_is_warm = self.supply > self.setpoint + WARM_SUPPLY
        if self.plant.storage:
            measured = storage.state_variables(self.plant.storage)
            self.tank_cold, self.tank_warm, self.tank_fraction = (builder.input(each) for each in measured)

    def _estimate_demand(self) -> None:
        self.loads: list[tuple[str, Expr, Expr, float]] = []  # prefix, load, return aimed at, largest flow
        self.external_flow, self.load = 0, 0
        for prefix, record in numbered("coil", self.plant.coils):
            if record.external:
                flow = clip(self.builder.input(self.inputs[f"{prefix}flow"]), 0, record.max_flow)
                returned = self.builder.input(self.inputs[f"{prefix}external_return_temperature"])
                self.external_flow += flow
                self.load += SPECIFIC_HEAT * flow * clip(returned - self.setpoint, 0, 100)
            else:
                load = clip(self.builder.input(self.inputs[f"{prefix}load"]), 0, 100 * SPECIFIC_HEAT * record.max_flow)
                aim = self.builder.parameter(coil.max_return_parameter(prefix, record)) - self.settings.return_margin
                self.loads.append((prefix, load, aim, record.max_flow))
                self.load += load
        self.flow_needed = sum(self._coil_flows(self.setpoint)) + self.external_flow

    def _coil_flows(self, supply: Expr) -> list[Expr]:
        return [ca.fmin(_flow_for(load, aim, supply), most) for _, load, aim, most in self.loads]

    def _worth_of_tank_water(self) -> Expr:
        """The kg of water at the setpoint that each kg from the tank replaces; less than 1 if the tank is warmer."""

        def flow(supply: Expr) -> Expr:
            return self.external_flow + sum(_flow_for(load, aim, supply) for _, load, aim, _ in self.loads)

        return ratio(flow(self.setpoint), flow(ca.fmax(self.tank_cold, self.setpoint)))

    def _most_discharge_for_price(self) -> Expr:
        """A warm tank is only blended in, as far as every coil can still carry its load."""
        warmest = [aim - load / (SPECIFIC_HEAT * most) for _, load, aim, most in self.loads]
        if len(warmest) < len(self.plant.coils):
            warmest.append(self.setpoint)  # an external coil's reserve is not known
        room = ca.fmax(-largest(self.setpoint - each for each in warmest), 0) + BLENDING_RISE
        excess = self.tank_cold - self.setpoint
        return self.flow_needed * ca.if_else(excess > room, ratio(room, excess), ratio(1, self.tank_worth))

    def _estimate_capacity(self) -> None:
        """From the weather, not from the measured condenser water, which the fans move: staging would then hunt."""
        tower = max(self.plant.towers, key=lambda each: each.nominal_flow)
        condenser_flow = sum(each.nominal_condenser_flow for each in self.plant.chillers)
        water_ratio = min(condenser_flow / sum(each.nominal_flow for each in self.plant.towers), 2.0)
        approach = polynomial(
            approach_in_ratio(tower, self.wet_bulb, tower.design_range), design_ratio(tower) * water_ratio
        )
        condenser_inlet = ca.fmax(self.wet_bulb + approach, self.settings.min_condenser_temperature)
        self.capacities = []
        for prefix, chiller in self.chillers:
            nominal = self.builder.parameter(chiller_model.capacity_parameter(prefix, chiller))
            modifier = capacity_modifier(chiller, self.setpoint, condenser_inlet)
            self.capacities.append(nominal * ca.fmax(modifier, 0.05))
        self.most_flow = sum(chiller.max_evaporator_flow for chiller in self.plant.chillers)
        self.falls_short = ca.fmax(self.load > sum(self.capacities), self.flow_needed > self.most_flow)

    def _plan_storage(self) -> Expr:
        """The tank flow wanted, within what the tank can do until the next decision, even if that comes late."""
        record, settings, memory = self.plant.storage, self.settings, self.memory
        assert record is not None
        mass = self.builder.parameter(storage.mass_parameter(record))
        wanted = self.supervisor.storage_flow
        if wanted is None:
            low, high = record.cold_fraction_range
            wanted = settings.use_storage * self._storage_rule(mass * (high - low) / settings.storage_time)
        to_discharge, to_charge = storage.room(record, self.tank_fraction)
        under_way = memory.commands["storage.flow"] * memory.delay
        most_out = clip((to_discharge * mass + ca.fmin(under_way, 0)) / memory.horizon, 0, record.max_flow)
        most_in = clip((to_charge * mass - ca.fmax(under_way, 0)) / memory.horizon, 0, record.max_flow)
        return clip(wanted, -ca.fmin(most_out, ratio(self.flow_needed, self.tank_worth)), most_in)

    def _storage_rule(self, steady_flow: Expr) -> Expr:
        memory, capacity = self.memory, sum(self.capacities)
        share_short = ratio(ca.fmax(self.load - capacity, 0), self.load)
        to_make_up = ca.fmax(share_short * self.flow_needed, self.flow_needed - self.most_flow)
        discharge = ca.fmax(to_make_up, memory.dear * ca.fmin(steady_flow, self._most_discharge_for_price()))
        # A tank that was needed lately is refilled at any price that is not dear.
        worth_charging = ca.fmax(memory.cheap, memory.fell_short_lately) * (1 - self.supply_is_warm)
        spare_flow = ca.fmax(self.settings.stage_down * capacity - self.load, 0) / self._heat_to_charge()
        return ca.if_else(discharge > 0, -discharge, worth_charging * ca.fmin(steady_flow, spare_flow))

    def _heat_to_charge(self) -> Expr:
        """kJ for each kg."""
        return SPECIFIC_HEAT * ca.fmax(self.tank_warm - self.setpoint, SMALLEST_RISE)

    def _run_chillers(self, storage_flow: Expr) -> Expr:
        """Stage the chillers and set the chilled water flows. Gives the cooling asked of the chillers."""
        plant, settings = self.plant, self.settings
        charge, discharge = ca.fmax(storage_flow, 0), ca.fmax(-storage_flow, 0)
        from_chillers = ca.fmax(self.flow_needed - discharge * self.tank_worth, 0)
        supply, heat_to_charge = self.supply, 0
        if plant.storage:
            supply = ca.fmax(mix([(from_chillers, supply), (discharge, self.tank_cold)], supply), self.setpoint)
            heat_to_charge = self._heat_to_charge()
        coil_flows = self._coil_flows(supply)
        direct_load = self.load * ratio(from_chillers, self.flow_needed)
        direct_flow = ca.fmax(sum(coil_flows) + self.external_flow - discharge, 0)

        # A charge that the running chillers can nearly carry is cut, and starts no other.
        heat_needed = direct_load + 0.5 * charge * heat_to_charge
        flow_needed = from_chillers + 0.5 * charge
        heat_needed = heat_needed - IDLE_LOAD * plant.nominal_capacity
        flow_needed = ca.if_else(ca.fmax(heat_needed > 0, self.external_flow > discharge), flow_needed, 0)
        # A supply that stays warm means that the capacity was overrated.
        heat_needed = ca.fmax(heat_needed, self.supply_is_warm * (heat_needed > 0) * self._capacity_running())
        offers = [
            (each, record.max_evaporator_flow) for each, record in zip(self.capacities, plant.chillers, strict=True)
        ]
        order = chiller_order(plant)
        on = stage(self._units(self.chillers, offers), order, (heat_needed, flow_needed), settings)
        if self.supervisor.chillers is not None:
            for rank, index in enumerate(order):
                on[index] = self.supervisor.chillers > rank + 0.5
        self.on = on
        self.running = [each * capacity for each, capacity in zip(on, self.capacities, strict=True)]

        if plant.storage:
            charge = ca.fmin(charge, ca.fmax(settings.stage_up * sum(self.running) - direct_load, 0) / heat_to_charge)
        # Chillers share one inlet and one setpoint, so flow in proportion to capacity loads them evenly.
        evaporator_flows = share(
            direct_flow + charge + EXTERNAL_FLOW_MARGIN * self.external_flow,
            self.running,
            [
                each * MIN_FLOW_RATIO * record.nominal_evaporator_flow
                for each, record in zip(on, plant.chillers, strict=True)
            ],
            [each * record.max_evaporator_flow for each, record in zip(on, plant.chillers, strict=True)],
        )
        supplied = sum(evaporator_flows)
        if plant.storage:
            storage_flow = possible_storage_flow(charge - discharge, supplied, sum(coil_flows) + self.external_flow)
            self.commands["storage.flow"] = storage_flow
        if coil_flows:
            coil_flows = limit_total(coil_flows, ca.fmax(supplied - storage_flow - self.external_flow, 0))
        self.commands |= {f"{prefix}flow": flow for (prefix, *_), flow in zip(self.loads, coil_flows, strict=True)}
        self._command(self.chillers, "on", on)
        self._command(self.chillers, "evaporator_flow", evaporator_flows)
        return direct_load + ca.fmax(storage_flow, 0) * heat_to_charge

    def _capacity_running(self) -> Expr:
        held = self.memory.commands
        return sum(held[f"{prefix}on"] * each for (prefix, _), each in zip(self.chillers, self.capacities, strict=True))

    def _run_towers(self, duty: Expr) -> None:
        plant, settings = self.plant, self.settings
        loading = ca.fmax(ratio(ca.fmin(duty, sum(self.running)), sum(self.running)), self.supply_is_warm)
        # Condenser flow follows the load, which keeps the range near its design value.
        flow_ratio = ca.fmax(loading, MIN_FLOW_RATIO)
        condenser_flows = [
            on * flow_ratio * chiller.nominal_condenser_flow
            for on, chiller in zip(self.on, plant.chillers, strict=True)
        ]
        units = self._units(self.towers, [(tower.nominal_flow,) for tower in plant.towers])
        largest_first = sorted(range(len(units)), key=lambda index: -plant.towers[index].nominal_flow)
        on = stage(units, largest_first, (sum(condenser_flows),), settings)
        most = [each * tower.max_flow for each, tower in zip(on, plant.towers, strict=True)]
        condenser_flows = limit_total(condenser_flows, sum(most))
        weights = [each * tower.nominal_flow for each, tower in zip(on, plant.towers, strict=True)]
        water_flows = share(sum(condenser_flows), weights, [0] * len(on), most)

        start, full = FULL_FAN_LOADING
        urgency = clip((loading - start) / (full - start), 0, 1)
        air_flow_ratios = []
        for tower, is_on, flow in zip(plant.towers, on, water_flows, strict=True):
            air = self.supervisor.air_flow_ratio
            if air is None:
                water_ratio = flow / tower.nominal_flow
                economical = FAN_FACTOR * ca.sqrt(water_ratio)
                approach = settings.min_condenser_temperature - self.wet_bulb
                lgr = ratio_for_approach(tower, self.wet_bulb, tower.design_range, approach)
                enough = design_ratio(tower) * water_ratio / clip(lgr, 1e-3, tower.max_liquid_gas_ratio)
                air = ca.fmin(economical + urgency * (1 - economical), enough)
            air_flow_ratios.append(is_on * (flow > 0) * clip(air, 0, 1))
        self._command(self.chillers, "condenser_flow", condenser_flows)
        self._command(self.towers, "on", on)
        self._command(self.towers, "water_flow", water_flows)
        self._command(self.towers, "air_flow_ratio", air_flow_ratios)

    def _units(self, equipment: Sequence[tuple[str, object]], offers: Sequence[Sequence[Expr]]) -> list[Unit]:
        return [
            Unit(self.memory.commands[f"{prefix}on"], self.memory.must_run[prefix], offer)
            for (prefix, _), offer in zip(equipment, offers, strict=True)
        ]

    def _command(self, equipment: Sequence[tuple[str, object]], name: str, values: Sequence[Expr]) -> None:
        self.commands |= {prefix + name: value for (prefix, _), value in zip(equipment, values, strict=True)}
