"""Which chillers an IDF offers to a plant file."""

from dataclasses import dataclass
from pathlib import Path

from ..errors import UserError
from .defaults import complete
from .idf_chillers import chillers_in, read_size, short_name
from .idf_file import IdfObject, read_idf
from .messages import place
from .schema import ChillerTable, PlantTable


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
    if not chillers:
        raise UserError(f"{path} has no chiller. Give an IDF with a Chiller:Electric:EIR.")
    return [Listing(short_name(each.name), each.kind, *_sizes(each), _refusal(path, each)) for each in chillers]


def _sizes(chiller: IdfObject) -> tuple[float | None, float | None]:
    try:
        if chiller.kind.lower().endswith("eir") or chiller.kind.lower() == "chiller:constantcop":
            return read_size(chiller, "nominal_capacity"), read_size(chiller, "nominal_cop")
    except UserError:
        pass  # the refusal says what is wrong
    return None, None


def _refusal(path: Path, chiller: IdfObject) -> str | None:
    row = ChillerTable.model_construct(model=chiller.name, idf=path.name)
    try:
        complete(PlantTable.model_construct(chiller=[row]), "trial", path.parent)
    except UserError as error:
        return str(error).removeprefix(f"in {place('chiller', 1)}, ")
    return None
