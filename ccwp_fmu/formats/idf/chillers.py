"""The chillers of an IDF, as the kinds read them."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...core.errors import UserError, prefixed, suggestion
from ...core.units import WATER_DENSITY
from ...model.declare.curve_keys import curve_as_table
from ...model.declare.equipment import Values
from ...model.declare.keys import LONGEST_TEXT, tidy
from ...model.equipment.chiller.eir import Eir
from ...model.equipment.chiller.parts.catalogue import IDF_PREFIX, REFORMULATED_PREFIX, catalogued_kind
from ...model.equipment.chiller.parts.sizes import CAPACITIES, COPS
from ...model.equipment.chiller.role import Chiller
from ...model.physics.curves import Curve
from .chiller_types import SOURCES, fields_left_behind
from .curves import read_curve
from .file import IdfFile, locate, read_idf
from .objects import IdfObject

CHILLERS = ("chiller:", "chillerheater:", "hvactemplate:plant:chiller")  # of every type, modelled or not
# degC. EnergyPlus has no such limit. This one is far above any working condenser, and still keeps the water liquid.
IMPORTED_CONDENSER_LIMIT = 70.0
# In the order of a source's `sizes`, with the factor to our unit.
SIZES = {
    "nominal_capacity": 1e-3,
    "nominal_cop": 1.0,
    "nominal_evaporator_flow": WATER_DENSITY,
    "nominal_condenser_flow": WATER_DENSITY,
}
_INSTEAD = "Choose another chiller, or remove idf and model and give nominal_capacity and nominal_cop."
_EVAPORATIVE = "EvaporativelyCooled"


def chillers_in(idf: IdfFile) -> list[IdfObject]:
    if not (chillers := idf.of(*CHILLERS)):
        raise UserError(f"{idf.path} has no chiller. Give an IDF with a Chiller:Electric:EIR.")
    return chillers


def short_name(name: str) -> str:
    return name[len(IDF_PREFIX) :] if name.lower().startswith(IDF_PREFIX.lower()) else name


def find_chiller(idf: IdfFile, model: str | None) -> IdfObject:
    """`model` may be left out if the file has one chiller."""
    if model is not None:
        model = model.strip()
        for name in (model, IDF_PREFIX + model, short_name(model), REFORMULATED_PREFIX + model):
            if found := idf.find(name, SOURCES[Eir].type) or idf.find(name, *CHILLERS):
                return found
    chillers = chillers_in(idf)
    lists = f"`ccwp-fmu show` lists the {len(chillers)} in that file."
    if model is None and len(chillers) == 1:
        return find_chiller(idf, chillers[0].name)
    if model is None:
        raise UserError(f"idf is given without model. Add the name of a chiller in {idf.path}; {lists}")
    hint = suggestion(short_name(model), [short_name(each.name) for each in chillers])
    raise UserError(f"model is {model!r}, which is not a chiller in {idf.path}.{hint} {lists}")


def read_size(chiller: IdfObject, key: str, field: str) -> float | None:
    """In the unit of our `key`; None if EnergyPlus is left to size it."""
    text, factor = chiller.text(field).lower(), SIZES[key]
    if key != "nominal_cop" and (text in ("autosize", "autocalculate") or (not text and key.endswith("flow"))):
        return None
    within = [limit / factor for limit in (COPS if key == "nominal_cop" else CAPACITIES)]
    return tidy(chiller.number(field, within=within) * factor)


class IdfChiller:
    """One chiller of an EnergyPlus file, and the built-in `kind` that models it.

    With `dry`, a condenser that is cooled evaporatively is taken as air-cooled. Without, it is refused.
    """

    def __init__(self, idf: IdfFile, chiller: IdfObject, *, dry: bool = False) -> None:
        self._idf, self.object = idf, chiller
        self.name = "".join(filter(str.isprintable, short_name(chiller.name)))
        kinds = {source.condenser: kind for kind, source in SOURCES.items() if source.type == chiller.kind.lower()}
        if not kinds:
            raise UserError(f"{self.name!r} is a {chiller.kind}. That type is not modelled. {_INSTEAD}")
        has_choice = "condenser_type" in chiller.fields
        self.condenser = chiller.choice("condenser_type", *kinds, _EVAPORATIVE) if has_choice else "WaterCooled"
        if self.condenser == _EVAPORATIVE and not dry:
            raise UserError(
                f"{self.name!r} is evaporatively cooled ({_EVAPORATIVE}), which is not modelled. {_INSTEAD}"
            )
        self.kind = kinds.get(self.condenser) or kinds["AirCooled"]
        self.size_fields = dict(zip(SIZES, SOURCES[self.kind].sizes, strict=False))

    def published(self, kind: type[Chiller], keys: Values) -> dict[str, Any]:
        """Its data for a table of this `kind`. A size that EnergyPlus would work out must follow from the `keys`."""
        if not issubclass(kind, self.kind):
            return self._twin(kind).published(kind, keys)
        data = self.performance() | (sizes := self.sizes()) | {"model": self.name}
        unknown = [key for key, size in sizes.items() if size is None and getattr(keys, key) is None]
        if unknown and keys.nominal_capacity is None:
            fields = ", ".join(self.object.title(self.size_fields[key]) for key in unknown)
            no_capacity = sizes["nominal_capacity"] is None
            cure = "nominal_capacity, in kW" if no_capacity else f"{' and '.join(unknown)}, in kg/s"
            raise UserError(
                f"{self.name!r} has autosized fields: {fields}. In the plant file give {cure}; EnergyPlus reports "
                "its sizes in eplusout.eio. Once nominal_capacity is given, autosized flows follow from it."
            )
        return data

    def sizes(self) -> dict[str, float | None]:
        """By our keys, with None for what is autosized."""
        return {key: read_size(self.object, key, field) for key, field in self.size_fields.items()}

    def performance(self) -> dict[str, Any]:
        """All our keys but the name and the sizes."""
        return SOURCES[self.kind].keys(self.object, self._curve)

    def _curve(self, field: str, arguments: int) -> Curve:
        with prefixed(f"for {self.name!r}, "):
            return read_curve(self._idf, self.object.text(field), arguments)

    def _twin(self, kind: type[Chiller]) -> IdfChiller:
        """EnergyPlus's data set has most of its chillers in two types."""
        types = [source.type for base, source in SOURCES.items() if issubclass(kind, base)]
        twin = self._idf.find(REFORMULATED_PREFIX + self.name, *types)
        if twin is None:
            raise UserError(
                f"{self.name!r} is a {self.object.kind} that is {self.condenser}, and not of {kind.title()}. "
                f"Give kind = {self.kind.kind!r}, or leave kind out."
            )
        return IdfChiller(self._idf, twin)


def implied_kind(table: Mapping[str, Any], folder: Path) -> str:
    """The kind of a chiller's table that names none. The table's keys have not been checked yet."""
    path, model = table.get("idf"), table.get("model")
    if path and isinstance(path, str) and isinstance(model, str | None) and model != "":
        return find_in_idf(folder, path, model).kind.kind
    return (catalogued_kind(model) if isinstance(model, str) else None) or Eir.kind


def find_in_idf(folder: Path, path: str, model: str | None) -> IdfChiller:
    """The chiller that a plant file in `folder` names."""
    idf = read_idf(locate(path, folder))
    return IdfChiller(idf, find_chiller(idf, model))


def chiller_table(idf: IdfFile, name: str, sized: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """A plant file's table for one chiller of an IDF, which behaves as in EnergyPlus and needs the file no more.

    `sized` has numbers for autosized fields, by their names and in EnergyPlus's units. Beside the table comes a
    sentence for each field that could not be carried over.
    """
    found, left = IdfChiller(idf, chiller := find_chiller(idf, name), dry=True), []
    if found.condenser == _EVAPORATIVE:
        left.append(f"Condenser Type is {_EVAPORATIVE}. It is taken as air-cooled, at the dry bulb.")
    kind = found.kind
    table: dict[str, Any] = {"kind": kind.kind, "name": found.name[:LONGEST_TEXT] or "chiller"}
    for key, written in found.sizes().items():
        given = sized.get(field := found.size_fields[key])
        if size := written or (isinstance(given, int | float) and given * SIZES[key]):
            table[key] = size
        elif key == "nominal_capacity":
            raise UserError(
                f"the capacity of {found.name!r} is autosized, and no sizing run gave it. Let EnergyPlus size the "
                "building, or write the capacity into the file."
            )
        else:
            left.append(
                f"{chiller.title(field)} is autosized, and no sizing run gave it. It follows from the capacity."
            )
    for key, value in found.performance().items():
        listed = list(value) if isinstance(value, tuple) else value
        table[key] = curve_as_table(value) if isinstance(value, Curve) else listed
    as_energyplus = {
        "extrapolation": "hold",
        "carnot_floor": True,  # EnergyPlus, too, runs curves that are negative in a corner of their range
        "max_condenser_return_temperature": IMPORTED_CONDENSER_LIMIT,
    }
    table |= {
        key: value for key, value in as_energyplus.items() if key in kind.keys and value != kind.keys[key].default
    }
    return table, left + fields_left_behind(chiller)
