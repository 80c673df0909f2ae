"""What users may write in their own equations: each operation and table gives CasADi's result in both kinds of C."""

import ctypes
import pickle

import casadi as ca
import numpy as np
import pytest

from ccwp_fmu import UserError
from ccwp_fmu.core.builder import Builder
from ccwp_fmu.core.system import Variable
from ccwp_fmu.engine.batch_stepper import BatchStepper
from ccwp_fmu.engine.cache import cached_library
from ccwp_fmu.engine.codegen import batch_sources, scalar_source
from ccwp_fmu.engine.graph import LIBRARY_CALLS, UnsupportedOperation
from ccwp_fmu.engine.stepper import Stepper

NOT_A_NUMBER = -777.0  # stands for a result that is not finite, which would refuse the step
WRAPPER = """
#ifdef _WIN32
__declspec(dllexport)
#else
__attribute__((visibility("default")))
#endif
int two_steps(const double *u, const double *p, double *y) {
    double x[CCWP_STATES], x_next[CCWP_STATES], work[CCWP_WORK];
    ccwp_initialise(p, x, y, work);
    return ccwp_step(x, u, p, 60, 2, y, x_next, work);
}
"""


def system_of(equations):
    """`equations` gets two inputs, a parameter of 0.75, and a state that starts at it and takes the first input."""
    builder = Builder("engineering")
    a, b = (builder.input(Variable(name, "1", "")) for name in "ab")
    p = builder.parameter(Variable("p", "1", "", 0.75))
    state = builder.state("x", p)
    state.next = a
    for index, value in enumerate(ca.vertsplit(ca.vertcat(*equations(a, b, p, state.now)))):
        builder.output(Variable(f"y{index}", "1", ""), finite(value))
    return builder.build("operations", "", "0" * 64, 60)


def finite(value):
    return ca.if_else(ca.fabs(value) < np.inf, value, NOT_A_NUMBER)


def in_casadi(system, points, _):
    stepper, rows = Stepper(system), []
    for point in points:
        stepper.reset()
        stepper.u[:] = point
        stepper.step(120)
        rows.append(stepper.y.copy())
    return np.array(rows)


def in_scalar_c(system, points, compiler):
    library = ctypes.CDLL(str(cached_library(compiler, {"scalar.c": scalar_source(system) + WRAPPER})))
    rows = np.empty((len(points), len(system.outputs)))
    for point, row in zip(points, rows, strict=True):
        assert library.two_steps(point.ctypes, np.array([0.75]).ctypes, row.ctypes) == 0
    return rows


def in_lanes(system, points, _, flags=None):
    batch = BatchStepper(system, len(points), flags=flags)
    assert batch.runner.lanes > 1
    batch.u[:] = points.T
    batch.step(120)
    return batch.y.T


def in_two_lanes(system, points, compiler):
    return in_lanes(system, points, compiler, flags=())


@pytest.fixture(params=[in_casadi, in_scalar_c, in_lanes, in_two_lanes])
def assert_as_written(request, compiler):
    """Compares with the expressions as the user wrote them, before the builder has hoisted anything."""

    def check(equations, values, rtol=0):
        points = np.array([(a, b) for a in values for b in values], dtype=float)
        a, b, p, x = symbols = [ca.SX.sym(name) for name in "abpx"]
        written = ca.Function("written", symbols, [finite(ca.vertcat(*equations(a, b, p, x)))])
        expected = np.array([written(*point, 0.75, point[0]).elements() for point in points])
        assert (expected != NOT_A_NUMBER).any(axis=0).all()
        np.testing.assert_allclose(request.param(system_of(equations), points, compiler), expected, rtol=rtol)

    return check


def test_sign_and_every_call_of_the_c_library(assert_as_written):
    def equations(a, b, p, x):
        yield from (ca.sign(a), ca.sign(ca.sqrt(x)), ca.sign(a < b), a**b)
        for name in sorted(LIBRARY_CALLS - {"pow"}):
            function = getattr(ca, name)
            binary = name in ("atan2", "fmod", "remainder", "hypot", "copysign")
            yield from (function(x, b), function(p, 2.0)) if binary else (function(x), function(p + (name == "acosh")))

    assert_as_written(equations, [-7.5, -1, -0.3, 0, 1e-300, 0.5, 1, 2.5, 40], rtol=1e-14)


def table(*sizes, results=1, seed=0):
    rng = np.random.default_rng(seed)
    axes = [np.cumsum(rng.integers(1, 4, size)) / 4 - 1 for size in sizes]
    return ca.interpolant(
        "table", "linear", [axis.tolist() for axis in axes], rng.normal(size=results * np.prod(sizes))
    )


def test_linear_tables_on_between_and_outside_their_points(assert_as_written):
    def equations(a, b, p, x):
        yield from (table(size, seed=size)(x) for size in (2, 3, 4, 5, 8, 9, 200))
        yield from (table(5)(a), table(5, seed=1)(a), table(5)(p), table(5)(a < b), table(5)(ca.sqrt(x)))
        yield from (table(4, 7)(ca.vertcat(*point)) for point in ((x, x + b), (a, b), (0.3, x), (p, 0.1)))
        yield table(2, 3, results=3)(ca.vertcat(x, x - b))
        yield table(3, results=2)(a) * x
        yield table(6, results=2)(x)[1]
        yield table(3, 4, 5)(ca.vertcat(x, x + b, x * b))
        yield table(3, 2, 4, 3)(ca.vertcat(x, x + b, x * p, table(4)(x)))
        yield ca.fmin(table(5)(ca.sqrt(x)), table(4)(b))

    assert_as_written(equations, [-1e6, -3.3, *np.arange(-1, 3, 0.25), 0.1, 1.37, 55.55, 1e6])


def test_a_table_of_a_state_and_of_an_input_that_is_used_again(assert_as_written):
    def equations(a, b, p, x):
        return [table(4, 7)(ca.vertcat(x, b)) * b, table(3, 3)(ca.vertcat(b * p, x)), table(4)(b * p) + a]

    assert_as_written(equations, [-3.3, 0, 0.1, 1.37, 55.55])


def test_piecewise_lines_and_steps(assert_as_written):
    def equations(a, b, p, x):
        for argument in (a, x):
            yield ca.pw_lin(argument, ca.DM([0, 1, 2.5]), ca.DM([1, 3, 2]))
            yield ca.pw_lin(argument, ca.vertcat(0, p, 2), ca.vertcat(b, p, 4))
            yield ca.pw_const(argument, ca.DM([0, 1]), ca.vertcat(1, b, 2))

    assert_as_written(equations, [-2, 0, 0.4, 0.75, 1, 2, 2.5, 9])


def test_a_table_in_a_start_value(compiler):
    builder, lookup = Builder("engineering"), table(5)
    state = builder.state("x", lookup(builder.parameter(Variable("p", "1", "", 0.75))))
    builder.advance(Variable("x", "1", ""), state, lookup(state.now))
    batch = BatchStepper(builder.build("start", "", "0" * 64, 60), 3)
    assert batch.y[0, 2] == float(lookup(0.75))
    batch.step(60)
    assert batch.y[0, 2] == float(lookup(lookup(0.75)))


class Doubling(ca.Callback):
    def __init__(self):
        super().__init__()
        self.construct("f", {})

    def eval(self, arguments):
        return [2 * arguments[0]]


def square_root():
    root, square = ca.SX.sym("root"), ca.SX.sym("square")
    return ca.rootfinder("f", "newton", ca.Function("residual", [root, square], [root**2 - square]))


@pytest.mark.parametrize(
    ("make", "more", "described"),
    [
        (lambda: ca.interpolant("f", "bspline", [range(5)], [1, 2, 4, 8, 9]), [], "'f' (a BSplineInterpolant)"),
        (lambda: ca.interpolant("f", "linear", [[0, 1]]), [[1, 2]], "whose grid or values are arguments)"),
        (square_root, [2], "the CasADi function 'f' (a Newton)"),
        (Doubling, [], "the CasADi function 'f' (a CallbackInternal)"),
        (lambda: ca.erfinv, [], "the CasADi operation 'erfinv'"),
    ],
)
def test_what_c_cannot_take_is_named(make, more, described):
    function = make()
    system = system_of(lambda a, b, p, x: [function(x, *more)])
    assert in_casadi(system, [(0.5, 0)], None).item() == pytest.approx(float(function(0.5, *more)))
    for source in (scalar_source, batch_sources):
        with pytest.raises(UnsupportedOperation) as raised:
            source(system)
        error = pickle.loads(pickle.dumps(raised.value))
        assert isinstance(error, UserError) and error.operation.endswith(described) and error.operation in str(error)
