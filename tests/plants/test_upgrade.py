import tomllib
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.abuse import random_plant_file
from ccwp_fmu import load_plant
from ccwp_fmu.model.declare.equipment import ROLES, kinds_of
from ccwp_fmu.model.identity import identity
from ccwp_fmu.plants.new import write_plant_file
from ccwp_fmu.plants.reference import example_table
from tests.hosts import ROOT

CHILLER = "[[chiller]]\nnominal_capacity = 900\nnominal_cop = 6\n"
BUILT_IN = [kind for role in ROLES for kind in kinds_of(role).values() if kind.is_built_in()]
FILES = {
    "rated": f"{CHILLER}nplv = 8\n[storage]\ncapacity = 5000\n",
    "bare": CHILLER.rstrip(),
    "campus": (ROOT / "examples" / "campus.toml").read_text("utf-8"),
    "banks": f"{CHILLER}count = 3\n[primary_pumps]\n[ distribution ]  # mine\n[economizer]\n[control]\nsetpoint = 6",
    **{kind.kind: f"{CHILLER}{example_table(kind)}" for kind in BUILT_IN},
    **{f"random {seed}": random_plant_file(np.random.default_rng(seed)) for seed in range(8)},
}


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_an_upgraded_file_is_the_same_plant_and_keeps_its_comments(text, tmp_path):
    top = "# mine\n" + "format = 1\n" * ("format = " not in text)
    (tmp_path / "old.toml").write_text(top + text, encoding="utf-8")
    write_plant_file(tmp_path / "new.toml", tmp_path / "old.toml")
    written = (tmp_path / "new.toml").read_text("utf-8")
    assert tomllib.loads(written)["format"] == 2
    assert all(line in written for line in ("# mine", *text.splitlines()) if "#" in line and "=" not in line)
    old, new = load_plant(tmp_path / "old.toml"), load_plant(tmp_path / "new.toml")
    assert new == replace(old, name="new")
    assert identity(new, "plant", "si") == identity(old, "plant", "si")
