"""The boxes of the plant's schematic, from the towers at the top to the coils at the bottom."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from ..model.declare.equipment import FIRST_KINDS, Equipment
from ..model.equipment.storage.ice import LATENT_HEAT
from ..results.display import Display
from .layout import Layout, role_and_number
from .wording import counted, number, quantity

MOST_BOXES = 4  # of one kind
MOST_LETTERS = 38  # in one line of a box
AIR_COOLED = ", air-cooled"
GAP, LOOP_GAP = 12, 10  # px
_HEIGHTS = {"tower": 44, "chiller": 60, "economizer": 60, "bypass": 12, "tank": 60, "distribution": 60, "coil": 44}


@dataclass(frozen=True)
class Box:
    kind: str
    title: str
    lines: tuple[str, ...]
    several: bool
    top: int
    height: int
    has_pump: bool  # of its own, and not in a bank

    @property
    def has_condenser_water(self) -> bool:
        return self.kind in ("chiller", "economizer") and not self.lines[-1].endswith(AIR_COOLED)


def boxes(layout: Layout, shown: Display) -> list[Box]:
    plant = layout.plant
    towers = [
        (f"{_kind(each)}{quantity(each.nominal_flow, shown.flow)}, fan {quantity(fan, 'kW')}",)
        for each, fan in zip(plant.towers, layout.in_force("tower", "nominal_fan_power"), strict=True)
    ]
    chillers = [
        (
            each.model,
            _rating(capacity, cop, shown) + ("" if each.tower_flow else AIR_COOLED),
        )
        for each, capacity, cop in zip(
            plant.chillers, layout.capacities, layout.in_force("chiller", "nominal_cop"), strict=True
        )
    ]
    coils = [
        (f"{'external, ' if each.external else _kind(each)}up to {quantity(each.max_flow, shown.flow)}",)
        for each in plant.coils
    ]
    groups = [*_grouped("tower", towers), *_grouped("chiller", chillers)]
    if plant.economizer:
        conductance = layout.parameter("economizer.conductance", plant.economizer.conductance)
        lines = ("cools the return before the chillers", f"UA {quantity(conductance, shown.conductance)}")
        groups.append(("economizer", "Economizer", lines, False))
    groups.append(("bypass", "Bypass", (), False))
    if plant.storage:
        volume, flow = quantity(layout.tank_mass / 1000, shown.volume), quantity(plant.storage.max_flow, shown.flow)
        if plant.glycol:
            volume = quantity(layout.tank_mass * LATENT_HEAT / 3600, shown.cooling_energy)
        if latent_heat := getattr(plant.storage, "latent_heat", 0):  # ice is known by its capacity
            volume = quantity(latent_heat / 3600, shown.cooling_energy)
        groups.append(("tank", "Tank", (f"{_kind(plant.storage)}{volume}", f"up to {flow}"), False))
    if plant.distribution:
        groups.append(("distribution", "Distribution", _distribution(layout, shown), False))
    groups += _grouped("coil", coils)

    names = {role_and_number(piece): layout.name(piece) for piece in (*plant.equipment, "economizer")}
    placed: list[Box] = []
    top = 4
    for kind, title, said, several in groups:
        top += LOOP_GAP * bool(placed and placed[-1].kind != kind)
        named = title if names.get(title, title) == title else f"{title}: {names[title]}"
        title, *short = map(_shortened, (named, *said))
        has_pump = not (plant.condenser_pumps if kind == "tower" else plant.primary_pumps)
        placed.append(Box(kind, title, tuple(short), several, top, _HEIGHTS[kind], has_pump))
        top += _HEIGHTS[kind] + GAP
    return placed


def _rating(capacity: float, cop: float, shown: Display) -> str:
    efficiency = quantity(cop, shown.efficiency) if shown.is_ip else f"COP {number(cop)}"
    return f"{quantity(capacity, shown.cooling)}, {efficiency}"


def _distribution(layout: Layout, shown: Display) -> tuple[str, ...]:
    bank = layout.plant.distribution
    assert bank
    power = quantity(layout.parameter("distribution.nominal_pump_power", bank.pump.nominal_power), "kW")
    pipes = f"{quantity(bank.pipe_length, shown.length)} of pipe each way" if bank.pipe_length else "no pipes"
    return f"{counted(bank.count, 'pump')} of {quantity(bank.nominal_flow, shown.flow)}, {power}", pipes


def _shortened(line: str) -> str:
    return line if len(line) <= MOST_LETTERS else line[: MOST_LETTERS - 1] + "…"


def _kind(record: Equipment) -> str:
    return "" if record.kind == FIRST_KINDS[record.role] else f"{record.kind}, "


def _grouped(kind: str, descriptions: Sequence[tuple[str, ...]]) -> list[tuple[str, str, tuple[str, ...], bool]]:
    """A box for each if there are few. Otherwise neighbours that are alike share one, and the last takes the rest."""
    sizes = [(lines, 1) for lines in descriptions]
    if len(sizes) > MOST_BOXES:
        sizes = [(lines, len(list(alike))) for lines, alike in groupby(descriptions)]
    if len(sizes) > MOST_BOXES:
        sizes[MOST_BOXES - 1 :] = [(("of several kinds",), sum(count for _, count in sizes[MOST_BOXES - 1 :]))]
    groups, first = [], 1
    for lines, count in sizes:
        title = f"{kind.title()} {first}" if count == 1 else f"{kind.title()}s {first} to {first + count - 1}, each"
        groups.append((kind, title, lines, count > 1))
        first += count
    return groups
