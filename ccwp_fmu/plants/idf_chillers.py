"""The chillers of an IDF, as the kinds read them."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core.errors import UserError, suggestion
from ..model.declare.curve_keys import curve_as_table
from ..model.declare.equipment import DEFAULT_KINDS, Values, kinds_of
from ..model.declare.keys import LONGEST_TEXT
from ..model.equipment.chiller.parts.catalogue import IDF_PREFIX, REFORMULATED_PREFIX, catalogued_kind
from ..model.equipment.chiller.parts.published import PublishedChiller
from ..model.physics.curves import Curve
from .idf_chiller_fields import TYPES, fields_left_behind
from .idf_curves import read_curve
from .idf_file import IdfFile, IdfObject, locate, read_idf

MODELLED = "Chiller:Electric:EIR"
WATER_DENSITY = 1000.0  # kg/m3
# degC. EnergyPlus has no such limit. This one is far above any working condenser, and still keeps the water liquid.
IMPORTED_CONDENSER_LIMIT = 70.0
# In the order of a kind's `idf_layout.sizes`: EnergyPlus's name for each size, and the factor to our unit.
SIZES = {
    "nominal_capacity": ("Reference Capacity", 1e-3),
    "nominal_cop": ("Reference COP", 1.0),
    "nominal_evaporator_flow": ("Reference Chilled Water Flow Rate", WATER_DENSITY),
    "nominal_condenser_flow": ("Reference Condenser Fluid Flow Rate", WATER_DENSITY),
}
_RANGES = {"nominal_cop": (0.1, 100.0)}
_KINDS = ("chiller:", "chillerheater:", "hvactemplate:plant:chiller")
_INSTEAD = "Choose another chiller, or remove idf and model and give nominal_capacity and nominal_cop."
_EVAPORATIVE = "EvaporativelyCooled"

Kind = type[PublishedChiller]


def chillers_in(idf: IdfFile) -> list[IdfObject]:
    """Those of every type, in the file's order."""
    return [each for each in idf if each.kind.lower().startswith(_KINDS) and "reference" not in each.kind.lower()]


def short_name(name: str) -> str:
    return name[len(IDF_PREFIX) :] if name.lower().startswith(IDF_PREFIX.lower()) else name


def find_chiller(idf: IdfFile, model: str | None) -> IdfObject:
    """`model` may be left out if the file has one chiller."""
    if model is not None:
        model = model.strip()
        for name in (model, IDF_PREFIX + model, short_name(model), REFORMULATED_PREFIX + model):
            if found := idf.find(name, MODELLED.lower()) or idf.find(name, *_KINDS):
                return found
    chillers = chillers_in(idf)
    if not chillers:
        raise UserError(f"{idf.path} has no chiller. Give an IDF with a {MODELLED}.")
    lists = f"`ccwp-fmu show` lists the {len(chillers)} in that file."
    if model is None and len(chillers) == 1:
        return find_chiller(idf, chillers[0].name)
    if model is None:
        raise UserError(f"idf is given without model. Add the name of a chiller in {idf.path}; {lists}")
    hint = suggestion(short_name(model), [short_name(each.name) for each in chillers])
    raise UserError(f"model is {model!r}, which is not a chiller in {idf.path}.{hint} {lists}")


def read_size(chiller: IdfObject, key: str, index: int) -> float | None:
    """The size in field `index`, in our units; None if EnergyPlus is left to size it."""
    field, factor = SIZES[key]
    text = chiller.text(index).lower()
    if key != "nominal_cop" and (text in ("autosize", "autocalculate") or (not text and key.endswith("flow"))):
        return None
    low, high = _RANGES.get(key, (1e-3, 1e6))
    return float(f"{_within(chiller, index, field, None, low / factor, high / factor) * factor:.12g}")


class IdfChiller:
    """One chiller of an EnergyPlus file, as a kind reads it. Fields are given by position; the name is 0."""

    def __init__(self, idf: IdfFile, chiller: IdfObject) -> None:
        self._idf, self._chiller = idf, chiller
        self.name = "".join(filter(str.isprintable, short_name(chiller.name)))
        self.number, self.choice = chiller.number, chiller.choice

    @property
    def condenser(self) -> str:
        """EnergyPlus's Condenser Type."""
        if (known := TYPES.get(self._chiller.kind.lower())) is None:
            raise UserError(f"{self.name!r} is a {self._chiller.kind}. That type is not modelled. {_INSTEAD}")
        if known.condenser is None:
            return "WaterCooled"
        return self.choice(known.condenser, "Condenser Type", *known.condensers, _EVAPORATIVE)

    def kind(self, condenser: str | None = None) -> Kind:
        """The built-in kind that models it, or that would with another `condenser`."""
        wanted = self._chiller.kind.lower(), condenser or self.condenser
        for kind in kinds_of("chiller").values():
            if kind.is_built_in() and issubclass(kind, PublishedChiller) and _models(kind) == wanted:
                return kind
        raise UserError(f"{self.name!r} is evaporatively cooled ({_EVAPORATIVE}), which is not modelled. {_INSTEAD}")

    def as_kind(self, kind: Kind) -> IdfChiller:
        """This chiller, if it is of that kind. EnergyPlus's data set has most of its chillers in two kinds."""
        if _models(right := self.kind()) == _models(kind):
            return self
        twin = self._idf.find(REFORMULATED_PREFIX + self.name, *_KINDS)
        if twin and twin.kind.lower() == _models(kind)[0]:
            return IdfChiller(self._idf, twin)
        raise UserError(
            f"{self.name!r} is a {self._chiller.kind} that is {self.condenser}, and not of {kind.title()}. "
            f"Give kind = {right.kind!r}, or leave kind out."
        )

    def curve(self, index: int, arguments: int) -> Curve:
        try:
            return read_curve(self._idf, self._chiller.text(index), arguments)
        except UserError as error:
            raise UserError(f"for {self.name!r}, {error}") from None

    def ratio(self, index: int, field: str, default: float) -> float:
        return _within(self._chiller, index, field, default, 0, 1)

    def written_sizes(self, kind: Kind) -> dict[str, float | None]:
        """By our keys, with None for what is autosized."""
        places = zip(SIZES, kind.idf_layout.sizes, strict=False)
        return {key: read_size(self._chiller, key, index) for key, index in places}

    def sizes(self, kind: Kind, keys: Values) -> dict[str, float | None]:
        """The written sizes. One that EnergyPlus would work out must follow from the plant file's `keys`."""
        sizes = self.written_sizes(kind)
        unknown = [key for key, size in sizes.items() if size is None and getattr(keys, key) is None]
        if unknown and keys.nominal_capacity is None:
            fields = ", ".join(SIZES[key][0] for key in unknown)
            no_capacity = sizes["nominal_capacity"] is None
            cure = "nominal_capacity, in kW" if no_capacity else f"{' and '.join(unknown)}, in kg/s"
            raise UserError(
                f"{self.name!r} has autosized fields: {fields}. In the plant file give {cure}; EnergyPlus reports "
                "its sizes in eplusout.eio. Once nominal_capacity is given, autosized flows follow from it."
            )
        return sizes


def implied_kind(table: Mapping[str, Any], folder: Path) -> str:
    """The kind of a chiller's table that names none. The table's keys have not been checked yet."""
    path, model = table.get("idf"), table.get("model")
    if path and isinstance(path, str) and isinstance(model, str | None) and model != "":
        return find_in_idf(folder, path, model).kind().kind
    return (catalogued_kind(model) if isinstance(model, str) else None) or DEFAULT_KINDS["chiller"]


def find_in_idf(folder: Path, path: str, model: str | None) -> IdfChiller:
    """The chiller that a plant file in `folder` names."""
    idf = read_idf(locate(path, folder))
    return IdfChiller(idf, find_chiller(idf, model))


def chiller_table(idf: IdfFile, name: str, sizes: Mapping[str, float]) -> tuple[dict[str, Any], list[str]]:
    """A plant file's table for one chiller of an IDF, which behaves as in EnergyPlus and needs the file no more.

    Parameters
    ----------
    idf
        The file, from `read_idf`.
    name
        The chiller's name in it.
    sizes
        Values for the fields that are autosized: `nominal_capacity` in kW, and `nominal_evaporator_flow` and
        `nominal_condenser_flow` in kg/s. A missing capacity is an error, and a missing flow follows from the capacity.

    Returns
    -------
    The table's keys, with values that TOML can hold, and a sentence for each field that could not be carried over.
    """
    chiller = find_chiller(idf, name)
    found, left = IdfChiller(idf, chiller), []
    if evaporative := found.condenser == _EVAPORATIVE:
        left.append(f"Condenser Type is {_EVAPORATIVE}. It is taken as air-cooled, at the dry bulb.")
    kind = found.kind("AirCooled" if evaporative else None)
    table: dict[str, Any] = {"kind": kind.kind, "name": found.name[:LONGEST_TEXT] or "chiller"}
    for key, written in found.written_sizes(kind).items():
        if size := written or sizes.get(key):
            table[key] = float(size)
        elif key == "nominal_capacity":
            raise UserError(
                f"the capacity of {found.name!r} is autosized, and no sizing run gave it. Let EnergyPlus size the "
                "building, or write the capacity into the file."
            )
        else:
            left.append(f"{SIZES[key][0]} is autosized, and no sizing run gave it. It follows from the capacity.")
    for key, value in kind.read_idf(found).items():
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


def _models(kind: Kind) -> tuple[str, str]:
    return kind.idf_layout.type.lower(), kind.idf_layout.condenser


def _within(chiller: IdfObject, index: int, field: str, default: float | None, low: float, high: float) -> float:
    value = chiller.number(index, field, default)
    if not low <= value <= high:
        raise UserError(f"{field} of {chiller} is {value:g}. Give a value from {low:g} to {high:g}.")
    return value
