"""Earlier names of modules. Programs and pickles that were written against a release still find them."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    **{name: f"core.{name}" for name in ("builder", "errors", "files", "limits", "system", "units")},
    "model.kinds": "model.equipment",
    **{f"model.{name}": f"model.equipment.{name}" for name in ("pump", "economizer", "distribution")},
    "model.curves": "model.physics.curves",
    "model.rating": "model.equipment.chiller.parts.rating",
    "study.driver": "fmi.driver",
    "study.report": "report",
    "study.results": "results.folder",
    "study.verify": "verify",
}


class _Finder:
    """Gives the module itself under its earlier name, so that each class exists once."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, inside = name.partition(".")
        for old, new in MOVED.items() if package == __package__ else ():
            if f"{inside}.".startswith(f"{old}."):
                return ModuleSpec(name, self, loader_state=f"{package}.{new}{inside.removeprefix(old)}")  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


sys.meta_path.insert(0, _Finder())
