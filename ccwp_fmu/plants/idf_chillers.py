"""The chillers of an IDF, as datasheets."""

from ..errors import UserError, suggestion
from .catalogue import IDF_PREFIX, Datasheet
from .idf_curves import read_curve
from .idf_file import IdfFile, IdfObject

MODELLED = "Chiller:Electric:EIR"
WATER_DENSITY = 1000.0  # kg/m3
# Where each size stands: its position, EnergyPlus's name for it, and the factor to our unit.
SIZES = {
    "nominal_capacity": (1, "Reference Capacity", 1e-3),
    "nominal_cop": (2, "Reference COP", 1.0),
    "nominal_evaporator_flow": (5, "Reference Chilled Water Flow Rate", WATER_DENSITY),
    "nominal_condenser_flow": (6, "Reference Condenser Fluid Flow Rate", WATER_DENSITY),
}
_RANGES = {"nominal_cop": (0.1, 100.0)}
_KINDS = ("chiller:", "chillerheater:", "hvactemplate:plant:chiller")
_INSTEAD = f"Choose a water-cooled {MODELLED}, or remove idf and model and give nominal_capacity and nominal_cop."


def chillers_in(idf: IdfFile) -> list[IdfObject]:
    """Those of every type, in the file's order."""
    return [each for each in idf if each.kind.lower().startswith(_KINDS) and "reference" not in each.kind.lower()]


def short_name(name: str) -> str:
    return name[len(IDF_PREFIX) :] if name.lower().startswith(IDF_PREFIX.lower()) else name


def find_chiller(idf: IdfFile, model: str | None) -> IdfObject:
    """`model` may be left out if the file has one chiller."""
    if model is not None:
        model = model.strip()
        # The last prefix finds the data set's reformulated chillers, to say why they cannot be used.
        for name in (model, IDF_PREFIX + model, short_name(model), f"ReformEIRChiller {model}"):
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


def read_size(chiller: IdfObject, key: str) -> float | None:
    """In our units; None if EnergyPlus is left to size it."""
    index, field, factor = SIZES[key]
    text = chiller.text(index).lower()
    if key != "nominal_cop" and (text in ("autosize", "autocalculate") or (not text and key.endswith("flow"))):
        return None
    low, high = _RANGES.get(key, (1e-3, 1e6))
    return float(f"{_within(chiller, index, field, None, low / factor, high / factor) * factor:.12g}")


def read_datasheet(idf: IdfFile, chiller: IdfObject) -> Datasheet:
    name = short_name(chiller.name)
    if chiller.kind.lower() != MODELLED.lower():
        reformulated = "reformulated" in chiller.kind.lower()
        why = ", whose reformulated curves take the condenser's outlet temperature" if reformulated else ""
        raise UserError(f"{name!r} is a {chiller.kind}{why}. That type is not modelled. {_INSTEAD}")
    cooling = chiller.choice(18, "Condenser Type", "WaterCooled", "AirCooled", "EvaporativelyCooled")
    if cooling != "WaterCooled":
        how = "air-cooled" if cooling == "AirCooled" else "evaporatively cooled"
        raise UserError(f"{name!r} is {how} ({cooling}), and the plant's chillers are cooled by towers. {_INSTEAD}")
    try:
        curves = [read_curve(idf, chiller.text(index), arguments) for index, arguments in ((7, 2), (8, 2), (9, 1))]
    except UserError as error:
        raise UserError(f"for {name!r}, {error}") from None
    capacity, cop, evaporator_flow, condenser_flow = (read_size(chiller, key) for key in SIZES)
    return Datasheet(
        "".join(filter(str.isprintable, name)),
        capacity,
        cop,
        evaporator_flow,
        condenser_flow,
        capacity_curve=curves[0],
        eir_curve=curves[1],
        part_load_curve=curves[2],
        min_part_load_ratio=_within(chiller, 10, "Minimum Part Load Ratio", 0.1, 0, 1),
        min_unloading_ratio=_within(chiller, 13, "Minimum Unloading Ratio", 0.2, 0, 1),
        condenser_heat_fraction=_within(chiller, 20, "the fraction of power rejected by the condenser", 1.0, 0, 1),
    )


def _within(chiller: IdfObject, index: int, field: str, default: float | None, low: float, high: float) -> float:
    value = chiller.number(index, field, default)
    if not low <= value <= high:
        raise UserError(f"{field} of {chiller} is {value:g}. Give a value from {low:g} to {high:g}.")
    return value
