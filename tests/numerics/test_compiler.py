"""Machine code gives the values of NumPy, SciPy and mpmath, and their derivatives."""

import gc
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytensor.scalar as ps
import pytest
from scipy import special

from bayeslife.numerics.arrays import NUMPY, quiet
from bayeslife.numerics.compiler.program import Function, Program, ScalarRecording
from bayeslife.numerics.scalars import SCALAR


def in_rows(formula, arguments):
    """Compile a formula of the position inside a loop over rows."""
    recording = ScalarRecording(np.zeros((1, 1)))
    table = recording.table(np.ones(1))
    table.terms = [formula(*(recording.pick(table, np.array([j])) for j in range(arguments)))]
    table.terms = [SCALAR.where(table.symbols[0] > 0, table.terms[0], 0.0)]  # an infinite value stays so
    return Function(Program(recording), recording)


def once(formula, arguments):
    """Compile a formula of the position outside any loop."""
    recording = ScalarRecording(np.eye(arguments))
    recording.add(formula(*recording.coordinates))
    return Function(Program(recording), recording)


SIZES = np.concatenate([10.0 ** np.linspace(-320, 300, 200), np.random.default_rng(0).uniform(0, 40, 400)])
NEAR_ONE = 1 + np.outer([-1, 1], 10.0 ** np.arange(-15, 0)).ravel()
POINTS = np.concatenate([SIZES, -SIZES, NEAR_ONE, -NEAR_ONE, [0, 1, -1, 709.7, 709.9, -708, -744, -746]])


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p", "softplus", "sqrt", "tanh", "arcsinh"])
def test_elementary_functions_keep_their_digits_and_limits(name):
    function = in_rows(getattr(SCALAR, name), 1)
    with quiet():
        expected = getattr(NUMPY, name)(POINTS)
    found = [function([x])[0] for x in POINTS]
    np.testing.assert_allclose(found, expected, rtol=1e-15, atol=1e-323)


@pytest.mark.parametrize("name", ["sinh", "cosh"])
def test_hyperbolic_functions_overflow_no_sooner_than_they_must(name):
    function = in_rows(getattr(ps, name), 1)
    points = [1e-9, 0.7, 39.9, 40.1, 709.7, 709.79, 710.2, 710.47, 710.48, 711.5, 1e300]
    for x in (*points, *-np.array(points)):
        value, slope = function([x])
        assert value == pytest.approx(float(getattr(mpmath, name)(x)), rel=1e-15)
        assert abs(x) < 700 or abs(x) > 710.475 or abs(slope[0]) == pytest.approx(abs(value), rel=1e-15)


def test_a_program_in_a_cycle_closes_its_engine_before_its_context(monkeypatch):
    import llvmlite.binding as llvm

    gc.collect()
    closed = []
    for kind in (llvm.ExecutionEngine, llvm.ContextRef):
        monkeypatch.setattr(kind, "_dispose", lambda self: closed.append(type(self)))
    program = once(SCALAR.exp, 1).program
    program.itself = program
    del program
    gc.collect()
    assert closed == [llvm.ExecutionEngine, llvm.ContextRef]


def test_every_function_of_the_namespace_is_there():
    assert set(vars(NUMPY)) <= set(vars(SCALAR))


@pytest.mark.parametrize("build", [in_rows, once])
@pytest.mark.parametrize(
    ("name", "exact", "points"),
    [
        ("sinh", mpmath.sinh, [-30, -1e-9, 0.7]),
        ("softplus", lambda z: mpmath.log1p(mpmath.exp(z)), [-300, 0, 45]),
        ("gammaln", mpmath.loggamma, [1e-5, 3.3, 400]),
        ("erf", mpmath.erf, [-2, 0.1]),
        ("tan", mpmath.tan, [-1.2, 0.1]),
        ("arctan", mpmath.atan, [-12, 0.1]),
        ("erfcx", lambda z: mpmath.erfc(z) * mpmath.exp(z * z), [-2, 0, 9]),
        ("log_ndtr", lambda z: mpmath.log(mpmath.ncdf(z)), [-1e6, -301, -299, -5, 0, 8]),
    ],
)
def test_special_functions_and_their_derivatives(build, name, exact, points):
    function = build(getattr(SCALAR if hasattr(SCALAR, name) else ps, name), 1)
    with mpmath.workdps(60):
        for x in points:
            value, [slope] = function([x])
            assert value == pytest.approx(float(exact(mpmath.mpf(x))), rel=1e-12, abs=0)
            assert slope == pytest.approx(float(mpmath.diff(exact, x)), rel=1e-9, abs=0)


def gamma_odds(z, a):
    x = mpmath.exp(z)
    return mpmath.log(mpmath.gammainc(a, 0, x) / mpmath.gammainc(a, x, mpmath.inf))


def beta_odds(z, a, b):
    lower, upper = (1 / (1 + mpmath.exp(sign * z)) for sign in (-1, 1))
    return mpmath.log(mpmath.betainc(a, b, 0, lower) / mpmath.betainc(b, a, 0, upper))


@pytest.mark.parametrize("build", [in_rows, once])
@pytest.mark.parametrize(
    ("name", "exact", "points"),
    [
        (
            "gamma_odds",
            gamma_odds,
            [(-900, 0.3), (0.2, 1.0), (1.5, 2.0), (8.0, 3.5), (6.0, 410.5), (-1, 0.01)],
        ),
        ("beta_odds", beta_odds, [(-40, 0.3, 7), (0.2, 2, 3), (-0.5, 1, 1), (60, 3.5, 0.2), (0.1, 300, 280)]),
    ],
)
def test_incomplete_functions_in_both_tails(build, name, exact, points):
    size = len(points[0])
    function = build(lambda *args: getattr(SCALAR, name)(*args)[0], size)
    with mpmath.workdps(50):
        for point in points:
            value, gradient = function(point)
            slopes = [mpmath.diff(exact, point, order, h=1e-15) for order in np.eye(size, dtype=int).tolist()]
            assert value == pytest.approx(float(exact(*map(mpmath.mpf, point))), rel=1e-11)
            np.testing.assert_allclose(gradient, np.array(slopes, dtype=float), rtol=1e-7)


def test_a_map_is_inverted_with_its_derivatives():
    function = once(SCALAR.gamma_from_odds, 2)

    def exact(odds, a):
        return np.log(special.gammaincinv(a, special.expit(odds)))

    value, gradient = function([-1.3, 2.5])
    assert value == pytest.approx(exact(-1.3, 2.5), rel=1e-12)
    slopes = [(exact(-1.3 + i, 2.5 + j) - exact(-1.3 - i, 2.5 - j)) / 2e-5 for i, j in 1e-5 * np.eye(2)]
    np.testing.assert_allclose(gradient, slopes, rtol=1e-7)


def regression(rows, seed):
    """Record a Poisson regression with three group effects, and state it in NumPy too."""
    rng = np.random.default_rng(seed)
    matrix, x, y, weight = rng.normal(size=(2, 2)), rng.normal(size=rows), *rng.integers(1, 5, (2, rows))
    codes, prior = 2 + rng.integers(3, size=rows), rng.uniform()
    recording = ScalarRecording(matrix)
    (a, b), table = recording.coordinates, recording.table(weight)
    rate = a + SCALAR.tanh(b) * recording.column(table, x) + recording.pick(table, codes)
    recording.add(recording.column(table, y) * rate - SCALAR.exp(rate), table)
    recording.add(-recording.number(prior) * a**2)

    def exact(position):
        a, b = matrix @ position[:2]
        rate = a + np.tanh(b) * x + position[codes]
        return weight @ (y * rate - np.exp(rate)) - prior * a**2

    return recording, exact


def test_one_program_serves_other_numbers_and_lengths():
    first = regression(5, 0)[0]
    program, position = Program(first), np.linspace(-0.5, 0.7, 5)
    for rows in (1, 15, 16, 17, 333):
        recording, exact = regression(rows, rows)
        assert recording.key == first.key
        value, gradient = Function(program, recording)(position)
        assert value == pytest.approx(exact(position), rel=1e-13)
        slopes = [exact(position + step).imag / 1e-30 for step in 1e-30j * np.eye(5)]
        np.testing.assert_allclose(gradient, slopes, rtol=1e-12)


def test_the_key_does_not_depend_on_how_an_array_lies_in_memory():
    recordings = [regression(5, 0)[0] for _ in range(2)]
    for recording, order in zip(recordings, "CF"):
        recording.add(recording.number(np.ones((2, 3), order=order))[0, 1])
    assert recordings[0].key == recordings[1].key


def test_another_formula_has_another_key():
    first, second = (regression(5, 0)[0] for _ in range(2))
    first.add(2.0)
    second.add(3.0)
    assert first.key != second.key


def test_threads_do_not_disturb_each_other():
    recording, _ = regression(20_000, 1)
    function, positions = Function(Program(recording), recording), np.random.default_rng(0).random((60, 5))
    with ThreadPoolExecutor(4) as pool:
        together = [gradient for _, gradient in pool.map(function, positions)]
    np.testing.assert_array_equal(together, [function(position)[1] for position in positions])


def test_a_deep_graph_compiles():
    def deep(x):
        for _ in range(800):
            x = x * 1.001
        return x

    assert once(deep, 1)([2.0])[1] == pytest.approx([1.001**800])


@pytest.mark.parametrize("build", [in_rows, once])
def test_a_variable_may_be_both_operands(build):
    value, gradient = build(lambda x: x * x + x / x + (x - x) + x**x + SCALAR.maximum(x, x), 1)([3.0])
    assert value == pytest.approx(9 + 1 + 27 + 3)
    assert gradient == pytest.approx([6 + 27 * (np.log(3) + 1) + 1])
