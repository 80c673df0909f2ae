"""A typed price or charge with its unit, and the sizes that a bare one can have."""

import re
from typing import Any, NamedTuple

from ..core.errors import UserError
from ..core.spellings import number_and_unit
from .checks import number, shown

# Of a bare number, in dollars or euros. Most tariffs lie far below, and nearly all above when they are typed in cents.
MOST_PRICE = {"kWh": 2.0, "kW": 100.0}
_LIKE_DOLLARS = ("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD")
_CODE = r"^(?!CTS|PER)[A-Z]{3}\b"  # of a currency
_UNIT = re.compile(
    r"(?:(?P<cents>cents?|cts?|c|¢|p|pence)|[$€£¥]|usd|eur|gbp|yen|dollars?|euros?|rupees?)? ?"
    r"(?:(?:/|\bper ) ?(?P<of>[km]wh?)\b)? ?(?:(?:/|-|\bper |\ba ) ?(?P<time>day|month|year))?"
)
_EXAMPLES = {"kWh": '"7 cents/kWh" or "70/MWh"', "kW": '"9/kW", "900 cents/kW" or "0.3/kW/day"', "": '"15/day"'}
_TIMES = {"kWh": (None,), "kW": (None, "month", "day"), "": (None, "month", "day", "year")}


class Price(NamedTuple):
    value: float  # in the currency's main unit, for each kWh or kW
    time: str  # day, month or year


def currency_of(value: Any) -> str:
    if not re.fullmatch(r"[A-Za-z]{3}", str(value)):
        raise UserError(f'currency cannot be {shown(value)}. Give its code of three letters, such as "JPY".')
    return str(value).upper()


def is_implausible(price: float, per: str, currency: str) -> bool:
    return abs(price) > MOST_PRICE[per] and (not currency or currency in _LIKE_DOLLARS)


def price_of(value: Any, per: str, where: str, currency: str = "") -> Price:
    """`per` is "kWh", "kW", or empty for a charge that is for neither."""
    text = re.sub(r"(?<=[0-9.])E(?=[-+0-9])", "e", value[:100]) if isinstance(value, str) else ""
    size, written = number_and_unit(text) or (number(value, where), "")
    unit = _UNIT.fullmatch(" ".join(re.sub(_CODE, "$", written).lower().split()))
    of = (unit and unit["of"]) or ""
    is_named = bool(unit and (of or unit["cents"] or unit["time"]))
    if not unit or (written and not is_named) or of[1:] not in ("", per[1:].lower()) or unit["time"] not in _TIMES[per]:
        raise UserError(f"{where} is {shown(value)}. Give a plain number, or one with a unit as in {_EXAMPLES[per]}.")
    size = number(size, where)
    if per and not is_named and is_implausible(size, per, currency):
        raise UserError(
            f"{where} is {size:g}, which is implausible for a {per} in dollars or euros. {_guess(size, per)} If it is "
            f'right, write "{size:g}/{per}"; or name a currency such as yen on the first line, as in currency = "JPY".'
        )
    return Price(size / (100 if unit["cents"] else 1) / (1000 if of[:1] == "m" else 1), unit["time"] or "month")


def _guess(size: float, per: str) -> str:
    cents, mega = f'"{size:g} cents/{per}"', f'"{size:g}/M{per[1:]}"'
    if per == "kW" and abs(size) < 300:
        return f"If it is in cents, write {cents}. If it is for a year, give a month's part."
    likely = [cents] * (abs(size) <= 50 * MOST_PRICE[per]) + [mega] * (abs(size) >= 10 * MOST_PRICE[per])
    return f"Is it {' or '.join(likely)}? Then write it so, and check the other charges too."
