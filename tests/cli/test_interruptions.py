"""Ctrl-C, SIGTERM and SIGHUP stop the work wherever they arrive, and leave earlier results whole."""

import contextlib
import dataclasses
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from ccwp_fmu import Batch, RuleBasedController, ScenarioOptions, Simulator, export, load_plant, parts, run, sweep
from ccwp_fmu.core.earlier import Kind
from ccwp_fmu.core.files import replacing, replacing_in
from ccwp_fmu.core.interrupts import interruptible
from ccwp_fmu.engine.toolchain import HOST, Compiler
from ccwp_fmu.fmi.ssp import export_ssp
from ccwp_fmu.modelica.package import export_modelica
from ccwp_fmu.study.watcher import Watcher
from tests.release.written import earlier_result

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
CAMPUS = Path(__file__).parents[2] / "examples" / "campus.toml"
# Runs the command line, and sends it a signal in one of the calls that CasADi makes back into Python.
WITHIN_CASADI = """
import itertools, signal, sys
from ccwp_fmu.cli import main
import casadi
number, when, calls, file = int(sys.argv.pop(1)), int(sys.argv.pop(1)), itertools.count(), casadi.casadi.__file__
def watch(frame, event, _):
    if event == "call" and frame.f_code.co_filename == frame.f_back.f_code.co_filename == file and next(calls) == when:
        print("signalled", flush=True)
        signal.raise_signal(number)
sys.setprofile(watch)
main()
"""


@pytest.fixture(autouse=True)
def ctrl_c_as_in_a_terminal():
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, earlier) is signal.default_int_handler


def dropped_ctrl_c():
    with contextlib.suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def test_a_dropped_interruption_is_raised_again():
    reached = []
    with pytest.raises(KeyboardInterrupt), interruptible():
        dropped_ctrl_c()
        for _ in range(1000):
            time.sleep(0.01)
        reached.append("the end")
    assert not reached


def test_an_interruption_that_became_another_error_is_an_interruption():
    with pytest.raises(KeyboardInterrupt), interruptible():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt as error:
            raise TypeError from error


def test_nothing_is_replaced_after_a_dropped_interruption(tmp_path):
    (tmp_path / "file").write_text("earlier")
    kind = Kind("file", None, bool)
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "file", kind) as path:
        path.write_text("new")
        dropped_ctrl_c()
    with pytest.raises(KeyboardInterrupt), replacing_in(tmp_path, {"file": kind}) as folder:
        (folder / "file").write_text("new")
        dropped_ctrl_c()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"file": "earlier"}


def test_a_programs_own_handler_stays():
    came = []
    signal.signal(signal.SIGINT, lambda *_: came.append(True))
    with interruptible():
        signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    assert came


@pytest.mark.slow
@pytest.mark.parametrize(("name", "when"), [("SIGINT", 10), ("SIGTERM", 300), ("SIGHUP", 1000)])
def test_a_signal_while_the_equations_are_built(tmp_path, name, when):
    earlier = earlier_result("results/results.csv", tmp_path / "results" / "results.csv")
    (tmp_path / "scratch").mkdir()
    number = getattr(signal, name)
    done = subprocess.run(
        [sys.executable, "-c", WITHIN_CASADI, str(int(number)), str(when), "run", CAMPUS],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path / "scratch")},
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    )
    assert "signalled" in done.stdout
    assert (done.returncode, "Traceback" in done.stderr) == (130, False), done.stderr
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["results", "results.csv", "scratch"]
    assert (tmp_path / "results" / "results.csv").read_bytes() == earlier


def test_a_compiled_run_reports_its_progress_and_stops(tmp_path):
    shares = []

    class Impatient(Watcher):
        def progress(self, share_done):
            shares.append(share_done)
            if share_done >= 0.25:
                dropped_ctrl_c()

    with pytest.raises(KeyboardInterrupt):
        run("paper", tmp_path / "out", ScenarioOptions(days=30), native=True, watcher=Impatient())
    assert len(shares) > 40 and shares[-1] < 0.26
    assert not list(tmp_path.iterdir())


def test_ctrl_c_is_not_a_failure_of_ipopt():
    simulator = Simulator(load_plant("paper"), parameters={"use_ipopt": True})
    simulator.step({}, 60)
    solver, status = simulator._stepper._with_ipopt[1], []

    class Interrupted:
        """Makes the signal wait while IPOPT starts, so that IPOPT is the first to see it."""

        def __init__(self, real):
            self.real, self.stats = real, real.stats

        def __call__(self, **arguments):
            signal.setitimer(signal.ITIMER_REAL, 0.001)
            try:
                return self.real(**arguments)
            finally:
                signal.setitimer(signal.ITIMER_REAL, 0)
                status.append(self.real.stats()["return_status"])

    solver._solvers = [Interrupted(each) for each in solver._solvers]
    earlier = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for _ in range(5):
            with pytest.raises(KeyboardInterrupt):
                simulator.step({}, 600)
    finally:
        signal.signal(signal.SIGALRM, earlier)
    assert "NonIpopt_Exception_Thrown" in status


@pytest.mark.parametrize("pool", [contextlib.nullcontext, lambda: ThreadPoolExecutor(1)], ids=["serial", "threads"])
def test_a_sweep_stops_and_starts_no_further_case(tmp_path, pool):
    made = []

    class Interrupting(RuleBasedController):
        def __init__(self, plant):
            super().__init__(plant)
            made.append(self)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    with pool() as executor, pytest.raises(KeyboardInterrupt):
        sweep([{}, {}, {}], executor=executor, controller=Interrupting, days=300, out=tmp_path)
    assert len(made) == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "job",
    [
        lambda plant, folder: export(plant, folder / "a.fmu"),
        lambda plant, folder: export_ssp(plant, folder / "a.ssp"),
        lambda plant, folder: export_modelica(plant, folder / "Plant"),
        lambda plant, _: Simulator(plant),
        lambda plant, _: Batch(plant, 2),
    ],
    ids=["export", "export_ssp", "export_modelica", "Simulator", "Batch"],
)
def test_whatever_builds_equations_stops_though_the_interruption_is_dropped(tmp_path, monkeypatch, job):
    plant, make = dataclasses.replace(load_plant("paper"), name=tmp_path.name), parts.Builder
    monkeypatch.setattr(parts, "Builder", lambda units: dropped_ctrl_c() or make(units))
    with pytest.raises(KeyboardInterrupt):
        job(plant, tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_compiler_that_is_interrupted_leaves_no_temporary_file(tmp_path, monkeypatch):
    """This one makes such a file where GCC would, sends us Ctrl-C, and goes on working."""
    script = "import os, tempfile, time; tempfile.mkstemp(); os.kill(os.getppid(), 2); time.sleep(600)"
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with pytest.raises(KeyboardInterrupt):
        Compiler((sys.executable, "-c", script), HOST).compile({"a.c": ""}, tmp_path / "a.so")
    assert not list(tmp_path.iterdir())
