"""The curves and tables of an IDF, as records."""

import csv
import itertools
import math
import re
from dataclasses import replace
from typing import Any

from ...core.errors import UserError, suggestion
from ...core.files import read_bytes
from ...core.limits import MAX_CURVE_TABLE_VALUES, MAX_PLANT_FILE_BYTES
from ...core.text import decode
from ...model.physics.curves import WITH_LIFT, Axis, Curve, Range, divides_by_zero, evaluate
from .file import IdfFile, locate
from .objects import IdfObject, parse_number

UNBOUNDED = 1e30  # stands for a limit that is not given; finite, for JSON and C

# Our form for each type that a chiller may name.
FORMS = {
    **dict.fromkeys(("curve:linear", "curve:quadratic", "curve:cubic", "curve:quartic"), "polynomial"),
    "curve:exponent": "exponent",
    "curve:exponentialdecay": "exponential_decay",
    "curve:doubleexponentialdecay": "double_exponential_decay",
    "curve:exponentialskewnormal": "exponential_skew_normal",
    "curve:sigmoid": "sigmoid",
    "curve:rectangularhyperbola1": "hyperbola1",
    "curve:rectangularhyperbola2": "hyperbola2",
    "curve:biquadratic": "biquadratic",
    "curve:bicubic": "bicubic",
    "curve:quadraticlinear": "quadratic_linear",
    "curve:cubiclinear": "cubic_linear",
    "curve:fanpressurerise": "fan_pressure_rise",
    "curve:chillerpartloadwithlift": WITH_LIFT,
}
_WANTED = {
    1: ("the part-load ratio alone", "Curve:Quadratic"),
    2: ("two arguments", "Curve:Biquadratic"),
    3: ("the lift and the part-load ratio in a form that is modelled", "Curve:ChillerPartLoadWithLift"),
}
_DROPPED = ("table:oneindependentvariable", "table:twoindependentvariables", "table:multivariablelookup")
_REFERENCE, _FILE, _ROW = "normalization_reference_value", "external_file_name", "external_file_starting_row_number"


def read_curve(idf: IdfFile, name: str, arguments: int) -> Curve:
    found = _required(idf, name, "curve", "curve:", "table:lookup", *_DROPPED)
    if (kind := found.kind.lower()) == "table:lookup":
        return _table(idf, found, arguments)
    if kind in _DROPPED:
        raise UserError(f"{found} is of a kind that EnergyPlus 9.2 dropped. Update the file with IDFVersionUpdater.")
    axes = [field.removeprefix("minimum_") for field in found.fields if field.startswith("minimum_value_of_")]
    _check_arguments(found, len(axes) if kind in FORMS else 0, arguments)
    coefficients = tuple(found.number(field) for field in found.fields if field.startswith("coefficient"))
    if divides_by_zero(FORMS[kind], coefficients):
        raise UserError(f"{found} divides by a coefficient that is 0. Correct it.")
    ranges: dict[str, Any] = {f"{ours}_range": _limits(found, axis) for ours, axis in zip("xyz", axes, strict=False)}
    if any(unit.lstrip("+-.")[:1].isdigit() for unit in found.after("maximum_curve_output")[:1]):
        raise UserError(f"{found} has more numbers than its kind takes. Check its commas; a decimal mark is a point.")
    return Curve(FORMS[kind], coefficients, output_range=_output_range(found, "curve_output"), **ranges)


def _required(idf: IdfFile, name: str, what: str, *kinds: str) -> IdfObject:
    if found := idf.find(name, *kinds):
        return found
    hint = suggestion(name, [each.name for each in idf.of(*kinds)])
    raise UserError(f"the {what} {name!r} is not in {idf.path.name}.{hint} Copy it into that file.")


def _check_arguments(found: IdfObject, takes: int, needed: int) -> None:
    if takes != needed:
        wanted, example = _WANTED[needed]
        raise UserError(f"{found} is not a function of {wanted}. Name one that is, such as a {example}.")


def _limits(found: IdfObject, of: str, default: tuple[float | None, ...] = (None, None)) -> Range:
    low, high = found.number(field := f"minimum_{of}", default[0]), found.number(f"maximum_{of}", default[1])
    if low > high:
        raise UserError(f"{found.title(field)} of {found} is {low:g}, above the maximum, {high:g}. Correct the two.")
    return low, high


def _output_range(found: IdfObject, of: str) -> Range | None:
    limits = _limits(found, of, (-UNBOUNDED, UNBOUNDED))
    return None if limits == (-UNBOUNDED, UNBOUNDED) else limits


def _table(idf: IdfFile, table: IdfObject, arguments: int) -> Curve:
    listed = table.text("independent_variable_list_name")
    names = _required(idf, listed, "variable list", "table:independentvariablelist").after("name")
    variables = [_required(idf, name, "table variable", "table:independentvariable") for name in names if name]
    _check_arguments(table, len(variables) if len(variables) < 3 else 0, arguments)
    axes, ranges = zip(*(_axis(idf, variable) for variable in variables), strict=True)
    values = _values(idf, table)
    if len(values) != (needed := math.prod(len(axis.points) for axis in axes)):
        raise UserError(f"{table} has {len(values)} values, and its grid has {needed} points. Give one for each.")
    curve = Curve("table", values, ranges[0], ranges[1] if arguments == 2 else None, axes=axes)

    method = table.choice("normalization_method", "None", "DivisorOnly", "AutomaticWithDivisor")
    divisor = 1.0 if method == "None" else table.number("normalization_divisor")
    if method == "AutomaticWithDivisor" and any(each.text(_REFERENCE) for each in variables):
        divisor *= float(evaluate(curve, *(each.number(_REFERENCE) for each in variables)))
    if not divisor:
        raise UserError(f"{table} is normalised by 0. Correct its divisor or its reference values.")
    if limits := _output_range(table, "output"):
        low, high = sorted(min(max(limit / divisor, -UNBOUNDED), UNBOUNDED) for limit in limits)
        limits = low, high
    return replace(curve, coefficients=tuple(value / divisor for value in values), output_range=limits)


def _axis(idf: IdfFile, variable: IdfObject) -> tuple[Axis, Range]:
    points = _values(idf, variable)
    if variable.text(_FILE):
        points = tuple(sorted(set(points)))  # a file has a row for each point of the whole grid
    if not points or any(low >= high for low, high in itertools.pairwise(points)):
        raise UserError(f"the values of {variable} do not rise. List each once, the lowest first.")
    # Left empty, the methods are what EnergyPlus 25.2 then uses, which is not what its dictionary says.
    axis = Axis(
        points,
        cubic=variable.choice("interpolation_method", "Cubic", "Linear", default="Cubic") == "Cubic",
        extrapolates=variable.choice("extrapolation_method", "Linear", "Constant", default="Linear") == "Linear",
    )
    low, high = _limits(variable, "value", (points[0], points[-1]))
    if not axis.extrapolates:
        low, high = (min(max(limit, points[0]), points[-1]) for limit in (low, high))
    return axis, (low, high)


def _values(idf: IdfFile, found: IdfObject) -> tuple[float, ...]:
    """Tables and their variables alike list their values at their end, or name a file, a column and a row."""
    cells, where = list(found.after(_ROW)), str(found)
    if found.text(_FILE):
        path = locate(found.text(_FILE), idf.path.parent)
        column, row = int(found.number("external_file_column_number")), int(found.number(_ROW))
        if min(column, row) < 1:
            raise UserError(f"{found} names column {column} and row {row}. Count both from 1.")
        lines = re.split(r"\r\n?|\n", decode(read_bytes(path, "table file", MAX_PLANT_FILE_BYTES)))[row - 1 :]
        try:
            cells = [cell.strip() for line in csv.reader(lines) for cell in line[column - 1 : column]]
        except csv.Error as error:
            raise UserError(f"{path} is not a CSV file: {error}. Correct it, or put the values in the IDF.") from None
        where = f"column {column} of {path}"
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > MAX_CURVE_TABLE_VALUES:
        raise UserError(f"{where} has {len(cells):,} values, and the limit is {MAX_CURVE_TABLE_VALUES:,}. Thin it.")
    return tuple(parse_number(cell, f"value {number} of {where}") for number, cell in enumerate(cells, start=1))
