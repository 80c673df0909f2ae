"""The names in the releases' pickles, and stand-ins for those that are gone.

pickle looks a name up in its module. Where that module is gone, the finder below gives one. Where the module remains
and only the name is gone, the module needs the line `__getattr__ = stand_ins(__name__)`. Where both remain, today's
class is given the stored attributes, and the migration reads them from it.
"""

import sys
from collections.abc import Callable
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from ..core.plain import Fields, plain
from . import open_record, reopen


class Attributes:
    """Holds what an object held, until the migration of the object around it reads that."""


class Piece:
    """Becomes today's record of its table."""

    table: str

    def __setstate__(self, fields: Fields) -> None:
        reopen(self, fields, self.table)


class One:
    """A system in the first release's environments. `values` has a row for each variable, with no name."""

    count: int | None = None

    def __init__(self, make_system: partial, _count: int) -> None:
        self.plant = make_system.args[0]

    def __setstate__(self, values: Any) -> None:
        self.values = values.reshape(len(values), -1)


class Many(One):
    """The same in a batch, with a column for each plant."""

    def __init__(self, make_system: partial, count: int) -> None:
        self.plant, self.count = make_system.args[0], count


def _pieces(table: str, *names: str) -> dict[str, type]:
    return dict.fromkeys(names, type("Piece", (Piece,), {"table": table, "__module__": __name__}))


def _of_plugin(path: str, role: str, fields: Fields) -> Any:
    return open_record(0, role, plain(fields), path)


# Frozen: it lists what the releases wrote, whatever today's code has. Documented classes are not in it.
RELEASED: dict[str, Any] = {
    **_pieces("coil", "model.kinds.coil.saturating:Saturating", "model.kinds.coil.effectiveness:Effectiveness"),
    **_pieces("coil", "model.records:Coil"),
    **_pieces("storage", "model.kinds.storage.two_part:TwoPart", "model.kinds.storage.stratified:Stratified"),
    **_pieces("storage", "model.kinds.storage.ice:Ice", "model.records:Storage"),
    **_pieces("chiller", "model.kinds.chiller.eir:Eir", "model.kinds.chiller.reformulated_eir:ReformulatedEir"),
    **_pieces("chiller", "model.kinds.chiller.electric:Electric", "model.kinds.chiller.electric:AirCooledElectric"),
    **_pieces("chiller", "model.kinds.chiller.air_cooled:AirCooled", "model.records:Chiller"),
    **_pieces("tower", "model.kinds.tower.yorkcalc:YorkCalc", "model.kinds.tower.cooltools:CoolTools"),
    **_pieces("tower", "model.kinds.tower.merkel:Merkel", "model.records:Tower"),
    **_pieces("pumps", "model.pump:PumpBank"),
    **_pieces("distribution", "model.distribution:Distribution"),
    **_pieces("economizer", "model.economizer:Economizer"),
    **_pieces("control", "model.sequence:Control"),
    "plants.plugins:restore_record": _of_plugin,
    "gym.engines:One": One,
    "gym.engines:Many": Many,
    **dict.fromkeys(
        (
            *("model.curves:Axis", "model.curves:Curve", "model.pump:Pump", "model.rating:Fit"),
            *("model.records:Axis", "model.records:Curve", "model.records:Pump"),
            *("parts:build_system", "gym.actions:decision_system"),  # inside a `partial`, which is never called
            *("gym.days:RecordedDays", "gym.days:SyntheticDays", "gym.episodes:Episodes", "gym.meters:EpisodeBills"),
            *("gym.meters:MeterView", "gym.observations:Observer", "gym.options:Interface", "gym.options:Task"),
            *("gym.outlook:Outlook", "gym.plot:History", "gym.reward:Reward", "gym.seeds:OwnNoise"),
            *("gym.variation:Variation", "tariffs.billing:Billing", "tariffs.calendar:Calendar"),
            *("tariffs.meter:Meters", "tariffs.records:Amount", "tariffs.records:DemandCharge"),
            *("tariffs.records:Holiday", "tariffs.records:Ratchet", "tariffs.records:Tariff", "tariffs.records:Tier"),
        ),
        Attributes,
    ),
}


def stand_ins(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module in which the releases' pickles look for names that it does not have."""

    def find(name: str) -> Any:
        if (found := RELEASED.get(f"{module.partition('.')[2]}:{name}")) is None:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return found

    return find


class _Finder:
    """It is the last of the finders, so it is asked only for modules that do not exist."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, inside = name.partition(".")
        if package == "ccwp_fmu" and any(each.startswith((f"{inside}:", f"{inside}.")) for each in RELEASED):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = stand_ins(module.__name__)


sys.meta_path.append(_Finder())
