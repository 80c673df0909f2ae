import copy
import logging
import multiprocessing
import pickle
import sys
import threading
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.abuse import random_inputs
from ccwp_fmu import Batch, Simulator, StepError, UserError, load_plant
from ccwp_fmu.engine import batch_stepper

PHYSICAL = load_plant("physical")
LOAD = "coil[1].load"
N = 19  # fills no whole number of vectors


@pytest.fixture(params=["compiled", "casadi"])
def engine(request, monkeypatch):
    if request.param == "compiled":
        request.getfixturevalue("compiler")
    else:
        monkeypatch.setenv("CC", "false")


def table(outputs):
    return np.array(list(outputs.values()))


def busy(n=N, part="controlled", **options):
    """A batch whose plants all differ."""
    batch = Batch(PHYSICAL, n, part, parameters={"storage.mass": np.linspace(5e4, 5e5, n)}, **options)
    for hour in range(3):
        batch.step({LOAD: np.linspace(0, 2800, n), "price": 0.1 - 0.04 * hour}, 3600)
    return batch


@pytest.mark.parametrize("part", ["plant", "controlled", "chiller1"])
def test_each_plant_gives_what_its_own_simulator_gives(engine, part):
    prefix = "" if part == "chiller1" else "chiller[1]."
    own = {f"{prefix}nominal_cop": np.linspace(4, 8, N), f"{prefix}condenser_time_constant": np.linspace(60, 300, N)}
    batch = Batch(PHYSICAL, N, part, parameters=own)
    simulators = [Simulator(PHYSICAL, part, parameters={name: own[name][k] for name in own}) for k in range(N)]
    rng, names = np.random.default_rng(0), list(batch.inputs)
    for h in (600, 1, 61, 3600, 0, 600):
        inputs = random_inputs(rng, batch.system, N)
        outputs = batch.step(dict(zip(names, inputs.T, strict=True)), h)
        for k, simulator in enumerate(simulators):
            expected = simulator.step(dict(zip(names, inputs[k], strict=True)), h)
            np.testing.assert_allclose(table(outputs)[:, k], table(expected), rtol=1e-9, atol=1e-9)


def test_one_value_serves_all_and_inputs_left_out_stay(engine):
    batch = Batch(PHYSICAL, 3)
    batch.step({LOAD: 900}, 600)
    assert batch.step({"wet_bulb": [10, 20, 25]}, 600)["cooling_delivered"].tolist() == [900] * 3
    assert batch.inputs["wet_bulb"].tolist() == [10, 20, 25]


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_non_finite_input_names_the_plant_and_changes_nothing(engine, value):
    batch = busy()
    before, loads = batch.save(), np.full(N, 500.0)
    loads[[11, 17]] = value
    with pytest.raises(StepError, match=rf"Plant 11: The input coil\[1\].load is {value}.* 1 more"):
        batch.step({"price": 9.0, LOAD: loads}, 600)
    np.testing.assert_array_equal(batch.save().values, before.values)


def test_strict_is_for_each_plant(engine):
    batch = Batch(PHYSICAL, 3, parameters={"strict": [False, False, True]})
    assert batch.step({"supply_setpoint": [99, 99, 7]}, 60)["repairs"].tolist() == [1, 1, 0]
    with pytest.raises(StepError, match="Plant 2: strict: supply_setpoint"):
        batch.step({"supply_setpoint": 99}, 60)


@pytest.mark.parametrize("chosen", [[2, 18], np.isin(np.arange(N), [2, 18]), slice(2, None, 16)])
def test_a_reset_touches_only_the_chosen(engine, chosen):
    batch = busy()
    expected = batch.save().values
    expected[:, [2, 18]] = Batch(PHYSICAL, N, "controlled", parameters=batch.parameters).save().values[:, [2, 18]]
    batch.reset(chosen)
    np.testing.assert_array_equal(batch.save().values, expected)


def test_a_reset_gives_new_parameters_in_the_order_chosen(engine):
    outputs = Batch(PHYSICAL, 4).reset([3, 1], parameters={"storage.cold_fraction_start": [0.9, 0.1]})
    assert outputs["storage.cold_fraction"].tolist() == [0.5, 0.1, 0.5, 0.9]


@pytest.mark.parametrize("twin", [copy.copy, copy.deepcopy, lambda batch: pickle.loads(pickle.dumps(batch))])
def test_a_copy_and_a_restored_batch_go_on_bit_for_bit(engine, twin):
    batch = busy()
    state, other = batch.save(), twin(batch)
    expected = table(batch.step({"price": 0.5}, 7200))
    np.testing.assert_array_equal(table(other.step({"price": 0.5}, 7200)), expected)
    fresh = Batch(PHYSICAL, N, "controlled")
    fresh.restore(state)
    np.testing.assert_array_equal(table(fresh.step({"price": 0.5}, 7200)), expected)


def test_a_state_that_lacks_a_later_variable_is_restored(engine):
    batch = busy()
    state = batch.save()
    row = state.names.index("state cost")
    names, values = state.names[:row] + state.names[row + 1 :], np.delete(state.values, row, axis=0)
    batch.restore(replace(state, names=names, values=values))
    state.values[row] = 0
    np.testing.assert_array_equal(batch.save().values, state.values)


def test_outputs_that_are_kept_never_change(engine):
    batch = Batch(PHYSICAL, N)
    kept = [batch.step({LOAD: load}, 60)["cooling_delivered"] for load in (100, 200, 300, 400)]
    batch.reset()
    assert [each[0] for each in kept] == [100, 200, 300, 400]
    with pytest.raises(ValueError, match="read-only"):
        kept[0][0] = 0


def test_steps_allocate_no_array(compiler):
    batch, loads = Batch(PHYSICAL, 4096), np.linspace(0, 2000, 4096)
    for _ in range(3):
        batch.step({LOAD: loads}, 60)
    tracemalloc.start()
    for _ in range(20):
        outputs = batch.step({LOAD: loads}, 60)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < loads.nbytes / 2
    assert outputs["cooling_delivered"][1] == loads[1]


def test_threads_change_no_bit(compiler):
    alone, *others = (busy(5000, threads=threads).save().values for threads in (1, 2, 7))
    for other in others:
        np.testing.assert_array_equal(other, alone)


def test_python_runs_on_during_a_step(compiler):
    """With so long a switch interval, this thread can run before the step ends only if the step gives up the GIL."""
    batch, events = Batch(PHYSICAL, 4096, threads=1), []
    stepping = threading.Thread(target=lambda: (batch.step({}, 86400), events.append("stepped")))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        stepping.start()
        events.append("ran")
        stepping.join()
    finally:
        sys.setswitchinterval(interval)
    assert events == ["ran", "stepped"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_forked_process_steps_on(compiler):
    batch, context = busy(5000, threads=2), multiprocessing.get_context("fork")
    queue = context.SimpleQueue()
    child = context.Process(target=lambda: queue.put(batch.step({}, 3600)["cost"].sum()))
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0
    assert queue.get() == batch.step({}, 3600)["cost"].sum()


def test_with_no_compiler_it_says_so_once(monkeypatch, caplog):
    monkeypatch.setenv("CC", "false")
    batch_stepper._say_once.cache_clear()
    with caplog.at_level(logging.WARNING):
        Batch(PHYSICAL, 2), Batch(PHYSICAL, 3, "controlled")
    (message,) = caplog.messages
    assert "runs in CasADi" in message and "ccwp-fmu[native]" in message


@pytest.mark.parametrize(
    ("mistake", "said"),
    [
        (lambda batch: batch.step({"coil[1].lod": 1}, 60), r"Did you mean 'coil\[1\].load'"),
        (lambda batch: batch.step({"wet_bulb": 1, LOAD: [1, 2]}, 60), r"shape \(2,\).*\(3,\)"),
        (lambda batch: batch.step({LOAD: "much"}, 60), "Give real numbers"),
        (lambda batch: batch.step({LOAD: np.ma.array([1, 2, 3], mask=[0, 1, 0])}, 60), "Plant 1: .* is nan"),
        (lambda batch: batch.step({LOAD: 1}, -60), "not negative"),
        (lambda batch: batch.step({}, [60] * 3), "same step"),
        (lambda batch: batch.reset([3]), "indices from 0 to 2"),
        (lambda batch: batch.reset([0], parameters={"storage.mass": -1}), "Plant 0: .*storage.mass is -1"),
        (lambda batch: batch.reset(parameters={"use_ipopt": True}), "cannot use IPOPT"),
        (lambda batch: batch.restore(Batch(PHYSICAL, 4).save()), "has 4 plants"),
        (lambda batch: batch.restore(Batch(load_plant("paper"), 3).save()), "another plant"),
        (lambda batch: batch.restore(replace(batch.save(), format=3)), "Upgrade"),
        (lambda batch: Batch(PHYSICAL, 0), "at least 1"),
        (lambda batch: Batch(PHYSICAL, 10**9), "limit"),
        (lambda batch: Batch("physical", 3), "load_plant"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(mistake, said):
    batch = Batch(PHYSICAL, 3)
    batch.step({LOAD: [100, 200, 300]}, 600)
    before = batch.save()
    with pytest.raises(UserError, match=said):
        mistake(batch)
    np.testing.assert_array_equal(batch.save().values, before.values)
    assert batch.save().parameters == before.parameters
