"""Our C generator against CasADi's own, on the same three functions of a step, with the same compiler and flags.

`detailed` takes steps of 600 s in a loop in C, at the inputs' start values. Both must end with the same outputs.
"""

import ctypes
import tempfile
from pathlib import Path

import casadi as ca
import numpy as np

from ccwp_fmu import load_plant
from ccwp_fmu.engine.codegen import scalar_source
from ccwp_fmu.engine.kernel import internal_steps, make_kernel
from ccwp_fmu.engine.toolchain import find_compiler
from ccwp_fmu.parts import build_system

from .figures import Figure, best_times

STEPS, STEP = 10_000, 600.0
LOOP = """
#include <string.h>
__attribute__((visibility("default")))
void steps(double *x, const double *u, const double *p, double *y, double dt, long count, long n) {
    static double next[4096], work[65536];
    while (n--) {
        STEP
        memcpy(x, next, STATES * sizeof *x);
    }
}
"""
OURS = "ccwp_step(x, u, p, dt, count, y, next, work);"
THEIRS = """
        static double carry[2][4096], prepared[4096], status;
        double times = count;
        begin((const double *[]){x, u, p, &dt}, (double *[]){carry[0], prepared}, 0, work, 0);
        long i = 0;
        for (; i + 1 < count; i++)
            inner((const double *[]){carry[i % 2], u, p, prepared}, (double *[]){carry[1 - i % 2]}, 0, work, 0);
        end((const double *[]){carry[i % 2], u, p, prepared, &times}, (double *[]){y, next, &status}, 0, work, 0);
"""


def casadi_source(system):
    kernel, generator = make_kernel(system), ca.CodeGenerator("step.c")
    for function in (kernel.begin, kernel.inner, kernel.end):
        generator.add(function)
    return generator.dump()


def stepping(system, source, step, library):
    """A function that steps from the start, and gives the last outputs."""
    loop = LOOP.replace("STEP\n", f"{step}\n").replace("STATES", str(len(system.states)))
    find_compiler().compile({"step.c": source + loop}, library)
    u, p = (np.array([each.start for each in table], float) for table in (system.inputs, system.parameters))
    start, count = system.initialise(p)[0].full().ravel(), internal_steps(STEP, system.max_step)
    steps = ctypes.CDLL(str(library)).steps

    def run():
        x, y = start.copy(), np.zeros(len(system.outputs))
        pointers = (ctypes.c_void_p(each.ctypes.data) for each in (x, u, p, y))
        steps(*pointers, ctypes.c_double(STEP / count), ctypes.c_long(count), ctypes.c_long(STEPS))
        return y

    return run


def measure():
    for part in ("plant", "controlled"):
        system = build_system(load_plant("detailed"), part)
        with tempfile.TemporaryDirectory() as folder:
            ours = stepping(system, scalar_source(system), OURS, Path(folder, "ours.so"))
            theirs = stepping(system, casadi_source(system), THEIRS, Path(folder, "theirs.so"))
            np.testing.assert_allclose(ours(), theirs(), rtol=1e-6, atol=1e-6)
            each = [1e9 * time / STEPS / internal_steps(STEP, system.max_step) for time in best_times(ours, theirs)]
        detail = f"{each[1]:,.0f} against {each[0]:,.0f} ns for an internal step"
        yield Figure(f"CasADi's generator against ours, on `{part}`", each[1] / each[0], at_least=1, detail=detail)
