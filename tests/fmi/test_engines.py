"""Where the PythonFMU unit cannot run, its equations are stepped directly."""

import os
import platform
import sys
import tempfile
import zipfile

import numpy as np
import pandas as pd
import pytest

from ccwp_fmu import UserError, load_plant
from ccwp_fmu.engine import toolchain
from ccwp_fmu.fmi import engines
from ccwp_fmu.fmi.driver import FmuDriver
from ccwp_fmu.study.loop import ClosedLoop
from tests import hosts

PAPER = load_plant("paper")

pytestmark = pytest.mark.skipif(toolchain.HOST != "linux64", reason="compares with the unit on Linux")


@pytest.fixture(autouse=True)
def afresh():
    yield
    engines._library_obstacle.cache_clear()
    engines._say_once.cache_clear()


def results_of(folder, **parameters):
    """Of a run that is given an impossible wet bulb after five steps."""
    folder.mkdir()
    names, start = ["price", "wet_bulb", "coil[1].load"], pd.Timestamp("2025-07-01")
    with ClosedLoop(PAPER, folder, start, names, parameters=parameters) as loop:
        loop.advance(np.array([[0.1, 24, 700.0 * k] for k in range(5)]), 500)
        with pytest.raises(UserError, match="wet_bulb is above"):
            loop.advance(np.array([[0.1, 297, 0]]), 60)
        loop.warnings()
    return (folder / "results.csv").read_text()


def test_here_the_unit_runs_in_fmpy_with_no_notice(tmp_path, caplog):
    with engines.open_plant(PAPER, tmp_path / "plant.fmu") as driver:
        assert isinstance(driver, FmuDriver) and not caplog.text


@pytest.mark.parametrize(
    ("system", "machine", "target"),
    [("darwin", "arm64", "aarch64-darwin"), ("darwin", "x86_64", "darwin64"), ("linux", "aarch64", "aarch64-linux")],
)
def test_a_machine_with_no_library_gets_the_same_numbers(tmp_path, monkeypatch, caplog, system, machine, target):
    parameters = {"storage.mass": 2e5, "strict": False}
    expected = results_of(tmp_path / "here", **parameters)
    assert len(expected.splitlines()) == 7
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", system)
        patch.setattr(platform, "machine", lambda: machine)
        assert toolchain.host_target() == target
    monkeypatch.setattr(engines, "HOST", target)
    engines._library_obstacle.cache_clear()
    caplog.clear()
    for name in "ab":
        assert results_of(tmp_path / name, **parameters) == expected
    (notice,) = caplog.messages
    assert f"no library for this machine ({target})" in notice and "stepped directly" in notice
    assert "modelDescription.xml" in zipfile.ZipFile(tmp_path / "a/paper.fmu").namelist()
    with pytest.raises(UserError, match=r"storage\.mass is -1"):
        results_of(tmp_path / "c", **{"storage.mass": -1})


def test_a_library_that_does_not_load_is_named(tmp_path, monkeypatch, caplog):
    windows_library = engines.pythonfmu_library("win64")
    monkeypatch.setattr(engines, "pythonfmu_library", lambda _: windows_library)
    engines._library_obstacle.cache_clear()
    assert engines.open_plant(PAPER, tmp_path / "plant.fmu") is None
    assert "does not load on this machine" in caplog.text


def test_with_no_compiler_an_awkward_temporary_folder_crashes_nothing(built, tmp_path, monkeypatch, caplog):
    bare = built("bare")
    (tmp_path / "Müller").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "Müller"))
    monkeypatch.setenv("CC", "false")
    with pytest.raises(UserError, match="set TMPDIR"):
        FmuDriver(bare)
    assert len(results_of(tmp_path / "run").splitlines()) == 7 and "Müller, so the plant's equations" in caplog.text


@pytest.mark.slow
def test_the_first_command_works_on_arm_with_no_compiler(tmp_path):
    on_arm = "import platform, runpy; platform.machine = lambda: 'aarch64'; runpy.run_module('ccwp_fmu')"
    for name, start in (("here", ["-m", "ccwp_fmu"]), ("arm", ["-c", on_arm])):
        command = [sys.executable, *start, "run", "--days", "1", "--out", tmp_path / name]
        process = hosts.run(command, env=os.environ | {"CC": "false"})
        assert process.returncode == 0 and process.stdout.count("stepped directly") == (name == "arm"), process.stdout
    assert (tmp_path / "arm/results.csv").read_bytes() == (tmp_path / "here/results.csv").read_bytes()
