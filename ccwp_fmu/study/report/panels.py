"""Which series share a plot, and the form in which the page's script gets them."""

import base64
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from .digest import Digest
from .layout import Layout
from .page import BLACK, BLUE, GREEN, GREY, ORANGE, PALETTE, PURPLE, SKY, VERMILION
from .signals import MOST_LINES
from .table import names_of


@dataclass(frozen=True)
class Line:
    key: str  # of a series; empty for a constant
    label: str
    colour: str
    dash: str = "solid"
    held: bool = True  # a mean over the step that ends at each time, and not a value at that time
    filled: bool = False
    level: float | None = None  # a constant, such as a limit
    run: int = 0


@dataclass(frozen=True)
class Panel:
    name: str
    title: str
    unit: str
    lines: list[Line] = field(default_factory=list)
    height: int = 200  # px
    from_zero: bool = False


def state(key: str, label: str, colour: str, dash: str = "solid") -> Line:
    return Line(key, label, colour, dash, held=False)


def limits(label: str, levels: Iterable[float]) -> list[Line]:
    """Where equipment differs, the lowest and the highest."""
    distinct = sorted(set(levels))
    if len(distinct) > 1:
        return limits(f"{label}, lowest", distinct[:1]) + limits(f"{label}, highest", distinct[-1:])
    return [Line("", label, BLACK, "dash", level=float(level)) for level in distinct]


def run_panels(run: Digest) -> list[Panel]:
    """Those lines and panels for which this plant has data."""
    present = {"", *run.envelope.series}
    panels = [replace(each, lines=[line for line in each.lines if line.key in present]) for each in _all(run.layout)]
    return [each for each in panels if any(line.key for line in each.lines)]


def _all(layout: Layout) -> list[Panel]:
    tank = layout.plant.storage
    cooling = [
        Line("required", "Required", GREY),
        Line("cooling_delivered", "Delivered", BLUE),
        Line("unmet_load", "Unmet", VERMILION, filled=True),
        *limits("Chillers' nominal capacity", [layout.capacities.sum()]),
    ]
    chilled = [
        state("load_return_temperature", "Return from coils", VERMILION),
        state("warmest_coil", "Warmest coil", BLACK, "dot"),
        state("chiller_supply_temperature", "Leaving chillers", SKY),
        state("load_supply_temperature", "Supply to coils", BLUE),
        Line("supply_setpoint", "Setpoint", GREY, "dot"),
        *limits("Return limit", layout.coil_limits),
    ]
    condenser = [
        state("condenser_return_temperature", "To towers", VERMILION),
        state("hottest_condenser", "Hottest condenser", BLACK, "dot"),
        state("condenser_supply_temperature", "From towers", BLUE),
        *limits("Condenser limit", layout.condenser_limits),
    ]
    flows = [
        Line("condenser_flow", "Condensers", ORANGE),
        Line("chilled_water_flow", "Evaporators", SKY),
        Line("coil_flow", "Coils", BLUE),
        Line("bypass_flow", "Bypass", GREY, "dot"),
        Line("storage.applied_flow", "Tank (+ charges)", PURPLE),
        *limits("Coils' maximum", [layout.coil_max_flows.sum()]),
    ]
    fraction = [
        Line("storage.cold_fraction", "Cold share", BLUE, held=False, filled=True),
        *(limits("Empty", tank.cold_fraction_range[:1]) + limits("Full", tank.cold_fraction_range[1:]) if tank else []),
    ]
    tank_temperatures = [
        state("storage.warm_temperature", "Warm part", VERMILION),
        state("storage.cold_temperature", "Cold part", BLUE),
    ]
    power = [
        Line("total_power", "Total", BLACK),
        Line("chiller_power", "Compressors", BLUE),
        Line("pump_power", "Pumps", ORANGE),
        Line("fan_power", "Fans", GREEN, "dot"),
    ]
    chillers = [Line("evaporator_heat", "All", GREY)] if layout.chillers > 1 else []
    for index, name in enumerate(names_of("chiller", min(layout.chillers, MOST_LINES), "cooling")):
        chillers.append(Line(name, f"Chiller {index + 1}", PALETTE[index]))
    running = [Line("chillers_on", "Chillers", BLUE), Line("towers_on", "Towers", ORANGE, "dot")]
    zones = [
        state("warmest_zone", f"Warmest of {len(layout.zones):,}", VERMILION),
        state("mean_zone", "Mean", GREY),
        state("coolest_zone", "Coolest", BLUE),
    ]
    if len(layout.zones) <= MOST_LINES:
        zones = [state(key, name, PALETTE[index]) for index, (name, key) in enumerate(layout.zones.items())]
    return [
        Panel("cooling", "Cooling", "kW", cooling, 240, from_zero=True),
        Panel("zones", "Zone air", "°C", zones),
        Panel("price", "Price of electricity", "per kWh", [Line("price", "Price", BLACK)], 130),
        Panel("tank", "Tank", "share of its water", fraction, 150, from_zero=True),
        Panel("power", "Electric power", "kW", power, from_zero=True),
        Panel("chilled", "Chilled water", "°C", chilled),
        Panel("condenser", "Condenser water", "°C", condenser),
        Panel("weather", "Outside air", "°C", [Line("wet_bulb", "Wet bulb", GREEN)], 130),
        Panel("flows", "Water flows", "kg/s", flows, 220),
        Panel("chillers", "Cooling by the chillers", "kW", chillers, from_zero=True),
        Panel("running", "Equipment on", "count", running, 130, from_zero=True),
        Panel("tank-water", "Tank water", "°C", tank_temperatures, 150),
    ]


def plot_data(runs: Sequence[Digest], panels: Sequence[Panel], *, by_clock: bool = True) -> dict[str, Any]:
    """Without `by_clock` the time axis counts from each run's start."""
    packed = []
    for index, run in enumerate(runs):
        keys = {line.key for panel in panels for line in panel.lines if line.run == index}
        series = {key: _packed(values, "<f4") for key, values in run.envelope.series.items() if key in keys}
        packed.append({"time": _packed(run.envelope.time, "<f8"), "series": series})
    longest = max(runs, key=lambda run: run.duration)
    return {
        "duration": longest.duration,
        "clock": longest.clock.spans if by_clock else None,
        "runs": packed,
        "panels": [asdict(panel) for panel in panels],
    }


def _packed(values: np.ndarray, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()
