import copy
import textwrap

import pytest

from ccwp_fmu import load_plugin
from ccwp_fmu.model.declare import equipment
from ccwp_fmu.plants.load import parse_plant

HEAD = "import math\nfrom dataclasses import replace\n\nimport casadi as ca\n\nfrom ccwp_fmu.kinds import *\n\n"


@pytest.fixture(autouse=True)
def own_register(monkeypatch):
    """Kinds that a test registers are gone after it."""
    equipment.kinds_of("coil")
    monkeypatch.setattr(equipment, "_kinds", {role: copy.copy(kinds) for role, kinds in equipment._kinds.items()})


@pytest.fixture
def plant_with(tmp_path):
    """Loads a plugin from its text, and then a plant file's text."""

    def load(plugin, tables):
        (tmp_path / "mine.py").write_text(HEAD + textwrap.dedent(plugin), encoding="utf-8")
        load_plugin(tmp_path / "mine.py")
        return parse_plant(tables)

    return load
