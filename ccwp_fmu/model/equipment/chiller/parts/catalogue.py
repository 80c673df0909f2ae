"""The built-in chillers, from the EnergyPlus data set Chillers.idf (CoolTools project).

EnergyPlus-LICENSE.txt, beside this file, is the notice that must go with every copy of these data.
"""

from dataclasses import dataclass, replace
from typing import Any

from .....core.errors import UserError, suggestion
from ....physics.curves import Curve, Range, evaluate
from .catalogue_data import ENTRIES
from .typical import TYPICAL_CURVES

IDF_PREFIX, REFORMULATED_PREFIX = "ElectricEIRChiller ", "ReformEIRChiller "


@dataclass(frozen=True)
class Datasheet:
    """What is published about a chiller. A size is None where it is not given."""

    model: str
    capacity_curve: Curve
    eir_curve: Curve
    part_load_curve: Curve
    nominal_capacity: float | None = None  # kW
    nominal_cop: float | None = None
    nominal_evaporator_flow: float | None = None  # kg/s
    nominal_condenser_flow: float | None = None
    min_part_load_ratio: float = 0.1
    min_unloading_ratio: float = 0.1
    condenser_heat_fraction: float = 1.0
    max_part_load_ratio: float = 1.0
    compressor: str = ""
    drive: str = ""  # how the compressor unloads

    @property
    def kind(self) -> str:
        return "reformulated_eir" if self.part_load_curve.y_range else "eir"


def _temperature_curves(
    fitted: tuple[Range, Range], capacity: tuple[float, ...], eir: tuple[float, ...]
) -> tuple[Curve, Curve]:
    return Curve("biquadratic", capacity, *fitted), Curve("biquadratic", eir, *fitted)


def _datasheet(entry: tuple[Any, ...]) -> Datasheet:
    model, compressor, drive, (capacity, cop, chilled, cooling), (least, most, unloading), *fits = entry
    forms = {3: "polynomial", 6: "biquadratic", 10: "bicubic"}
    first, second, third = (Curve(forms[len(terms)], terms, *ranges) for ranges, terms in fits)
    ratios = least, unloading, 1.0, most
    return Datasheet(model, first, second, third, capacity, cop, chilled, cooling, *ratios, compressor, drive)


# The paper's chillers, in the form of ENTRIES. The others are chosen for their curves.
# fmt: off
_PAPERS = (
    ("Carrier 19XR 823kW/6.28COP/Vanes", "centrifugal", "inlet vanes",
     (822.9, 6.28, 31.86, 47.44), (0.1, 1.03, 0.1),
     (((5.56, 10.0), (12.78, 23.89)), (0.557315, 0.08714616, -0.002917582, 0.025, -0.0008861538, -0.0003184615)),
     (((5.56, 10.0), (12.78, 23.89)), (0.8029134, 0.02171359, 0.0002388123, -0.01096173, 0.001065277, -0.002057538)),
     (((0.0, 1.0),), (0.2965419, 0.4689744, 0.2332341))),
    ("York YT 1368kW/7.35COP/VSD", "centrifugal", "variable speed",
     (1367.9, 7.35, 50.47, 75.71), (0.1, 1.03, 0.1),
     (((4.44, 8.89), (12.78, 29.44)), (0.3832184, -0.03265439, -0.003392654, 0.0858018, -0.003513013, 0.00652844)),
     (((4.44, 8.89), (12.78, 29.44)), (0.3227543, -0.01415418, -0.00509065, 0.04606511, -0.0008769578, 0.002600343)),
     (((0.0, 1.0),), (0.09483562, 0.1521114, 0.7543027))),
    ("McQuay WSC 471kW/5.89COP/Vanes", "centrifugal", "inlet vanes",
     (471.2, 5.89, 10.35, 19.24), (0.1, 1.15, 0.1),
     (((7.22, 12.78), (12.78, 26.67)), (0.252113, 0.01324053, -0.008637329, 0.08581056, -0.004261176, 0.008661899)),
     (((7.22, 12.78), (12.78, 26.67)), (0.4475238, -0.0258821, -0.001459053, 0.04342595, -0.001000651, 0.001920106)),
     (((0.0, 1.0),), (0.2778889, 0.2338363, 0.4883748))),
)
# fmt: on
PAPERS_MODELS = tuple(model for model, *_ in _PAPERS)
CATALOGUE = {sheet.model: sheet for sheet in map(_datasheet, _PAPERS + ENTRIES)}
_BY_NAME = {name.lower(): sheet for name, sheet in CATALOGUE.items()}

RATED_LEAVING = 6.67  # degC: AHRI 550/590's 44 degF

_YORK = CATALOGUE["York YK 2771kW/6.84COP/VSD"]
# By kind: the condenser's temperature at the rating point in degC, and the part-load ratio below which it cycles.
# Those are the York's own ratio, the start of the hospital's fit, and the least unloading of PNNL's secondary school.
_DEFAULT_POINTS = {"eir": (29.44, 0.2), "reformulated_eir": (35.0, 0.19), "air_cooled": (35.0, 0.25)}
# The curves that are laid through a data sheet's part-load figures. Like the typical ones, their power and capacity
# move the right way from 4 to 14 and from 15 to 38 degC, at all loads.
_SHEET_CURVES = {
    "eir": (_YORK.capacity_curve, _YORK.eir_curve, replace(_YORK.part_load_curve, x_range=(0.0, 1.0))),
    # The screw chillers of the hospital among PNNL's prototype buildings for ASHRAE 90.1-2019.
    "reformulated_eir": (
        *_temperature_curves(
            ((5.0, 10.0), (17.78, 46.11)),
            (0.906115, 0.0292277, -0.0003647, -0.0009709, -0.0000905, 0.0002527),
            (0.3773115, -0.0229032, 0.0016504, 0.0118156, 0.0004345, -0.0010132),
        ),
        Curve(
            "bicubic",
            (-0.1360532, 0.008642703, 3.855583e-06, 1.024034, 0.06047444, -0.00894786, 0.0, 0.05706602, 0.0, 0.0),
            (31.13, 36.52),
            (0.19, 1.03),
        ),
    ),
    # The large hotel among DOE's reference buildings. It is typical as it is: its IPLV is 1.31 times its full-load
    # COP, and ASHRAE 90.1-2010 asks air-cooled chillers for 12.5 or 12.75 at an EER of 9.562, or 1.31 to 1.33 times.
    "air_cooled": (
        *_temperature_curves(
            ((5.0, 10.0), (12.7, 51.67)),
            (1.0433825, 0.0407073, 0.0004506, -0.0041514, -0.0000886, -0.0003467),
            (0.5961907, -0.0099493, 0.0007888, 0.0004506, 0.0004875, -0.0007623),
        ),
        Curve("polynomial", (0.0727, 0.953, -0.0266), (0.0, 1.0)),
    ),
}


def catalogued_kind(model: str) -> str | None:
    """The kind of the catalogue's chiller of this name, if there is one."""
    sheet = _BY_NAME.get(_spelling(model))
    return sheet.kind if sheet else None


def find_in_catalogue(model: str, kind: str = "eir") -> Datasheet:
    """With the kind given, a reformulated chiller's name needs no prefix."""
    wanted = _spelling(model)
    for name in (wanted, REFORMULATED_PREFIX.lower() + wanted):
        if name in _BY_NAME and _BY_NAME[name].kind == kind:
            return _BY_NAME[name]
    if other := catalogued_kind(model):
        raise UserError(f"the catalogue has {model!r} as kind {other!r}, not {kind!r}. Leave kind out.")
    raise UserError(
        f"model is {model!r}, which is not in the catalogue.{suggestion(wanted, CATALOGUE)} "
        "`ccwp-fmu show catalogue` lists what it has. For another, give its file as idf."
    )


def _spelling(model: str) -> str:
    return model.strip().lower().removeprefix(IDF_PREFIX.lower())


def default_shape(kind: str = "eir", *, for_sheet: bool = False) -> Datasheet:
    """The curves of a chiller that names no model, scaled to 1 at its rating point and full load.

    They are a typical machine's, or with `for_sheet` those that a fit lays through a data sheet's part-load figures.
    """
    condenser, least = _DEFAULT_POINTS[kind]
    capacity, eir, part_load = (_SHEET_CURVES if for_sheet else _SHEET_CURVES | TYPICAL_CURVES)[kind]

    def normalised(curve: Curve, *point: float) -> Curve:
        value = float(evaluate(curve, *point))
        return replace(curve, coefficients=tuple(term / value for term in curve.coefficients))

    return Datasheet(
        "generic",
        capacity_curve=normalised(capacity, RATED_LEAVING, condenser),
        eir_curve=normalised(eir, RATED_LEAVING, condenser),
        part_load_curve=normalised(part_load, condenser, 1.0) if part_load.y_range else normalised(part_load, 1.0),
        min_part_load_ratio=least,
    )
