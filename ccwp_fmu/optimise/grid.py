"""The states of the tank for which values are kept: some levels, each at some temperatures of its cold water."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..core.system import split_name
from ..economics.cost import STORED_COOLING
from ..model.records import Plant
from ..parts import build_system
from .decisions import in_force
from .twin import Twin

LEVELS = 13


class TankGrid:
    """A state's number is its level's, times the number of temperatures, plus its temperature's."""

    def __init__(self, plant: Plant, parameters: Mapping[str, float], setpoints: NDArray, returned: float) -> None:
        system, tank = build_system(plant), plant.storage
        self._low, self._high = tank.cold_fraction_range if tank else (0.0, 1.0)
        colds = setpoints if tank and not tank.glycol else setpoints[:1]
        self.levels, self.temperatures = LEVELS if tank else 1, len(colds)
        self.size = self.levels * self.temperatures
        starts = in_force(system, parameters)
        own = {
            "storage.cold_fraction_start": np.linspace(self._low, self._high, self.levels).repeat(len(colds)),
            "storage.cold_temperature_start": np.tile(colds, self.levels),
            "storage.warm_temperature_start": max(returned, colds[-1] + 1),
        }
        given = (own.get(name, value) for name, value in starts.items())
        states, outputs = system.initialise(np.array([np.broadcast_to(each, self.size) for each in given]))
        names = [each.name for each in system.outputs]
        self._rows = [
            [row for row, name in enumerate(each) if split_name(name).role == "storage"]
            for each in (system.states, names)
        ]
        self._values = states.full()[self._rows[0]], outputs.full()[self._rows[1]]
        self.stored = outputs.full()[names.index(STORED_COOLING)] if tank else np.zeros(1)  # kWh

    def put(self, twin: Twin, states: NDArray) -> None:
        """Give each copy's tank the state of that number."""
        for target, rows, values in zip((twin.plant.x, twin.plant.y), self._rows, self._values, strict=True):
            target[rows] = values[:, states]

    def locate(self, fraction: NDArray, stored: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """The level and the temperature, counted as on the grid, and the kWh that a tank holds beyond that state's.

        The temperature is the one that gives the tank's stored cooling, so this suits a tank of any kind.
        """
        level = ((fraction - self._low) / (self._high - self._low)).clip(0, 1) * (self.levels - 1)
        by_level, levels = self.stored.reshape(self.levels, -1), np.arange(self.levels)
        most, least = (np.interp(level, levels, by_level[:, column]) for column in (0, -1))
        warmth = ((most - stored) / np.maximum(most - least, 1e-9)).clip(0, 1)
        return level, warmth * (self.temperatures - 1), stored - (most - warmth * (most - least))

    def corners(self, level: NDArray, temperature: NDArray) -> tuple[NDArray, NDArray]:
        """The numbers of the states around each point, and their weights, along a new first axis."""
        numbers, weights = [np.zeros(level.shape, dtype=np.intp)], [np.ones_like(level)]
        for place, count, stride in ((level, self.levels, self.temperatures), (temperature, self.temperatures, 1)):
            if count > 1:
                below = np.minimum(np.floor(place), count - 2)
                share, first = place - below, below.astype(np.intp) * stride
                numbers = [each + first + offset for each in numbers for offset in (0, stride)]
                weights = [each * part for each in weights for part in (1 - share, share)]
        return np.array(numbers), np.array(weights)
