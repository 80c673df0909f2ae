"""Every command gives the same saving: the fall in the score, over the baseline's score."""

import json
import math
import shutil

import pytest
from typer.testing import CliRunner

import ccwp_fmu
from ccwp_fmu.cli.commands import app
from ccwp_fmu.cli.terminal import print_key_figures
from ccwp_fmu.economics.saving import saving
from ccwp_fmu.report.comparison import write_comparison
from ccwp_fmu.report.single import write_report
from tests.report.report_samples import table_in, visible_text

TARIFF = "[[energy]]\nprice = 0.05\n[[demand]]\nprice = 15"
SETPOINTS = ("5", "7")


def test_a_saving_is_a_share_of_the_baseline():
    assert saving(75, 100) == (25, 0.25) and saving(100, 75).text() == "-25.00 (-33.3%)"
    assert saving(-30, -20) == (10, 0.5)  # at negative prices, to earn more is to save
    assert math.isnan(saving(5, 0).share) and saving(5, 0).text(".0f") == "-5"


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """The folder of each case, and what the sweep printed."""
    folder = tmp_path_factory.mktemp("swept")
    (folder / "rate.toml").write_text(TARIFF)
    words = ["sweep", "physical", "--vary", f"control.setpoint={','.join(SETPOINTS)}", "--out", str(folder / "out")]
    words += ["--tariff", str(folder / "rate.toml"), "--days", "0.75", "--step", "3600", "--peak-load", "70%"]
    printed = CliRunner().invoke(app, words, catch_exceptions=False, env={"COLUMNS": "200"}).output
    return [folder / "out" / name for name in SETPOINTS], printed


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def test_sweep_and_compare_agree_with_a_hand_calculation(swept, tmp_path):
    folders, printed = swept
    base, other = map(summary_of, folders)
    fall = base["score"] - other["score"]
    expected = f"{fall:,.2f} ({fall / base['score']:.1%})"
    assert expected != f"{fall:,.2f} ({fall / other['score']:.1%})"
    assert expected in printed
    assert dict(write_comparison(folders, tmp_path / "page.html").rows)["Saving in the score"][1][0] == expected

    before, after = (each["bill"]["total"] for each in (base, other))
    assert abs(before - after - fall) > 0.01
    share = table_in(tmp_path / "page.html", "savings")["Share of the bill, %"].item()
    assert share == round(100 * (1 - after / before), 1) != round(100 * (before / after - 1), 1)


def test_another_job_saves_nothing(swept, tmp_path):
    ccwp_fmu.run("physical", tmp_path / "light", ccwp_fmu.ScenarioOptions(days=0.75, step=3600, peak_load="30%"))
    rows = dict(write_comparison([swept[0][0], tmp_path / "light"], tmp_path / "page.html").rows)
    assert rows["Saving in the score"] == [("", ""), ("n/a", "")]


@pytest.mark.parametrize("is_troubled", [False, True])
def test_one_sum_of_money_leads_and_what_is_zero_is_left_out(swept, tmp_path, capsys, is_troubled):
    folder, summary = shutil.copytree(swept[0][0], tmp_path / "run"), summary_of(swept[0][0])
    summary |= {"repaired_steps": 3, "energy_imbalance_kwh": -0.02} if is_troubled else {}
    (folder / "summary.json").write_text(json.dumps(summary))
    print_key_figures(summary, folder)
    for text in (" ".join(capsys.readouterr().out.split()), visible_text(write_report(folder))):
        first, _, further = text.partition("Further sums")
        assert f"Bill {summary['bill']['total']:,.2f} Cooling delivered" in first
        assert "Cost" not in first and "Score" not in first
        assert f"Score {summary['score']:,.2f}" in further and f"alone {summary['cost']:,.2f}" in further
        assert ("Repaired steps" in text, "Heat made or lost" in text) == (is_troubled, is_troubled)
