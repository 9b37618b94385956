import numpy as np
import pytest
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st
from support.analytic.curves import CURVES
from support.analytic.nist import read_nist

from hyperbar import least_squares
from hyperbar.leastsq import METHODS, CallableProblem, EvaluationFailed, Status, minimise

T = np.linspace(0, 4, 25)
DECAY = 3 * np.exp(-0.7 * T) + 0.01 * np.random.default_rng(0).standard_normal(T.size)


def decay(x):
    return x[0] * np.exp(-x[1] * T) - DECAY


def peer(fun, x0, **options):
    tight = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15, "x_scale": "jac", "jac": "cs"}
    return scipy.optimize.least_squares(fun, x0, **tight, **options)


@pytest.mark.parametrize("method", METHODS)
def test_a_linear_problem_takes_one_step(method):
    basis = np.vander(T, 4)
    result = least_squares(lambda x: basis @ x - DECAY, np.zeros(4), lambda x: basis, method)
    assert (result.success, result.nit) == (True, 1)
    assert result.x == pytest.approx(np.linalg.lstsq(basis, DECAY)[0], rel=1e-10)


def test_the_corrected_step_is_the_thesis_formula():
    curve, x = CURVES["decay"], np.array([3.0, 2.5, 1.5, 8.0])
    data = curve.value(curve.truth)
    r, j = curve.value(x) - data, curve.jacobian(x)
    s = j + curve.curvature(x, np.linalg.solve(j.T @ j, -j.T @ r)) / 2
    problem = CallableProblem(lambda x: curve.value(x) - data, curve.jacobian, curve.curvature)
    result = minimise(problem, x, "cgn", max_iterations=1)
    assert result.status is Status.MAX_ITERATIONS
    assert result.x == pytest.approx(x + np.linalg.solve(s.T @ s, -s.T @ r), rel=1e-8)


@given(st.lists(st.integers(-40, 40), min_size=3, max_size=3))
def test_units_do_not_matter(powers):
    *units, size = 10.0 ** np.array(powers)
    result = least_squares(lambda x: size * decay(x / units), np.multiply([1, 5], units))
    assert result.success
    assert result.x / units == pytest.approx(peer(decay, [3, 1]).x, rel=1e-6)


@pytest.mark.parametrize("start", [[0, 0], [0, 1], [1e-14, 1e-14], [-5, 3], [1e6, 0], [1, -300]])
def test_awkward_starts(start):
    result = least_squares(decay, start)
    assert result.success
    assert result.x == pytest.approx(peer(decay, [3, 1]).x, rel=1e-6)


def test_a_narrow_peak_far_from_zero():
    times = 1e9 + np.linspace(-5, 5, 41)

    def peak(x):
        return x[0] * np.exp(-(((times - x[1]) / x[2]) ** 2))

    data = peak([2, 1e9 + 0.5, 1.5])
    result = least_squares(lambda x: peak(x) - data, [1, 1e9 - 1, 1])
    assert result.x - [0, 1e9, 0] == pytest.approx([2, 0.5, 1.5], abs=1e-5)


I10, T20 = np.arange(1, 11), np.arange(1, 21) / 5
# From Moré, Garbow and Hillstrom (1981): the residual, the start and the least sum of squares.
CLASSICS = {
    "rosenbrock": (lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], [-1.2, 1], 0),
    "powell badly scaled": (lambda x: [1e4 * x.prod() - 1, np.exp(-x).sum() - 1.0001], [0, 1], 0),
    "brown badly scaled": (lambda x: [x[0] - 1e6, x[1] - 2e-6, x.prod() - 2], [1, 1], 0),
    "jennrich-sampson": (
        lambda x: 2 + 2 * I10 - np.exp(np.outer(x, I10)).sum(0),
        [0.3, 0.4],
        124.362,
    ),
    "brown-dennis": (
        lambda x: (
            (x[0] + T20 * x[1] - np.exp(T20)) ** 2 + (x[2] + x[3] * np.sin(T20) - np.cos(T20)) ** 2
        ),
        [25, 5, -5, -1],
        85822.2,
    ),
    "penalty": (lambda x: [*(1e-5**0.5 * (x - 1)), x @ x - 0.25], [1, 2, 3, 4], 2.24997e-5),
}


@pytest.mark.parametrize("factor", [1, 10])
@pytest.mark.parametrize("name", CLASSICS)
def test_classic_problems(name, factor):
    fun, start, least = CLASSICS[name]
    result = least_squares(fun, factor * np.array(start))
    assert result.success
    assert 2 * result.cost == pytest.approx(least, rel=1e-5, abs=1e-14)


@pytest.mark.parametrize("bounds", [None, (0, np.inf)])
def test_veronda_westmann_from_starts_a_hundred_times_off(bounds):
    stretch, truth, rng = np.linspace(2, 10, 10), [2.48446, 0.1686], np.random.default_rng(3)

    def stress(x):
        stiffening = np.exp(x[1] * (stretch**2 + 2 / stretch - 3))
        return x[0] * (2 * (stretch - stretch**-2) * stiffening - (1 - stretch**-3))

    data = stress(truth) * (1 + 0.01 * rng.standard_normal(10))
    best = peer(lambda x: stress(x) - data, truth).x
    for powers in [
        (1, 1),
        (1, -1),
        (-1, 1),
        (-1, -1),
        (0.7225, 0.81535),
        *rng.uniform(-1, 1, (12, 2)),
    ]:
        start = truth * 100.0 ** np.array(powers)
        result = least_squares(lambda x: stress(x) - data, start, bounds=bounds)
        assert result.success
        assert result.x == pytest.approx(best, rel=1e-5), start


@pytest.mark.parametrize("method", METHODS)
def test_bounds_are_met_exactly_and_never_crossed(method):
    lower, upper = [0, 0.9], [10, 2]

    def inside(x):
        assert np.all((lower <= x) & (x <= upper))
        return decay(x)

    result = least_squares(inside, [2, 1.2], method=method, bounds=(lower, upper))
    shape = np.exp(-0.9 * T)
    assert result.success
    assert result.x[1] == 0.9
    assert result.x[0] == pytest.approx(shape @ DECAY / (shape @ shape), rel=1e-7)
    assert list(result.active_mask) == [0, -1]


@given(st.integers(0, 10**6))
def test_bounded_linear_fits_agree_with_non_negative_least_squares(seed):
    rng = np.random.default_rng(seed)
    matrix, data = rng.standard_normal((8, 4)) * 10.0 ** rng.integers(-4, 4, 4), rng.random(8)
    result = least_squares(lambda x: matrix @ x - data, np.zeros(4), bounds=(0, np.inf))
    assert result.success
    assert result.x == pytest.approx(scipy.optimize.nnls(matrix, data)[0], rel=1e-5)


@pytest.mark.parametrize("failure", [EvaluationFailed, OverflowError, None])
def test_a_bad_trial_point_shortens_a_damped_step_and_ends_a_plain_one(failure):
    def fun(x):
        if x[0] <= 0 and failure:
            raise failure
        return np.log(x)

    assert least_squares(fun, [50.0]).x == pytest.approx([1])
    plain = least_squares(fun, [50.0], method="gn")
    assert (plain.status, plain.success, plain.x[0]) == (Status.BAD_STEP, False, 50)


def test_a_minimum_at_which_a_parameter_loses_its_effect_is_a_minimum():
    result = least_squares(lambda x: x[0] + x[1] ** 2 * T - DECAY, [1, 1])
    assert result.success
    assert result.x == pytest.approx([DECAY.mean(), 0], abs=1e-5)


def test_failures_are_named():
    assert least_squares(lambda x: [np.nan], [1.0]).status is Status.BAD_START
    assert least_squares(decay, [1, 1], lambda x: np.full((25, 2), np.inf)).status is (
        Status.BAD_DERIVATIVE
    )
    wrong_sign = least_squares(lambda x: x - 3, [1.0], lambda x: [[-1.0]])
    assert (wrong_sign.status, wrong_sign.success) == (Status.STALLED, False)
    assert all(status.advice.endswith(".") for status in Status)


@pytest.mark.parametrize("data", [DECAY, 3 * np.exp(-0.7 * T)], ids=["noisy", "exact"])
def test_a_noisy_residual_costs_few_evaluations(data):
    rng = np.random.default_rng(1)

    def clean(x):
        return x[0] * np.exp(-x[1] * T) - data

    def jac(x):
        return np.column_stack([np.ones(25), -x[0] * T]) * np.exp(-x[1] * T)[:, None]

    result = least_squares(lambda x: clean(x) + 1e-9 * rng.standard_normal(25), [2, 1], jac)
    assert result.success
    assert result.nfev <= 10
    assert result.x == pytest.approx(peer(clean, [3, 1]).x, rel=1e-6)


def test_history_and_checkpoints_hold_every_accepted_point():
    seen = []
    result = minimise(CallableProblem(decay), [10, 5], on_iterate=seen.append)
    assert [step.iteration for step in seen] == list(range(result.iterations + 1))
    assert np.all(np.diff([step.cost for step in seen]) < 0)
    assert (seen[-1].cost, list(seen[-1].x)) == (result.cost, list(result.x))


@pytest.mark.parametrize("nudge", range(4))
def test_round_off_does_not_end_the_descent_of_a_long_valley(reference_data, nudge):
    """NIST's MGH10, from whose first start the amplitude's effect falls by tens of decades."""
    problem = read_nist(reference_data / "nist/MGH10.dat")
    start = problem.starts[0] * (1 + nudge * 1e-15)
    found = least_squares(problem.residual, start, problem.jacobian)
    assert found.x == pytest.approx(problem.certified, rel=1e-5)
