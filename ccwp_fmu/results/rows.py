"""A block of a run's rows, and what both the summary and the report read from one."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model.equipment.chiller.parts.starts import STARTS
from ..model.equipment.chiller.role import Chiller
from ..model.equipment.coil.role import TOO_WARM_TO_DRY
from ..model.equipment.machine import Machine
from ..model.equipment.tower.role import Tower
from ..model.records import Plant


@dataclass(frozen=True)
class Rows:
    """The run's first row holds the start values, and covers no time."""

    values: np.ndarray
    index: dict[str, int]
    start: np.ndarray  # s, of the step that each row ends

    def __contains__(self, name: str) -> bool:
        return name in self.index

    def __getitem__(self, name: str) -> np.ndarray:
        return self.values[:, self.index[name]]

    def many(self, names: Sequence[str]) -> np.ndarray:
        return self.values[:, [self.index[name] for name in names]]

    @property
    def end(self) -> np.ndarray:
        return self["time"]

    @cached_property
    def hours(self) -> np.ndarray:
        return (self.end - self.start) / 3600

    def steps_of(self, length: float) -> np.ndarray:
        """For each row, the number of the scenario's step that holds its middle. Those last so many seconds."""
        return ((self.start + self.end) / 2 // length).astype(np.intp)


def columns_of(plant: Plant, role: str, *fields: str) -> list[str]:
    """Those fields of each piece in that role."""
    return [f"{label}.{field}" for label, each in plant.pieces.items() if each.role == role for field in fields]


def water_columns(plant: Plant, columns: Container[str]) -> list[str]:
    """The kg/s that the towers lose. An earlier release's results have none."""
    return [name for name in columns_of(plant, "tower", "evaporation", "drift", "blowdown") if name in columns]


def drying_columns(plant: Plant, columns: Container[str]) -> list[str]:
    """Of the coils that tell whether they can dry the air."""
    return [name for name in columns_of(plant, "coil", TOO_WARM_TO_DRY) if name in columns]


def supply_excess(plant: Plant, rows: Rows) -> np.ndarray:
    """The K by which the coils' water is above the setpoint."""
    return rows["load_supply_temperature"] - np.clip(rows["supply_setpoint"], *plant.setpoint_range)


def has_timers(record: object) -> bool:
    """Then its outputs say when it runs, and how often it has started."""
    return isinstance(record, Chiller) and record.start_up.has_timers


class Starts:
    """Of each machine, and for a tower those of its fan. What runs in the first step has run before it."""

    def __init__(self, plant: Plant, columns: Container[str]) -> None:
        machines = {label: each for label, each in plant.pieces.items() if isinstance(each, Machine)}
        self._roles = {label: each.role for label, each in machines.items()}
        self.columns, is_total = [], []
        for label, each in machines.items():
            switch = "applied_air_flow_ratio" if isinstance(each, Tower) else "on"
            # A machine that counts its own starts also sees those within a step.
            counts = each.count_starts if isinstance(each, Tower) else has_timers(each)
            is_total.append(counts and f"{label}.{STARTS}" in columns)
            self.columns.append(f"{label}.{STARTS if is_total[-1] else switch}")
        self._is_total = np.array(is_total, dtype=bool)
        self._counts, self._last = np.zeros(len(machines)), 1.0 * ~self._is_total

    def add(self, rows: Rows) -> None:
        values = rows.many(self.columns)[rows.hours > 0]
        values = np.vstack([self._last, np.where(self._is_total, values, values > 0)])
        self._counts += np.diff(values, axis=0).clip(min=0).sum(axis=0)
        self._last = values[-1]

    @property
    def counts(self) -> dict[str, int]:
        """By piece, such as `chiller[1]`."""
        return dict(zip(self._roles, map(round, self._counts), strict=True))

    def of_role(self, role: str) -> list[int]:
        return [count for label, count in self.counts.items() if self._roles[label] == role]
