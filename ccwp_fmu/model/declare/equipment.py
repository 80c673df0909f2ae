"""What all equipment shares: a frozen record that is declared by its keys, and the register of kinds."""

from __future__ import annotations

import functools
import pkgutil
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any, ClassVar, dataclass_transform

from ... import stored
from ...core.builder import Expr
from ...core.errors import UserError
from ...core.plain import is_ours
from ...core.system import Variable
from .keys import REQUIRED, Key, text
from .members import misshapen
from .usual import Usual

ROLES = ("coil", "storage", "chiller", "tower")
DEFAULT_KINDS = {"coil": "effectiveness", "storage": "stratified", "chiller": "eir", "tower": "yorkcalc"}
DEFAULT_KINDS["control"] = "price_aware"

Values = SimpleNamespace  # by name: the keys of a table, or the states of a piece of equipment

# A role works these methods out from a kind's equation, and a built-in kind may have closed forms in their place.
_RESTING_ON = {
    "capacity": ("flow_for", "warmest_supply"),
    "water_range": ("saturated_range", "_full_air_approach", "_speed_for"),
}
_PACKAGE = __name__.partition(".")[0]  # an FMU's copy has another name
_EQUIPMENT = f"{_PACKAGE}.model.equipment"
_kinds: dict[str, dict[str, Any]] = {role: {} for role in DEFAULT_KINDS}


@dataclass(frozen=True)
class Context:
    """What the rest of the plant file says, for the defaults of one table."""

    folder: Path = Path()  # of the plant file, for a kind that reads a file which a key names
    max_step: float = 60.0  # s, the longest internal step
    flow: float = 0.0  # kg/s: this piece's share of the chillers' nominal flow in its loop
    capacity: float = 0.0  # kW, of all chillers
    max_flow: float = 0.0  # kg/s through all evaporators
    condenser_flow: float = 0.0  # kg/s through all condensers, nominal
    rise: float | None = None  # K, the coils' design rise, where they have one and no chiller's rating sets it
    share: float = 1.0  # 1 over the number of pieces in this role
    given: frozenset[str] = frozenset()  # the keys that the table itself gives
    find_in_idf: Callable[[str, str | None], Any] = field(default=lambda path, name: None)  # gives an IdfChiller


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Declared:
    """A subclass is a frozen dataclass. An attribute that holds a Key is a key, and if annotated also a field."""

    keys: ClassVar[dict[str, Key]] = {}
    usual_ranges: ClassVar[Mapping[str, Usual]] = {}  # in place of those that the keys declare

    def __init_subclass__(cls) -> None:
        own = {name: key for name, key in vars(cls).items() if isinstance(key, Key)}
        cls.keys = {name: key for base in reversed(cls.__mro__[1:]) for name, key in vars(base).get("keys", {}).items()}
        # A plain value under an inherited key's name is a new default.
        own |= {
            name: replace(key, default=vars(cls)[name], otherwise="", off=None)
            for name, key in cls.keys.items()
            if name in vars(cls) and name not in own
        }
        cls.keys |= own
        cls.keys |= {name: replace(cls.keys[name], usual=usual) for name, usual in cls.usual_ranges.items()}
        for name, key in own.items():
            # A record that is made without a later key has that key switched off.
            delattr(cls, name) if key.since == 1 else setattr(cls, name, key.default if key.off is None else key.off)
        dataclass(frozen=True, kw_only=True)(cls)

    @classmethod
    def complete(cls, keys: Values, context: Context) -> None:
        """Work out, in place, the keys that are None and the fields that are no keys."""

    @classmethod
    def switched_off(cls) -> dict[str, Any]:
        """The keys that leave out each effect which a table has by default."""
        return {name: key.off for name, key in cls.keys.items() if key.off is not None}

    def check(self) -> None:
        """Raise a UserError if keys that are each in range do not go together."""

    def __reduce__(self) -> tuple[Any, ...]:
        return stored.reduced(self)

    def __setstate__(self, fields: dict[str, Any]) -> None:
        stored.reopen(self, fields)

    def __deepcopy__(self, _memo: object) -> Declared:
        return self  # it is frozen, and a copy by its kind's name could get another plugin's equations


class Kind(Declared):
    """A piece of equipment or a sequence. A subclass of a role's class that sets `kind` is thereby registered."""

    kind: str = ""

    role: ClassVar[str]
    chosen_by: ClassVar[str] = "kind"  # the key of its table that names it
    must_give: ClassVar[tuple[str, ...]] = ()  # the methods that each kind of this role writes
    parameters: ClassVar[tuple[str, ...]] = ()  # keys that are FMU parameters too, besides the inherited ones
    own_parameters: ClassVar[tuple[str, ...]] = ()  # those of them that a user's classes name
    example: ClassVar[str] = ""  # TOML of the keys that a table of this kind needs

    def __init_subclass__(cls) -> None:
        name = vars(cls).get("kind")
        annotations = cls.__annotations__
        if isinstance(vars(cls).get("parameters"), str):
            cls.parameters = (vars(cls)["parameters"],)  # ("name") has no comma, and so is no tuple
        if not is_ours(cls):
            for fault in misshapen(cls, next(filter(is_ours, cls.__mro__))):
                raise UserError(f"In {cls.title() if name and hasattr(cls, 'role') else cls.__name__}, {fault}")
            cls.own_parameters = tuple(dict.fromkeys([*cls.own_parameters, *vars(cls).get("parameters", ())]))
            annotations |= {key: Any for key, value in vars(cls).items() if isinstance(value, Key)}
            _drop_closed_forms(cls)
        if name is not None:
            annotations["kind"] = str
        inherited = (key for base in reversed(cls.__mro__) for key in vars(base).get("parameters", ()))
        cls.parameters = tuple(dict.fromkeys(inherited))
        for shared in ("parameters", "example", "weather", "reads"):
            annotations.pop(shared, None)
        super().__init_subclass__()
        if name is not None:
            _register(cls)

    @classmethod
    def is_built_in(cls) -> bool:
        return is_ours(cls) and bool(cls.kind)

    @classmethod
    def writes(cls, member: str) -> bool:
        """Whether a user's class gives this `member`."""
        return any(member in vars(base) and not is_ours(base) for base in cls.__mro__)

    @classmethod
    def title(cls) -> str:
        return f"the {cls.role} kind {cls.kind!r}"


class Equipment(Kind):
    """A piece of equipment."""

    name: str | None = text("Your own name for it, such as CH-1", default=None, since=2)

    def states(self) -> list[Variable]:
        """What is remembered from step to step. Each state is an output, and has a parameter for its start value."""
        return []

    def heat_held(self, state: Values) -> Expr:
        """The heat inside, in kJ above that of water at 0 degC."""
        return 0.0


def kinds_of(role: str) -> dict[str, Any]:
    """By name, with the default first."""
    import_built_in_kinds()
    return {DEFAULT_KINDS[role]: _kinds[role][DEFAULT_KINDS[role]], **_kinds[role]}


@functools.cache
def import_built_in_kinds() -> None:
    for role in ROLES:
        for module in pkgutil.iter_modules([str(Path(__file__).parents[1] / "equipment" / role)]):
            import_module(f"{_EQUIPMENT}.{role}.{module.name}")
    for path in sorted(Path(__file__).parents[2].glob("control/sequences/*/kind.py")):
        import_module(f"{_PACKAGE}.control.sequences.{path.parent.name}.kind")


def _is_role(base: type) -> bool:
    return base.__module__ in (f"{_EQUIPMENT}.{role}.role" for role in ROLES) or "must_give" in vars(base)


def _drop_closed_forms(kind: type[Kind]) -> None:
    """They do not hold for a user's kind that changes the equation behind them."""
    roles = [base for base in kind.__mro__ if _is_role(base)]
    for equation in set(kind.must_give) & set(vars(kind)):
        for name in set(_RESTING_ON.get(equation, ())) - set(vars(kind)):
            setattr(kind, name, getattr(roles[0], name))


def _source(kind: type) -> object:
    """One file may be run twice, as a plugin and by an import."""
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    return Path(file).resolve() if file else kind.__module__


def _register(kind: type[Kind]) -> None:
    if not hasattr(kind, "role"):
        raise UserError(f"The kind {kind.kind!r} has no role. Derive it from one of the classes in ccwp_fmu.kinds.")
    if not (isinstance(kind.kind, str) and re.fullmatch(r"[a-z][a-z0-9_]{0,39}", kind.kind)):
        raise UserError(f"A kind cannot be named {kind.kind!r}. Use a-z, then up to 39 of a-z, 0-9 and underscores.")
    if fault := _fault(kind):
        raise UserError(f"In {kind.title()}, {fault}")
    _kinds[kind.role][kind.kind] = kind


def _fault(kind: type[Kind]) -> str | None:
    known = (_kinds[kind.role] if kind.is_built_in() else kinds_of(kind.role)).get(kind.kind, kind)
    if _source(known) != _source(kind):  # one module may define it again, as a notebook does
        return f"the name is taken by {known.__module__}.{known.__name__}. Choose another."
    for name in kind.must_give:
        owner = next(base for base in kind.__mro__ if name in vars(base))
        if _is_role(owner):
            meaning = (getattr(owner, name).__doc__ or "").splitlines()[0]
            return f"the method {name} is missing. Write it: {meaning[0].lower()}{meaning[1:]}"
    inherited = {name for base in kind.__mro__[1:] for name in vars(base).get("keys", ())}
    taken = {"kind", "count", kind.chosen_by, *(name for base in kind.__bases__ for name in dir(base))} - inherited
    for name, key in kind.keys.items():
        if name in taken:
            return f"a key cannot be named {name!r}, for that name has a meaning already. Choose another."
        if key.default is not REQUIRED and key.default is not None:
            try:
                key.read(key.default)
            except ValueError as cure:
                return f"the default of {name} is {key.default!r:.60}. {cure}."
    for name in kind.parameters:
        if name not in kind.keys or kind.keys[name].range[0] == -float("inf"):
            return f"parameters names {name!r}, which is not a key made by `number`. Declare it, or leave it out."
    return None
