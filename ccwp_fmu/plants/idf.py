"""Which chillers an IDF offers to a plant file."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ..core.errors import UserError
from ..formats.idf.chillers import chillers_in, read_size, short_name
from ..formats.idf.file import read_idf
from ..formats.idf.objects import IdfObject
from .tables import header, plant_from_tables


@dataclass(frozen=True)
class Listing:
    name: str  # what a plant file gives as `model`
    kind: str  # EnergyPlus's type
    nominal_capacity: float | None  # kW; None if it is autosized or the type has none
    nominal_cop: float | None
    refusal: str | None  # why a plant file cannot take it as it stands, with the cure


def list_chillers(path: str | Path) -> list[Listing]:
    """Every chiller of the file, of any type, in the file's order."""
    path = Path(path)
    chillers = chillers_in(read_idf(path))
    return [Listing(short_name(each.name), each.kind, *_sizes(each), _refusal(path, each)) for each in chillers]


def _sizes(chiller: IdfObject) -> tuple[float | None, float | None]:
    for start in ("reference", "nominal"):
        if f"{start}_cop" in chiller.fields and f"{start}_capacity" in chiller.fields:
            with suppress(UserError):  # the refusal says what is wrong
                capacity = read_size(chiller, "nominal_capacity", f"{start}_capacity")
                return capacity, read_size(chiller, "nominal_cop", f"{start}_cop")
    return None, None


def _refusal(path: Path, chiller: IdfObject) -> str | None:
    try:
        plant_from_tables({"chiller": [{"model": chiller.name or None, "idf": path.name}]}, "trial", path.parent)
    except UserError as error:
        return str(error).removeprefix(f"in {header('chiller')} number 1, ")
    return None
