"""Turns a validation error into one sentence that names the table, the key, the value and the cure."""

from typing import Any

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from ..errors import suggestion
from .schema import TABLES, PlantTable

_CURES = {
    "float_type": "Give a number, with no quotes and no unit",
    "int_type": "Give a whole number",
    "bool_type": "Give true or false, with no quotes",
    "string_type": "Give text in quotes",
    "finite_number": "Give a finite number",
    "list_type": "Give a list in square brackets",
    "string_pattern_mismatch": "Remove the control character; in double quotes a backslash starts one",
}


def place(table: str, number: int | None = None) -> str:
    return f"[{table}]" if number is None else f"[[{table}]] number {number}"


def allowed_range(field: FieldInfo) -> str:
    """Such as '0 to 100 degC'; empty if the key has no range."""
    bounds = {name: getattr(item, name) for item in field.metadata for name in ("ge", "le") if hasattr(item, name)}
    extra = field.json_schema_extra
    unit = extra.get("unit", "") if isinstance(extra, dict) else ""
    return f"{bounds['ge']:g} to {bounds['le']:g} {unit}".strip() if bounds else ""


def explain(error: ValidationError) -> str:
    # A misspelt key also makes the right one go missing, so it is the better cause.
    fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    location, kind = list(fault["loc"]), fault["type"]
    model: Any = PlantTable
    where = ""
    if location[0] in TABLES:
        table = str(location.pop(0))
        number = int(location.pop(0)) + 1 if location and isinstance(location[0], int) else None
        if not location:
            header = "[storage]" if table == "storage" else f"[[{table}]]"
            if kind in ("missing", "too_short"):
                return f"there is no {table}. Add a table that starts with {header}."
            return f"{table} is not written as it must be. Start the table with the line {header}."
        model, where = TABLES[table], f"in {place(table, number)}, "
    name = str(location[0])
    if kind == "extra_forbidden":
        return f"{where}the key {name!r} is unknown.{_nearest_key(name, model)}"
    cure = _CURES.get(kind, fault["msg"].removeprefix("Value error, "))
    if kind in ("greater_than_equal", "less_than_equal") and (allowed := allowed_range(model.model_fields[name])):
        cure = f"Give a value from {allowed}"
    return f"{where}{name} is {repr(fault['input'])[:80]}. {cure}."


def _nearest_key(name: str, model: Any) -> str:
    if model is not PlantTable and name in PlantTable.model_fields:
        return " It belongs at the top of the file, before the first table."
    return suggestion(name, model.model_fields) or f" The keys here are {', '.join(model.model_fields)}."
