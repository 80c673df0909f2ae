"""The price of electricity where no file gives it: a number, or a flat stand-in."""

import re

from ..core.errors import UserError
from ..tables.amounts import number_and_unit
from ..tables.cells import units
from .options import ScenarioOptions
from .plausibility import check_flat_price

# Per kWh. Controllers and scores need some price, and at a flat one only energy counts, whatever its size.
STAND_IN_PRICE = 0.1


def flat_price(options: ScenarioOptions) -> float:
    """Per kWh, for a `price` that is a number."""
    text = str(options.price).strip()
    value, written = number_and_unit(text) or (0.0, "")
    if not abs(value) < 1e12:
        raise UserError(f"--price cannot be {text!r:.60}. Give a price for each kWh, such as 0.10.")
    if written and options.price_unit:
        raise UserError(f"Both --price {text} and --price-unit name a unit. Keep one.")
    if re.fullmatch("[cp¢]", written):
        written += "/kWh"
    if not (named := written or options.price_unit):
        check_flat_price(value)
    return value * units.parse_unit(named or "/kWh", "price", "The unit of --price").factor
