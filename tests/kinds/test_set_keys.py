"""A user's kind under `--set`, and in a file of format 1."""

from ccwp_fmu.study.parameters import set_up

PLUGIN = """
class Tagged(Eir):
    kind = "tagged"
    serial = text("The maker's number", default="none")
    start_delay = 30
    max_part_load_ratio = 1.1
"""
TABLES = 'format = 1\n[[chiller]]\nkind = "tagged"\nnominal_capacity = 900\nnominal_cop = 6\n'


def test_a_text_key_takes_digits_as_text(plant_with, tmp_path):
    plant_with(PLUGIN, TABLES)
    (tmp_path / "plant.toml").write_text(TABLES)
    assert set_up(tmp_path / "plant.toml", {"chiller.serial": "2024"}).plant.chillers[0].serial == "2024"


def test_a_kind_s_own_defaults_hold_in_format_1(plant_with):
    (chiller,) = plant_with(PLUGIN, TABLES).chillers
    assert (chiller.start_delay, chiller.max_part_load_ratio, chiller.min_on_time) == (30, 1.1, 0)
