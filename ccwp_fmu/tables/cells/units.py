"""Units of load, price, CO2 and temperature, as they are spelt in options, headers and cells."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import UserError
from ...core.units import BTU, POUND, TON


@dataclass(frozen=True)
class Unit:
    name: str
    spelling: str  # a pattern over the words of `_normal`
    factor: float  # to kW, kJ, a price or kg per kWh, or K
    zero: float = 0.0
    energy: bool = False  # for each row, so the row's length makes it a power
    multiplier: float = 1.0  # as in "Btu/h x 1000"; it is part of `factor`

    def times(self, multiplier: float) -> "Unit":
        if multiplier == 1:
            return self
        name = f"{self.name} x {multiplier:,.10g}"
        return replace(self, name=name, factor=self.factor * multiplier, multiplier=multiplier)

    def convert(self, values: np.ndarray) -> np.ndarray:
        return (values - self.zero) * self.factor


_HOURLY = r" ?(?:per |p)?(?:h|hr|hour)"
_THERMAL = r" ?(?:th|t|r|c)?"
_OF_CO2 = r"(?: ?co ?2? ?(?:eq?)?)? ?(?:per )?"
_CENT = r"(?:cents?|ct|c|p|pence|rp)"

# The first spelling that matches wins, so the longer ones come first.
UNITS = {
    "load": (
        Unit("MMBtu/h", rf"(?:mm|million )btus?{_HOURLY}|mmbh", 1e6 * BTU / 3600),
        Unit("kBtu/h", rf"(?:k|thousand |1000 )btus?{_HOURLY}|mbh", 1e3 * BTU / 3600),
        Unit("Btu/h", rf"btus?{_HOURLY}", BTU / 3600),
        Unit("GJ/h", rf"gj{_HOURLY}", 1e6 / 3600),
        Unit("MJ/h", rf"mj{_HOURLY}", 1e3 / 3600),
        Unit("kJ/h", rf"kj{_HOURLY}", 1 / 3600),
        Unit("kcal/h", rf"kcal{_HOURLY}", 4.1868 / 3600),
        Unit("ton-h", r"(?:tons?|rt|tr) ?(?:h|hrs?|hours?)", 3600 * TON, energy=True),
        Unit("kW", rf"kwh{_HOURLY}|kj per s", 1.0),
        Unit("kWh", r"kwh(?:th|r)?|kilowatt ?hours?", 3600.0, energy=True),
        Unit("MWh", r"mwh(?:th|r)?|megawatt ?hours?", 3.6e6, energy=True),
        Unit("Wh", r"wh|watt ?hours?", 3.6, energy=True),
        Unit("kW", rf"kw{_THERMAL}|kilo ?watts?", 1.0),
        Unit("MW", rf"mw{_THERMAL}|mega ?watts?", 1e3),
        Unit("GW", r"gw|giga ?watts?", 1e6),
        Unit("ton", r"tons?r?|tonref|tonnage|tr|(?:us)?rt", TON),
        Unit("MMBtu", r"mmbtus?", 1e6 * BTU, energy=True),
        Unit("kBtu", r"kbtus?", 1e3 * BTU, energy=True),
        Unit("Btu", r"btus?", BTU, energy=True),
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
    "co2": (
        Unit("kg/kWh", rf"kg{_OF_CO2}kwh", 1.0),
        Unit("kg/MWh", rf"kg{_OF_CO2}mwh", 1e-3),
        Unit("g/kWh", rf"g(?:rams?)?{_OF_CO2}kwh", 1e-3),
        Unit("lb/MWh", rf"lbs?{_OF_CO2}mwh", POUND / 1000),
        Unit("lb/kWh", rf"lbs?{_OF_CO2}kwh", POUND),
        Unit("t/MWh", rf"(?:t|tonnes?|metric tons?){_OF_CO2}mwh", 1.0),
    ),
    "temperature": (
        Unit("degF", r"deg(?:rees?)? ?f|fahrenheit|f$", 5 / 9, 32.0),
        Unit("degC", r"deg(?:rees?)? ?c|celsius|centigrade|c$", 1.0),
        Unit("K", r"deg(?:rees?)? ?k|kelvins?|k$", 1.0, 273.15),
    ),
}
DEFAULTS = {"load": "kW", "price": "/kWh", "co2": "kg/kWh", "temperature": "degC"}
CHOICES = {
    "load": "kW, W, MW, ton, Btu/h, kBtu/h, MMBtu/h, or an energy for each row: kWh, MWh, ton-h, kBtu, MMBtu, J",
    "price": "/kWh, /MWh, cents/kWh",
    "co2": "kg/kWh, g/kWh, kg/MWh, t/MWh, lb/MWh, lb/kWh",
    "temperature": "degC, degF, K",
}
# Units that we know and cannot convert. MBtu is a thousand Btu to some and a million to others.
_OTHER = (
    r"percent|pct|gpm|cfm|(?:kg|l|m3) per [sh]|psi|kpa|hpa|pa|mbar|inhg|amps?|volts?|kva|kvar|hz|therms?|"
    r"mbtus?(?: ?(?:per )?hr?)?|per (?:m2|ft2|sf|ton|gj|mmbtu|therm|kw|wh)"
)
_MONEY = r"usd|eur|gbp|chf|cad|aud|sek|nok|dkk|inr|jpy|cny|kr|dollars?|euros?|yen|rupees?|money"
_POWER = r"(?:10(?:\^|\*\*)[3-9]|10[³⁶]|1e\+?0?[3-9]|1(?:[, ]?000){1,3}|10{4,5})(?![.,]?[0-9])"
_THEN_A_UNIT = r" ?[)\]]| (?:[km]?wh?|tons?|k?btuh?)\b"
_A_NAMEPLATE = r" \w+ (?!per\b|of\b|h(?:ou)?r?s?\b|cooling ?[)\]])[a-z]"  # as in "1000 ton chiller"
_AFTER_A_UNIT = "|".join(f"(?<={unit})" for unit in ("/h", "/hr", "btu", "btuh", "kw", "kwh", "ton", "tons"))
_MULTIPLIER = re.compile(
    rf"(?:(?:(?<![a-z-])|{_AFTER_A_UNIT})x|[\u00d7*]) ?(?P<after>{_POWER}|(?:1\.000|10{{0,2}}|0\.0*1)(?![.,]?[0-9]))\b"
    rf"|(?:{_AFTER_A_UNIT}) ?/ ?(?P<divided>{_POWER})(?= ?[)\]]|$)"  # the values have been divided
    rf"|(?:^|(?<=[(\[]))(?:in )?(?P<before>{_POWER}|'?000)(?!{_A_NAMEPLATE})(?:'?s)?(?: ?[x\u00d7*]| of)?"
    rf"(?={_THEN_A_UNIT})"
    rf"|\b(?:in )?(?P<word>thousand|million)s?\b(?: of)?(?=$|{_THEN_A_UNIT})",
    re.IGNORECASE,
)


def split_multiplier(text: str) -> tuple[str, float]:
    """'Btu/h x 1000' as 'Btu/h' and 1000."""
    match = _MULTIPLIER.search(text[:300])
    if not match or re.search(r"[0-9] ?[x\u00d7] ?[0-9,]+ ?[a-z]", text[:300], re.IGNORECASE):  # not "2 x 1000 kW"
        return text, 1.0
    written = re.sub(r"[, ']", "", match[match.lastgroup or 0].lower()).replace("**", "^").replace("10^", "1e")
    named = {"thousand": 1e3, "000": 1e3, "1.000": 1e3, "10³": 1e3, "million": 1e6, "10⁶": 1e6}
    return f"{text[: match.start()]} {text[match.end() :]}", named.get(written) or float(written)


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
    """The unit that a header or a cell names, with its multiplier."""
    text, multiplier = (text, 1.0) if quantity == "temperature" else split_multiplier(text)
    for part in _parts(text):
        if re.search(rf"\b(?:{_OTHER})\b", part) or (quantity == "load" and re.search(r"per [km]wh", part)):
            return None
        for unit in UNITS[quantity]:
            if re.search(rf"\b(?:{unit.spelling})\b", part):
                return unit.times(multiplier)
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
    text = split_multiplier(text)[0]
    return bool(re.fullmatch(rf"(?:(?:{_MONEY}) ?)?(?:per )?(?:{spellings}|{_OTHER}|{_MONEY})", _normal(text)))


def parse_unit(text: str, quantity: str, flag: str) -> Unit:
    is_scaled_temperature = quantity == "temperature" and split_multiplier(text)[1] != 1
    unit = unit_in(text, quantity) if is_only_a_unit(text) and not is_scaled_temperature else None
    if unit is None:
        raise UserError(f"{flag} {text!r} is no unit of {quantity} that we know. Choose from {CHOICES[quantity]}.")
    return unit
