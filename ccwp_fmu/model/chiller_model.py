"""One chiller's variables, joined to the equations of `chiller.py`."""

from dataclasses import dataclass

import casadi as ca

from ..builder import Builder, Expr, State
from ..system import Variable
from .chiller import Compressor, Saturation, capacity_modifier, eir_modifier
from .pump import add_pump
from .records import Chiller, Plant
from .repair import DRY_CHILLER, Repairs
from .water import LIQUID, Outlet, Stream, flowing, heat_per_kelvin, time_constant

LIMITS = ("off", "at setpoint", "evaporator", "condenser", "inoperative")


def setpoint_input(plant: Plant) -> Variable:
    low, high = plant.setpoint_range
    description = "Setpoint of the water leaving the chillers (T_chws,set)"
    return Variable("supply_setpoint", "degC", description, min(max(7.0, low), high), plant.setpoint_range)


def command_inputs(prefix: str, chiller: Chiller, condenser_flow: float) -> list[Variable]:
    evaporator = (chiller.nominal_evaporator_flow, (0, chiller.max_evaporator_flow))
    condenser = (condenser_flow, (0, chiller.max_condenser_flow))
    return [
        Variable(f"{prefix}on", "", "The chiller is on (1_ch)", 1, kind="boolean"),
        Variable(f"{prefix}evaporator_flow", "kg/s", "Water flow through the evaporator (m_chw)", *evaporator),
        Variable(f"{prefix}condenser_flow", "kg/s", "Water flow through the condenser (m_cd)", *condenser),
    ]


def capacity_parameter(prefix: str, chiller: Chiller) -> Variable:
    description = "Cooling capacity at the reference temperatures (q_evap,nom)"
    return Variable(f"{prefix}nominal_capacity", "kW", description, chiller.nominal_capacity, (1e-3, 1e6))


def supply_variable(prefix: str, chiller: Chiller) -> Variable:
    description = "Temperature of the water leaving the evaporator (T_chws)"
    return Variable(f"{prefix}supply_temperature", "degC", description, chiller.supply_temperature_start, LIQUID)


@dataclass(frozen=True)
class ChillerHeat:
    cooling: Expr
    condenser_heat: Expr
    power: Expr
    pump_power: Expr


class ChillerModel:
    def __init__(self, builder: Builder, plant: Plant, prefix: str, chiller: Chiller) -> None:
        self.builder, self.plant, self.prefix, self.record = builder, plant, prefix, chiller
        self._supply_variable = supply_variable(prefix, chiller)
        self._return_variable = Variable(
            f"{prefix}condenser_return_temperature",
            "degC",
            "Temperature of the water leaving the condenser (T_cdwr)",
            chiller.condenser_return_temperature_start,
            LIQUID,
        )
        self.supply = builder.started_state(self._supply_variable)
        self.condenser_return = builder.started_state(self._return_variable)
        self._nominal_capacity = builder.parameter(capacity_parameter(prefix, chiller))
        self._nominal_cop = builder.parameter(
            Variable(f"{prefix}nominal_cop", "1", "COP at the reference temperatures", chiller.nominal_cop, (0.1, 100))
        )
        self._max_return = builder.parameter(
            Variable(
                f"{prefix}max_condenser_return_temperature",
                "degC",
                "Temperature at which the condenser saturates (T_cdwr,UB)",
                chiller.max_condenser_return_temperature,
                (0, 1000),  # high enough to lift the limit altogether
            )
        )
        self._evaporator_time_constant, self._condenser_time_constant = (
            builder.parameter(time_constant(f"{prefix}{side}_time_constant", side, value, plant))
            for side, value in (
                ("evaporator", chiller.evaporator_time_constant),
                ("condenser", chiller.condenser_time_constant),
            )
        )

    def read_inputs(self, inputs: dict[str, Variable], repairs: Repairs) -> tuple[Expr, Expr]:
        """Gives the evaporator and condenser flows asked for, within their ranges."""
        self._on = self.builder.input(inputs[f"{self.prefix}on"])
        evaporator, condenser = (inputs[f"{self.prefix}{side}_flow"] for side in ("evaporator", "condenser"))
        return repairs.command(evaporator, self._on), repairs.command(condenser, self._on)

    def note_if_dry(self, evaporator_flow: Expr, condenser_flow: Expr, repairs: Repairs) -> None:
        dry = self._on * (1 - flowing(evaporator_flow) * flowing(condenser_flow))
        flows = f"{self.prefix}evaporator_flow or {self.prefix}condenser_flow"
        repairs.note(DRY_CHILLER, dry, f"{self.prefix}on is true, but {flows} is 0")

    def advance(self, setpoint: Expr, evaporator_inflow: Stream, condenser_inflow: Stream) -> ChillerHeat:
        builder, prefix, chiller = self.builder, self.prefix, self.record
        (evaporator_flow, inlet), (condenser_flow, condenser_inlet) = evaporator_inflow, condenser_inflow
        evaporator, condenser = (
            Outlet(self.plant, builder.dt, tau, max_flow, inflow, state.now)
            for tau, max_flow, inflow, state in (
                (self._evaporator_time_constant, chiller.max_evaporator_flow, evaporator_inflow, self.supply),
                (self._condenser_time_constant, chiller.max_condenser_flow, condenser_inflow, self.condenser_return),
            )
        )
        compressor = Compressor(
            chiller,
            capacity=self._nominal_capacity * capacity_modifier(chiller, self.supply.now, condenser_inlet),
            eir=eir_modifier(chiller, self.supply.now, condenser_inlet) * (1 / self._nominal_cop),
        )
        has_water = flowing(evaporator_flow) * flowing(condenser_flow)
        saturation = Saturation(
            compressor,
            operative=has_water * (setpoint <= inlet) * (condenser_inlet <= self._max_return),
            required=heat_per_kelvin(evaporator_flow) * (inlet - setpoint),
            to_setpoint=-evaporator.heat_to_reach(setpoint),
            condenser_room=condenser.heat_to_reach(self._max_return),
        )
        cooling = builder.optimum(saturation.problem(prefix.rstrip(".") or "chiller"))
        power, condenser_heat = compressor.power(cooling), compressor.condenser_heat(cooling)

        builder.advance(self._supply_variable, self.supply, evaporator.after(-cooling))
        builder.advance(self._return_variable, self.condenser_return, condenser.after(condenser_heat))
        for name, unit, description, value in (
            ("applied_evaporator_flow", "kg/s", "Evaporator flow after repair (m_chw)", evaporator_flow),
            ("applied_condenser_flow", "kg/s", "Condenser flow after repair (m_cd)", condenser_flow),
            ("cooling", "kW", "Heat taken up by the evaporator (q_evap)", cooling),
            ("condenser_heat", "kW", "Heat given off by the condenser (q_cd)", condenser_heat),
            ("power", "kW", "Power of the compressor (P_ch)", power),
            ("part_load_ratio", "1", "Cooling over the present capacity (PLR)", compressor.part_load_ratio(cooling)),
        ):
            builder.mean(prefix + name, unit, description, value)
        codes = ", ".join(f"{code} {meaning}" for code, meaning in enumerate(LIMITS))
        limit = Variable(f"{prefix}limit", "", f"What bound in the last internal step: {codes}", kind="integer")
        builder.output(limit, ca.if_else(self._on, saturation.limit(), 0))
        pump_power = add_pump(builder, prefix, "P_chwp", chiller.pump, evaporator_flow, chiller.nominal_evaporator_flow)
        return ChillerHeat(cooling, condenser_heat, power, pump_power)

    def water(self) -> list[tuple[Expr, State]]:
        return [
            (self.record.max_evaporator_flow * self._evaporator_time_constant, self.supply),
            (self.record.max_condenser_flow * self._condenser_time_constant, self.condenser_return),
        ]
