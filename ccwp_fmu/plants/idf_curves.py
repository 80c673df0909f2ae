"""The curves and tables of an IDF, as records."""

import csv
import itertools
import math
import re
from dataclasses import replace

from ..core.errors import UserError, suggestion
from ..core.files import read_bytes
from ..core.limits import MAX_CURVE_TABLE_VALUES, MAX_PLANT_FILE_BYTES
from ..core.text import decode
from ..model.physics.curves import WITH_LIFT, Axis, Curve, Range, divides_by_zero, evaluate
from .idf_file import IdfFile, IdfObject, locate, parse_number

UNBOUNDED = 1e30  # stands for a limit that is not given; finite, for JSON and C

# All that a chiller may name: the form, and the numbers of coefficients and arguments.
_KINDS = {
    "curve:linear": ("polynomial", 2, 1),
    "curve:quadratic": ("polynomial", 3, 1),
    "curve:cubic": ("polynomial", 4, 1),
    "curve:quartic": ("polynomial", 5, 1),
    "curve:exponent": ("exponent", 3, 1),
    "curve:exponentialdecay": ("exponential_decay", 3, 1),
    "curve:doubleexponentialdecay": ("double_exponential_decay", 5, 1),
    "curve:exponentialskewnormal": ("exponential_skew_normal", 4, 1),
    "curve:sigmoid": ("sigmoid", 5, 1),
    "curve:rectangularhyperbola1": ("hyperbola1", 3, 1),
    "curve:rectangularhyperbola2": ("hyperbola2", 3, 1),
    "curve:biquadratic": ("biquadratic", 6, 2),
    "curve:bicubic": ("bicubic", 10, 2),
    "curve:quadraticlinear": ("quadratic_linear", 6, 2),
    "curve:cubiclinear": ("cubic_linear", 6, 2),
    "curve:fanpressurerise": ("fan_pressure_rise", 4, 2),
    "curve:chillerpartloadwithlift": (WITH_LIFT, 12, 3),
}
_WANTED = {
    1: ("the part-load ratio alone", "Curve:Quadratic"),
    2: ("two arguments", "Curve:Biquadratic"),
    3: ("the lift and the part-load ratio in a form that is modelled", "Curve:ChillerPartLoadWithLift"),
}
_CURVES = ("curve:", "table:lookup", "table:one", "table:two", "table:multi")


def read_curve(idf: IdfFile, name: str, arguments: int) -> Curve:
    found = _required(idf, name, "curve", *_CURVES)
    if found.kind.lower() == "table:lookup":
        return _table(idf, found, arguments)
    if found.kind.lower().startswith("table:"):
        raise UserError(f"{found} is of a kind that EnergyPlus 9.2 dropped. Update the file with IDFVersionUpdater.")
    form, count, takes = _KINDS.get(found.kind.lower(), ("", 0, 0))
    _check_arguments(found, takes, arguments)
    coefficients = tuple(found.number(index, f"Coefficient{index}") for index in range(1, count + 1))
    if divides_by_zero(form, coefficients):
        raise UserError(f"{found} divides by a coefficient that is 0. Correct it.")
    x_range = _limits(found, count + 1, "Value of x")
    y_range = _limits(found, count + 3, "Value of y") if arguments >= 2 else None
    z_range = _limits(found, count + 5, "Value of z") if arguments == 3 else None
    units = count + 2 * arguments + 3
    if _is_number(found.text(units)):
        raise UserError(f"{found} has more numbers than its kind takes. Check its commas; a decimal mark is a point.")
    return Curve(form, coefficients, x_range, y_range, _output_range(found, units - 2), z_range=z_range)


def _is_number(text: str) -> bool:
    return text.lstrip("+-.")[:1].isdigit()


def _required(idf: IdfFile, name: str, what: str, *kinds: str) -> IdfObject:
    if found := idf.find(name, *kinds):
        return found
    hint = suggestion(name, [each.name for each in idf if each.kind.lower().startswith(kinds)])
    raise UserError(f"the {what} {name!r} is not in {idf.path.name}.{hint} Copy it into that file.")


def _check_arguments(found: IdfObject, takes: int, needed: int) -> None:
    if takes != needed:
        wanted, example = _WANTED[needed]
        raise UserError(f"{found} is not a function of {wanted}. Name one that is, such as a {example}.")


def _limits(found: IdfObject, index: int, what: str, default: tuple[float | None, ...] = (None, None)) -> Range:
    low = found.number(index, f"Minimum {what}", default[0])
    high = found.number(index + 1, f"Maximum {what}", default[1])
    if low > high:
        raise UserError(f"Minimum {what} of {found} is {low:g}, above the maximum, {high:g}. Correct the two.")
    return low, high


def _output_range(found: IdfObject, index: int) -> Range | None:
    limits = _limits(found, index, "Curve Output", (-UNBOUNDED, UNBOUNDED))
    return None if limits == (-UNBOUNDED, UNBOUNDED) else limits


def _table(idf: IdfFile, table: IdfObject, arguments: int) -> Curve:
    names = _required(idf, table.text(1), "variable list", "table:independentvariablelist").fields[1:]
    variables = [_variable(idf, name) for name in names if name]
    _check_arguments(table, len(variables) if len(variables) < 3 else 0, arguments)
    axes, ranges = zip(*(_axis(idf, variable) for variable in variables), strict=True)
    values = _values(idf, table)
    if len(values) != (needed := math.prod(len(axis.points) for axis in axes)):
        raise UserError(f"{table} has {len(values)} values, and its grid has {needed} points. Give one for each.")
    curve = Curve("table", values, ranges[0], ranges[1] if arguments == 2 else None, axes=axes)

    method = table.choice(2, "Normalization Method", "None", "DivisorOnly", "AutomaticWithDivisor")
    divisor = 1.0 if method == "None" else table.number(3, "Normalization Divisor", 1.0)
    if method == "AutomaticWithDivisor":
        references = [variable.optional_number(5, "Normalization Reference Value") for variable in variables]
        if any(reference is not None for reference in references):
            divisor *= float(evaluate(curve, *(each.number(5, "Normalization Reference Value") for each in variables)))
    if not divisor:
        raise UserError(f"{table} is normalised by 0. Correct its divisor or its reference values.")
    limits = _output_range(table, 4)
    if limits:
        low, high = sorted(min(max(limit / divisor, -UNBOUNDED), UNBOUNDED) for limit in limits)
        limits = low, high
    return replace(curve, coefficients=tuple(value / divisor for value in values), output_range=limits)


def _variable(idf: IdfFile, name: str) -> IdfObject:
    """A list may have the name of its one variable, and its kind starts with the variable's."""
    named = {name.lower(): [each for each in idf.by_name.get(name.lower(), []) if each.kind[-4:].lower() != "list"]}
    return _required(replace(idf, by_name=idf.by_name | named), name, "table variable", "table:independentvariable")


def _axis(idf: IdfFile, variable: IdfObject) -> tuple[Axis, Range]:
    points = _values(idf, variable)
    if variable.text(7):
        points = tuple(sorted(set(points)))  # a file has a row for each point of the whole grid
    if not points or any(low >= high for low, high in itertools.pairwise(points)):
        raise UserError(f"the values of {variable} do not rise. List each once, the lowest first.")
    # Left empty, the methods are what EnergyPlus 25.2 then uses, which is not what its dictionary says.
    axis = Axis(
        points,
        cubic=variable.choice(1, "Interpolation Method", "Cubic", "Linear") == "Cubic",
        extrapolates=variable.choice(2, "Extrapolation Method", "Linear", "Constant") == "Linear",
    )
    low, high = _limits(variable, 3, "Value", (points[0], points[-1]))
    if not axis.extrapolates:
        low, high = (min(max(limit, points[0]), points[-1]) for limit in (low, high))
    return axis, (low, high)


def _values(idf: IdfFile, found: IdfObject) -> tuple[float, ...]:
    """Tables and their variables alike list their values from field 10, or name a file, column and row in 7 to 9."""
    cells, where = list(found.fields[10:]), str(found)
    if found.text(7):
        path = locate(found.text(7), idf.path.parent)
        column, row = int(found.number(8, "the column number")), int(found.number(9, "the starting row number"))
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
