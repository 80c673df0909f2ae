"""The plant of a stored run: its limits as they were in force, and the names of its columns."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..model.equipment.coil.role import TOO_WARM_TO_DRY
from ..model.physics.water import LIQUID
from ..model.records import Plant
from . import wording

ZONE = re.compile(r"zone\[(.*)\]\.temperature", re.DOTALL)
MOST_NAMED = 6  # in one sentence


class Layout:
    def __init__(self, plant: Plant, parameters: dict[str, Any], columns: Sequence[str]) -> None:
        self.plant, self._parameters, self.columns = plant, parameters, frozenset(columns)
        self.coils, self.chillers, self.towers = len(plant.coils), len(plant.chillers), len(plant.towers)
        # Coils with a load and a limit of their own. The others belong to another model.
        self.internal = [index for index, coil in enumerate(plant.coils) if not coil.external]
        self.external = len(self.internal) < self.coils
        self.zones = {found[1]: name for name in columns if (found := ZONE.fullmatch(name))}

        self.coil_limits = self.in_force("coil", "max_return_temperature")[self.internal]
        # Those that tell whether they can dry the air.
        self.drying = [f"coil[{k}]." for k in range(1, self.coils + 1) if f"coil[{k}].{TOO_WARM_TO_DRY}" in columns]
        self.coil_max_flows = self.in_force("coil", "max_flow")
        self.water_cooled = [number for number, each in enumerate(plant.chillers, start=1) if each.tower_flow]
        limits = self.in_force("chiller", "max_condenser_return_temperature")
        self.condenser_limits = limits[limits <= LIQUID[1]]  # a higher one has been lifted; air has none
        self.capacities = self.in_force("chiller", "nominal_capacity")
        self.tank_mass = self.parameter("storage.mass", plant.storage.mass) if plant.storage else 0.0
        self._names = _own_names(plant)

    def name(self, piece: str, otherwise: str = "") -> str:
        """What to call a piece such as `chiller[1]`: its own name, or `otherwise`, or else Chiller 1."""
        return self._names.get(piece) or otherwise or role_and_number(piece)

    def names(self, kind: str, numbers: list[int]) -> str:
        """Such as 'CH-1 and CH-2', or 'chillers 1 and 2'."""
        pieces = {f"{kind}[{number}]": f"{kind} {number}" for number in numbers}
        if len(numbers) > MOST_NAMED or self._names.keys().isdisjoint(pieces):
            return wording.numbered(kind, numbers)
        return wording.listed([self.name(*each) for each in pieces.items()])

    def parameter(self, name: str, otherwise: float) -> float:
        return float(self._parameters.get(name, otherwise))

    def in_force(self, kind: str, field: str) -> np.ndarray:
        """A value for each piece of equipment: the parameter if there is one, else what the plant file says."""
        records = enumerate(getattr(self.plant, f"{kind}s"), start=1)
        return np.array(
            [
                self._parameters.get(f"{kind}[{number}].{field}", getattr(each, field, np.nan))
                for number, each in records
            ],
            dtype=float,
        )

    def of_internal(self, field: str) -> list[str]:
        return [f"coil[{index + 1}].{field}" for index in self.internal]


def role_and_number(piece: str) -> str:
    return "Tank" if piece == "storage" else piece.removesuffix("]").replace("[", " ").title()


def _own_names(plant: Plant) -> dict[str, str]:
    """Pieces that share a name are told apart by their numbers."""
    pieces = plant.equipment | ({"economizer": plant.economizer} if plant.economizer else {})
    names = {piece: record.name for piece, record in pieces.items() if record.name}
    uses = Counter(names.values())
    return {
        piece: name if uses[name] == 1 else f"{name} ({role_and_number(piece).lower()})"
        for piece, name in names.items()
    }
