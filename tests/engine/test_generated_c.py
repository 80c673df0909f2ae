"""The generated C against CasADi, for each instruction set, and the cache of compiled code."""

import os
import platform
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import casadi as ca
import numpy as np
import pytest

from benchmarks.abuse import play, random_inputs, random_plant_file
from ccwp_fmu import load_plant
from ccwp_fmu.core.builder import Builder
from ccwp_fmu.core.system import Variable
from ccwp_fmu.engine.batch_stepper import BatchStepper
from ccwp_fmu.engine.cache import CACHE_VARIABLE, cached_library
from ccwp_fmu.engine.codegen import batch_sources
from ccwp_fmu.engine.toolchain import FLAGS
from ccwp_fmu.parts import build_system
from ccwp_fmu.plants.load import parse_plant
from tests import hosts

# Name: the flags, the macro that says that this processor has it, and the plants in a vector.
SETS = {
    "SSE2": ((), "__SSE2__", 2),
    "AVX2": (("-mavx2", "-mfma"), "__AVX2__", 4),
    "AVX-512": (("-mavx512f", "-mavx512dq"), "__AVX512DQ__", 8),
}
x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="these instruction sets are x86-64's")


@pytest.fixture(params=SETS)
def flags(request, compiler):
    chosen, macro, _ = SETS[request.param]
    if macro not in compiler.macros(compiler.processor_flags()):
        pytest.skip(f"this processor has no {request.param}")
    return chosen


def assert_as_casadi(system, inputs, lengths, flags=None):
    """`inputs` has the axes plant, step and input."""
    batch, outputs = BatchStepper(system, len(inputs), flags=flags), []
    assert batch.runner.lanes > 1
    for step, h in enumerate(lengths):
        batch.u[:] = inputs[:, step].T
        batch.step(h)
        outputs.append(batch.y.copy())
    for plant, own in enumerate(inputs):
        expected = np.column_stack(list(play(system, own, lengths).values()))[1:]
        np.testing.assert_allclose(np.array(outputs)[:, :, plant], expected, rtol=1e-9, atol=1e-9)


def abused(system, seed):
    rng = np.random.default_rng(seed)
    return np.array([random_inputs(rng, system, 300) for _ in range(9)]), rng.choice([1, 60, 600, 1000.1], 300)


@x86
@pytest.mark.parametrize(("plant", "part"), [("paper", "plant"), ("physical", "controlled")])
def test_each_instruction_set(flags, plant, part):
    system = build_system(load_plant(plant), part)
    assert_as_casadi(system, *abused(system, 0), flags)


@pytest.mark.parametrize("seed", range(6))
def test_random_plants(compiler, seed):
    plant = parse_plant(random_plant_file(np.random.default_rng(seed)))
    system = build_system(plant, ("plant", "controlled")[seed % 2])
    assert_as_casadi(system, *abused(system, seed))


@x86
def test_our_logarithm_and_the_way_nan_is_passed_over(flags):
    builder = Builder("engineering")
    x = builder.input(Variable("x", "1", ""))
    logarithm = ca.log(x)  # NaN below 0
    for name, value in {
        "log": ca.fmax(logarithm, -1e3),
        "nan first": ca.fmin(ca.fmax(logarithm, -x), 1e3),
        "either": ca.fmax(ca.fmin(ca.log(-x), logarithm), -1e3),
        "compared": (logarithm <= 0) + 2 * ca.ne(logarithm, 1),
    }.items():
        builder.output(Variable(name, "1", ""), value)
    builder.total(Variable("sum", "1", ""), 1.0)
    system = builder.build("functions", "", "0" * 64, 60)
    values = np.concatenate(
        [[0, 5e-324, 1e-310, 1, -1, -1e-300], np.geomspace(1e-300, 1e300, 601), np.arange(1, 4, 0.01)]
    )

    batch = BatchStepper(system, len(values), flags=flags)
    batch.u[0] = values
    batch.step(60)

    expected = play(system, values[:, None], np.full(len(values), 60.0))
    for row, name in enumerate(list(expected)[:-1]):
        np.testing.assert_allclose(batch.y[row], expected[name][1:], rtol=1e-15, err_msg=name)


@x86
@pytest.mark.parametrize("name", SETS)
def test_the_assembly_of_an_internal_step_is_all_vectors(compiler, tmp_path, name):
    chosen, _, lanes = SETS[name]
    sources = batch_sources(build_system(load_plant("physical")))
    for file, text in sources.items():
        (tmp_path / file).write_text(text)
    written = "".join(re.findall(r"(?ms)^CCWP_PIECE ccwp_advance_\d.*?^}", sources["equations.h"]))
    compiler.run([*FLAGS, *chosen, "-S", "batch.c", "-o", "batch.s"], tmp_path)
    code = "".join(re.findall(r"(?ms)^ccwp_advance_\d.*?\.cfi_endproc", (tmp_path / "batch.s").read_text()))
    register = {2: "xmm", 4: "ymm", 8: "zmm"}[lanes]
    packed = re.findall(rf"\tv?(add|sub|mul|div)pd\s.*%{register}", code)
    assert len(packed) >= len(re.findall(r" [-+*/] ", written)) > 100
    assert not re.findall(r"\tv?(?:add|sub|mul|div|min|max)sd\s|\tcall|\tvfn?m", code)


def test_the_cache_keeps_one_library_for_each_content_and_flags(compiler, tmp_path, monkeypatch):
    monkeypatch.setenv(CACHE_VARIABLE, str(tmp_path))
    first = cached_library(compiler, {"a.c": "int a = 1;"})
    content, inode = first.read_bytes(), first.stat().st_ino
    assert cached_library(compiler, {"a.c": "int a = 1;"}).stat().st_ino == inode
    others = cached_library(compiler, {"a.c": "int a = 2;"}), cached_library(compiler, {"a.c": "int a = 1;"}, ["-DX"])
    assert len({first, *others}) == 3
    first.write_bytes(content[:100])
    assert cached_library(compiler, {"a.c": "int a = 1;"}).read_bytes() == content


def test_a_cache_that_cannot_be_written_is_done_without(compiler, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv(CACHE_VARIABLE, str(tmp_path / "file" / "cache"))
    assert cached_library(compiler, {"a.c": "int a = 1;"}).stat().st_size > 0


@pytest.mark.slow
def test_processes_fill_an_empty_cache_at_once(compiler, tmp_path):
    script = "import ccwp_fmu as c; print(c.Batch(c.load_plant(), 9, 'tower1').step({}, 3600)['heat'][8])"
    environment = os.environ | {CACHE_VARIABLE: str(tmp_path)}
    with ThreadPoolExecutor(5) as pool:
        printed = {
            each.stdout
            for each in pool.map(lambda _: hosts.run([sys.executable, "-c", script], env=environment), range(5))
        }
    assert len(printed) == 1 and float(*printed) > 1000
    assert [path.suffix for path in tmp_path.iterdir()] == [compiler.suffix]
