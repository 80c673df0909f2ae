"""The examples are written as a user's programs are."""

import ast

import pytest

from tests import hosts, public_names

EXAMPLES = sorted((hosts.ROOT / "examples").rglob("*.py"))


def names_used(source):
    """Each module of the package and name in it that a program imports, or reaches by attributes."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "ccwp_fmu":
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name.split(".")[0] == "ccwp_fmu")
        elif isinstance(node, ast.Attribute) and (name := ast.unparse(node)).startswith("ccwp_fmu."):
            yield name


def undocumented(source):
    listed = public_names.listed()
    names = tuple(f"{module}.{name}." for module in listed for name in listed[module])
    return [name for name in names_used(source) if name not in listed and not f"{name}.".startswith(names)]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_an_example_uses_only_documented_names(path):
    assert undocumented(path.read_text(encoding="utf-8")) == []


def test_an_undocumented_name_is_noticed():
    source = "import ccwp_fmu.parts\nfrom ccwp_fmu.gym import PlantEnv, episodes\nccwp_fmu.core, ccwp_fmu.Batch.step"
    assert undocumented(source) == ["ccwp_fmu.parts", "ccwp_fmu.gym.episodes", "ccwp_fmu.core"]
