"""A program that follows a release's manual still finds every name, number and argument."""

import pkgutil

import pytest

import ccwp_fmu
from tests.release import interface
from tests.release.pins import LAST, PLANTS, RELEASES, assert_as_released, released

BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
# Each of these changes has its upgrade step in CHANGELOG.md.
RENUMBERED = ("external",)  # its coil has become metered
RETIRED = ("default_curves",)  # a file that has it still opens
NEW_DEFAULTS = {"paper": "detailed", "'paper'": "'detailed'", "'physical'": "'detailed'"}


@pytest.mark.parametrize("name", PLANTS[LAST])
def test_every_part_keeps_its_variables_and_their_value_references(name, tmp_path):
    for case in (each for each in released(LAST, "variables") if each.split()[0] == name):
        now = interface.variables(*case.split(), tmp_path)
        references = [each["valueReference"] for each in now.values()]
        assert len(set(references)) == len(references)
        for release in RELEASES:
            then = released(release, "variables").get(case, {})
            if name in RENUMBERED:
                then = {key: facts | {"valueReference": now[key]["valueReference"]} for key, facts in then.items()}
            assert_as_released(now, then, f"{release} {case}")


@pytest.mark.slow
def test_the_native_fmu_has_the_same_variables(compiler, tmp_path):
    now = interface.variables("detailed", "controlled", "si", tmp_path, native=True)
    assert_as_released(now, released(LAST, "variables")["detailed controlled si"])


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] if "sb3" in name else []) for name in released(LAST, "names")]
)
def test_every_documented_call_is_still_valid(name, missing):
    try:
        pkgutil.resolve_name(name)
    except ModuleNotFoundError as error:
        if not (error.name or "").startswith("stable_baselines3"):
            raise
        missing(str(error))
    if (then := released(LAST, "names")[name]) is None:
        return
    parameters = interface.parameters(name)
    now = {each["name"]: each for each in parameters}
    for position, old in enumerate(then):
        if old["kind"].startswith("VAR_"):
            assert old["kind"] in [each["kind"] for each in parameters], old
            continue
        new = now.pop(old["name"])
        assert new["kind"] in (old["kind"], "POSITIONAL_OR_KEYWORD"), old
        assert old["default"] is None or new["default"] == NEW_DEFAULTS.get(old["default"], old["default"]), old
        assert old["kind"] not in BY_POSITION or parameters.index(new) == position, old
    assert [each for each in now.values() if each["default"] is None and not each["kind"].startswith("VAR_")] == []


def test_errors_and_observations_keep_their_bases():
    assert issubclass(ccwp_fmu.StepError, ccwp_fmu.UserError) and issubclass(ccwp_fmu.UserError, ValueError)
    assert issubclass(ccwp_fmu.Observation, dict)


def test_every_table_of_a_plant_file_keeps_its_keys():
    then = {table: {key: True for key in keys if key not in RETIRED} for table, keys in released(LAST, "keys").items()}
    assert_as_released(interface.documented_keys(), then)


def test_every_command_keeps_its_flags_and_requires_no_new_one():
    now = interface.flags()
    for command, then in released(LAST, "flags").items():
        for flag, facts in then.items():
            default = NEW_DEFAULTS.get(facts["default"], facts["default"])
            assert now[command].get(flag) == facts | {"default": default}, (command, flag)
        assert [flag for flag, facts in now[command].items() if facts["required"] and flag not in then] == []


@pytest.mark.parametrize("name", interface.ENVIRONMENTS)
def test_an_environment_keeps_its_actions_and_observations(name):
    assert_as_released(interface.environment_names(name), released(LAST, "environments")[name])
