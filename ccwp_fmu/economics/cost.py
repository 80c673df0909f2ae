"""What energy costs, and its CO2. The key figures, the reward, `controlled` and the report take them from here."""

from typing import Any

from ..core.system import Variable
from ..model.declare.sums import CARRIERS

COST = Variable("cost", "1", "Cost of the electricity used since the start, in the price's currency", quantity="money")
# The output that every kind of tank has, in kWh. What a tank gained over a time is the change in it.
STORED_COOLING = "storage.stored_cooling"


def cost_per_hour(price: Any, power: Any) -> Any:
    """The rate at which the plant spends money. It takes numbers, arrays and CasADi expressions alike.

    Parameters
    ----------
    price
        The price of electricity, in any currency per kWh.
    power
        The electric power that the plant draws, in kW.

    Returns
    -------
    The cost of one hour, in the price's currency.
    """
    return price * power


def costs_per_hour(values: Any) -> dict[str, Any]:
    """By the name of each carrier that the plant draws. `values` has its prices and its powers by name."""
    drawn = (each for each in CARRIERS if each.power.name in values)
    return {each.name: cost_per_hour(values[each.price.name], values[each.power.name]) for each in drawn}


def co2_per_hour(values: Any) -> dict[str, Any]:
    """As `costs_per_hour`, in kg, of those carriers whose factor is known."""
    known = (each for each in CARRIERS if each.power.name in values and each.co2_factor in values)
    return {each.name: values[each.co2_factor] * values[each.power.name] for each in known}
