"""Names, text, numbers and units as Modelica writes them."""

import re
import unicodedata
from collections.abc import Iterable

RESERVED = frozenset(
    re.findall(
        r"\w+",
        """algorithm and annotation block break class connect connector constant constrainedby der discrete each else
        elseif elsewhen encapsulated end enumeration equation expandable extends external false final flow for function
        if import impure in initial inner input loop model not operator or outer output package parameter partial
        protected public pure record redeclare replaceable return stream then time true type when while within
        Real Integer Boolean String Clock StateSelect AssertionLevel ExternalObject Connections Modelica""",
    )
)

_SYMBOL = r"(?:[kMm]?(?:g|m|s|K|W|J|Pa|l)|h|min|d|degC|bar)\d?"
_PRODUCT = rf"{_SYMBOL}(?:\.{_SYMBOL})*"
_UNIT = re.compile(rf"(?:1|{_PRODUCT})(?:/(?:{_SYMBOL}|\({_PRODUCT}\)))?")


def identifier(name: str) -> str:
    """`chiller[1].power` becomes `chiller1_power`."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    word = "_".join(re.findall(r"\w+", re.sub(r"[\[\]]", "", letters))) or "unnamed"
    if word[0].isdigit():
        return f"_{word}"
    return f"{word}_" if word in RESERVED else word


def identifiers(names: Iterable[str], taken: Iterable[str]) -> dict[str, str]:
    """A different identifier for each name, and none that is `taken`."""
    used, chosen = set(taken), {}
    for name in names:
        word = identifier(name)
        while word in used:
            word += "_"
        used.add(word)
        chosen[name] = word
    return chosen


def escaped(text: str) -> str:
    """Text that can stand between the quotes of a string."""
    return "".join(each if each.isprintable() else " " for each in text).replace("\\", "\\\\").replace('"', '\\"')


def literal(value: float, kind: str = "real") -> str:
    if kind == "boolean":
        return "true" if value else "false"
    return str(int(value)) if kind == "integer" else repr(float(value))


def unit_expression(unit: str) -> str:
    """The unit in Modelica's syntax, or nothing if a tool might not understand it."""
    written = unit.replace("/kWh", "/(kW h)").replace("kWh", "kW h").replace(" ", ".")
    return written if _UNIT.fullmatch(written) else ""
