"""What electricity costs. The key figures, the reward, the part `controlled` and the report all take it from here."""

from typing import Any

from ..core.system import Variable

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
