"""A metered external coil: the plant takes up all the heat that the building counts."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ccwp_fmu
from ccwp_fmu.parts import build_system
from ccwp_fmu.plants.load import parse_plant
from tests import hosts

SMALL = ccwp_fmu.load_plant(hosts.ROOT / "examples" / "modelica" / "too_small.toml")
AMPLE = ccwp_fmu.load_plant("physical").with_external_coils()
UNMETERED = replace(SMALL, coils=(replace(SMALL.coils[0], metered=False),))
FLOW, RETURN, COUNT = "coil[1].flow", "coil[1].external_return_temperature", "coil[1].external_energy"
OWED = "coil[1].owed_energy"
CHILLER = "[[chiller]]\nnominal_capacity = 1500\nnominal_cop = 6\n"


def run_zone(advance, steps, *, late=False, days=10, fan=(7, 19), gain=1000, specific_heat=4.184):
    """The manual's zone. With `late`, the plant steps first, on what the zone sent in the step before."""
    zone, supply, count, time, sent, rows = 24.0, 7.0, 0.0, 0.0, {}, []
    for step in itertools.cycle(steps):
        on = fan[0] <= time / 3600 % 24 < fan[1]
        flow = on * min(max(40 * (zone - 23), 0), 70)
        returned = supply + 0.5 * (zone - supply)
        heat = specific_heat * flow * (returned - supply)
        zone += step * (on * gain - heat) / 1e6
        count += heat * step / 3600
        earlier, sent = sent, {FLOW: flow, RETURN: returned, COUNT: count}
        outputs = advance(earlier if late else sent, step)
        supply, time = outputs["coil[1].supply_temperature"], time + step
        rows.append({**outputs, **sent, "zone": zone, "heat": heat, "step": step})
        if time >= days * 86400:
            return pd.DataFrame(rows)


def controlled(plant=SMALL, **parameters):
    return ccwp_fmu.Simulator(plant, "controlled", parameters=parameters).step


def unwired(advance):
    return lambda inputs, step: advance({name: inputs[name] for name in inputs if name != COUNT}, step)


def gap(results):
    return results["cooling_energy"].iloc[-1] / results[COUNT].iloc[-1] - 1


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("steps", [[60], [300], [900], [600, 60, 60, 180, 900]], ids=str)
def test_a_plant_that_falls_short_takes_up_all_the_heat(steps, late):
    results = run_zone(controlled(), steps, late=late)

    assert abs(gap(results)) < 1e-3
    assert results["coil[1].supply_temperature"].max() > 15
    assert results["load_return_temperature"].between(6.9, max(results[RETURN]) + 3).all()


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("step", [300, 900])
def test_three_signals_lose_no_heat_either(step, late):
    advance = controlled(**{"coil[1].signals_late": True}) if late else controlled()

    assert abs(gap(run_zone(unwired(advance), [step], late=late))) < 0.005


def test_it_is_the_meter_that_closes_that_gap():
    assert gap(run_zone(unwired(controlled(UNMETERED)), [900])) < -0.03


@pytest.mark.parametrize("version", [1, 2])
def test_an_external_coil_is_metered_unless_the_file_says_no(version):
    tables = "[[coil]]\nexternal = true\n[[coil]]\nexternal = true\nmetered = false\n[[coil]]\n"
    plant = parse_plant(f"format = {version}\n{tables}{CHILLER}")

    assert [coil.metered for coil in plant.coils] == [True, False, False]
    assert [coil.metered for coil in plant.with_external_coils().coils] == [True, False, True]


@pytest.mark.parametrize("late", [False, True])
def test_a_fan_that_never_stops_leaves_no_step_uncounted(late):
    """One step of 900 s is 1% of this day."""
    assert abs(gap(run_zone(controlled(AMPLE), [900], late=late, days=1, fan=(0, 24)))) < 1e-4


@pytest.mark.parametrize("specific_heat", [3.6, 4.3])
def test_the_count_holds_for_another_fluid(specific_heat):
    results = run_zone(controlled(), [600, 60, 300], days=3, specific_heat=specific_heat)

    assert abs(gap(results)) < 1e-3
    assert (results["cooling_energy"] <= results[COUNT] + 1e-6).all()


@pytest.mark.parametrize("late", [False, True])
def test_the_supply_does_not_ring_when_the_tank_runs_out(late):
    results = run_zone(controlled(), [900], late=late, days=1, fan=(0, 24), gain=1200)

    supply = results["coil[1].supply_temperature"]
    assert supply.iloc[-1] > 20
    assert supply[(supply > 8).idxmax() :].is_monotonic_increasing


def test_the_plants_own_heat_balance_closes():
    simulator = ccwp_fmu.Simulator(SMALL, "controlled")
    stored = simulator.outputs["stored_heat"]
    results = run_zone(simulator.step, [900], days=2)

    net = results["cooling_delivered"] + results["chiller_power"] - results["heat_to_air"]
    assert (net * results["step"]).sum() / 3600 == pytest.approx(results["stored_heat"].iloc[-1] - stored, abs=1e-6)


def test_with_nothing_wired_to_the_count_flow_and_return_give_the_heat():
    simulator = ccwp_fmu.Simulator(AMPLE, "controlled")
    for flow in (30, 0, 30):
        outputs = simulator.step({FLOW: flow, RETURN: 13}, 3600)
    outputs = simulator.step({}, 600)

    assert outputs["coil[1].cooling"] == pytest.approx(4.184 * 30 * (13 - 7), rel=1e-3)


@pytest.mark.parametrize(
    ("factor", "cause"), [(3.6e6, "in J or kJ"), (3600, "in J or kJ"), (1 / 3.6e6, "unit"), (-1, "sign")]
)
def test_a_total_in_another_unit_is_refused(factor, cause):
    advance = controlled()

    with pytest.raises(ccwp_fmu.StepError, match=f"external_energy is far.*{cause}"):
        run_zone(lambda inputs, step: advance(inputs | {COUNT: inputs[COUNT] * factor}, step), [900], days=2)


def test_a_large_debt_warms_the_return_by_3_k_and_shows_as_owed():
    simulator = ccwp_fmu.Simulator(AMPLE, "controlled")
    for count in (1e5, 2e5):
        last = simulator.step({FLOW: 30, RETURN: 13, COUNT: count}, 7200)

    assert last["load_return_temperature"] == pytest.approx(16)
    assert last[OWED] == pytest.approx(2e5 - last["coil[1].cooling_energy"])


@pytest.mark.parametrize("part", ["plant", "controller", "controlled"])
def test_metering_renumbers_no_variable(part):
    before, after = (
        {each.name: number for each, number in zip(system.variables, system.references, strict=True) if each.since == 1}
        for system in (build_system(plant, part) for plant in (UNMETERED, SMALL))
    )

    assert before == after


@pytest.mark.parametrize("share", [1, 0], ids=["with a total", "with none"])
def test_a_batch_in_si_units_agrees(share):
    one, many = ccwp_fmu.Simulator(SMALL, "controlled"), ccwp_fmu.Batch(SMALL, 2, "controlled", units="si")

    def both(inputs, step):
        inputs = inputs | {COUNT: share * inputs[COUNT]}
        in_si = many.step({FLOW: inputs[FLOW], RETURN: inputs[RETURN] + 273.15, COUNT: inputs[COUNT] * 3.6e6}, step)
        return {**one.step(inputs, step), "in batch": in_si["coil[1].cooling_energy"][1] / 3.6e6}

    results = run_zone(both, [900], days=1)

    np.testing.assert_allclose(results["in batch"], results["cooling_energy"], rtol=1e-6)


def test_the_zone_in_the_manual(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.toml").write_text(hosts.listing("coupling.md", "toml"))

    exec(hosts.listing("coupling.md", "python", "Simulator"), {})

    in_building, in_plant = (int(word) for word in capsys.readouterr().out.split() if word.isdigit())
    assert in_building == in_plant == pytest.approx(12 * 1000, rel=0.02)


# What is still owed when the building's flow stops.


def test_the_controller_runs_the_plant_until_nothing_is_owed_and_then_stops_it():
    simulator = ccwp_fmu.Simulator(replace(SMALL, storage=None), "controlled", parameters={"strict": True})
    results = pd.DataFrame(dict(simulator.step({FLOW: 0, RETURN: 12, COUNT: 300}, 600)) for _ in range(24))

    assert results["cooling_energy"].iloc[-1] == pytest.approx(300, abs=1e-3)
    assert results["load_return_temperature"].between(6.9, 15).all()
    assert results["total_power"].iloc[0] > 50 and results["total_power"].iloc[-1] == 0


def test_heat_stays_owed_while_the_pumps_are_off_and_that_is_no_repair():
    simulator = ccwp_fmu.Simulator(SMALL, parameters={"strict": True})

    off = dict(simulator.step({FLOW: 0, COUNT: 100, "chiller[1].on": False, "tower[1].on": False}, 3600))
    on = simulator.step({"chiller[1].on": True, "tower[1].on": True}, 7200)

    assert (off[OWED], off["coil[1].applied_flow"]) == (100, 0)
    assert on[OWED] == pytest.approx(0, abs=1e-3)


def test_the_tank_alone_can_take_what_is_owed():
    simulator = ccwp_fmu.Simulator(SMALL, parameters={"strict": True})

    commands = {"chiller[1].on": False, "tower[1].on": False, "storage.flow": -5}
    outputs = simulator.step({FLOW: 0, COUNT: 100, **commands}, 600)

    assert outputs["coil[1].cooling"] == pytest.approx(4.184 * 5 * 5)


def test_settling_takes_no_water_from_another_building():
    simulator = ccwp_fmu.Simulator(replace(SMALL, coils=SMALL.coils * 2), parameters={"strict": True})

    outputs = simulator.step({FLOW: 0, COUNT: 1000, "coil[2].flow": 25, "chiller[1].evaporator_flow": 30}, 60)

    assert [outputs["coil[1].applied_flow"], outputs["coil[2].applied_flow"]] == pytest.approx([5, 25])


def test_a_small_debt_warms_the_coils_water_and_starts_nothing():
    simulator = ccwp_fmu.Simulator(replace(SMALL, storage=None), "controlled")
    last = [dict(simulator.step({FLOW: 0, COUNT: 10}, 600)) for _ in range(3)][-1]

    assert (last["cooling_energy"], last["electric_energy"]) == (pytest.approx(10), 0)
    assert last["load_return_temperature"] == pytest.approx(12 + 10 * 3600 / (4.184 * 70 * 180))


@pytest.mark.parametrize("step", [600, 3600])
def test_a_trickle_that_carries_its_own_heat_gets_no_more_water(step):
    """As in a hotel in January: 1% of the largest flow, warmed almost to the air."""
    simulator, count, supply, flows = ccwp_fmu.Simulator(AMPLE), 0, 7, []
    for _ in range(24):
        count += 4.184 * 0.8 * (24.5 - supply) * step / 3600
        outputs = simulator.step({FLOW: 0.8, RETURN: 24.5, COUNT: count}, step)
        supply = outputs["coil[1].supply_temperature"]
        flows.append(outputs["coil[1].applied_flow"])

    assert flows == pytest.approx([0.8] * 24)
    assert outputs["cooling_energy"] == pytest.approx(count, rel=1e-4)


@pytest.mark.parametrize("flow", [1e-26, 1e-9, -1e-9])
def test_a_solvers_noise_starts_no_pump(flow):
    plant = parse_plant(f"format = 2\n[[coil]]\nexternal = true\n{CHILLER}[distribution]\npump_speed = 'constant'")
    outputs = ccwp_fmu.Simulator(plant, parameters={"strict": True}).step({FLOW: flow}, 600)

    assert outputs["distribution_pump_power"] == outputs["coil[1].applied_flow"] == 0


@pytest.mark.parametrize(("flow", "repairs"), [(0.5, 0), (5, 8)])
def test_a_leak_that_a_stopped_plant_does_not_serve_is_no_repair(flow, repairs):
    outputs = ccwp_fmu.Simulator(SMALL).step({FLOW: flow, RETURN: 20, "chiller[1].on": False, "tower[1].on": False}, 60)

    assert (outputs["repairs"], outputs["coil[1].supply_temperature"]) == (repairs, pytest.approx(20))


@pytest.mark.parametrize("is_wired", [True, False])
def test_the_controller_as_a_part_of_its_own_settles_too(is_wired):
    plant, controller = ccwp_fmu.Simulator(SMALL), ccwp_fmu.Simulator(SMALL, "controller")
    measured = [each.name for each in build_system(SMALL, "controller").inputs if each.name in plant.outputs]

    def advance(inputs, step):
        commands = controller.step(inputs | {name: plant.outputs[name] for name in measured}, step)
        return plant.step(inputs | dict(commands), step)

    results = run_zone(advance if is_wired else unwired(advance), [900], late=is_wired, days=3)

    assert abs(gap(results)) < 1e-6


def test_a_run_without_a_building_gives_the_coil_its_load(tmp_path):
    def cooling(plant):
        ccwp_fmu.run(plant, tmp_path, ccwp_fmu.ScenarioOptions(days=1, peak_load="50%"))
        return pd.read_csv(tmp_path / "results.csv")["cooling_energy"].iloc[-1]

    assert cooling(AMPLE) == pytest.approx(cooling(ccwp_fmu.load_plant("physical")), rel=0.01)
