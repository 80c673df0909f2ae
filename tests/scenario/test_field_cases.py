"""Small files in the shapes of public ones, each with its command and its right values."""

import json

import pytest
import typer
from typer.testing import CliRunner

from ccwp_fmu.cli.scenario_options import with_scenario_options
from ccwp_fmu.core.errors import UserError
from ccwp_fmu.scenario import ScenarioOptions, build_scenario

REFUSED = {"column-for-each-hour": "a column for each hour of the day, and such tables are not read"}


def options_of(words):
    app, seen = typer.Typer(), []

    @app.command()
    @with_scenario_options()
    def run(scenario: ScenarioOptions) -> None:
        seen.append(scenario)

    assert CliRunner().invoke(app, words, catch_exceptions=False).exit_code == 0
    return seen[0]


def test_every_case_of_run(shared_data, plant, monkeypatch):
    monkeypatch.chdir(shared_data / "field")
    cases = json.loads((shared_data / "field/cases.json").read_text(encoding="utf-8"))["cases"]
    cases = [case for case in cases if case["words"][0] == "run"]
    assert len(cases) >= 18
    wrong = {}
    for case in cases:
        right, words = case["right"], case["words"][1:]
        if "--load" in words and "--weather" not in words:
            words += ["--weather", "synthetic"]
        try:
            values = build_scenario(plant, options_of(words)).values[right["column"]]
        except UserError as error:
            if case["id"] not in REFUSED or REFUSED[case["id"]] not in str(error):
                wrong[case["id"]] = str(error)
        else:
            if list(values) != pytest.approx(right["values"], abs=right["tolerance"]):
                wrong[case["id"]] = list(values)
    assert wrong == {}
