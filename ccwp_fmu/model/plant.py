"""The plant: x[k+1] = f(x[k], u[k], w[k]). Repair the commands, mix the streams, then advance the equipment."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..builder import Builder, Expr
from ..system import Variable
from .chilled_water_loop import ChilledWaterFlows, ChilledWaterTemperatures, mix_chilled_water
from .chiller_model import ChillerHeat, ChillerModel
from .coil import CoilModel, ExternalCoilModel
from .cooling_water_loop import CoolingWaterFlows, CoolingWaterTemperatures, mix_cooling_water
from .inputs import numbered, plant_inputs
from .records import Plant
from .repair import COIL_SUPPLY, CONDENSER_BALANCE, STORAGE, Repairs, limit_total, possible_storage_flow
from .storage import StorageModel
from .tower_model import TowerHeat, TowerModel
from .water import SPECIFIC_HEAT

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
        self.coils = [
            ExternalCoilModel(builder, plant, prefix, coil)
            if coil.external
            else CoilModel(builder, plant, prefix, coil)
            for prefix, coil in numbered("coil", plant.coils)
        ]
        self.storage = StorageModel(builder, plant.storage) if plant.storage else None
        self.chillers = [ChillerModel(builder, plant, *each) for each in numbered("chiller", plant.chillers)]
        self.towers = [TowerModel(builder, plant, *each) for each in numbered("tower", plant.towers)]

    def advance(self) -> Expr:
        """Write one internal step. Gives the total electric power."""
        wet_bulb = self.builder.input(self.inputs["wet_bulb"])
        setpoint = self.repairs.command(self.inputs["supply_setpoint"])
        flows = self._applied_flows()
        chilled, cooling = self._mix(flows, "now")

        for coil, flow in zip(self.coils, flows.chilled.coils, strict=True):
            coil.advance(flow, chilled.load_supply)
            self.builder.mean(f"{coil.prefix}applied_flow", "kg/s", "Coil flow after repair (m_lw)", flow)
            self.builder.mean(f"{coil.prefix}cooling", "kW", "Cooling that the coil delivers (q_cc)", coil.cooling)
        if self.storage:
            self.storage.advance(flows.chilled.storage, chilled.chiller_supply, chilled.load_return)
        chillers = [
            chiller.advance(setpoint, (evaporator, chilled.evaporator_inlet), (condenser, cooling.condenser_supply))
            for chiller, evaporator, condenser in zip(
                self.chillers, flows.chilled.evaporators, flows.cooling.condensers, strict=True
            )
        ]
        towers = [
            tower.advance(wet_bulb, (flow, cooling.condenser_return))
            for tower, flow in zip(self.towers, flows.cooling.towers, strict=True)
        ]

        self._publish_temperatures(flows)
        power = self._publish_sums(flows, chillers, towers)
        self.repairs.publish()
        return power

    def _applied_flows(self) -> Flows:
        repairs, plant = self.repairs, self.plant
        coils = [coil.read_inputs(self.inputs, repairs) for coil in self.coils]
        asked_of_tank = repairs.command(self.inputs["storage.flow"]) if self.storage else 0
        evaporators, condensers = zip(*(each.read_inputs(self.inputs, repairs) for each in self.chillers), strict=True)
        towers = [tower.read_inputs(self.inputs, repairs) for tower in self.towers]

        cooling = CoolingWaterFlows(limit_total(condensers, sum(towers)), limit_total(towers, sum(condensers)))
        cause = "the sum of each chiller's condenser_flow differs from the sum of each tower's water_flow"
        span = sum(chiller.max_condenser_flow for chiller in plant.chillers)
        repairs.note_change(CONDENSER_BALANCE, sum(condensers), sum(towers), span, cause)

        tank = 0
        if self.storage:
            tank = self.storage.within_bounds(possible_storage_flow(asked_of_tank, sum(evaporators), sum(coils)))
            cause = "storage.flow is more than the tank has room for, the chillers spare or the coils take"
            repairs.note_change(STORAGE, asked_of_tank, tank, 2 * self.storage.record.max_flow, cause)

        served = limit_total(coils, sum(evaporators) - tank)
        names = "coil[1].flow" if len(coils) == 1 else "the sum of each coil's flow"
        span = sum(coil.max_flow for coil in plant.coils)
        repairs.note_change(
            COIL_SUPPLY, sum(coils), sum(served), span, f"{names} is more than chillers and tank supply"
        )

        for chiller, evaporator, condenser in zip(self.chillers, evaporators, cooling.condensers, strict=True):
            chiller.note_if_dry(evaporator, condenser, repairs)
        return Flows(ChilledWaterFlows(served, tank, evaporators), cooling)

    def _start_flows(self) -> Flows:
        """Outputs depend on no input before the first step, so they mix at the inputs' start values."""

        def starts(models: Sequence, name: str) -> list[float]:
            return [self.inputs[model.prefix + name].start for model in models]

        return Flows(
            ChilledWaterFlows(starts(self.coils, "flow"), 0, starts(self.chillers, "evaporator_flow")),
            CoolingWaterFlows(starts(self.chillers, "condenser_flow"), starts(self.towers, "water_flow")),
        )

    def _mix(self, flows: Flows, moment: str) -> tuple[ChilledWaterTemperatures, CoolingWaterTemperatures]:
        """`moment` is a field of State: initial, now or next."""

        def at(models: Sequence, state: str) -> list[Expr]:
            return [getattr(getattr(model, state), moment) for model in models]

        tank = (getattr(self.storage.cold, moment), getattr(self.storage.warm, moment)) if self.storage else None
        return (
            mix_chilled_water(flows.chilled, at(self.coils, "returned"), at(self.chillers, "supply"), tank),
            mix_cooling_water(flows.cooling, at(self.chillers, "condenser_return"), at(self.towers, "supply")),
        )

    def _publish_temperatures(self, flows: Flows) -> None:
        following, initial = self._mix(flows, "next"), self._mix(self._start_flows(), "initial")
        for table, after, before in zip((_CHILLED_WATER, _COOLING_WATER), following, initial, strict=True):
            for name, (field, description) in table.items():
                self.builder.output(Variable(name, "degC", description), getattr(after, field), getattr(before, field))
        for coil in self.coils:
            variable = Variable(f"{coil.prefix}supply_temperature", "degC", "Temperature that this coil gets (T_lws)")
            coil.publish_supply(variable, following[0].load_supply, initial[0].load_supply)
        stored = Variable("stored_heat", "kWh", "Heat in all the plant's water, above that at 0 degC")
        self.builder.output(stored, self._stored_heat("next"), self._stored_heat("initial"))

    def _stored_heat(self, moment: str) -> Expr:
        models: list = [*self.coils, *self.chillers, *self.towers]
        exchangers = sum(mass * getattr(state, moment) for model in models for mass, state in model.water())
        return (exchangers + (self.storage.heat(moment) if self.storage else 0)) * (SPECIFIC_HEAT / 3600)

    def _publish_sums(self, flows: Flows, chillers: list[ChillerHeat], towers: list[TowerHeat]) -> Expr:
        def total(items: Sequence, field: str) -> Expr:
            return sum(getattr(item, field) for item in items)

        cooling, unmet = total(self.coils, "cooling"), total(self.coils, "unmet_load")
        compressors, fans = total(chillers, "power"), total(towers, "fan_power")
        chilled_pumps, cooling_pumps = total(chillers, "pump_power"), total(towers, "pump_power")
        power = compressors + (fans + chilled_pumps + cooling_pumps)
        for name, unit, description, value in (
            (
                "distribution_flow",
                "kg/s",
                "Flow from the chillers to coils and tank (m_sw)",
                flows.chilled.distribution,
            ),
            ("bypass_flow", "kg/s", "Flow from the chillers straight back to them (m_bp)", flows.chilled.bypass),
            ("chilled_water_flow", "kg/s", "Flow through all evaporators (m_chw)", sum(flows.chilled.evaporators)),
            ("condenser_flow", "kg/s", "Flow through all condensers (m_cd)", sum(flows.cooling.condensers)),
            ("cooling_water_flow", "kg/s", "Flow through all towers (m_cw)", sum(flows.cooling.towers)),
            ("cooling_delivered", "kW", "Cooling that all coils deliver (q_cc)", cooling),
            ("unmet_load", "kW", "Load that the coils could not meet (q_L - q_cc)", unmet),
            ("evaporator_heat", "kW", "Heat taken up by all evaporators (q_evap)", total(chillers, "cooling")),
            ("condenser_heat", "kW", "Heat given off by all condensers (q_cd)", total(chillers, "condenser_heat")),
            ("tower_heat", "kW", "Heat that the water loses across all towers (q_ct)", total(towers, "heat")),
            ("heat_to_air", "kW", "Heat that leaves the plant in all towers (c m T_ran)", total(towers, "heat_to_air")),
            ("total_power", "kW", "Electric power of the plant (P_tot)", power),
            ("chiller_power", "kW", "Power of all compressors (P_ch)", compressors),
            ("fan_power", "kW", "Power of all fans (P_ct)", fans),
            ("chilled_water_pump_power", "kW", "Power of all chilled water pumps (P_chwp)", chilled_pumps),
            ("cooling_water_pump_power", "kW", "Power of all cooling water pumps (P_cwp)", cooling_pumps),
        ):
            self.builder.mean(name, unit, description, value)
        self.builder.total("electric_energy", "kWh", "Electricity used since the start", power)
        self.builder.total("cooling_energy", "kWh", "Cooling delivered since the start", cooling)
        self.builder.total("unmet_energy", "kWh", "Load not met since the start", unmet)
        return power
