"""The model's imports make no circle. Those inside a function or under TYPE_CHECKING count too."""

import ast
import graphlib
from collections import defaultdict
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / "ccwp_fmu/model").rglob("*.py")
}


def imported_by(module):
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            yield from MODULES.keys() & {source, *(f"{source}.{alias.name}" for alias in node.names)}


@pytest.mark.parametrize("depth", [3, 4, None], ids=["rooms", "roles", "files"])
def test_no_circle_of_imports(depth):
    needs = defaultdict(set)
    for module in MODULES:
        here, *others = (".".join(name.split(".")[:depth]) for name in (module, *imported_by(module)))
        needs[here] |= set(others) - {here}
    assert any(needs.values())
    graphlib.TopologicalSorter(needs).prepare()  # raises a CycleError that names the circle
