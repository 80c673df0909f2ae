import tomllib
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.abuse import random_plant_file
from ccwp_fmu import UserError, load_plant
from ccwp_fmu.model.declare.equipment import ROLES, kinds_of
from ccwp_fmu.model.identity import identity
from ccwp_fmu.plants.load import parse_plant
from ccwp_fmu.plants.new import write_plant_file
from ccwp_fmu.plants.reference import example_table
from ccwp_fmu.study.parameters import set_up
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


@pytest.mark.parametrize(
    ("top", "keys", "cycles_below"),
    [
        ("format = 1\n", "", 0.1),
        ("format = 1\n", "min_part_load_ratio = 0.25", 0.25),
        ("format = 1\n", 'default_curves = "physical"', None),
        ("", 'default_curves = "original"', 0.1),
        ("", 'default_curves = "physical"', None),
    ],
)
def test_default_curves_still_opens_and_decides_where_an_own_curve_cycles(top, keys, cycles_below, tmp_path):
    def cycling(text):
        (tmp_path / "old.toml").write_text(text)
        write_plant_file(new := tmp_path / f"{len(text)}.toml", tmp_path / "old.toml")
        assert "default_curves" not in new.read_text()
        return load_plant(new).chillers[0].min_part_load_ratio

    chiller = f"{CHILLER}kind = 'air_cooled'\npart_load_curve = [0.2, 0.8]\n"
    usual = cycling(chiller)
    assert usual != 0.1 and cycling(top + chiller + keys) == (cycles_below or usual)


def test_the_coils_of_format_1_carry_a_rated_chiller_with_flow_to_spare():
    rated = f"format = 1\n{CHILLER}rated_leaving_temperature = 6\nrated_entering_temperature = 12\n"
    assert parse_plant(rated).coils[0].max_flow == pytest.approx(1.15 * 900 / (4.184 * 6), rel=1e-3)


def test_a_change_to_a_file_of_format_1_takes_that_format_s_defaults(tmp_path):
    (path := tmp_path / "old.toml").write_text(f"format = 1\n{CHILLER}")
    plant = set_up(path, {"storage.capacity": 3000, "distribution": True, "tower[1].design_approach": 5}).plant
    assert (plant.storage.kind, plant.distribution.pipe_length, plant.towers[0].free_convection) == (
        "two_part",
        0,
        None,
    )


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("chiller = 3", r"old\.toml: chiller is not written as it must be"),
        (f"{CHILLER}kind = 'x'", r"number 1, there is no chiller kind 'x'"),
        (f"{CHILLER}start_dely = 3", r"number 1, the key 'start_dely' is unknown"),
        (f"{CHILLER}default_curves = 'best'", r"the key 'default_curves' is unknown"),
    ],
)
def test_a_fault_in_a_file_of_format_1_is_named_as_the_file_has_it(text, said, tmp_path):
    (tmp_path / "old.toml").write_text(f"format = 1\n{text}")
    with pytest.raises(UserError, match=said):
        load_plant(tmp_path / "old.toml")
