import copy
import math
import pickle
import subprocess
import sys
from dataclasses import replace

import pytest

from ccwp_fmu import Simulator, UserError, load_plant
from ccwp_fmu.parts import build_system


def test_inputs_left_out_keep_their_values():
    simulator = Simulator(load_plant("paper"))
    simulator.step({"coil[1].load": 1000.0}, 600.0)
    assert simulator.step({}, 600.0)["cooling_energy"] == pytest.approx(1000 / 3)
    assert simulator.reset()["cooling_energy"] == 0
    assert simulator.inputs["coil[1].load"] == 1534


@pytest.mark.parametrize(
    ("inputs", "h", "message"),
    [
        ({"wet_bulb": 1, "coil[1].laod": 1}, 60, r"Did you mean 'coil\[1\].load'"),
        ({"wet_bulb": "warm"}, 60, "wet_bulb is 'warm'"),
        ({"wet_bulb": 1}, -1, "not negative"),
        ({}, math.nan, "finite length"),
        ({}, math.inf, "finite length"),
        ({}, 1e300, "more than 10,000,000 internal steps"),
    ],
)
def test_a_mistake_changes_nothing(inputs, h, message):
    simulator, untouched = Simulator(load_plant("paper")), Simulator(load_plant("paper"))
    with pytest.raises(UserError, match=message):
        simulator.step(inputs, h)
    assert simulator.step({}, 60) == untouched.step({}, 60)


def test_a_million_internal_steps_and_none():
    simulator = Simulator(load_plant("physical"), "tower1")
    assert simulator.step({}, 0) == simulator.reset()
    assert simulator.step({"wet_bulb": 25.5}, 6e7)["supply_temperature"] == pytest.approx(29.44)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parameters": {"storage.mas": 1}}, "Did you mean 'storage.mass'"),
        ({"parameters": {"storage.mass": -1}}, "storage.mass is -1"),
        ({"parameters": {"coil[1].time_constant": 59}}, "60 to 1e"),
        ({"part": "chiller3"}, "chiller1 to chiller2"),
        ({"units": "imperial"}, "engineering or si"),
    ],
)
def test_wrong_arguments(arguments, message):
    with pytest.raises(UserError, match=message):
        Simulator(load_plant("physical"), **arguments)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_goes_its_own_way(duplicate):
    original = Simulator(load_plant("physical"), "controlled", parameters={"storage.mass": 5e4})
    original.step({"coil[1].load": 2600}, 900)
    twin = duplicate(original)
    assert twin.step({}, 3600) == original.step({}, 3600)
    twin.step({}, 600)
    assert twin.outputs["cost"] > original.outputs["cost"]


def test_the_identity_of_a_plant_never_changes():
    """Stored states name their plant by it."""
    paper = load_plant("paper")
    assert build_system(paper).identity == "fc168644a7808683ad4f341f5d0cb27be149b65b6b4f40fd4a60187deb9c2c41"
    assert build_system(replace(paper, name="other")).identity == build_system(paper).identity
    assert build_system(replace(paper, max_step=30.0)).identity != build_system(paper).identity


def test_importing_the_package_and_its_command_line_loads_nothing_heavy():
    heavy = {"casadi", "pandas", "gymnasium", "fmpy", "plotly"}
    code = f"import sys, ccwp_fmu.cli; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"
