"""What the built-in chillers share: their data may come from an EnergyPlus file, under the plant file's own keys."""

from __future__ import annotations

from typing import Any

import casadi as ca
import numpy as np

from .....core.builder import Expr
from .....core.errors import UserError
from ....declare.equipment import Context, Declared, Values
from ....declare.keys import flow, number, text, tidy
from ....declare.part import Part
from ....declare.usual import CHILLER_CAPACITIES, RATED_FLOWS, WATER_COOLED_COPS
from .sizes import CAPACITIES, CAPACITY, COP, COPS, FOR_THE_RISE

SMALLEST_CYCLING_RATIO = 1e-3  # at 0 the power would jump as the load leaves 0
MAX_PART_LOAD_RATIOS = (0.1, 1.5)
SMALLEST_LIFT = 2.0  # K that even an ideal chiller is taken to work against
KELVIN = 273.15  # chilled water is always near this absolute temperature

PUBLISHED: dict[str, Any] = {"default": None, "otherwise": "the model's"}
_SCALED = f"the model's, scaled to the capacity; or {FOR_THE_RISE}"
CONDENSER_FLOW = flow("Condenser flow at the reference point", _SCALED, usual=RATED_FLOWS)


class Published(Part):
    """The base of a kind's curves. Those write `built_in`, which gives values by the names of the keys."""

    model: str = text("A chiller of the catalogue, or of the file `idf`", default=None)
    idf = text("An EnergyPlus file, IDF or epJSON, relative to the plant file", 4096, default=None)
    nominal_capacity: float = number(CAPACITY, "kW", *CAPACITIES, usual=CHILLER_CAPACITIES, **PUBLISHED)
    nominal_cop: float = number(COP, "COP", *COPS, usual=WATER_COOLED_COPS, **PUBLISHED)
    nominal_evaporator_flow: float = flow("Evaporator flow at the reference point", _SCALED, usual=RATED_FLOWS)
    min_part_load_ratio: float = number(
        "Below this the chiller cycles; it counts as at least 0.001", "", 0, 1, **PUBLISHED
    )
    max_part_load_ratio: float | None = number(
        "The most cooling, over the capacity that the curves give",
        "",
        *MAX_PART_LOAD_RATIOS,
        since=2,
        **PUBLISHED,
    )

    @classmethod
    def built_in(cls, kind: Any, keys: Values) -> dict[str, Any]:
        """The `model` of the catalogue that the keys name, or with none the kind's default shape."""
        raise NotImplementedError

    @property
    def overload(self) -> float:
        """The maximum part-load ratio that is in force."""
        return self.max_part_load_ratio or 1.0

    @classmethod
    def published(cls, kind: type[Declared], keys: Values, context: Context) -> dict[str, Any]:
        """The data of the chiller that the table names."""
        if keys.idf is not None:
            return context.find_in_idf(keys.idf, keys.model).published(kind, keys)
        if keys.model is None and (keys.nominal_capacity is None or keys.nominal_cop is None):
            raise UserError("the chiller is not described. Give a model, or both nominal_capacity and nominal_cop.")
        return cls.built_in(kind, keys)

    @staticmethod
    def fill_in(kind: type[Declared], keys: Values, data: dict[str, Any]) -> None:
        """Give each key that the table leaves out its published value."""
        keys.model = data["model"]
        scale = (keys.nominal_capacity or 0) / (data.get("nominal_capacity") or keys.nominal_capacity) or 1
        for name, value in data.items():
            if name in kind.keys and getattr(keys, name) is None and value is not None:
                low, high = kind.keys[name].range
                if isinstance(value, float) and not low <= value <= high:
                    raise UserError(
                        f"the {name} of {keys.model!r} is {value:g}. Correct it, or give the key in the plant file, "
                        f"with a value from {kind.keys[name].allowed}."
                    )
                setattr(keys, name, tidy(value * scale) if kind.keys[name].unit == "kg/s" else value)
        if keys.max_part_load_ratio == 1:
            keys.max_part_load_ratio = None  # one record for one chiller, since stored states know a plant by it
        keys.min_part_load_ratio = max(keys.min_part_load_ratio, SMALLEST_CYCLING_RATIO)
        if keys.min_part_load_ratio > (keys.max_part_load_ratio or 1):
            raise UserError(
                f"min_part_load_ratio is {keys.min_part_load_ratio:g}, above max_part_load_ratio, which is "
                f"{keys.max_part_load_ratio:g}. Lower the one or raise the other."
            )


def carnot_eir(leaving: Expr, condenser: Expr) -> Expr:
    """The power of an ideal chiller for each kW of cooling, between water at these temperatures in degC."""
    return ca.fmax(condenser - leaving, SMALLEST_LIFT) * (1 / KELVIN)


def first_fault(values: np.ndarray) -> int | None:
    """Where the values are furthest from positive and finite, if they are not all so."""
    usable = np.where(np.isfinite(values), values, -np.inf)
    return None if usable.min() > 0 else int(usable.argmin())
