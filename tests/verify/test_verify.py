import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ccwp_fmu
import modelDescription_templates
from ccwp_fmu.verify import suite
from ccwp_fmu.verify.bench import Bench
from tests.report.report_samples import visible_text


def verify(folder):
    """The command, from the copy of the package in `folder` if there is one."""
    command = [sys.executable, "-X", "utf8", "-c", "from ccwp_fmu.cli import main; main()", "verify", "--out", "out"]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")


def test_every_claim_holds(tmp_path):
    done = verify(tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["verify.html"]
    text = visible_text(tmp_path / "out" / "verify.html")
    assert "All 37 checks passed." in text
    assert re.search(r"Plant COP compared 5\.84, [^.]*\. \d\.\d\d,", text)
    # By hand: all of the load and the power go into a tenth of the flow.
    by_hand = 26.67 + 471.2 * (1 + 1 / 5.89) / (4.184 * 1.924)
    assert float(re.search(r"reaches 90 °C\. ([\d.]+) °C", text)[1]) == pytest.approx(by_hand, abs=0.2)


def test_its_own_fmus_need_no_notice_about_other_hosts(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("CC", "false")
    bench = Bench(tmp_path)
    assert bench.run(bench.paper, "plant", [{}], 60)["total_power"] > 0
    assert not caplog.text


@pytest.mark.slow
def test_a_broken_model_fails_the_claims_that_it_breaks(tmp_path):
    for package in (ccwp_fmu, modelDescription_templates):
        shutil.copytree(Path(package.__file__).parent, tmp_path / package.__name__)
    faults = {
        "model/equipment/chiller/role.py": ("heat_to_reach(limit)", "heat_to_reach(limit + 1)"),
        "model/equipment/coil/role.py": ("(self.max_return_temperature - supply)", "(16 - supply)"),
        "model/equipment/tower/yorkcalc.py": ("water_range >= self.min_range", "water_range >= 0"),
    }
    for name, (right, wrong) in faults.items():
        path = tmp_path / "ccwp_fmu" / name
        assert right in path.read_text()
        path.write_text(path.read_text().replace(right, wrong))

    done = verify(tmp_path)
    assert done.returncode == 1, done.stdout + done.stderr
    failed = set(re.findall(r"FAILS +([^:]*):", done.stdout))
    assert failed >= {"A tenth of the flow, with saturation", "Small condenser flow", "Water temperatures", "Bounds"}
    assert not failed & {"Design point", "Cycling ratio", "Heat balance"}
    assert f"{len(failed)} of 37 checks failed." in visible_text(tmp_path / "out" / "verify.html")


def test_a_refused_step_is_a_failed_check(tmp_path, monkeypatch):
    def refused(bench):
        bench.run(bench.paper, "tower1", [{"wet_bulb": float("nan")}], 60)

    monkeypatch.setattr(suite, "EXPERIMENTS", [refused])
    assert suite.verify(tmp_path).failed == 1
    assert "wet_bulb" in visible_text(tmp_path / "verify.html")
