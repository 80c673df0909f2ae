"""Opens a tariff file of either form, and says what was understood."""

import re
from pathlib import Path

from ..core.errors import UserError, prefixed
from ..core.files import read_bytes
from ..core.limits import MAX_PLANT_FILE_BYTES, MAX_TARIFF_BYTES
from ..core.text import decode
from ..core.toml import parse_toml
from .prices import is_implausible
from .records import USUAL_WINDOW, Amount, Tariff
from .typed import typed_tariff
from .urdb import parse_urdb

_JSON = re.compile(r"\s*(\{|\[\s*(\{|\]))")
_OTHER_FORMS = {b"%PDF": "a PDF", b"PK\x03\x04": "an archive or a workbook", b"\x1f\x8b": "packed", b"<": "a web page"}


def read_tariff(path: Path, wanted: str | None = None, may_be_typed: bool = True) -> Tariff:
    """`wanted` is the label or the name of one rate, in a download of several."""
    content = read_bytes(path, "tariff file", MAX_TARIFF_BYTES)
    with prefixed(f"In the tariff file {path}: "):
        for mark, form in _OTHER_FORMS.items():
            if content.lstrip().startswith(mark):
                raise UserError(
                    f"it is {form}. Give the U.S. Utility Rate Database's JSON, or type the tariff as TOML."
                )
        text = re.sub(r"\r\n?", "\n", decode(content)).rstrip("\0\x1a")
        if not text.strip():
            raise UserError("it is empty. Download it again, or type the tariff into it.")
        if _JSON.match(text) or path.suffix.lower() == ".json" or not may_be_typed:
            download = parse_urdb(text, path.stem, wanted)
            return _in_whole_units(download) if may_be_typed else download
        if len(content) > MAX_PLANT_FILE_BYTES:
            raise UserError("it is no JSON, and too large for a typed tariff. Check the path.")
        document = parse_toml(text, "docs/run/tariffs.md has an example, and a table of prices goes to --price")
        if wanted and "urdb" not in document:
            raise UserError("it is typed, so it holds one tariff. Leave out --tariff-name.")
        tariff = typed_tariff(document, path.stem, lambda name: read_tariff(_beside(path, name), wanted, False))
        return _in_whole_units(tariff) if "urdb" in document else tariff


def _in_whole_units(download: Tariff) -> Tariff:
    """A real rate may have a few very dear hours, so it is judged by its cheapest."""
    cheapest = min((abs(tier.price) for tiers in download.energy for tier in tiers if tier.price), default=0.0)
    if is_implausible(cheapest, "kWh", download.currency):
        raise UserError(
            f"its energy costs {cheapest:g} or more for each kWh, which is implausible in dollars or euros. If that is "
            f"{cheapest:g} cents, divide the rates by 100. For a currency such as yen, name the download as urdb in a "
            'typed tariff, beside currency = "JPY".'
        )
    return download


def _beside(path: Path, name: str) -> Path:
    if "\0" in name:
        raise UserError(f"urdb cannot be {name!r:.60}. Give the path of a file.")
    return path.parent / name


def describe(tariff: Tariff) -> str:
    energy = [tier.price for tiers in tariff.energy for tier in tiers]
    said = [repr(tariff.name) + (f" in {tariff.currency}" if tariff.currency else ""), f"energy {_span(energy)} /kWh"]
    for kind, is_flat in (("flat", True), ("time-of-use", False)):
        charges = [charge for charge in tariff.demand if charge.is_flat == is_flat]
        if charges:
            daily = " a day" if charges[0].per_day else ""
            said.append(f"{kind} demand {_span([tier.price for each in charges for tier in each.tiers])} /kW{daily}")
    if tariff.demand:
        said.append(f"demand over {tariff.window or USUAL_WINDOW} min{'' if tariff.window else ' (assumed)'}")
    for ratchet in dict.fromkeys(charge.ratchet for charge in tariff.demand if charge.ratchet):
        said.append(f"ratchet of {_span([100 * each for each in ratchet.shares])}% over {ratchet.lookback} months")
    said += [*_amounts("fixed", tariff.fixed), *_amounts("at least", tariff.least)]
    if tariff.has_times_of_use:
        said.append({0: "no holidays", 1: "1 holiday"}.get(len(tariff.holidays), f"{len(tariff.holidays)} holidays"))
    return "; ".join(said)


def doubts(tariff: Tariff) -> list[str]:
    found = [f"The bill leaves out a part of the tariff: {part}." for part in tariff.not_applied]
    found += [f"The tariff leaves a point open, so {reading}." for reading in tariff.assumed]
    return found


def _span(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(f"{each:.6g}" for each in (min(values), max(values))))


def _amounts(label: str, amount: Amount) -> list[str]:
    return [f"{label} {value:,.2f} a {per.removeprefix('per_')}" for per, value in vars(amount).items() if value]
