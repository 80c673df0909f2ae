import json
import shutil
import tracemalloc

import pandas as pd
import pytest

import ccwp_fmu
from ccwp_fmu.plants.load import parse_plant
from ccwp_fmu.report import table
from ccwp_fmu.report.single import write_report
from ccwp_fmu.scenario import ScenarioOptions
from tests.report.report_samples import HOSTILE, assert_plotted, plot_data, visible_text, write_awkward, write_minutes


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    ccwp_fmu.run("paper", folder, ScenarioOptions(peak_load="130%"))
    return folder


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    return write_awkward(tmp_path_factory.mktemp("awkward") / "run")


def levels(lines):
    return [line["level"] for line in lines if line["level"] is not None]


def test_the_sections_come_in_order(paper):
    text = visible_text(paper / "report.html").split("To repeat this run", 1)[1]
    parts = ["Cooling delivered", "What went wrong, and when", "Chiller 1 Carrier", "Over time", "To repeat this run"]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)
    assert f"made with ccwp-fmu {ccwp_fmu.__version__}" in text


def test_synthetic_data_is_labelled_at_the_top(paper):
    assert "synthetic load" in visible_text(paper / "report.html").split("Cooling delivered")[0]


def test_each_period_of_unmet_load_is_named_with_its_energy(paper):
    rows = pd.read_csv(paper / "results.csv", parse_dates=["timestamp"])
    short = rows["unmet_load"] > 0.01
    periods = [period for _, period in rows[short].groupby((~short).cumsum())]
    text = visible_text(paper / "report.html")
    assert len(periods) >= 3
    assert f"{rows['unmet_load'].sum() / 6:,.0f} kWh of {rows['coil[1].load'][1:].sum() / 6:,.0f} kWh went" in text
    for period in periods:
        start, end = period["timestamp"].iloc[0] - pd.Timedelta("10min"), period["timestamp"].iloc[-1]
        row = text.split(f"{start.day} {start:%b %H:%M} to {end:%H:%M}")[1][:200]
        assert f"{period['unmet_load'].sum() / 6:,.0f} kWh {period['unmet_load'].max():,.0f} kW" in row
        assert "A chiller was at its capacity" in row


def test_a_short_run_is_plotted_row_for_row(paper):
    rows, data = pd.read_csv(paper / "results.csv"), plot_data(paper / "report.html")
    (run,) = data["runs"]
    assert run["time"].tolist() == rows["time"].tolist()
    for name in ("price", "wet_bulb", "cooling_delivered", "total_power", "storage.cold_fraction"):
        assert_plotted(run["series"][name], rows[name])
    assert_plotted(run["series"]["required"][1:], rows["coil[1].load"][1:])
    assert [levels(data["panels"][name]) for name in ("chilled", "condenser", "tank")] == [[15], [40], [0.05, 0.95]]


def test_an_easy_run_says_that_nothing_went_wrong(tmp_path):
    ccwp_fmu.run("physical", tmp_path, ScenarioOptions(days=1, peak_load="40%"))
    text = visible_text(tmp_path / "report.html")
    assert "The load was met at every step" in text
    assert "Every command was carried out as given" in text
    assert "problem" not in text


def test_repairs_are_named_by_rule_command_and_time(awkward):
    text = visible_text(awkward / "report.html")
    assert "Commands were repaired in 12 of 72 steps" in text
    # The second hour ends as the clock goes back.
    assert "6 Nov 01:00 UTC-07:00 to 01:00 UTC-08:00 12 A command was outside its range" in text
    assert "12 tower[1].air_flow_ratio 1.50 1.00" in text
    assert "tower[2].air_flow_ratio" not in text


def test_the_condenser_limit_is_named_on_the_sites_clock(awkward):
    text = visible_text(awkward / "report.html").split("held back by its condenser limit")[1]
    assert "on chillers 1 and 2" in text[:200]
    assert "6 Nov 02:0" in text[:400]  # the run's fourth hour
    assert "a condenser was at its temperature limit" in visible_text(awkward / "report.html").lower()


def test_limits_are_those_in_force(awkward):
    panels = plot_data(awkward / "report.html")["panels"]
    assert levels(panels["chilled"]) == [13]
    assert levels(panels["condenser"]) == [38, 40]
    assert "tank" not in panels
    assert "return limit of 13 °C" in visible_text(awkward / "report.html")


def test_uneven_steps_are_weighted_by_their_length(awkward):
    rows, text = pd.read_csv(awkward / "results.csv"), visible_text(awkward / "report.html")
    hours = rows["time"].diff().fillna(0) / 3600
    assert "6 h in 72 steps of 1 min to 10 min" in text
    assert f"1 3,600 {(rows['coil[1].cooling'] * hours).sum():,.0f}" in text
    assert f"2 external {(rows['coil[2].cooling'] * hours).sum():,.0f}" in text


def test_users_text_stays_text(awkward):
    assert "<script>window.ran" not in (awkward / "report.html").read_text(encoding="utf-8")
    assert visible_text(awkward / "report.html").count(HOSTILE) >= 7


@pytest.mark.parametrize("sample", ["paper", "awkward"])
def test_the_page_does_not_depend_on_the_size_of_blocks(sample, request, tmp_path, monkeypatch):
    folder = request.getfixturevalue(sample)
    monkeypatch.setattr(table, "BLOCK_CELLS", 1500)
    page = write_report(shutil.copytree(folder, tmp_path / "copy"))
    assert visible_text(page) == visible_text(folder / "report.html")


def test_a_hundred_zones_become_three_lines_and_a_table(tmp_path):
    page = write_awkward(tmp_path / "run", [f"Room {number}" for number in range(100)]) / "report.html"
    assert [line["label"] for line in plot_data(page)["panels"]["zones"]] == ["Warmest of 100", "Mean", "Coolest"]
    assert "When Room 99 " in visible_text(page)


def test_many_chillers_share_boxes(tmp_path):
    sizes = [(500, 20), (600, 1), (700, 1), (800, 1), (900, 2)]
    plant = parse_plant("".join(f"[[chiller]]\nnominal_capacity={q}\nnominal_cop=6\ncount={n}\n" for q, n in sizes))
    ccwp_fmu.run(plant, tmp_path, ScenarioOptions(days=0.25))
    text = visible_text(tmp_path / "report.html")
    assert "Chillers 1 to 20, each" in text
    assert "Chillers 23 to 25, each of several kinds" in text
    assert [line["label"] for line in plot_data(tmp_path / "report.html")["panels"]["chillers"]] == ["All"]


@pytest.mark.slow
def test_a_year_of_minutes_is_small_keeps_its_peaks_and_is_never_in_memory(paper, tmp_path):
    steps, columns = 525_600, len(pd.read_csv(paper / "results.csv").columns) - 2
    folder = write_minutes(tmp_path / "run", paper, steps, spike_at=300_007)
    tracemalloc.start()
    page = write_report(folder)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    (folder / "results.csv").unlink()

    (run,) = plot_data(page)["runs"]
    assert page.stat().st_size < 10e6
    assert peak < steps * columns * 8 / 5
    assert (run["highs"]["total_power"].max(), run["lows"]["load_supply_temperature"].min()) == (9999, -7)
    assert run["time"][run["highs"]["total_power"].argmax()] == 300_030 * 60  # the end of its half hour
    assert "the lowest and the highest value of each 30 min" in visible_text(page)
    assert "The 8 largest of" in visible_text(page)


def edit(name, change):
    def apply(folder):
        (folder / name).write_text(change((folder / name).read_text()))

    return apply


def edit_summary(**values):
    return edit("summary.json", lambda text: json.dumps(json.loads(text) | values))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda folder: (folder / "results.csv").unlink(), "results.csv cannot be read"),
        (lambda folder: (folder / "results.csv").write_bytes(b"\xff\xfe\x00"), "not UTF-8"),
        (edit("results.csv", lambda text: ""), "no column time"),
        (edit("results.csv", lambda text: text[:-300]), "cut short"),
        (edit("results.csv", lambda text: "\n".join(text.splitlines()[:50])), "cut short"),
        (edit("results.csv", lambda text: text.splitlines()[0]), "not the table of a run"),
        (edit("results.csv", lambda text: text.replace("total_power", "watts")), "no column total_power"),
        (edit("results.csv", lambda text: text.replace("\n600,", "\nsoon,")), "not the table of a run"),
        (edit("results.csv", lambda text: text.replace("\n600,", "\ninf,")), "not finite"),
        (edit("results.csv", lambda text: text.replace("\n600,", "\n6000,")), "does not rise"),
        (edit("results.csv", lambda text: text.replace("T00:00:00", " noon", 1)), "not the table of a run"),
        (edit_summary(plant={"name": "x"}), "summary.json is incomplete"),
        (edit_summary(cost="dear"), "summary.json is incomplete"),
        (edit_summary(sources=["load"]), "summary.json is incomplete"),
        (edit_summary(format=2), "Upgrade"),
    ],
)
def test_a_damaged_folder_is_named_and_keeps_its_report(paper, tmp_path, damage, message):
    folder = shutil.copytree(paper, tmp_path / "copy")
    damage(folder)
    with pytest.raises(ccwp_fmu.UserError, match=message):
        write_report(folder)
    assert (folder / "report.html").read_bytes() == (paper / "report.html").read_bytes()
