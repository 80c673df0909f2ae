"""One tower's variables, joined to the equations of `tower.py`."""

from dataclasses import dataclass

from ..builder import Builder, Expr, State
from ..system import Variable
from .pump import add_pump
from .records import Plant, Tower
from .repair import Repairs
from .tower import effective_range, fan_power, liquid_gas_ratio, range_problem
from .water import LIQUID, Outlet, Stream, flowing, heat_per_kelvin, time_constant

WET_BULB = Variable("wet_bulb", "degC", "Wet-bulb temperature of the outside air (T_oawb)", 24.0)


def command_inputs(prefix: str, tower: Tower, water_flow: float) -> list[Variable]:
    return [
        Variable(f"{prefix}on", "", "The tower is on (1_ct)", 1, kind="boolean"),
        Variable(f"{prefix}water_flow", "kg/s", "Water flow through the tower (m_cw)", water_flow, (0, tower.max_flow)),
        Variable(f"{prefix}air_flow_ratio", "1", "Air flow over its nominal value (m_oa / m_oa,nom)", 1.0, (0, 1)),
    ]


@dataclass(frozen=True)
class TowerHeat:
    heat: Expr
    heat_to_air: Expr
    fan_power: Expr
    pump_power: Expr


class TowerModel:
    def __init__(self, builder: Builder, plant: Plant, prefix: str, tower: Tower) -> None:
        self.builder, self.plant, self.prefix, self.record = builder, plant, prefix, tower
        description = "Temperature of the water leaving the tower (T_cws)"
        start = tower.supply_temperature_start
        self._variable = Variable(f"{prefix}supply_temperature", "degC", description, start, LIQUID)
        self.supply = builder.started_state(self._variable)
        self._nominal_fan_power = builder.parameter(
            Variable(
                f"{prefix}nominal_fan_power",
                "kW",
                "Fan power at full air (P_ct,nom)",
                tower.nominal_fan_power,
                (0, 1e6),
            )
        )
        self._time_constant = builder.parameter(
            time_constant(f"{prefix}time_constant", "tower", tower.time_constant, plant)
        )

    def read_inputs(self, inputs: dict[str, Variable], repairs: Repairs) -> Expr:
        """Gives the water flow asked for, within its range."""
        on = self.builder.input(inputs[f"{self.prefix}on"])
        flow = repairs.command(inputs[f"{self.prefix}water_flow"], on)
        self._air_flow_ratio = repairs.command(inputs[f"{self.prefix}air_flow_ratio"], on)
        return flow

    def advance(self, wet_bulb: Expr, inflow: Stream) -> TowerHeat:
        builder, prefix, tower = self.builder, self.prefix, self.record
        flow, inlet = inflow
        lgr = liquid_gas_ratio(tower, flow, self._air_flow_ratio)
        problem = range_problem(prefix.rstrip(".") or "tower", tower, inlet, wet_bulb, lgr, flowing(flow))
        heat_to_air = heat_per_kelvin(flow) * effective_range(tower, builder.optimum(problem))
        heat = heat_per_kelvin(flow) * (inlet - self.supply.now)
        fan = fan_power(self._nominal_fan_power, self._air_flow_ratio)

        outlet = Outlet(self.plant, builder.dt, self._time_constant, tower.max_flow, inflow, self.supply.now)
        builder.advance(self._variable, self.supply, outlet.after(-heat_to_air))
        for name, unit, description, value in (
            ("applied_water_flow", "kg/s", "Tower water flow after repair (m_cw)", flow),
            ("applied_air_flow_ratio", "1", "Air flow ratio after repair (m_oa / m_oa,nom)", self._air_flow_ratio),
            ("heat", "kW", "Heat that the water loses between the tower's inlet and its outlet (q_ct)", heat),
            ("fan_power", "kW", "Power of the fan (P_ct)", fan),
        ):
            builder.mean(prefix + name, unit, description, value)
        pump_power = add_pump(builder, prefix, "P_cwp", tower.pump, flow, tower.nominal_flow)
        return TowerHeat(heat, heat_to_air, fan, pump_power)

    def water(self) -> list[tuple[Expr, State]]:
        return [(self.record.max_flow * self._time_constant, self.supply)]
