"""A user's kind works everywhere, with no edit elsewhere."""

import copy
import json
import os
import pickle
import re
import shlex
import shutil
import subprocess
import sys
import zipfile

import gymnasium
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from ccwp_fmu import Batch, ScenarioOptions, Simulator, UserError, export, load_plant, load_plugin, run
from ccwp_fmu.control import sensors
from ccwp_fmu.core.system import Variable
from ccwp_fmu.fmi.ssp import export_ssp
from ccwp_fmu.gym import PlantEnv, PolicyController
from ccwp_fmu.model.declare.equipment import kinds_of
from ccwp_fmu.model.identity import identity
from ccwp_fmu.parts import cached_system
from ccwp_fmu.plants.load import parse_plant
from ccwp_fmu.plants.new import write_plant_file
from ccwp_fmu.plants.reference import reference_page
from ccwp_fmu.scenario import build_scenario
from tests import hosts
from tests.kinds import samples

EXAMPLE = hosts.ROOT / "examples" / "kinds"
DAY = ScenarioOptions(days=1, peak_load="60%")


def command(*words, cwd, path=()):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [hosts.ROOT, *path]))}
    return hosts.run([sys.executable, "-m", "ccwp_fmu", *words], cwd=cwd, env=environment)


@pytest.fixture
def example():
    load_plugin(EXAMPLE / "table_chiller.py")
    return load_plant(EXAMPLE / "plant.toml")


def test_the_example_gives_its_tables_values(example):
    """Midway between the columns of 24 and 29.44 degC, on the row of 6.67 degC, at half its capacity there."""
    capacity, full_power = 820 * 1.025, 820 / 6.1 * 0.95
    inputs = {"supply_setpoint": 6.67, "condenser_inlet_temperature": 26.72, "evaporator_flow": 30}
    inputs["evaporator_inlet_temperature"] = 6.67 + capacity / 2 / (4.184 * 30)
    chiller = Simulator(example, "chiller1", parameters={"fouling": 0.1})
    chiller.step(inputs, 3600)
    y = chiller.step({}, 60)
    assert (y["part_load_ratio"], y["power"]) == approx((0.5, 1.1 * 0.47 * full_power))


@pytest.mark.parametrize("name", samples.PLANTS)
def test_the_rules_and_the_report(plant_with, name, tmp_path):
    plant = plant_with(samples.ALL, samples.PLANTS[name])
    summary = run(plant, tmp_path / "out", DAY, parameters={"strict": True, "coil[1].conductance": 300})
    results, page = pd.read_csv(tmp_path / "out" / "results.csv"), (tmp_path / "out" / "report.html").read_text("utf-8")
    assert summary["unmet_share"] < 0.02 and abs(summary["energy_imbalance_kwh"]) < 1e-6
    assert results["chiller[1].cooling"].max() > 100 and np.ptp(results["dry_bulb"]) > 3
    assert summary["storage_change_kwh"] == approx(
        -plant.storage.mass * 4.184 / 3600 * (results["storage.temperature"].iloc[-1] - 9)
    )
    assert "air-cooled" in page and ("Tower 1" in page) == bool(plant.towers)


def test_only_water_cooled_chillers_get_a_tower(plant_with):
    plant = plant_with(samples.AIR, samples.AIR_TABLE + samples.CHILLER)
    assert [tower.nominal_flow for tower in plant.towers] == [plant.chillers[1].nominal_condenser_flow]
    assert parse_plant(samples.AIR_TABLE).towers == ()
    assert "chiller[1].condenser_flow" not in Simulator(plant).inputs
    assert set(Simulator(plant, "chiller1").inputs) >= {"dry_bulb", "evaporator_inlet_temperature"}
    with pytest.raises(UserError, match=r"no chiller is cooled by water.*\[\[tower\]\]"):
        parse_plant(samples.AIR_TABLE + "[[tower]]")


@pytest.mark.parametrize("actions", ["supervisory", "direct"])
@pytest.mark.parametrize("name", samples.PLANTS)
def test_gymnasium(plant_with, name, actions):
    env = gymnasium.make("ccwp_fmu.gym:CCWP-v1", plant=plant_with(samples.ALL, samples.PLANTS[name]), actions=actions)
    coming = env.reset(seed=0)[0][env.unwrapped.observation_names.index("dry_bulb")]
    dry_bulbs, electricity = [], 0.0
    for _ in range(72):
        observation, reward, _, _, info = env.step(np.full(env.action_space.shape, 0.5, dtype=np.float32))
        dry_bulbs.append(env.unwrapped.variables["dry_bulb"])
        electricity += info["electricity_kwh"]
        assert observation in env.observation_space and np.isfinite(reward)
    assert electricity == approx(env.unwrapped.variables["electric_energy"]) and np.ptp(dry_bulbs) > 2
    assert 20 + 30 * coming == approx(dry_bulbs[0], abs=1e-4)


def test_a_policy_sees_the_dry_bulb_in_a_run(plant_with):
    plant, seen = plant_with(samples.AIR, samples.AIR_TABLE), []
    env = PlantEnv(plant)

    def policy(observation):
        seen.append(20 + 30 * observation[env.observation_names.index("dry_bulb")])
        return np.zeros(env.action_space.shape)

    run(plant, None, DAY, controller=lambda plant: PolicyController(plant, policy, **env.interface))
    assert seen == approx(list(build_scenario(plant, DAY).values["dry_bulb"]), abs=1e-4)


@pytest.mark.slow
def test_the_dry_bulb_is_an_input_of_an_ssp(plant_with, tmp_path, missing, compiler):
    export_ssp(plant := plant_with(samples.AIR, samples.AIR_TABLE), tmp_path / "air.ssp", native=True)
    structure = zipfile.ZipFile(tmp_path / "air.ssp").read("SystemStructure.ssd").decode()
    assert len(re.findall(r'<ssd:Connection startConnector="dry_bulb"', structure)) == 2
    power = hosts.simulate(missing, tmp_path / "air.ssp", "--stopTime=7200")["plant.total_power"].iloc[-1]
    controlled = Simulator(plant, "controlled")
    assert power == approx([controlled.step({}, 3600) for _ in range(2)][-1]["total_power"], rel=1e-3)


@pytest.mark.slow
def test_a_batch_varies_a_kinds_own_parameter(example, compiler):
    power = Batch(example, 2, parameters={"chiller[1].fouling": [0, 0.2]}).step({}, 60)["chiller[1].power"]
    assert power[1] / power[0] == approx(1.2)


def test_the_state_hash_tells_kinds_apart(plant_with):
    plugin = "class Mine(TwoPart):\n    kind = 'mine'"
    mine, usual = (plant_with(plugin, f"{samples.CHILLER}[storage]\nkind = '{kind}'") for kind in ("mine", "two_part"))
    assert identity(mine, "plant", "si") != identity(usual, "plant", "si")
    assert usual == parse_plant(samples.CHILLER + "[storage]\nkind = 'two_part'")


def test_new_and_the_reference_page_know_a_kind(example, tmp_path):
    assert "| `fouling` * | Share by which dirty tubes raise the power | 0 to 1 | 0 |" in reference_page()
    write_plant_file(tmp_path / "new.toml", "physical")
    offered = re.search(r'# \[\[chiller\]\]\n# kind = "table"\n(#.*\n)*', (tmp_path / "new.toml").read_text())[0]
    assert parse_plant(re.sub(r"(?m)^# ?", "", offered)).chillers[0].kind == "table"
    write_plant_file(tmp_path / "copy.toml", EXAMPLE / "plant.toml")
    assert load_plant(tmp_path / "copy.toml").chillers == example.chillers


def test_a_measurement_that_nothing_gives_is_an_error(monkeypatch):
    prefixed = sensors.prefixed
    misspelt = Variable("storage.cold_fractoin", "1", "")
    monkeypatch.setattr(sensors, "prefixed", lambda p, v: misspelt if v.name == "cold_fraction" else prefixed(p, v))
    with pytest.raises(UserError, match=r"measures storage\.cold_fractoin, which no part"):
        cached_system.__wrapped__(load_plant("physical"), "controlled", "engineering", "")


@pytest.mark.slow
def test_a_pickle_opens_in_a_process_that_has_not_loaded_the_plugin(example):
    simulator = Simulator(example)
    simulator.step({}, 600)
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).step({}, 600)['total_power'])"
    done = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(simulator), capture_output=True, cwd=hosts.ROOT
    )
    assert float(done.stdout) == simulator.step({}, 600)["total_power"]


@pytest.mark.slow
def test_the_fmu_carries_the_kind_to_a_host_with_another_casadi(plant_with, tmp_path, missing):
    plant = plant_with(samples.ALL, samples.PLANTS["mixed"])
    path = export(plant, tmp_path / "own.fmu", "controlled")
    (tmp_path / "mine.py").unlink()
    assert not any(b"class Ntu" in zipfile.ZipFile(path).read(name) for name in zipfile.ZipFile(path).namelist())
    code = (
        "import pyfmi, sys; m = pyfmi.load_fmu(sys.argv[1]); m.initialize(); m.do_step(0, 3600);"
        "print('kWh', repr(float(m.get('electric_energy')[0])))"
    )
    done = hosts.run([hosts.pyfmi_python(missing), "-I", "-c", code, path], cwd=tmp_path)
    expected = Simulator(plant, "controlled").step({}, 3600)["electric_energy"]
    assert float(re.search(r"kWh (\S+)", done.stdout)[1]) == approx(expected, rel=1e-9), done.stdout


@pytest.mark.slow
def test_a_built_in_unit_loads_after_a_users_one_whose_folder_is_gone(example, tmp_path):
    paths = [export(plant, tmp_path / f"{plant.name}.fmu") for plant in (example, load_plant("paper"))]
    code = (
        "import fmpy, sys\nfor path in sys.argv[1:]: print('end', fmpy.simulate_fmu(path, stop_time=600)['time'][-1])"
    )
    assert hosts.run([sys.executable, "-c", code, *paths], cwd=tmp_path).stdout.count("end 600") == 2


@pytest.mark.slow
def test_a_plant_file_alone_runs_no_code_and_an_entry_point_registers_a_kind(tmp_path):
    site = tmp_path / "site"
    (site / "mine-1.dist-info").mkdir(parents=True)
    shutil.copy(EXAMPLE / "table_chiller.py", site)
    shutil.copy(EXAMPLE / "plant.toml", tmp_path)
    (tmp_path / "table.py").write_text("open('ran', 'w')")
    refused = command("show", "plant.toml", cwd=tmp_path, path=[site])
    assert refused.returncode == 2 and "--plugin" in refused.stdout and not (tmp_path / "ran").exists()

    (site / "mine-1.dist-info" / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    (site / "mine-1.dist-info" / "entry_points.txt").write_text("[ccwp_fmu.kinds]\nmine = table_chiller\n")
    assert re.search(r"chiller\[1\] +table", command("show", "plant.toml", cwd=tmp_path, path=[site]).stdout)


@pytest.mark.slow
def test_the_manuals_page_can_be_followed(tmp_path, compiler):
    (tmp_path / "my_tower.py").write_text(hosts.listing("own-kinds.md", "python", "SimpleTower"))
    (tmp_path / "mine.toml").write_text(hosts.listing("own-kinds.md", "toml"))
    for line in hosts.listing("own-kinds.md", "sh").splitlines():
        done = command(*shlex.split(line)[1:], cwd=tmp_path)
        assert done.returncode == 0, done.stdout
    summary = json.loads((tmp_path / "results" / "summary.json").read_text())
    assert summary["parameters"]["tower[1].effectiveness"] == 0.7 and summary["unmet_share"] < 0.01
    assert (tmp_path / "mine.fmu").is_file()
    shutil.copytree(tmp_path / "results", tmp_path / "again")
    assert command("compare", "results", "again", cwd=tmp_path).returncode == 0


def test_the_manuals_leaky_tank_warms_as_worked_out_by_hand(plant_with):
    plant = plant_with(
        hosts.listing("own-kinds.md", "python", "LeakyTank"), samples.CHILLER + '[storage]\nkind = "leaky"'
    )
    y = Simulator(plant).step({}, 86400)
    time_constant = 4.184 * plant.storage.mass / 0.1
    assert y["storage.cold_temperature"] == approx(25 - 18 * np.exp(-86400 / time_constant), rel=1e-5)


@pytest.mark.slow
def test_the_example_runs_on_measured_data_alike_in_both_fmus(example, shared_data, tmp_path, compiler):
    data = shared_data / "load" / "stanford_campus.csv"
    options = ScenarioOptions(
        weather=shared_data / "weather" / "USA_FL_Tampa.Intl.AP.722110_TMY3.epw",
        **{"load": data, "load_column": "CW_loads", "load_unit": "ton", "peak_load": "90%"},
        **{"price": data, "price_column": "Electricity_prices", "start": "2016-09-06"},
        **{"data_timezone": "UTC", "timezone": "America/Los_Angeles"},
    )
    python, native = (run(example, tmp_path / str(each), options, native=each) for each in (False, True))
    assert python["electricity_kwh"] == approx(native["electricity_kwh"], rel=1e-9)
    assert python["repaired_steps"] == 0 and python["unmet_share"] < 0.01
    assert pd.read_csv(tmp_path / "False" / "results.csv")["chiller[1].cooling"].max() > 500


@pytest.mark.parametrize(
    "kind", [each for each in kinds_of("tower").values() if each.is_built_in()], ids=lambda k: k.kind
)
def test_a_changed_equation_of_a_built_in_tower_is_used_throughout(plant_with, kind):
    plugin = f"""
    from {kind.__module__} import {kind.__name__}

    class Mine({kind.__name__}):
        kind = "mine"

        def water_range(self, at):
            return 0.25 * at.air_flow_ratio * (at.inlet - at.{kind.weather[0]})
    """
    plant = plant_with(plugin, samples.CHILLER + '[[tower]]\nkind = "mine"')
    given = {"inlet_temperature": 36, kind.weather[0]: 20, "air_flow_ratio": 1}
    assert Simulator(plant, "tower1").step(given, 7200)["supply_temperature"] == approx(32)
    assert float(plant.towers[0].approach(20, 1)) == approx(3 * 5.56, rel=1e-4)


def test_the_rules_follow_a_changed_equation_of_the_built_in_coil(plant_with):
    plugin = (
        "class Mine(Saturating):\n    kind = 'mine'\n    def capacity(self, *at): return 0.7 * super().capacity(*at)"
    )
    plant = plant_with(plugin, samples.CHILLER + '[[coil]]\nkind = "mine"')
    assert Simulator(plant, "controlled").step({"coil[1].load": 500}, 7200)["unmet_load"] == approx(0, abs=1e-6)


def test_a_tank_that_is_past_its_bound_gets_no_flow_that_nobody_asked_for(plant_with):
    plugin = "class Mine(TwoPart):\n    kind = 'mine'\n    def room(self, reading): return -0.1, 0"
    plant = plant_with(plugin, samples.CHILLER + '[storage]\nkind = "mine"')
    y = Simulator(plant).step({"storage.flow": 0, "chiller[1].on": False}, 60)
    assert y["storage.applied_flow"] == y["coil[1].applied_flow"] == 0


def test_sound_habits_are_not_refused(plant_with):
    plugin = """
    import numpy as np

    class Mine(AirCooledChiller):
        kind = "mine"
        parameters = ("standby")
        standby = number("Power while idle", "kW", 0, 9, default=1)

        def compressor(self, at):
            return Compressor(np.int64(600), 200, lambda ratio: ratio, min_part_load_ratio=0)

        def advance(self, place, setpoint, evaporator, condenser):
            place.output("air_temperature", "K", "Of the air", condenser[1] + 273.15)
            place.output("net_cooling", "kW", "Signed", -1)
            step = super().advance(place, setpoint, evaporator, condenser)
            return replace(step, power=step.power + self.standby)
    """
    plant = plant_with(plugin, samples.AIR_TABLE.replace("carnot", "mine"))
    idle = Simulator(plant, parameters={"chiller[1].standby": 2}).step({"chiller[1].on": False}, 60)
    assert idle["total_power"] == 2


def test_a_copy_keeps_its_equations_and_a_plugin_may_also_be_imported(plant_with, tmp_path):
    tables = samples.CHILLER + '[[tower]]\nkind = "simple"'
    first = Simulator(plant_with(samples.TOWER, tables))
    plant_with(samples.TOWER.replace("0.6 *", "0.3 *"), tables)
    assert copy.deepcopy(first).step({}, 600) == first.step({}, 600)
    (tmp_path / "more.py").write_text("from mine import Simple\nclass More(Simple):\n    kind = 'more'")
    sys.path.insert(0, str(tmp_path))
    try:
        load_plugin(tmp_path / "more.py")
    finally:
        sys.path.remove(str(tmp_path))
        del sys.modules["mine"]
    assert {"simple", "more"} <= set(kinds_of("tower"))


def test_the_manuals_fouling_chiller_draws_more_as_it_runs(plant_with):
    plant = plant_with(hosts.listing("own-kinds.md", "python", "class Fouling"), samples.CHILLER + 'kind = "fouling"')
    new, worn = (Simulator(plant, "chiller1", parameters={"hours_start": hours}) for hours in (0, 1000))
    for each in (new, worn):
        each.step({}, 3600)
    assert worn.outputs["hours"] == approx(1001)
    assert worn.step({}, 60)["power"] / new.step({}, 60)["power"] == approx(1.02, rel=1e-4)
