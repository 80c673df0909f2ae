"""One number with its unit, as it is typed into an option or a tariff."""

import re

_NUMBER_AND_UNIT = re.compile(r"[$€£¥]?(-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?) *((?:[a-zA-Z/$€£¥¢][^.]*)?)")


def number_and_unit(text: str) -> tuple[float, str] | None:
    """The unit is empty for a bare number. A sign of currency may stand before the number."""
    match = _NUMBER_AND_UNIT.fullmatch(text.strip())
    return (float(match[1]), match[2]) if match else None
