"""A number with its unit, as people type it: "2,500 tons", "42°F" or "0.585 kW/ton"."""

import functools
import re

from .spellings import plain, spelling
from .units import CONVERSIONS, from_engineering, to_engineering

_QUANTITY = re.compile(
    r"(?P<number>[-+]?(?:(?:[1-9]\d{0,2}(?:[, _']\d{3})+(?!\d)|\d+)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?) ?(?P<unit>.*)",
    re.ASCII,
)
_QUANTITIES = {
    **{"kW": "power", "kWh": "energy", "COP": "efficiency", "degC": "temperature", "K": "temperature difference"},
    **{"kg/s": "water flow", "m3/s": "air flow", "m3": "volume", "kg": "mass", "m": "length", "m2": "area"},
    **{"kPa": "pressure", "Pa": "pressure", "s": "time", "h": "time", "kW/K": "conductance", "1": "ratio"},
}


class Unreadable(ValueError):
    """The message is the cause and the cure, with no full stop at its end."""


def read_quantity(text: str, wanted: str) -> float:
    """The value of `text` in the unit `wanted`, which is "COP" for an efficiency, and empty or "1" for a ratio."""
    text = re.sub(r"(?i)^(cop|eer) ?(\S+)$", r"\2 \1", plain(text))
    found = _QUANTITY.fullmatch(text)
    if found and re.match(r",\d", found["unit"]):
        raise Unreadable("Write the number with a decimal point; a comma may only group thousands")
    if not found or re.match(r"\.?\d(?! ?/)|[-,]|to\b|x ?\d", found["unit"]):
        raise Unreadable(f"Give one number{_example(wanted)}")
    if not found["unit"]:
        raise Unreadable(f"Give a number with no quotes and no comma{_example(wanted)}")
    return convert(float(re.sub("[, _']", "", found["number"])), found["unit"], wanted)


def convert(value: float, unit: str, wanted: str) -> float:
    """From `unit`, as it was typed. A user's kind may want a unit that is not an engineering one, or is not known."""
    spelt, wanted = spelling(unit), wanted or "1"
    if spelt == spelling(wanted):
        return value
    engineering = _engineering_unit(wanted)
    units = _by_spelling(engineering)
    if spelt not in units:
        raise Unreadable(_wrong_unit(plain(unit), engineering, wanted))
    if value == 0 and CONVERSIONS[engineering][units[spelt]].inverse:
        raise Unreadable("Give a value above 0")
    value = to_engineering(value, units[spelt], engineering)
    if wanted != engineering:
        value = from_engineering(value, engineering, units[spelling(wanted)])
    return float(f"{value:.12g}")  # so that 39.2 degF is within a range that starts at 4 degC


@functools.cache
def _by_spelling(engineering: str) -> dict[str, str]:
    return {spelling(unit): unit for unit in CONVERSIONS.get(engineering, ())}


def unit_spelt(text: str, engineering: str) -> str | None:
    """The name in CONVERSIONS of the unit that `text` spells, if it converts to `engineering`."""
    return _by_spelling(engineering).get(spelling(text))


def _engineering_unit(unit: str) -> str:
    """The first that `unit` converts to, or else `unit` itself."""
    if unit in CONVERSIONS:
        return unit
    return next((each for each in (*_QUANTITIES, *CONVERSIONS) if spelling(unit) in _by_spelling(each)), unit)


def _wrong_unit(unit: str, engineering: str, wanted: str) -> str:
    *others, last = list(CONVERSIONS.get(engineering, (wanted,)))[:11]  # the rarer ones come last
    cure = f"Give it in {', '.join(others)}{' or ' * bool(others)}{last}"
    if engineering == "1":
        cure = "Give a plain number, or a percentage"
    if re.search(r"\bm(btu|gal)\b", spelling(unit)):
        return f"The M of {unit} means a thousand to some and a million to others. {cure}"
    given, needed = _QUANTITIES.get(_engineering_unit(unit)), _QUANTITIES.get(engineering)
    if given and needed:
        return f"{unit} is a unit of {given}, not of {needed}. {cure}"
    return f"The unit {unit!r} is not known here. {cure}"


def _example(wanted: str) -> str:
    units = list(CONVERSIONS.get(_engineering_unit(wanted or "1"), (wanted,)))
    return f', or one with its unit, such as "10 {units[min(1, len(units) - 1)]}"'
