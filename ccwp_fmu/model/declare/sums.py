"""The energy carriers, and the plant's sums. Each piece declares what it adds to which sum."""

from dataclasses import dataclass

from ...core.system import Variable


@dataclass(frozen=True)
class Carrier:
    """A kind of energy that the plant buys. Its totals, its cost and its CO2 follow from this record."""

    name: str
    power: Variable  # all that the plant draws of it
    energy: Variable  # the same since the start
    price: Variable
    co2_factor: str  # the column of a run's results with its kg for each kWh
    uses: tuple[Variable, ...]  # the sums that make up `power`


def _electric(name: str, description: str, unit: str = "kW") -> Variable:
    return Variable(name, unit, description, carrier="electricity")


CHILLER_POWER = _electric("chiller_power", "Power of all compressors (P_ch)")
FAN_POWER = _electric("fan_power", "Power of all fans (P_ct)")
CHILLED_WATER_PUMP_POWER = _electric("chilled_water_pump_power", "Power of all chilled water pumps (P_chwp)")
COOLING_WATER_PUMP_POWER = _electric("cooling_water_pump_power", "Power of all cooling water pumps (P_cwp)")
ELECTRICITY = Carrier(
    "electricity",
    _electric("total_power", "Electric power of the plant (P_tot)"),
    _electric("electric_energy", "Electricity used since the start", "kWh"),
    Variable("price", "1/kWh", "Price of electricity, in any currency for each kWh", 0.05, purpose="disturbance"),
    "co2_factor",
    (CHILLER_POWER, FAN_POWER, CHILLED_WATER_PUMP_POWER, COOLING_WATER_PUMP_POWER),
)
CARRIERS = [ELECTRICITY]

COOLING_DELIVERED = Variable("cooling_delivered", "kW", "Cooling that all coils deliver (q_cc)")
UNMET_LOAD = Variable("unmet_load", "kW", "Load that the coils could not meet (q_L - q_cc)")
EVAPORATOR_HEAT = Variable("evaporator_heat", "kW", "Heat taken up by all evaporators (q_evap)")
CONDENSER_HEAT = Variable("condenser_heat", "kW", "Heat given off by all condensers (q_cd)")
TOWER_HEAT = Variable("tower_heat", "kW", "Heat that the water loses across all towers (q_ct)")
HEAT_TO_AIR = Variable("heat_to_air", "kW", "Net heat to the surroundings (in towers, c m T_ran)")
HEATS = (COOLING_DELIVERED, UNMET_LOAD, EVAPORATOR_HEAT, CONDENSER_HEAT, TOWER_HEAT, HEAT_TO_AIR)
