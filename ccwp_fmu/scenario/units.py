"""Units of load, price and temperature, as they are spelt in options, headers and cells."""

import re
from dataclasses import dataclass

import numpy as np

from ..errors import UserError

_BTU = 1.05505585262  # kJ
_TON = 12_000 * _BTU / 3600  # kW


@dataclass(frozen=True)
class Unit:
    name: str
    spelling: str  # a pattern over the words of `_normal`
    factor: float  # to kW, kJ, a price per kWh, or K
    zero: float = 0.0
    energy: bool = False  # for each row, so the row's length makes it a power

    def convert(self, values: np.ndarray) -> np.ndarray:
        return (values - self.zero) * self.factor


_HOURLY = r" ?(?:per |p)?(?:h|hr|hour)"
_THERMAL = r" ?(?:th|t|r|c)?"
_CENT = r"(?:cents?|ct|c|p|pence|rp)"

# The first spelling that matches wins, so the longer ones come first.
UNITS = {
    "load": (
        Unit("MMBtu/h", rf"(?:mm|million )btus?{_HOURLY}|mmbh", 1e6 * _BTU / 3600),
        Unit("kBtu/h", rf"(?:k|thousand |1000 )btus?{_HOURLY}|mbh", 1e3 * _BTU / 3600),
        Unit("Btu/h", rf"btus?{_HOURLY}", _BTU / 3600),
        Unit("GJ/h", rf"gj{_HOURLY}", 1e6 / 3600),
        Unit("MJ/h", rf"mj{_HOURLY}", 1e3 / 3600),
        Unit("kJ/h", rf"kj{_HOURLY}", 1 / 3600),
        Unit("kcal/h", rf"kcal{_HOURLY}", 4.1868 / 3600),
        Unit("ton-h", r"(?:tons?|rt|tr) ?(?:h|hrs?|hours?)", 3600 * _TON, energy=True),
        Unit("kW", rf"kwh{_HOURLY}|kj per s", 1.0),
        Unit("kWh", r"kwh(?:th|r)?|kilowatt ?hours?", 3600.0, energy=True),
        Unit("MWh", r"mwh(?:th|r)?|megawatt ?hours?", 3.6e6, energy=True),
        Unit("Wh", r"wh|watt ?hours?", 3.6, energy=True),
        Unit("kW", rf"kw{_THERMAL}|kilo ?watts?", 1.0),
        Unit("MW", rf"mw{_THERMAL}|mega ?watts?", 1e3),
        Unit("GW", r"gw|giga ?watts?", 1e6),
        Unit("ton", r"tons?r?|tonref|tonnage|tr|(?:us)?rt", _TON),
        Unit("MMBtu", r"mmbtus?", 1e6 * _BTU, energy=True),
        Unit("kBtu", r"kbtus?", 1e3 * _BTU, energy=True),
        Unit("Btu", r"btus?", _BTU, energy=True),
        Unit("GJ", "gj", 1e6, energy=True),
        Unit("MJ", "mj", 1e3, energy=True),
        Unit("kJ", "kj", 1.0, energy=True),
        Unit("W", r"watts?|w$", 1e-3),
        Unit("J", r"joules?|j$", 1e-3, energy=True),
    ),
    "price": (
        Unit("cents/kWh", rf"{_CENT} (?:per )?kwh|cents?|ct$", 0.01),
        Unit("/MWh", r"(?:usd|eur|gbp)?(?:per)?mwhr?|megawatt ?hours?|per mw", 1e-3),
        Unit("/kWh", r"(?:usd|eur|gbp)?(?:per)?kwhr?|kilowatt ?hours?", 1.0),
    ),
    "temperature": (
        Unit("degF", r"deg(?:rees?)? ?f|fahrenheit|f$", 5 / 9, 32.0),
        Unit("degC", r"deg(?:rees?)? ?c|celsius|centigrade|c$", 1.0),
        Unit("K", r"deg(?:rees?)? ?k|kelvins?|k$", 1.0, 273.15),
    ),
}
DEFAULTS = {"load": "kW", "price": "/kWh", "temperature": "degC"}
CHOICES = {
    "load": "kW, W, MW, ton, Btu/h, kBtu/h, MMBtu/h, or an energy for each row: kWh, MWh, ton-h, kBtu, MMBtu, J",
    "price": "/kWh, /MWh, cents/kWh",
    "temperature": "degC, degF, K",
}
# Units that we know and cannot convert. MBtu is a thousand Btu to some and a million to others.
_OTHER = (
    r"percent|pct|gpm|cfm|(?:kg|l|m3) per [sh]|psi|kpa|hpa|pa|mbar|inhg|amps?|volts?|kva|kvar|hz|therms?|"
    r"mbtus?(?: ?(?:per )?hr?)?|per (?:m2|ft2|sf|ton|gj|mmbtu|therm|kw|wh)"
)
_MONEY = r"usd|eur|gbp|chf|cad|aud|sek|nok|dkk|inr|jpy|cny|kr|dollars?|euros?|money"


def _normal(text: str) -> str:
    text = re.sub(r"(?<=[a-z]{2})(?=k(?:W|Btu)|[A-Z])", " ", text).lower()
    text = re.sub(r"(load|cooling|demand|power|price)(?=[km]wh?\b|tons?\b)", r"\1 ", text)
    for signs, word in (("/", "per"), ("°º˚", "deg"), ("¢", "cents"), ("%", "percent"), ("$€£¥₹", "money")):
        text = re.sub(f"[{signs}]", f" {word} ", text)
    text = text.replace("℃", " degc").replace("℉", " degf").replace("²", "2").replace("³", "3")
    text = " ".join(re.findall(r"[a-z0-9]+", text))
    return re.sub(r"\b(k|m|g|mm) (wh?|btus?|j)\b", r"\1\2", re.sub(r"\b([km]) ?w h\b", r"\1wh", text))


def _parts(text: str) -> list[str]:
    """What stands in brackets, then the rest."""
    bracketed = re.findall(r"[(\[{]([^()\[\]{}]*)[)\]}]", text[:300])
    return [_normal(part) for part in (*bracketed, re.sub(r"[(\[{][^()\[\]{}]*[)\]}]", " ", text[:300]))]


def unit_in(text: str, quantity: str) -> Unit | None:
    """The unit that a header or a cell names."""
    for part in _parts(text):
        if re.search(rf"\b(?:{_OTHER})\b", part) or (quantity == "load" and re.search(r"per [km]wh", part)):
            return None
        for unit in UNITS[quantity]:
            if re.search(rf"\b(?:{unit.spelling})\b", part):
                return unit
    return None


def foreign_unit(text: str, quantity: str) -> bool:
    """Whether a header that names no unit of `quantity` names one of something else."""
    if any(re.search(rf"\b(?:{_OTHER})\b", part) for part in _parts(text)):
        return True
    if quantity != "price" and re.search(rf"\b(?:{_MONEY})\b", _normal(text)):
        return True
    others = "|".join(unit.spelling for other, units in UNITS.items() if other != quantity for unit in units)
    *bracketed, rest = _parts(text)
    return any(re.fullmatch(others, part) for part in bracketed) or bool(
        re.search(r"\b(?:deg ?[cf]|[km]w|tons?|btu)\b", rest)
    )


def is_money(text: str) -> bool:
    return bool(re.fullmatch(rf"(?:[a-z]{{1,2}} )?(?:{_MONEY})", _normal(text)))


def is_only_a_unit(text: str) -> bool:
    spellings = "|".join(unit.spelling for units in UNITS.values() for unit in units)
    return bool(re.fullmatch(rf"(?:(?:{_MONEY}) ?)?(?:per )?(?:{spellings}|{_OTHER}|{_MONEY})", _normal(text)))


def parse_unit(text: str, quantity: str, flag: str) -> Unit:
    unit = unit_in(text, quantity) if is_only_a_unit(text) else None
    if unit is None:
        raise UserError(f"{flag} {text!r} is no unit of {quantity} that we know. Choose from {CHOICES[quantity]}.")
    return unit
