"""The tables of what each piece of equipment did."""

from collections.abc import Callable, Iterable

import numpy as np

from ..core.system import split_name
from ..model.equipment.chiller.parts.starts import RUNNING
from ..model.equipment.pump import bank_power_name
from ..results.rows import has_timers
from .digest import Digest
from .wording import NONE, Grid, headed, moment, number, percent

Cells = dict[str, Callable[[str], str]]  # by heading, the text for a piece


def equipment_tables(run: Digest) -> list[Grid]:
    layout, shown, sums, starts = run.layout, run.display, run.usage.sums, run.starts.counts
    chillers, at_limit = layout.pieces("chiller"), run.usage.at_limit["evaporator"] + run.usage.at_limit["condenser"]
    made = sum(sums[name] for name in (*layout.of("chiller", "cooling"), *layout.free_cooling.values()))

    def heat(label: str, field: str, otherwise: str = "") -> Cells:
        def text(piece: str) -> str:
            return number(shown.cooling_energy(sums[name])) if (name := f"{piece}.{field}") in sums else otherwise

        return {headed(label, shown.cooling_energy): text}

    def electricity(label: str, field: str) -> Cells:
        return {f"{label}, kWh": lambda piece: number(sums[f"{piece}.{field}"])}

    def running(label: str) -> Cells:
        def hours(piece: str) -> str:
            return number(sums[f"{piece}.{RUNNING.name if has_timers(layout.plant.pieces[piece]) else 'on'}"])

        return {"On, h": hours, label: lambda piece: f"{starts[piece]:,}"}

    def efficiency(piece: str) -> str:
        return number(shown.efficiency_of(sums[f"{piece}.cooling"], sums[f"{piece}.power"]))

    def met(piece: str) -> str:
        return percent(sums[f"{piece}.cooling"], sums[f"{piece}.load"]) if f"{piece}.load" in sums else NONE

    def table(title: str, pieces: Iterable[str], cells: Cells) -> Grid:
        names = {piece: layout.name(piece, str(split_name(f"{piece}.").number or "")) for piece in pieces}
        return Grid([title, *cells], [[name, *(of(piece) for of in cells.values())] for piece, name in names.items()])

    limited: Cells = {"At a limit, h": lambda piece: number(at_limit[chillers.index(piece)])}
    of_all: Cells = {"Of all made": lambda piece: percent(sums[f"{piece}.cooling"], made)}
    compressor = electricity("Compressor", "power") | {str(shown.efficiency): efficiency}
    cooling, pump = heat("Cooling", "cooling"), electricity("Pump", "pump_power")
    loads = heat("Required", "load", "external") | heat("Delivered", "cooling")
    fan = electricity("Fan", "fan_power")
    tables = (
        table("Chiller", chillers, running("Starts") | limited | cooling | compressor),
        table("Free cooling", layout.free_cooling, running("Starts") | cooling | of_all | pump),
        table("Tower", layout.pieces("tower"), running("Fan starts") | heat("Heat", "heat") | fan),
        _pumps(run),
        _pipes(run),
        table("Coil", layout.pieces("coil"), loads | {"Met": met}),
        _zones(run),
    )
    return [each for each in tables if each.rows]


def _pumps(run: Digest) -> Grid:
    rows = [
        [name.removesuffix("_pumps").title(), str(bank.count), number(run.usage.sums[bank_power_name(name)])]
        for name, bank in run.layout.plant.pump_banks.items()
    ]
    return Grid(["Bank of pumps", "Pumps", "Electricity, kWh"], rows)


def _pipes(run: Digest) -> Grid:
    unit, gain = run.display.cooling_energy, run.usage.sums.get("distribution_heat_gain")
    delivered = run.summary["cooling_delivered_kwh"]
    rows = [["Pumps and pipes", number(unit(gain)), percent(gain, delivered)]] if gain else []
    return Grid(["Distribution", headed("Heat gained", unit), "Of the cooling delivered"], rows)


def _zones(run: Digest) -> Grid:
    usage, zones, unit = run.usage, list(run.layout.zones.items()), run.display.temperature
    rows = []
    for index in np.argsort(-usage.zone_peaks, kind="stable"):
        name, column = zones[index]
        mean, highest = unit(usage.sums[column] * 3600 / run.duration), unit(usage.zone_peaks[index])
        rows.append([name, number(mean), number(highest), moment(run.clock, usage.zone_peak_times[index])])
    return Grid(["Zone, warmest first", headed("Mean", unit), headed("Highest", unit), "When"], rows)
