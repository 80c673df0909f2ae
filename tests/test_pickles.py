"""What today's code pickles: plain data with a version, which names no class that may move."""

import copy
import dataclasses
import importlib.util
import operator
import pickle
import pickletools
import pkgutil
import subprocess
import sys

import numpy as np
import pytest

import ccwp_fmu
from ccwp_fmu import UserError, kinds, stored
from ccwp_fmu.gym import PlantEnv, PlantVectorEnv, PolicyController
from ccwp_fmu.model.declare import equipment
from tests import hosts, public_names
from tests.release import rarer
from tests.release import stored as cases
from tests.release.pins import LAST, PLANTS, plant_named

ENTRY_POINT = "ccwp_fmu.stored:open_record"
LIBRARIES = ("__builtin__", "_codecs", "_operator", "numpy", "gymnasium")


def names_in(value):
    """Protocol 2 writes each name as one instruction."""
    instructions = pickletools.genops(pickle.dumps(value, 2))
    return {name.replace(" ", ":") for code, name, _ in instructions if code.name == "GLOBAL"}


def played(env):
    env.reset(seed=3)
    cases.play(env, 30)
    return env


def rules():
    controller = ccwp_fmu.RuleBasedController(plant_named("detailed"))
    controller.step({"price": 0.1}, 600)
    return controller


def billed(make, **options):
    drawn = {"forecast": "noisy", "forecast_hours": 2, "parameter_spread": 0.1, "outage": ["tower[2]"]}
    return played(make(plant="physical", episode_days=1, **rarer.tariff_options(), **drawn, **options))


THINGS = {
    "plants": lambda: [plant_named(name) for name in PLANTS[LAST]],
    "pieces": lambda: [list(vars(plant_named(name)).values()) for name in PLANTS[LAST]],
    "simulator": lambda: ccwp_fmu.Simulator(plant_named("physical")),
    "batch": lambda: ccwp_fmu.Batch(plant_named("physical"), 2),
    "rules": rules,
    "policy": lambda: PolicyController(plant_named("physical"), operator.neg, observe_meter=True),
    "options": cases.scenario_options,
    "pictured": lambda: played(PlantEnv("physical", render_mode="rgb_array")),
    "billed": lambda: billed(PlantEnv),
    "vector": lambda: billed(PlantVectorEnv, num_envs=2),
}


@pytest.fixture
def thing(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return THINGS[request.param]()


@pytest.mark.parametrize("thing", THINGS, indirect=True)
def test_a_pickle_names_only_what_is_documented_and_has_a_version(thing, monkeypatch):
    listed = public_names.listed()
    documented = [pkgutil.resolve_name(f"{at}:{name}") for at in ("ccwp_fmu", "ccwp_fmu.gym") for name in listed[at]]
    ours = {name for name in names_in(thing) if not name.startswith(LIBRARIES)}
    others = {name for name in ours if pkgutil.resolve_name(name) not in documented}
    assert others <= {ENTRY_POINT, "ccwp_fmu.batch:BatchState"}

    with monkeypatch.context() as later:
        later.setattr(stored, "FORMAT", stored.FORMAT + 1)
        content = pickle.dumps(thing)
    with pytest.raises(UserError, match=rf"has format {stored.FORMAT + 1}, and .* Upgrade ccwp-fmu"):
        pickle.loads(content)


@pytest.mark.parametrize("thing", ["plants", "pieces", "options"], indirect=True)
def test_a_record_comes_back_equal(thing):
    again = pickle.loads(pickle.dumps(thing))
    assert again == thing and repr(again) == repr(thing)


@pytest.mark.parametrize(("later", "named"), [({"kind": "hybrid"}, "the kind hybrid"), ({"plume": 1.0}, "plume")])
def test_a_kind_or_a_key_of_a_later_version_is_refused(later, named):
    entry, (version, table, fields, own_kind) = plant_named("physical").__reduce__()
    with pytest.raises(UserError, match=f"tower has {named}, which this version lacks"):
        entry(version, table, fields | {"towers": (fields["towers"][0] | later,)}, own_kind)


def test_a_pickled_plant_takes_the_states_of_its_file():
    plant = plant_named("cold")
    one, other = (ccwp_fmu.Simulator(each).system for each in (plant, pickle.loads(pickle.dumps(plant))))
    assert (one.identity, one.origin) == (other.identity, other.origin) and one.origin


@pytest.mark.parametrize("thing", ["pictured", "billed", "vector"], indirect=True)
def test_an_environment_goes_on_alike_when_its_files_are_gone(thing, tmp_path):
    thing.note = "of the user's"
    content, twin = pickle.dumps(thing), copy.copy(thing)
    for path in tmp_path.iterdir():
        path.unlink()
    again = pickle.loads(content)
    sequels = [(cases.play(each, 18), each.reset(), cases.play(each, 2)) for each in (thing, again, twin)]
    np.testing.assert_equal(sequels[1], sequels[0])
    np.testing.assert_equal(sequels[2], sequels[0])
    assert again.note == thing.note


@pytest.fixture
def own_kinds(monkeypatch):
    """What a test registers is forgotten after it."""
    equipment.import_built_in_kinds()
    for role, known in list(equipment._kinds.items()):
        monkeypatch.setitem(equipment._kinds, role, dict(known))


def test_a_kind_that_is_defined_in_a_script_is_pickled_by_its_class(own_kinds, monkeypatch):
    class Fouled(kinds.YorkCalc):
        kind = "fouled"
        fouling = kinds.number("Share", "", 0, 1, default=0.1)

    Fouled.__qualname__ = "Fouled"
    monkeypatch.setitem(globals(), "Fouled", Fouled)
    plant = plant_named("physical")
    tower = Fouled(**vars(plant.towers[0]) | {"kind": "fouled", "fouling": 0.3})
    plant = dataclasses.replace(plant, towers=(tower, *plant.towers[1:]))
    assert pickle.loads(pickle.dumps(plant)) == plant == copy.deepcopy(plant)
    assert names_in(plant) == {ENTRY_POINT, f"{__name__}:Fouled"}


def test_a_plugins_kind_is_loaded_again_or_missed_by_name(own_kinds, tmp_path):
    path = tmp_path / "mine.py"
    path.write_text("from ccwp_fmu.kinds import YorkCalc\nclass Mine(YorkCalc):\n    kind = 'mine'\n")
    ccwp_fmu.load_plugin(path)
    fields = vars(plant_named("physical").towers[0]) | {"kind": "mine"}
    tower = equipment._kinds["tower"].pop("mine")(**fields)
    arguments = pickle.dumps((str(path), "tower", fields), 2)[2:-1]
    of_release = b"cccwp_fmu.plants.plugins\nrestore_record\n" + arguments + b"R."
    for content in (pickle.dumps(tower), of_release):
        again = pickle.loads(content)
        assert vars(again) == fields and type(again) is equipment._kinds["tower"].pop("mine")
    path.write_text(path.read_text().replace("'mine'", "'another'"))
    with pytest.raises(UserError, match=r"tower whose kind .*mine\.py does not define"):
        pickle.loads(pickle.dumps(tower))


def test_only_the_modules_that_the_releases_pickles_name_are_made_up():
    assert importlib.util.find_spec("ccwp_fmu.model.kinds.chiller.eir")
    assert not any(map(importlib.util.find_spec, ("ccwp_fmu.errors", "ccwp_fmu.study.driver", "ccwp_fmu.model.pum")))
    assert importlib.util.find_spec("ccwp_fmu.gym.days").origin.endswith("days.py")


def test_the_package_imports_no_heavy_library_for_its_pickles():
    code = "import sys, ccwp_fmu; assert not {'numpy', 'casadi'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, cwd=hosts.ROOT)


def test_a_policy_that_is_pickled_before_every_step_decides_the_same(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = ccwp_fmu.ScenarioOptions(days=0.5, **rarer.tariff_options() | {"step": 3600})

    def new(plant):
        """Its one action is what it sees of the meter."""
        last = operator.itemgetter(slice(-1, None))
        return PolicyController(plant, last, decisions=["supply_setpoint"], observe_meter=True)

    class Pickled:
        def __init__(self, plant):
            self.controller = new(plant)

        def step(self, observation, h):
            self.controller = pickle.loads(pickle.dumps(self.controller))
            return self.controller.step(observation, h)

    one, other = (ccwp_fmu.run("physical", None, scenario, controller=each) for each in (new, Pickled))
    assert one["electricity_kwh"] == other["electricity_kwh"] and one["bill"] == other["bill"]
