"""Under given commands, `paper` and `physical` give every release's numbers."""

import pytest

from tests.release import trajectories
from tests.release.pins import FROZEN, RELEASES, assert_as_released, released


def check(now, case):
    for release in RELEASES:
        assert_as_released(now, released(release, "trajectories")[case], release)


@pytest.mark.parametrize("name", FROZEN)
def test_a_run_under_a_table_of_commands(name, native, tmp_path):
    check(trajectories.run_commands(name, tmp_path, native), name)


@pytest.mark.parametrize("case", trajectories.STEPPED)
def test_steps_under_abusive_inputs(case):
    check(trajectories.stepped(case), case)
