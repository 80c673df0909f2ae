"""The plant of a stored run: its limits as they were in force, and the names of its columns."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...model.records import Plant
from ...model.water import LIQUID

ZONE = re.compile(r"zone\[(.*)\]\.temperature", re.DOTALL)


class Layout:
    def __init__(self, plant: Plant, parameters: dict[str, Any], columns: Sequence[str]) -> None:
        self.plant, self._parameters = plant, parameters
        self.coils, self.chillers, self.towers = len(plant.coils), len(plant.chillers), len(plant.towers)
        # Coils with a load and a limit of their own. The others belong to another model.
        self.internal = [index for index, coil in enumerate(plant.coils) if not coil.external]
        self.external = len(self.internal) < self.coils
        self.zones = {found[1]: name for name in columns if (found := ZONE.fullmatch(name))}

        self.coil_limits = self.in_force("coil", "max_return_temperature")[self.internal]
        self.coil_max_flows = self.in_force("coil", "max_flow")
        limits = self.in_force("chiller", "max_condenser_return_temperature")
        self.condenser_limits = limits[limits <= LIQUID[1]]  # a higher one has been lifted
        self.capacities = self.in_force("chiller", "nominal_capacity")
        self.tank_mass = float(parameters.get("storage.mass", plant.storage.mass)) if plant.storage else 0.0

    def in_force(self, kind: str, field: str) -> np.ndarray:
        """A value for each piece of equipment: the parameter if there is one, else what the plant file says."""
        records = enumerate(getattr(self.plant, f"{kind}s"), start=1)
        return np.array(
            [self._parameters.get(f"{kind}[{number}].{field}", getattr(each, field)) for number, each in records],
            dtype=float,
        )

    def of_internal(self, field: str) -> list[str]:
        return [f"coil[{index + 1}].{field}" for index in self.internal]
