"""Where a chiller's data come from, and whether its curves can be used."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from ..errors import UserError, suggestion
from ..model.chiller import part_load_modifier
from ..model.curves import evaluate
from ..model.records import Chiller, Curve, Range
from ..model.water import SPECIFIC_HEAT
from .catalogue import CATALOGUE, IDF_PREFIX, RATING_POINT, Datasheet
from .idf_chillers import SIZES, find_chiller, read_datasheet
from .idf_file import locate, read_idf
from .schema import ChillerTable

DESIGN_RISE = 5.56  # K across evaporator and condenser, where no flow is published: 10 degF

_FLOWS = ("nominal_evaporator_flow", "nominal_condenser_flow")
_OVERRIDES = ("nominal_cop", "min_part_load_ratio", "min_unloading_ratio", "condenser_heat_fraction")


def datasheet_for(row: ChillerTable, folder: Path) -> Datasheet:
    """The published data with the table's own keys laid over them. Every size is set."""
    sheet = _published(row, folder)
    sheet = replace(sheet, **{name: getattr(row, name) for name in _OVERRIDES if getattr(row, name) is not None})
    capacity = row.nominal_capacity or sheet.nominal_capacity
    assert capacity and sheet.nominal_cop
    heats = (capacity, capacity * (1 + sheet.condenser_heat_fraction / sheet.nominal_cop))
    flows: dict[str, Any] = {}
    for name, heat in zip(_FLOWS, heats, strict=True):
        published = getattr(sheet, name)
        scale = capacity / (sheet.nominal_capacity or capacity)
        default = f"{published * scale:.12g}" if published else f"{heat / (SPECIFIC_HEAT * DESIGN_RISE):.4g}"
        flows[name] = getattr(row, name) or float(default)
    part_load = Curve("polynomial", tuple(row.part_load_curve), (0.0, 1.0)) if row.part_load_curve else None
    return replace(
        sheet,
        nominal_capacity=capacity,
        capacity_curve=_temperature_curve(sheet.capacity_curve, row.capacity_curve, "capacity_curve", row),
        eir_curve=_temperature_curve(sheet.eir_curve, row.eir_curve, "eir_curve", row),
        part_load_curve=part_load or sheet.part_load_curve,
        **flows,
    )


def _published(row: ChillerTable, folder: Path) -> Datasheet:
    if row.idf is not None:
        idf = read_idf(locate(row.idf, folder))
        sheet = read_datasheet(idf, find_chiller(idf, row.model))
        _refuse_autosized(sheet, row)
        return sheet
    if row.model is None:
        if row.nominal_capacity is None or row.nominal_cop is None:
            raise UserError("the chiller is not described. Give a model, or both nominal_capacity and nominal_cop.")
        return _default_shape()
    wanted = row.model.strip().lower().removeprefix(IDF_PREFIX.lower())
    for name, sheet in CATALOGUE.items():
        if name.lower() == wanted:
            return sheet
    raise UserError(
        f"model is {row.model!r}, which is not in the catalogue.{suggestion(wanted, CATALOGUE)} The catalogue has "
        f"{', '.join(map(repr, CATALOGUE))}. For another, give its file as idf."
    )


def _refuse_autosized(sheet: Datasheet, row: ChillerTable) -> None:
    unknown = [key for key in SIZES if getattr(sheet, key) is None and getattr(row, key) is None]
    if unknown and row.nominal_capacity is None:
        fields = ", ".join(SIZES[key][1] for key in unknown)
        cure = "nominal_capacity, in kW" if sheet.nominal_capacity is None else f"{' and '.join(unknown)}, in kg/s"
        raise UserError(
            f"{sheet.model!r} has autosized fields: {fields}. In the plant file give {cure}; EnergyPlus reports "
            "its sizes in eplusout.eio. Once nominal_capacity is given, autosized flows follow from it."
        )


def _default_shape() -> Datasheet:
    """The curves of the McQuay PEH 1895kW/6.42COP/Vanes, scaled to 1 at the rating point and full load.

    Of the chillers in EnergyPlus's data set that are fitted up to the rating point, it is the nearest to their median.
    """

    def normalised(form: str, terms: tuple[float, ...], ranges: tuple[Range, ...], point: tuple[float, ...]) -> Curve:
        curve = Curve(form, terms, ranges[0], ranges[1] if ranges[1:] else None)
        value = float(evaluate(curve, *point))
        return replace(curve, coefficients=tuple(term / value for term in terms))

    fitted = ((4.44, 8.89), (12.78, 35.0))
    capacity = (0.8573195, -0.1131937, 0.003444205, 0.04865045, -0.002103805, 0.004986639)
    eir = (0.3915073, -0.04399727, -3.868294e-06, 0.04623771, -0.0007092319, 0.001372133)
    return Datasheet(
        "generic",
        nominal_capacity=None,
        nominal_cop=None,
        nominal_evaporator_flow=None,
        nominal_condenser_flow=None,
        capacity_curve=normalised("biquadratic", capacity, fitted, RATING_POINT),
        eir_curve=normalised("biquadratic", eir, fitted, RATING_POINT),
        part_load_curve=normalised("polynomial", (0.2592598, 0.1425462, 0.5966041), ((0.0, 1.0),), (1.0,)),
    )


def _temperature_curve(published: Curve, typed: list[float] | None, name: str, row: ChillerTable) -> Curve:
    x, y = row.fitted_leaving_range, row.fitted_condenser_inlet_range
    if typed and row.model is None and row.idf is None and not (x and y):
        raise UserError(
            f"{name} is given without its range. Add fitted_leaving_range and fitted_condenser_inlet_range, "
            "for a polynomial cannot be trusted outside its data."
        )
    curve = Curve("biquadratic", tuple(typed), published.x_range, published.y_range) if typed else published
    return replace(curve, x_range=(x[0], x[1]) if x else curve.x_range, y_range=(y[0], y[1]) if y else curve.y_range)


def check_curves(chiller: Chiller) -> None:
    """Refuse curves that are not positive, or whose condenser heat does not rise with the load, in their fit."""
    highest = {}
    for name, curve in (("capacity_curve", chiller.capacity_curve), ("eir_curve", chiller.eir_curve)):
        assert curve.y_range is not None
        x, y = (
            grid.ravel() for grid in np.meshgrid(_samples(curve, 0, curve.x_range), _samples(curve, 1, curve.y_range))
        )
        values = _at(lambda *point, curve=curve: evaluate(curve, *point), x, y)
        if (worst := _first_fault(values)) is not None:
            raise UserError(
                f"the {name} of {chiller.model!r} is {values[worst]:.3g} at {x[worst]:.4g} degC leaving and "
                f"{y[worst]:.4g} degC condenser inlet, and must be positive. Correct it, or narrow "
                "fitted_leaving_range and fitted_condenser_inlet_range."
            )
        highest[name] = values.max()

    if (lowest := chiller.part_load_curve.x_range[0]) > 1:
        raise UserError(
            f"the part_load_curve of {chiller.model!r} starts at a part-load ratio of {lowest:g}. "
            "Give it for ratios from 0 to 1, not for percent."
        )
    ratios = _samples(chiller.part_load_curve, 0, (0.005, 1.0), 200)
    modifier = _at(lambda ratio: part_load_modifier(chiller, ratio), ratios)
    cure = "Correct it, or raise min_unloading_ratio."
    if (worst := _first_fault(modifier)) is not None:
        raise UserError(
            f"the part_load_curve of {chiller.model!r} is not positive and finite at a part-load ratio of "
            f"{ratios[worst]:.3g}. {cure}"
        )
    rise = np.diff(ratios + chiller.condenser_heat_fraction * highest["eir_curve"] / chiller.nominal_cop * modifier)
    if not rise.min() > 0:
        raise UserError(
            f"the part_load_curve of {chiller.model!r} makes the condenser heat fall as the load rises, at a "
            f"part-load ratio of {ratios[rise.argmin()]:.3g}. {cure}"
        )


def _samples(curve: Curve, argument: int, span: Range, count: int = 21) -> np.ndarray:
    """Even steps over the span, and a table's own points, where its extremes lie."""
    points = curve.axes[argument].points if curve.axes else ()
    return np.unique(np.concatenate([np.linspace(*span, count), np.clip(points, *span)]).round(9))


def _at(function: Callable[..., Any], *arguments: np.ndarray) -> np.ndarray:
    values = ca.DM(function(*map(ca.DM, arguments))).full().ravel()
    return np.broadcast_to(values, arguments[0].shape)  # a constant curve gives one value


def _first_fault(values: np.ndarray) -> int | None:
    """Where the values are furthest from positive and finite, if they are not all so."""
    usable = np.where(np.isfinite(values), values, -np.inf)
    return None if usable.min() > 0 else int(usable.argmin())
