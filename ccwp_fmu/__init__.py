"""A central chilled water plant as an FMI 2.0 co-simulation unit."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import StepError, UserError
from .version import __version__

if TYPE_CHECKING:
    from .batch import Batch
    from .fmi.export import export
    from .plants import load_plant
    from .scenario import ScenarioOptions
    from .simulator import Simulator
    from .study.controllers import Observation, RuleBasedController
    from .study.run import run
    from .study.sweep import sweep

# Imported on first use, so that `ccwp-fmu --help` does not wait for CasADi and pandas.
_MODULES = {
    "Batch": ".batch",
    "Observation": ".study.controllers",
    "RuleBasedController": ".study.controllers",
    "ScenarioOptions": ".scenario",
    "Simulator": ".simulator",
    "export": ".fmi.export",
    "load_plant": ".plants",
    "run": ".study.run",
    "sweep": ".study.sweep",
}

__all__ = [
    "Batch",
    "Observation",
    "RuleBasedController",
    "ScenarioOptions",
    "Simulator",
    "StepError",
    "UserError",
    "__version__",
    "export",
    "load_plant",
    "run",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_MODULES[name], __name__), name)
    return value


def __dir__() -> list[str]:
    return __all__
