"""The boxes of the plant's schematic, from the towers at the top to the coils at the bottom."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from .layout import Layout
from .wording import number, quantity

MOST_BOXES = 4  # of one kind
MOST_LETTERS = 36  # in one line of a box
GAP, LOOP_GAP = 12, 10  # px
_HEIGHTS = {"tower": 44, "chiller": 60, "bypass": 12, "tank": 44, "coil": 44}


@dataclass(frozen=True)
class Box:
    kind: str
    title: str
    lines: tuple[str, ...]
    several: bool
    top: int
    height: int


def boxes(layout: Layout) -> list[Box]:
    plant = layout.plant
    towers = [
        (f"{quantity(each.nominal_flow, 'kg/s')}, fan {quantity(fan, 'kW')}",)
        for each, fan in zip(plant.towers, layout.in_force("tower", "nominal_fan_power"), strict=True)
    ]
    chillers = [
        (each.model, f"{quantity(capacity, 'kW')}, COP {number(cop)}")
        for each, capacity, cop in zip(
            plant.chillers, layout.capacities, layout.in_force("chiller", "nominal_cop"), strict=True
        )
    ]
    coils = [(f"{'external, ' * each.external}up to {quantity(each.max_flow, 'kg/s')}",) for each in plant.coils]
    groups = [*_grouped("tower", towers), *_grouped("chiller", chillers), ("bypass", "Bypass", (), False)]
    if plant.storage:
        size = f"{quantity(layout.tank_mass / 1000, 'm³')}, up to {quantity(plant.storage.max_flow, 'kg/s')}"
        groups.append(("tank", "Tank", (size,), False))
    groups += _grouped("coil", coils)

    placed: list[Box] = []
    top = 4
    for kind, title, lines, several in groups:
        top += LOOP_GAP * bool(placed and placed[-1].kind != kind)
        short = tuple(line if len(line) <= MOST_LETTERS else line[: MOST_LETTERS - 1] + "…" for line in lines)
        placed.append(Box(kind, title, short, several, top, _HEIGHTS[kind]))
        top += _HEIGHTS[kind] + GAP
    return placed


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
