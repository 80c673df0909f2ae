"""modelDescription.xml and the FMU's page of documentation."""

from __future__ import annotations

import functools
import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import jinja2

from ..system import System, Variable
from ..version import __version__

# Each unit in SI base units, as the attributes of a BaseUnit.
BASE_UNITS: dict[str, dict[str, float]] = {
    "1": {},
    "1/kWh": {"kg": -1, "m": -2, "s": 2, "factor": 1 / 3.6e6},
    "J": {"kg": 1, "m": 2, "s": -2},
    "K": {"K": 1},
    "W": {"kg": 1, "m": 2, "s": -3},
    "degC": {"K": 1, "offset": 273.15},
    "h": {"s": 1, "factor": 3600},
    "kW": {"kg": 1, "m": 2, "s": -3, "factor": 1000},
    "kWh": {"kg": 1, "m": 2, "s": -2, "factor": 3.6e6},
    "kg": {"kg": 1},
    "kg/s": {"kg": 1, "s": -1},
    "s": {"s": 1},
}

_NOT_XML = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Entry:
    """A variable as the templates show it."""

    variable: Variable
    reference: int
    causality: str

    @property
    def variability(self) -> str:
        if self.causality == "parameter":
            return "fixed"
        return "continuous" if self.variable.kind == "real" else "discrete"

    @property
    def description(self) -> str:
        """An input's range is repaired, so it is kept out of `min` and `max`, which importers may assert."""
        bounds = self.variable.range_text if self.causality != "parameter" else ""
        return f"{self.variable.description}. Range: {bounds}" if bounds else self.variable.description

    @property
    def attributes(self) -> dict[str, str]:
        variable = self.variable
        attributes = {"unit": variable.unit} if variable.unit and variable.kind == "real" else {}
        if self.causality == "parameter" and variable.kind != "boolean":
            bounds = zip(("min", "max"), variable.range, strict=True)
            attributes |= {name: self._text(bound) for name, bound in bounds if math.isfinite(bound)}
        if self.causality != "output":
            attributes["start"] = self._text(variable.start)
        return attributes

    def _text(self, value: float) -> str:
        if self.variable.kind == "boolean":
            return "true" if value else "false"
        return str(int(value)) if self.variable.kind == "integer" else repr(float(value)).removesuffix(".0")


def model_identifier(system: System) -> str:
    """The system's name as a C identifier, which also names the binaries."""
    letters = unicodedata.normalize("NFKD", system.name).encode("ascii", "ignore").decode()
    return "_".join(["ccwp", *re.findall("[A-Za-z0-9]+", letters)])[:64]


def model_description(system: System, guid: str, sources: tuple[str, ...] = ()) -> str:
    """`sources` are the C files to compile, for a native FMU."""
    outputs, parameters = system.initialise.jac_sparsity(1, 0).get_triplet()
    dependencies: list[list[int]] = [[] for _ in system.outputs]
    for output, parameter in zip(outputs, parameters, strict=True):
        dependencies[output].append(len(system.inputs) + parameter + 1)
    first_output = len(system.inputs) + len(system.parameters) + 1
    return _render(
        "modelDescription.xml.j2",
        system,
        guid=guid,
        sources=sources,
        units={unit: BASE_UNITS.get(unit) for unit in sorted({each.unit for each in system.variables} - {""})},
        initial_dependencies=dict(enumerate(dependencies, first_output)),
    )


def documentation(system: System, native: bool) -> str:
    return _render("documentation.html.j2", system, native=native)


def _render(template: str, system: System, **values: Any) -> str:
    tables = (("input", system.inputs), ("parameter", system.parameters), ("output", system.outputs))
    variables = [(causality, variable) for causality, table in tables for variable in table]
    return (
        templates()
        .get_template(template)
        .render(
            name=_NOT_XML.sub(" ", system.name),
            description=_NOT_XML.sub(" ", system.description),
            identifier=model_identifier(system),
            version=__version__,
            entries=[Entry(variable, index, causality) for index, (causality, variable) in enumerate(variables)],
            **values,
        )
    )


@functools.cache
def templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("modelDescription_templates", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
