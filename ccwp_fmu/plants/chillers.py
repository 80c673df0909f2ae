"""Where a chiller's data come from, and whether its curves can be used."""

from dataclasses import replace
from pathlib import Path

import casadi as ca
import numpy as np

from ..errors import UserError, suggestion
from ..model.chiller import part_load_modifier
from ..model.curves import evaluate
from ..model.records import Chiller, Curve
from .catalogue import CATALOGUE, DEFAULT_SHAPE, IDF_PREFIX, RATING_POINT, Datasheet
from .schema import ChillerTable

_OVERRIDES = ("nominal_cop", "min_part_load_ratio", "min_unloading_ratio", "condenser_heat_fraction")


def datasheet_for(row: ChillerTable, folder: Path) -> Datasheet:
    """The published data with the table's own keys laid over them. Every size is set."""
    sheet = _published(row, folder)
    capacity = row.nominal_capacity or sheet.nominal_capacity
    assert capacity is not None
    scale = capacity / (sheet.nominal_capacity or capacity)
    sizes = {
        name: getattr(row, name) or float(f"{getattr(sheet, name) * scale:.12g}")
        for name in ("nominal_evaporator_flow", "nominal_condenser_flow")
    }
    overrides = {name: getattr(row, name) for name in _OVERRIDES if getattr(row, name) is not None}
    part_load = Curve("polynomial", tuple(row.part_load_curve), (0.0, 1.0)) if row.part_load_curve else None
    return replace(
        sheet,
        nominal_capacity=capacity,
        capacity_curve=_temperature_curve(sheet.capacity_curve, row.capacity_curve, "capacity_curve", row),
        eir_curve=_temperature_curve(sheet.eir_curve, row.eir_curve, "eir_curve", row),
        part_load_curve=part_load or sheet.part_load_curve,
        **sizes,
        **overrides,
    )


def _published(row: ChillerTable, folder: Path) -> Datasheet:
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


def _default_shape() -> Datasheet:
    """Scaled so that the capacity and the COP hold at the rating point, at full load."""

    def normalised(curve: Curve, *point: float) -> Curve:
        value = float(evaluate(curve, *point))
        return replace(curve, coefficients=tuple(coefficient / value for coefficient in curve.coefficients))

    return replace(
        DEFAULT_SHAPE,
        model="generic",
        capacity_curve=normalised(DEFAULT_SHAPE.capacity_curve, *RATING_POINT),
        eir_curve=normalised(DEFAULT_SHAPE.eir_curve, *RATING_POINT),
        part_load_curve=normalised(DEFAULT_SHAPE.part_load_curve, 1.0),
    )


def _temperature_curve(published: Curve, typed: list[float] | None, name: str, row: ChillerTable) -> Curve:
    x, y = row.fitted_leaving_range, row.fitted_condenser_inlet_range
    if typed and row.model is None and not (x and y):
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
        x, y = (grid.ravel() for grid in np.meshgrid(np.linspace(*curve.x_range, 21), np.linspace(*curve.y_range, 21)))
        values = ca.DM(evaluate(curve, ca.DM(x), ca.DM(y))).full().ravel()
        if not values.min() > 0:
            worst = values.argmin()
            raise UserError(
                f"the {name} of {chiller.model!r} is {values[worst]:.3g} at {x[worst]:.4g} degC leaving and "
                f"{y[worst]:.4g} degC condenser inlet, and must be positive. Correct it, or narrow "
                "fitted_leaving_range and fitted_condenser_inlet_range."
            )
        highest[name] = values.max()

    ratios = np.linspace(0, 1, 201)[1:]
    modifier = part_load_modifier(chiller, ca.DM(ratios)).full().ravel()
    cure = "Correct it, or raise min_unloading_ratio."
    if not modifier.min() > 0:
        raise UserError(
            f"the part_load_curve of {chiller.model!r} is not positive at a part-load ratio of "
            f"{ratios[modifier.argmin()]:.3g}. {cure}"
        )
    rise = np.diff(ratios + chiller.condenser_heat_fraction * highest["eir_curve"] / chiller.nominal_cop * modifier)
    if not rise.min() > 0:
        raise UserError(
            f"the part_load_curve of {chiller.model!r} makes the condenser heat fall as the load rises, at a "
            f"part-load ratio of {ratios[rise.argmin()]:.3g}. {cure}"
        )
