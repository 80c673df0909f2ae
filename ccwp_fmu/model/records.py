"""A plant as a record. It is complete and already validated; `plants/` fills in the defaults."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import json
import typing
from dataclasses import replace
from typing import Any

from .declare.equipment import FIRST_KINDS, Declared, kinds_of
from .declare.keys import choice, number, span, text
from .declare.usual import CHILLED_WATER
from .equipment.chiller import role as chiller
from .equipment.coil import role as coil
from .equipment.distribution import Distribution
from .equipment.economizer import Economizer
from .equipment.pump import Pump, PumpBank
from .equipment.storage import role as tank
from .equipment.storage.parts.glycol import Glycol
from .equipment.tower import role as tower
from .physics.curves import Axis, Curve, Range
from .sequence import Control

__all__ = ["Axis", "Curve", "Plant", "Pump", "Range", "plant_from_dict"]

_hints = functools.cache(typing.get_type_hints)


class Plant(Declared):
    """A plant. The fields of its `coils`, `storage`, `chillers` and `towers` are named as the plant file's keys."""

    name: str = text("The plant's name, which is also the FMU's", default=None, otherwise="the file's name")
    dynamics: str = choice("How outlet temperatures move; only the first conserves heat", "conserving", "filter")
    max_step: float = number(
        "Longest internal step; with conserving dynamics no time constant may be shorter",
        "s",
        1e-3,
        1e6,
        default=60.0,
        usual=(1e-3, 1e6),
    )
    setpoint_range: Range = span(
        "Range of the input `supply_setpoint`", "degC", default=(4.0, 15.0), usual=CHILLED_WATER
    )
    display_units: str = choice(
        "Units of the terminal and the [report](../run/report.md#units); ip is tons, gpm and degF", "si", "ip", since=2
    )
    coils: tuple[coil.Coil, ...]
    storage: tank.Storage | None
    chillers: tuple[chiller.Chiller, ...]
    towers: tuple[tower.Tower, ...]
    primary_pumps: PumpBank | None = None
    condenser_pumps: PumpBank | None = None
    distribution: Distribution | None = None
    economizer: Economizer | None = None
    control: Control | None = None
    origin: str = dataclasses.field(default="", compare=False, repr=False)  # see `with_origin`

    @property
    def nominal_capacity(self) -> float:
        """Of all chillers together, in kW."""
        return sum(each.nominal_capacity for each in self.chillers)

    @property
    def glycol(self) -> Glycol | None:
        """What is in the chilled water, if the plant makes ice."""
        return self.storage.glycol if self.storage else None

    @property
    def weather(self) -> tuple[str, ...]:
        """The inputs that describe the outside air: `wet_bulb`, and `dry_bulb` if equipment or a reset needs it."""
        air_cooled = any(isinstance(each, chiller.AirCooledChiller) for each in self.chillers)
        is_reset = self.control is not None and self.control.reset_rise is not None
        is_read = any("dry_bulb" in each.weather for each in self.towers)
        return tower.BOTH if air_cooled or is_reset or is_read else tower.WET

    @property
    def equipment(self) -> dict[str, Any]:
        """Each piece under its name, such as `chiller[1]` or `storage`."""
        coils, chillers, towers = (
            {f"{role}[{count}]": each for count, each in enumerate(getattr(self, f"{role}s"), start=1)}
            for role in ("coil", "chiller", "tower")
        )
        return coils | ({"storage": self.storage} if self.storage else {}) | chillers | towers

    @property
    def names(self) -> dict[str, str]:
        """The names that the plant file gives, under `chiller[1]` and the like."""
        pieces = self.equipment | {"economizer": self.economizer}
        return {label: each.name for label, each in pieces.items() if each and each.name}

    @property
    def pump_banks(self) -> dict[str, PumpBank]:
        """Those that the plant has, by the name of their table."""
        return {name: bank for name in PumpBank.SERVES if (bank := getattr(self, name))}

    def with_control(self, **keys: Any) -> Plant:
        """The same plant, with these `keys` of the `[control]` table changed. They are not checked."""
        return self._changed(keys, control=replace(self.control or Control(), **keys)) if keys else self

    def with_external_coils(self) -> Plant:
        """The same plant, but with the flow and the return temperature of each coil left to another model."""
        return self._changed("external coils", coils=tuple(each.as_external() for each in self.coils))

    def _changed(self, how: Any, **fields: Any) -> Plant:
        plant = replace(self, **fields)
        return with_origin(plant, [self.origin, how]) if self.origin else plant


def with_origin(plant: Plant, source: Any) -> Plant:
    """Mark a plant with what its file says. A stored state then knows its plant, even once a default is corrected."""
    return replace(plant, origin=hashlib.sha256(json.dumps(source, sort_keys=True, default=str).encode()).hexdigest())


def plant_from_dict(fields: dict[str, Any]) -> Plant:
    """The inverse of `dataclasses.asdict`, also after a trip through JSON.

    Of a user's kind only the role's fields are restored, which needs no plugin. That serves a report, and no run.
    """
    equipment = {
        f"{role}s": [_piece(role, each) for each in fields[f"{role}s"]] for role in ("coil", "chiller", "tower")
    }
    return _restored(
        Plant, fields | equipment | {"storage": fields["storage"] and _piece("storage", fields["storage"])}
    )


def _piece(role: str, fields: dict[str, Any]) -> Any:
    kind = kinds_of(role).get(fields.get("kind", FIRST_KINDS[role]))
    if kind and kind.is_built_in():
        return _restored(kind, fields)
    cooled = chiller.WaterCooledChiller if "nominal_condenser_flow" in fields else chiller.AirCooledChiller
    base = {"coil": coil.Coil, "storage": tank.Storage, "chiller": cooled, "tower": tower.Tower}[role]
    return _restored(
        base, {field.name: fields[field.name] for field in dataclasses.fields(base) if field.name in fields}
    )


def _restored(record: Any, value: Any) -> Any:
    if isinstance(value, list | tuple):
        return tuple(_restored(record, item) for item in value)
    if not isinstance(value, dict):
        return value
    hints = _hints(record)
    return record(**{name: _restored(_record_in(hints.get(name)), item) for name, item in value.items()})


def _record_in(hint: Any) -> Any:
    return hint if dataclasses.is_dataclass(hint) else next(filter(None, map(_record_in, typing.get_args(hint))), None)


def __getattr__(name: str) -> Any:
    """Pickles of the first release name its four kinds by their roles, and look for them here."""
    if name.lower() in FIRST_KINDS and name.istitle():
        return kinds_of(name.lower())[FIRST_KINDS[name.lower()]]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
