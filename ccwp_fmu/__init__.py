"""A central chilled water plant as an FMI 2.0 co-simulation unit."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .core.errors import StepError, UserError
from .stored import names as _names  # noqa: F401  for the pickles of earlier releases
from .version import __version__

if TYPE_CHECKING:
    from .batch import Batch
    from .benchmarking.scoring import benchmark
    from .calibrate import calibrate_plant, draft_map
    from .dynamics import Dynamics, Linearisation
    from .economics.saving import saving
    from .energyplus.importing import import_plant
    from .fmi.export import export
    from .plants import load_plant, load_plugin
    from .scenario import ScenarioOptions
    from .simulator import Simulator
    from .study.controllers import Observation, RuleBasedController
    from .study.run import run
    from .study.sweep import sweep
    from .verify.conformance import check_kinds

# Imported on first use, so that `ccwp-fmu --help` does not wait for CasADi and pandas.
_MODULES = {
    "Batch": ".batch",
    "Dynamics": ".dynamics",
    "Linearisation": ".dynamics",
    "Observation": ".study.controllers",
    "RuleBasedController": ".study.controllers",
    "ScenarioOptions": ".scenario",
    "Simulator": ".simulator",
    "calibrate_plant": ".calibrate",
    "benchmark": ".benchmarking.scoring",
    "check_kinds": ".verify.conformance",
    "draft_map": ".calibrate",
    "export": ".fmi.export",
    "import_plant": ".energyplus.importing",
    "load_plant": ".plants",
    "load_plugin": ".plants",
    "run": ".study.run",
    "saving": ".economics.saving",
    "sweep": ".study.sweep",
}

__all__ = [
    "Batch",
    "Dynamics",
    "Linearisation",
    "Observation",
    "RuleBasedController",
    "ScenarioOptions",
    "Simulator",
    "StepError",
    "UserError",
    "__version__",
    "benchmark",
    "calibrate_plant",
    "check_kinds",
    "draft_map",
    "export",
    "import_plant",
    "load_plant",
    "load_plugin",
    "run",
    "saving",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_MODULES[name], __name__), name)
    return value


def __dir__() -> list[str]:
    return __all__
