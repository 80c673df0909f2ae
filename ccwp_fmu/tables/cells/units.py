"""Units of load, price, CO2 and temperature, as they are spelt in options, headers and cells."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import UserError
from ...core.spellings import pattern_of
from ...core.units import CONVERSIONS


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


_SHOWN = {"MBH": "kBtu/h", "ton h": "ton-h", "1/kWh": "/kWh", "1/MWh": "/MWh"}
# What is clear only from the quantity that a column holds.
_IN_CONTEXT = {
    "kBtu/h": "|(?:thousand|1000) btus? ?(?:per )?h(?:r|our)?",
    "cents/kWh": "|(?:c|p) (?:per )?kwh|cents?|ct$",
    "/MWh": "|per mw",
    "t/MWh": "|(?:tonnes?|metric tons?) ?(?:per )?mwh",
}


def _units(engineering: str, scale: float = 1.0, energy: bool = False) -> list[Unit]:
    named = {_SHOWN.get(name, name): each for name, each in CONVERSIONS[engineering].items()}
    return [
        Unit(name, pattern_of(name) + _IN_CONTEXT.get(name, ""), each.factor * scale, each.zero, energy)
        for name, each in named.items()
        if name != "hp"  # in a header it is a heat pump
    ]


def _longest_first(unit: Unit) -> tuple[bool, ...]:
    """The first spelling that matches wins, so Btu/h must come before Btu, ton-h before ton, and kW before W."""
    return "/" not in unit.name, not unit.name.endswith("h"), len(unit.name) == 1


UNITS = {
    "load": sorted(_units("kW") + _units("kWh", 3600, energy=True), key=_longest_first),
    "price": _units("1/kWh")[::-1],
    "co2": _units("kg/kWh"),
    "temperature": sorted(_units("degC"), key=lambda unit: unit.name != "degF"),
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
    text = re.sub(r"\b(k?g|grams?|lbs?|t|tons?|tonnes?) ?co ?2? ?(?:eq?\b)?", r"\1 ", text).replace("  ", " ")
    text = re.sub(r"\b(usd|eur|gbp)(?=per|[km]wh)", r"\1 ", re.sub(r"(kilo|mega|giga) watt", r"\1watt", text))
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
