"""The `ice` tank: what making ice costs, that nothing freezes, and that the rules run it."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest

from ccwp_fmu import Batch, Simulator, export
from ccwp_fmu.core.errors import UserError
from ccwp_fmu.fmi.driver import FmuDriver
from ccwp_fmu.model.declare.equipment import kinds_of
from ccwp_fmu.parts import build_system
from ccwp_fmu.plants import trial
from ccwp_fmu.plants.load import parse_plant
from tests.model.tank_rig import CHILLER, plant_with, run

ICE = '[storage]\nkind = "ice"\n'
PLANT = f"format = 2\n{CHILLER}count = 2\n{ICE}"


def test_a_full_tank_gives_its_capacity_at_the_setpoint():
    plant = plant_with("capacity = 5000\ncold_fraction_start = 1\nloss_rate = 0", "ice")
    y = run(plant, [(-20, -5.6, 13)] * 2000, 60, setpoint=7)
    assert y["stored_cooling"][0] == pytest.approx(5000, rel=1e-5)
    holdup = 85.97 * 90 * 4.184 * 6 / 3600  # the glycol at the outlet warms from 7 to 13 degC
    assert np.sum(20 * 4.184 * (13 - y["cold_temperature"][:-1])) / 60 == pytest.approx(5000 + holdup, rel=1e-4)
    assert y["cold_temperature"][:400] == pytest.approx(7) and y["cold_temperature"][-1] == pytest.approx(13)


def test_a_tank_that_stands_melts_at_its_loss_rate():
    y = run(plant_with("loss_rate = 0.001", "ice"), [(0, 7, 12)] * 600, 60)
    assert y["cold_fraction"][-1] == pytest.approx(0.5 - 0.01)


@pytest.mark.parametrize("kind", [name for name, each in kinds_of("chiller").items() if each.is_built_in()])
def test_every_chiller_pays_for_glycol_and_for_ice(kind):
    def at_capacity(storage, inlet):
        chiller = Simulator(parse_plant(f'format = 2\n{CHILLER}kind = "{kind}"\n{storage}'), "chiller1")
        given = {"supply_setpoint": 4, "evaporator_inlet_temperature": inlet, "condenser_inlet_temperature": 25}
        return chiller.step({name: value for name, value in given.items() if name in chiller.inputs}, 3600)

    water, glycol = at_capacity("", 13), at_capacity(ICE, 13)
    assert water["limit"] == glycol["limit"] == 2
    assert 0.96 < glycol["cooling"] / water["cooling"] < 0.99
    assert glycol["pump_power"] / water["pump_power"] == pytest.approx(1.0475 * 1.2465)

    def steady(commands):
        plant = Simulator(parse_plant(f'format = 2\n{CHILLER}kind = "{kind}"\n{ICE}capacity = "1e6 kWh"\n'))
        plant.step(commands, 3600)
        y = plant.step(commands, 600)
        return y["evaporator_heat"], y["evaporator_heat"] / y["chiller_power"], y["chiller_supply_temperature"]

    usual = steady({"coil[1].load": 3000, "supply_setpoint": 4})
    ice = steady({"coil[1].load": 0, "coil[1].flow": 0, "storage.flow": 85})
    print(f"{kind}: {ice[0] / usual[0]:.0%} of the capacity, {ice[1] / usual[1]:.0%} of the COP at {ice[2]:.1f} degC")
    assert ice[2] < -2 and ice[0] < 0.8 * usual[0] and ice[1] < 0.85 * usual[1]


def test_the_penalties_are_as_by_hand():
    glycol = plant_with("glycol_share = 0.3", "ice").glycol
    assert glycol.capacity_factor(-6) == pytest.approx(0.964 * 0.63)
    carnot = [(36.96 - (leaving - 2)) / (leaving - 2 + 273.15) for leaving in (-6, 4)]
    assert glycol.eir_factor(-6, 29.4) == pytest.approx(1.007 / 0.964 * carnot[0] / carnot[1])


@pytest.mark.parametrize(
    "more", ['capacity = "20 kWh"', "capacity = 500\n[economizer]", "[distribution]\npipe_length = 2000"]
)
def test_no_command_freezes_a_coil_or_a_tower_or_makes_heat(more):
    plant = parse_plant(PLANT + more)
    system = build_system(plant)
    y = trial.play(system, np.repeat(trial.random_inputs(system, 600, seed=3), 5, axis=0), 60)
    trial.check_balance(plant, y, 60)
    coldest = {name: values.min() for name, values in y.items() if name.endswith("temperature")}
    assert -5.6 - 1e-9 < min(coldest.values()) < -3
    water = [value for name, value in coldest.items() if name.startswith(("coil", "load")) or "condenser" in name]
    assert min(water) > 0 and coldest["load_supply_temperature"] > 4 - 1e-9


@pytest.mark.parametrize(
    ("keys", "said"), [("capacity = 1e4\nmass = 1e5", "Keep one"), ("glycol_share = 0.2", "freezes at -7.8")]
)
def test_keys_that_do_not_go_together_are_refused(keys, said):
    with pytest.raises(UserError, match=said):
        plant_with(keys, "ice")


def days_under_the_rules(price_swing, peak=3000, more=""):
    plant = Simulator(parse_plant(PLANT + more), "controlled")
    waves = np.sin(np.arange(24 * 6) * math.pi / 12)
    given = [{"coil[1].load": peak * (0.55 + 0.45 * w), "price": 0.1 + price_swing * w} for w in waves]
    y = pd.DataFrame([dict(plant.step(each, 3600)) for each in given])
    assert not y["repairs"].any()
    return y[24 * 3 :]


@pytest.mark.parametrize("more", ["", "[economizer]"])
def test_the_rules_make_ice_when_it_pays_and_the_coils_never_notice(more):
    y = days_under_the_rules(0.07, more=more)
    assert np.ptp(y["storage.cold_fraction"]) > 0.3 and y["chiller_supply_temperature"].min() < -4
    assert y["unmet_load"].sum() < 1e-3 * y["cooling_delivered"].sum()
    assert y["load_supply_temperature"].between(7, 8.5).all()


def test_the_rules_make_no_ice_for_a_small_gain_unless_the_chillers_fall_short():
    assert not days_under_the_rules(0.015)["storage.making_ice"].any()
    y = days_under_the_rules(0, peak=4400)
    assert y["storage.making_ice"].any() and y["storage.applied_flow"].min() < 0


@pytest.mark.slow
@pytest.mark.parametrize("actions", ["supervisory", "direct"])
def test_an_agent_can_make_and_melt_ice(actions):
    from ccwp_fmu.gym import PlantEnv

    env = PlantEnv(parse_plant(PLANT), actions=actions)
    env.action_space.seed(0)
    env.reset(seed=0)
    ice, repairs = [], []
    for _ in range(140):
        observation, *_ = env.step(env.action_space.sample())
        assert observation in env.observation_space
        ice.append(observation[env.observation_names.index("storage.cold_fraction")])
        repairs.append(env.variables["repairs"])
    assert np.diff(ice).max() > 1e-3 and np.diff(ice).min() < -1e-3
    assert actions == "direct" or not any(repairs)


def test_the_rules_make_ice_beside_an_external_coil():
    plant, rows = Simulator(parse_plant(f"{PLANT}[[coil]]\nexternal = true"), "controlled"), []
    for wave in np.sin(np.arange(24 * 4) * math.pi / 12):
        given = {"coil[1].flow": 60 + 50 * wave, "coil[1].external_return_temperature": 13, "price": 0.1 + 0.07 * wave}
        rows.append(dict(plant.step(given, 3600)))
    y = pd.DataFrame(rows)
    assert not y["repairs"].any() and y["storage.making_ice"].any() and y["coil[1].supply_temperature"].min() > 7 - 1e-9


@pytest.mark.slow
def test_the_rules_give_the_same_cycle_in_every_engine_and_after_a_restore(tmp_path, compiler):
    plant = parse_plant(PLANT)
    waves = np.sin(np.arange(60) * math.pi / 12)
    given = [{"coil[1].load": 1650 + 1350 * w, "price": 0.1 + 0.07 * w} for w in waves]

    def charges(engine, rows=given):
        outputs = [dict(engine.step(each, 3600)) for each in rows]
        assert not any(np.any(each["repairs"]) for each in outputs)
        return [float(np.ravel(each["storage.cold_fraction"])[-1]) for each in outputs]

    simulator = Simulator(plant, "controlled")
    wanted, saved = charges(simulator, given[:42]), pickle.dumps(simulator)
    wanted += charges(simulator, given[42:])
    assert charges(pickle.loads(saved), given[42:]) == wanted[42:] and np.diff(wanted).max() > 0.02
    assert charges(Batch(plant, 3, part="controlled")) == pytest.approx(wanted, abs=1e-7)
    for native in (False, True):
        with FmuDriver(export(plant, tmp_path / f"{native}.fmu", part="controlled", native=native)) as fmu:
            assert charges(fmu) == pytest.approx(wanted, abs=1e-7)
