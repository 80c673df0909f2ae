"""Keys of a plant file in --set and in sweeps, and the names of equipment."""

import json
import subprocess
import sys

import pandas as pd
import pytest

from ccwp_fmu import UserError, load_plant, sweep
from ccwp_fmu.cli.sweep import listed_values
from ccwp_fmu.plants.load import parse_plant
from ccwp_fmu.study.parameters import checked_parameters, set_up

TEXT = """format = 2
[[chiller]]\nname = "CH"\nnominal_capacity = 1000\nnominal_cop = 6\ncount = 2
[[chiller]]\nname = "Pony No. 1"\nnominal_capacity = 300\nnominal_cop = 5
[control]\nchiller_order = ["Pony No. 1", "CH"]
[storage]\nmass = 2e5
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "plant.toml").write_text(TEXT)
    return tmp_path / "plant.toml"


def test_each_piece_has_its_own_name():
    plant = parse_plant(TEXT)
    assert plant.names == {"chiller[1]": "CH-1", "chiller[2]": "CH-2", "chiller[3]": "Pony No. 1"}
    assert plant.control.chiller_order == ("Pony No. 1", "CH-1", "CH-2")
    with pytest.raises(UserError, match=r"chiller\[2\] and chiller\[3\] are both named 'ch-2'"):
        parse_plant(TEXT.replace("Pony No. 1", "ch-2"))


@pytest.mark.parametrize(
    ("given", "old", "new"),
    [
        ({"storage.max_flow": "36 m3/h"}, "2e5", "2e5\nmax_flow = 10"),
        ({"storage.mass": 5e5}, "2e5", "5e5"),
        ({"storage.volume": "500"}, "mass = 2e5", "volume = 500"),
        ({"storage.capacity": "0 ton h", "storage.max_flow": 5}, "[storage]\nmass = 2e5", ""),
        ({"storage": "false"}, "[storage]\nmass = 2e5", ""),
        ({"storage.kind": "two_part"}, "2e5", "2e5\nkind = 'two_part'"),
        ({"pony no. 1.nominal_capacity": "0.4 MW"}, "300", "400"),
        ({"CH.count": 3, "CH.nominal_cop": 7}, "6\ncount = 2", "7\ncount = 3"),
        ({"economizer": "True"}, "2e5", "2e5\n[economizer]"),
        ({"setpoint_range": "[41, 50, degF]"}, "format = 2", "format = 2\nsetpoint_range = [5, 10]"),
        ({"control.reset_rise": "9 degF"}, "[control]", "[control]\nreset_rise = 5"),
        ({"coil.design_rise": 8}, "2e5", "2e5\n[[coil]]\ndesign_rise = 8"),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_a_changed_key_gives_the_plant_of_the_edited_file(path, given, old, new):
    plant, parameters, _ = set_up(path, given)
    assert (plant, parameters) == (parse_plant(TEXT.replace(old, new)), {})


def test_one_piece_of_a_repeated_table_changes_alone(path):
    plant = set_up(path, {"CH-2.nominal_capacity": 2000, "tower.design_approach": 5, "tower[1].design_approach": 3})[0]
    assert [each.nominal_capacity for each in plant.chillers] == [1000, 2000, 300]
    assert [each.design_approach for each in plant.towers] == [3, 5, 5]
    assert [each.nominal_flow for each in plant.towers] == [each.tower_flow for each in plant.chillers]
    assert (plant.names, plant.control) == (load_plant(path).names, load_plant(path).control)


def test_parameters_stay_parameters(path):
    plant, parameters, _ = set_up(path, {"CH-2.evaporator_time_constant": "2 min", "control.setpoint": "41 F"})
    assert plant == load_plant(path)
    assert checked_parameters(plant, parameters, False) == {
        "chiller[2].evaporator_time_constant": 120,
        "control.setpoint": 5,
    }
    assert set_up("paper", {"storage.mass": 5e5})[:2] == (load_plant("paper"), {"storage.mass": 5e5})


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"storage.max_flw": 1}, "Did you mean 'storage.max_flow'"),
        ({"CH-3.sizing_rise": 1}, "no equipment is named 'CH-3'"),
        ({"chiller[4].sizing_rise": 1}, r"has no chiller\[4\]"),
        ({"storage.max_flow": "5 ton"}, r"with storage.max_flow changed: in \[storage\], .*not of water flow"),
        ({"control.setpoint": "5 gpm"}, "control.setpoint is '5 gpm'. gpm is a unit of water flow"),
        ({"CH-1.sizing_rise": 1, "chiller[1].sizing_rise": 2}, "both give"),
    ],
)
def test_mistakes(path, given, said):
    with pytest.raises(UserError, match=said):
        checked_parameters(*set_up(path, given)[:2], False)


def test_a_loaded_plant_has_no_file_to_change(path):
    with pytest.raises(UserError, match="Give the file's path"):
        set_up(load_plant(path), {"storage.max_flow": 5})


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0,5000,1e4 ton h", ["0 ton h", "5000 ton h", "1e4 ton h"]),
        ("1,500, 30,000 gpm", ["1,500 gpm", "30,000 gpm"]),
        ("7 degC,42F", ["7 degC", "42F"]),
        ("[4, 15],[5, 12]", ["[4, 15]", "[5, 12]"]),
        ("5,1e3", ["5", "1e3"]),
    ],
)
def test_lists_of_values(text, values):
    assert listed_values(text) == values


def test_thousands_are_not_taken_for_cases():
    with pytest.raises(UserError, match="a comma and a space"):
        listed_values("20,000,30,000 ton h")


@pytest.mark.slow
def test_a_sweep_of_a_key_and_the_command_agree(path, tmp_path):
    cases = pd.DataFrame({"storage.max_flow": [1, 50]})
    table = sweep(cases, plant=path, days=1, step=3600, peak_load="60%")
    assert table["error"].isna().all() and table["cost"].nunique() == 2
    flags = ["--days", "1", "--step", "3600", "--peak-load", "60%", "--out", tmp_path / "out"]
    command = [sys.executable, "-m", "ccwp_fmu", "sweep", path, "--vary", "storage.max_flow=3.6,180 m3/h", *flags]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert f"{table['score'][0] - table['score'][1]:,.2f} (" in printed
    assert pd.read_csv(tmp_path / "out" / "sweep.csv")["cost"].tolist() == pytest.approx(table["cost"].tolist())
    summaries = [json.loads(each.read_text()) for each in (tmp_path / "out").glob("*/summary.json")]
    assert [each["names"]["chiller[2]"] for each in summaries] == ["CH-2"] * 2


def test_one_part_load_figure_takes_the_place_of_another(path):
    points = "part_load_cops = [5, 6]\npart_load_ratios = [1, 0.5]\npart_load_condenser_inlets = [29.44, 20]"
    path.write_text(TEXT.replace("nominal_cop = 5", f"nominal_cop = 5\n{points}"))
    plant = set_up(path, {"chiller[3].iplv": 6.5}).plant
    assert plant == parse_plant(TEXT.replace("nominal_cop = 5", "nominal_cop = 5\niplv = 6.5"))
