"""The package of plant and controller in OMSimulator, always with an empty environment."""

import os
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import ccwp_fmu
from ccwp_fmu.fmi.ssp import export_ssp, write_ssp
from ccwp_fmu.model.inputs import command_names
from ccwp_fmu.scenario import synthetic
from tests import hosts

PAPER = ccwp_fmu.load_plant("paper")
PHYSICAL = ccwp_fmu.load_plant("physical")
DETAILED = ccwp_fmu.load_plant("detailed")
STEP = 60
SSP_COMMAND = [sys.executable, "-c", "from ccwp_fmu.cli import main; main()", "ssp"]
HOLD = 1800  # s between changes of the inputs


@pytest.fixture(scope="module")
def package(tmp_path_factory, native):
    path = tmp_path_factory.mktemp("ssp") / "plant.ssp"
    process = hosts.run([*SSP_COMMAND, "-o", path, *["--native"] * native])
    assert process.returncode == 0, process.stdout
    return path


@pytest.fixture(scope="module")
def as_it_is(package, missing):
    """`simulate` allows no warning, so this also shows that OMSimulator finds no algebraic loop."""
    return hosts.simulate(missing, package)


def run_script(missing, folder, package, statements, parameters=()):
    script = folder / "script.lua"
    results = folder / "results.csv"
    lines = [
        f"oms_importFile([==[{package}]==])",
        f'oms_setResultFile("ccwp", [==[{results}]==], 100)',
        'oms_setStopTime("ccwp", 1e6)',
        'oms_instantiate("ccwp")',
        *parameters,
        'oms_initialize("ccwp")',
        *statements,
        'oms_terminate("ccwp")',
        'oms_delete("ccwp")',
    ]
    script.write_text("\n".join(lines), encoding="utf-8")
    process, _ = hosts.run_omsimulator(missing, script)
    assert process.returncode == 0, process.stdout
    return process.stdout, hosts.read_results(results)


def test_the_package_runs_a_day_as_it_is(as_it_is):
    last = as_it_is.loc[86400]

    assert list(as_it_is.index) == list(range(0, 86401, STEP))
    assert 0.5 < last["coil1_load"] / PAPER.nominal_capacity < 0.9
    assert last["plant.cooling_energy"] == pytest.approx(24 * last["coil1_load"], rel=1e-3)
    assert 5 < last["plant.cooling_energy"] / last["plant.electric_energy"] < 7
    assert not as_it_is["plant.repairs"].any()


def test_the_open_inputs_reach_both_units(as_it_is):
    assert (as_it_is[["plant.coil[1].load", "controller.coil[1].load"]] == 1534).all(axis=None)
    assert (as_it_is[["plant.wet_bulb", "controller.wet_bulb"]] == 24).all(axis=None)
    assert (as_it_is["controller.price"] == 0.05).all()


def test_commands_act_one_step_late(as_it_is):
    both_in_one = ccwp_fmu.Simulator(DETAILED, "controlled")
    start = ccwp_fmu.Simulator(DETAILED).inputs["coil[1].flow"]
    first_command = both_in_one.step({}, STEP)["coil[1].applied_flow"]

    assert abs(first_command - start) > 10
    assert list(as_it_is["plant.coil[1].applied_flow"].loc[[STEP, 2 * STEP]]) == pytest.approx([start, first_command])
    for name in command_names(DETAILED):
        assert (as_it_is[f"plant.{name}"] == as_it_is[f"controller.{name}"]).all()


def test_the_native_package_holds_no_python(package, native):
    with zipfile.ZipFile(package) as outer:
        for part in ("plant", "controller"):
            with zipfile.ZipFile(outer.open(f"resources/{part}.fmu")) as inner:
                assert any(name.endswith(".py") for name in inner.namelist()) != native


def days(plant, peak_share):
    """Two days of the open inputs, with a row for each HOLD."""
    hours = np.arange(0, 48, HOLD / 3600)
    load = peak_share * plant.nominal_capacity * synthetic.load(hours)
    table = pd.DataFrame({"price": synthetic.price(hours), "wet_bulb": synthetic.wet_bulb(hours)})
    if plant.coils[0].external:
        return table.assign(**{"coil[1].flow": load / (4.184 * 7), "coil[1].external_return_temperature": 14.0})
    return table.assign(**{"coil[1].load": load})


@pytest.mark.parametrize(
    ("plant", "peak_share", "compiled"),
    [
        (PAPER, 1.3, False),
        (PHYSICAL, 0.9, True),
        (PHYSICAL.with_external_coils(), 0.9, True),
        (DETAILED, 0.9, True),
    ],
    ids=["paper overloaded", "physical", "external coil", "detailed"],
)
def test_wired_parts_agree_with_both_in_one(plant, peak_share, compiled, missing, compiler, tmp_path):
    both_in_one, statements = ccwp_fmu.Simulator(plant, "controlled"), []
    for index, inputs in days(plant, peak_share).iterrows():
        for name, value in inputs.items():
            statements.append(f'oms_setReal("ccwp.system.{name.replace("[1].", "1_")}", {value})')
        statements.append(f'oms_stepUntil("ccwp", {(index + 1) * HOLD})')
        for _ in range(HOLD // STEP):
            both_in_one.step(inputs, STEP)
    export_ssp(plant, tmp_path / "plant.ssp", native=compiled)

    log, wired = run_script(missing, tmp_path, tmp_path / "plant.ssp", statements)

    assert "error" not in log
    for name in ("electric_energy", "cooling_energy"):
        assert wired.loc[172800, f"plant.{name}"] == pytest.approx(both_in_one.outputs[name], rel=0.01)
    assert np.ptp(wired["plant.storage.cold_fraction"]) > 0.8, "the price and the load must move the tank"
    if not plant.coils[0].external:  # whose own flow can outrun a command that is one step late
        assert not wired["plant.repairs"].any()


@pytest.mark.slow
def test_a_package_with_switches_and_counts_among_its_inputs_runs_and_takes_an_outage(missing, compiler, tmp_path):
    plant = ccwp_fmu.load_plant("detailed").with_control(follow_tariff=True, supervised=True)
    export_ssp(plant, tmp_path / "plant.ssp", native=True)
    out = [f'oms_setBoolean("ccwp.system.{part}.chiller[2].available", false)' for part in ("plant", "controller")]
    statements = ['oms_stepUntil("ccwp", 3600)', *out, 'oms_stepUntil("ccwp", 7200)']

    log, results = run_script(missing, tmp_path, tmp_path / "plant.ssp", statements)

    assert "error:" not in log
    assert results.loc[3600, "plant.chiller[2].power"] > 0 == results.loc[7200, "plant.chiller[2].power"]
    assert results.loc[7200, "plant.chiller[1].power"] > 0


def test_the_si_package_gives_the_same_in_other_units(as_it_is, native, missing, tmp_path):
    export_ssp(DETAILED, tmp_path / "si.ssp", units="si", native=native)

    si, engineering = hosts.simulate(missing, tmp_path / "si.ssp", "--stopTime=3600").loc[3600], as_it_is.loc[3600]

    assert si["coil1_load"] == 1e3 * engineering["coil1_load"]
    assert si["plant.electric_energy"] == pytest.approx(3.6e6 * engineering["plant.electric_energy"], rel=1e-9)
    name = "plant.condenser_return_temperature"
    assert si[name] == pytest.approx(engineering[name] + 273.15, rel=1e-9)


def test_flags_change_the_step_and_the_stop_time(package, missing):
    results = hosts.simulate(missing, package, "--stopTime=172800", "--stepSize=3600")

    assert list(results.index) == list(range(0, 172801, 3600))
    assert not results["plant.repairs"].any()


def test_the_setpoint_is_reset_during_a_run(fmu, missing, tmp_path):
    write_ssp(tmp_path / "plant.ssp", {"plant": fmu("controlled")}, [], step=600)
    idle_tank = 'oms_setBoolean("ccwp.system.plant.control.use_storage", false)'
    steps = []
    for hour, setpoint in ((2, 6.0), (4, 8.5)):
        steps += [
            f'oms_setReal("ccwp.system.plant.control.setpoint", {setpoint})',
            f'oms_stepUntil("ccwp", {hour * 3600})',
        ]

    log, results = run_script(missing, tmp_path, tmp_path / "plant.ssp", steps, [idle_tank])

    assert "error" not in log
    assert list(results["plant.load_supply_temperature"].loc[[7200, 14400]]) == pytest.approx([6, 8.5], abs=0.01)


def test_a_package_starts_at_its_start_time(fmu, missing, tmp_path):
    july = 181 * 86400
    write_ssp(tmp_path / "july.ssp", {"plant": fmu()}, [], step=3600, start_time=july, stop_time=july + 86400)

    results = hosts.simulate(missing, tmp_path / "july.ssp")

    assert list(results.index) == list(range(july, july + 86401, 3600))
    assert results["plant.cooling_energy"].iloc[-1] == pytest.approx(24 * results["plant.coil[1].load"].iloc[-1], 1e-3)


def test_folders_with_spaces_accents_and_brackets(package, as_it_is, missing, tmp_path):
    folder = tmp_path / "Kälte (Nord) + [1]"
    folder.mkdir()

    results = hosts.simulate(missing, package, "--stopTime=600", within=folder)

    pd.testing.assert_frame_equal(results, as_it_is.loc[:600], check_dtype=False)


def test_a_refused_step_stops_the_run_and_names_the_cause(fmu, missing, tmp_path):
    """Neither a crash, as after fmi2Fatal, nor silence, as after fmi2Discard."""
    write_ssp(tmp_path / "plant.ssp", {"plant": fmu()}, [], inputs=["storage.flow"])
    strict = 'oms_setBoolean("ccwp.system.plant.strict", true)'
    steps = [
        'oms_stepUntil("ccwp", 600)',
        'oms_setReal("ccwp.system.storage_flow", 1e6)',
        'oms_stepUntil("ccwp", 1200)',
    ]

    log, results = run_script(missing, tmp_path, tmp_path / "plant.ssp", steps, [strict])

    assert "storage.flow" in log and "doStep failed" in log
    assert results["plant.cooling_energy"].max() == results.loc[600, "plant.cooling_energy"]


def test_with_no_compiler_the_printed_command_runs_the_package(missing, tmp_path):
    hosts.program("OMSimulator", missing)
    written = hosts.run([*SSP_COMMAND, "-o", "plant.ssp"], cwd=tmp_path, env=os.environ | {"CC": "/bin/false"})
    (command,) = {line for line in written.stdout.splitlines() if "OMSimulator" in line}

    process = hosts.run(["sh", "-c", f"{command} --stopTime=600"], cwd=tmp_path, env={"PATH": hosts.search_path()})

    assert process.returncode == 0, process.stdout
    assert hosts.read_results(tmp_path / "results.csv").loc[600, "ccwp.system.plant.electric_energy"] > 0


def test_the_script_in_the_manual(package, missing):
    folder = package.parent
    (folder / "day.lua").write_text(hosts.listing("hosts.md", "lua"))

    process = hosts.run([hosts.program("OMSimulator", missing), "day.lua"], cwd=folder, env={})

    assert process.returncode == 0 and "error" not in process.stdout, process.stdout
    last = hosts.read_results(folder / "results.csv").loc[86400]
    energy = last["ccwp.system.plant.cooling_energy"] + last["ccwp.system.plant.unmet_energy"]
    assert energy == pytest.approx(sum(800 + 50 * hour for hour in range(24)))
    assert last["ccwp.system.plant.storage.cold_fraction"] != 0.5
