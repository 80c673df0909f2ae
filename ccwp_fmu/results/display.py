"""The units in which the terminal and the pages show a run. What is stored stays in the engineering units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..core.errors import UserError
from ..core.units import from_engineering
from ..model.records import Plant
from .folder import (
    BUILDING_FIGURES,
    IN_ENERGY,
    KEY_FIGURES,
    UNMET,
    WHOLE_BUILDING,
    KeyFigure,
    in_energy,
    is_coupled,
    is_priced,
)

SYSTEMS = ("si", "ip")
# The figures in sources' lines and in warnings that describe the run. Others are values to type, and stay as they are.
_FIGURE = r"-?\d[\d,]*(?:\.\d+)?"
_IN_PROSE = re.compile(
    rf"(?<=peak ){_FIGURE} kW(?=, [\d,]+% of capacity)"
    rf"|(?<= ){_FIGURE} K(?= above (?:it|the))"
    rf"|(?<= ){_FIGURE} degC(?= that its loop|\. What| leaving| condenser inlet)"
    rf"|(?<=bulb |from |, at ){_FIGURE}(?: to {_FIGURE})? degC"
)


@dataclass(frozen=True)
class Unit:
    """Call it with a value or an array in the `stored` unit."""

    stored: str
    name: str

    def __call__(self, value: Any) -> Any:
        return value if value is None or self.name == self.stored else from_engineering(value, self.stored, self.name)

    def __str__(self) -> str:
        return "ton-h" if self.name == "ton h" else self.name


class Display:
    """A unit for each kind of quantity. Electric power and energy have none, since they are always in kW and kWh."""

    def __init__(self, system: str = "si") -> None:
        self.system = checked_system(system)

        def unit(stored: str, ip: str) -> Unit:
            return Unit(stored, ip if self.is_ip else stored)

        self.cooling, self.cooling_energy = unit("kW", "ton"), unit("kWh", "ton h")
        self.temperature, self.difference = unit("degC", "degF"), unit("K", "degF")
        self.flow, self.volume, self.length = unit("kg/s", "gpm"), unit("m3", "gal"), unit("m", "ft")
        self.efficiency, self.conductance = unit("COP", "kW/ton"), unit("kW/K", "Btu/(h degF)")

    @property
    def is_ip(self) -> bool:
        return self.system == "ip"

    def efficiency_of(self, cooling: float, electricity: float) -> float | None:
        return self.efficiency(cooling / electricity) if cooling > 0 and electricity > 0 else None

    def rating(self, cop: float) -> str:
        return f"{self.efficiency(cop):.3f} kW/ton" if self.is_ip else f"COP {cop:g}"

    def of_command(self, stored: str) -> Unit:
        return {"degC": self.temperature, "kg/s": self.flow}.get(stored, Unit(stored, stored))

    def key_figures(self, summary: Mapping[str, Any]) -> tuple[list[KeyFigure], dict[str, Any]]:
        """The figures that a summary has, and their values by key, both in these units."""
        heat = ("cooling_delivered_kwh", "building_cooling_kwh", "unmet_load_kwh", "energy_imbalance_kwh")
        units = dict.fromkeys(heat, self.cooling_energy) | {"water_m3": self.volume}
        building = summary.get(WHOLE_BUILDING) or {}
        figures = [each for each in BUILDING_FIGURES if each.is_in(building)]
        values = {each.key: building[each.key] for each in figures}
        for figure in (each for each in KEY_FIGURES if each.is_in(summary)):
            value = None if figure.key in UNMET and is_coupled(summary) else summary[figure.key]
            if figure.key == "cost" and not is_priced(summary):
                continue
            if figure.key in IN_ENERGY and not is_priced(summary):
                figure, value = IN_ENERGY[figure.key], in_energy(value, summary)
            if unit := units.get(figure.key):
                pattern = ",.0f" if unit.name == "gal" else figure.pattern
                figure, value = replace(figure, unit=str(unit), pattern=pattern), unit(value)
            elif figure.key == "plant_cop" and self.is_ip:
                figure = replace(figure, label="Plant efficiency", unit="kW/ton", pattern=".3f")
                value = self.efficiency_of(value or 0, 1)
            figures.append(figure)
            values[figure.key] = value
        return figures, values

    def prose(self, text: str) -> str:
        """A source's line or a warning about the run."""

        def converted(found: re.Match[str]) -> str:
            figures, _, stored = found[0].replace(",", "").rpartition(" ")
            unit = {"kW": self.cooling, "K": self.difference, "degC": self.temperature}[stored]
            digits = 0 if unit is self.cooling else 1
            return " to ".join(f"{unit(float(each)):,.{digits}f}" for each in figures.split(" to ")) + f" {unit}"

        return _IN_PROSE.sub(converted, text) if self.is_ip else text


def checked_system(system: object) -> str:
    if not (isinstance(system, str) and system.lower() in SYSTEMS):
        raise UserError(f"There are no display units {system!r:.60}. Choose {' or '.join(SYSTEMS)}.")
    return system.lower()


def displayed_in(plant: Plant, system: str | None) -> Plant:
    """With None, the plant keeps the units of its file."""
    return plant if system is None else replace(plant, display_units=checked_system(system))
