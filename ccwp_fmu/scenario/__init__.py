"""Weather, load, price and commands, from users' files or synthetic, on the steps of one run."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .options import ScenarioOptions
from .records import Scenario, Source

if TYPE_CHECKING:
    from .build import build_scenario
    from .commands import read_commands

__all__ = ["Scenario", "ScenarioOptions", "Source", "build_scenario", "read_commands"]

_NEED_PANDAS = {"build_scenario": ".build", "read_commands": ".commands"}


def __getattr__(name: str) -> Any:
    if name in _NEED_PANDAS:
        return getattr(import_module(_NEED_PANDAS[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
