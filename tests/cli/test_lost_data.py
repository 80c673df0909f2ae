"""No command loses a file or a value without a word, and what would fail at the end is found at the start."""

import errno
import os
import shutil
import tempfile
from pathlib import Path

import pytest
import typer

from ccwp_fmu import ScenarioOptions, UserError, load_plant, run, sweep
from ccwp_fmu.cli.commands import app
from ccwp_fmu.cli.options import assignments
from ccwp_fmu.core.claims import protecting_inputs
from ccwp_fmu.core.earlier import Kind
from ccwp_fmu.core.files import read_bytes, replacing_in
from tests.release.written import earlier_result

OPTIONS = [
    (name, option)
    for name, command in typer.main.get_command(app).commands.items()
    for option in command.params
    if not getattr(option, "is_flag", True)
]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


class NeverMade:
    def __init__(self, plant):
        raise AssertionError("the run began")


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    run("paper", folder, ScenarioOptions(days=1))
    return folder


@pytest.mark.parametrize(
    "arguments",
    [
        "run --days 1 --out o --load o/results.csv --load-column coil[1].load --weather synthetic",
        "run --days 1 --out o --price o/../o/results.csv --price-column price",
        "run --days 1 --out link --weather o/results.csv --weather-column wet_bulb",
        "run --days 1 --out o --commands link/results.csv",
        "run p/summary.json --out p",
        "build p/plant.fmu -o p/plant.fmu",
        "ssp p/plant.ssp -o p/plant.ssp",
        "compare o link -o o/report.html",
    ],
)
def test_no_output_replaces_an_input(cli, earlier, tmp_path, arguments):
    shutil.copytree(earlier, tmp_path / "o")
    (tmp_path / "link").symlink_to("o")
    (tmp_path / "p").mkdir()
    for name in ("summary.json", "plant.fmu", "plant.ssp"):
        (tmp_path / "p" / name).write_text("[[coil]]\n[[chiller]]\nnominal_capacity = 1500\nnominal_cop = 6")
    before = contents(tmp_path)
    code, _, error = cli(*arguments.split())
    assert code == 2 and "would be lost" in error
    assert contents(tmp_path) == before


def test_an_input_inside_a_folder_that_is_being_replaced(tmp_path):
    (tmp_path / "energyplus").mkdir()
    (tmp_path / "energyplus" / "mine.csv").write_text("mine")
    with (
        pytest.raises(UserError, match="would be lost"),
        protecting_inputs(),
        replacing_in(tmp_path, {"energyplus": Kind("folder", "", bool)}),
    ):
        read_bytes(tmp_path / "energyplus" / "mine.csv", "schedule", 100)


def test_an_input_beside_the_results_is_fine(earlier, tmp_path):
    shutil.copy(earlier / "results.csv", tmp_path / "mine.csv")
    assert run("paper", tmp_path, ScenarioOptions(days=1), commands=tmp_path / "mine.csv")["steps"] == 144


@pytest.mark.parametrize("name", ["report.html", "results.csv", "summary.json", "paper.fmu"])
def test_a_folder_with_the_name_of_a_result_stays(tmp_path, name):
    (tmp_path / name).mkdir()
    (tmp_path / name / "mine.txt").write_text("mine")
    with pytest.raises(UserError, match="is a folder"):
        run("paper", tmp_path, controller=NeverMade)
    with pytest.raises(UserError, match="is a folder"), replacing_in(tmp_path, {}) as folder:
        (folder / name).touch()
    assert contents(tmp_path) == {tmp_path / name / "mine.txt": b"mine"}


@pytest.mark.parametrize(("names", "folders"), [(["a b", "c"], ["a_b", "c"]), (["a", "A"], ["case1", "case2"])])
def test_cases_that_share_a_folder_each_keep_their_files(tmp_path, names, folders):
    cases = [{"name": name, "step": step} for name, step in zip(names, (3600, 7200), strict=True)]
    sweep(cases, out=tmp_path, days=1, native=True)
    assert [len((tmp_path / name / "results.csv").read_text().splitlines()) for name in folders] == [26, 14]


def test_no_case_replaces_the_input_of_another(earlier, tmp_path):
    shutil.copytree(earlier, tmp_path / "o")
    table = sweep([{"out": tmp_path / "o"}, {"commands": tmp_path / "o" / "results.csv"}], days=1, native=True)
    assert "would be lost" in table["error"][0] and table["steps"][1] == 144


def test_every_option_that_takes_one_value_refuses_two(cli):
    single = [(name, option.opts) for name, option in OPTIONS if not option.multiple]
    assert len(single) > 50
    for name, spellings in single:
        code, _, error = cli(name, spellings[0], "1", spellings[-1], "2")
        assert code == 2 and "takes one value, but is given as '1' and as '2'" in error, (name, spellings)


def test_a_value_that_is_only_repeated_is_no_loss(cli):
    assert cli("show", "--units", "si", "--units=si")[0] == 0


@pytest.mark.skipif(not hasattr(os, "seteuid"), reason="needs POSIX permissions")
def test_a_read_only_folder_is_refused_before_the_run(earlier):
    user, plant = os.geteuid(), load_plant("paper")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o555)
        os.seteuid(user or 65534)  # root may write anywhere
        try:
            with pytest.raises(UserError, match=r"Permission denied\. Choose a folder that you may write in"):
                run(plant, folder, controller=NeverMade)
        finally:
            os.seteuid(user)


def test_a_table_that_windows_holds_open_is_refused_before_the_run(tmp_path, monkeypatch):
    def rename(self, target):
        error = PermissionError(errno.EACCES, "The file is being used by another process")
        error.winerror = 32
        raise error

    earlier_result("results/results.csv", tmp_path / "results.csv")
    monkeypatch.setattr(Path, "rename", rename)
    with pytest.raises(UserError, match=r"results\.csv: .* such as a spreadsheet\. Close it"):
        run("paper", tmp_path, controller=NeverMade)


@pytest.mark.parametrize(("one", "other"), [("7", "7"), ("7", "7.0"), ("true", " True"), ("false", "0")])
def test_one_value_may_be_set_twice_in_any_spelling(one, other):
    assert assignments([f"name={one}", f"name={other}"]) == {"name": one}


def test_a_controller_file_that_does_not_exist_is_named(cli, tmp_path):
    (tmp_path / "my_rules.py").touch()
    code, _, error = cli("run", "--controller", "my_rule.py:Rules")
    assert code == 2
    assert "my_rule.py does not exist. Did you mean 'my_rules.py'?" in error
