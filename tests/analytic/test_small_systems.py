import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.analytic import batched, univariate
from support.analytic.basins import DIVERGED, OUT_OF_ITERATIONS, basin
from support.analytic.convergence import rate_and_order
from support.analytic.curves import CURVES
from support.analytic.sampling import latin_hypercube, trials
from support.analytic.systems import SYSTEMS

seeds = st.integers(0, 10**6).map(np.random.default_rng)


def complex_step(function, x):
    return np.stack([function(x + 1e-30j * unit).imag / 1e-30 for unit in np.eye(len(x))], axis=-1)


@given(seeds)
def test_the_closed_form_is_the_pseudo_inverse(rng):
    matrices = rng.standard_normal((6, 4, 2)) * 10.0 ** rng.integers(-200, 200, (6, 1, 1))
    matrices[0, :, 1] = 2 * matrices[0, :, 0]
    matrices[1, :, 0] = matrices[2] = 0
    matrices[3, :, 1] *= 1e-20
    right = rng.standard_normal((6, 4))
    with np.errstate(all="ignore"):
        found = batched.pinv_solve(matrices.transpose(1, 2, 0), right.T).T
    for ours, matrix, column in zip(found, matrices, right, strict=True):
        expected = np.linalg.pinv(matrix) @ column
        assert ours == pytest.approx(expected, abs=1e-10 * abs(expected).max())


@pytest.mark.parametrize("system", SYSTEMS.values(), ids=SYSTEMS)
@given(rng=seeds)
def test_enr_is_gauss_newton_on_the_modified_function(system, rng):
    x, anchor = rng.uniform(-3, 3, (2, 2))

    def q(x):
        value = system.residual(x)
        return np.outer(x - anchor, value / (value - system.residual(anchor))).ravel()

    state = batched.enr(system, batched.anchored(system, x[:, None], anchor[:, None]))
    assert state[:2, 0] == pytest.approx(x - np.linalg.pinv(complex_step(q, x)) @ q(x), rel=1e-7)
    assert system.residual(system.roots.T) == pytest.approx(0, abs=1e-14)


def test_roots_false_rests_overflow_and_cycles_are_told_apart():
    def method(system, x):
        return np.array([x[0] * [1, 1, np.inf, -1][int(x[2, 0])], x[1], x[2]])

    starts = np.array([[1, 0, 0], [5, 0, 1], [5, 0, 2], [5, 0, 3]], dtype=float)
    found = [basin(SYSTEMS["cubic"], method, start[:, None])[0][0] for start in starts]
    assert found == [1, DIVERGED, DIVERGED, OUT_OF_ITERATIONS]


def test_univariate_enr_is_exact_on_a_hyperbola():
    assert univariate.enr(lambda x: 1 / x - 2, lambda x: -1 / x**2, 7.0, 3.0, 1e-12) == (
        pytest.approx([7, 0.5])
    )


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
def test_the_curves_derivatives(curve):
    x, v = np.random.default_rng(0).uniform(0.5, 2, (2, len(curve.truth)))
    assert curve.jacobian(x) == pytest.approx(complex_step(curve.value, x))
    assert curve.curvature(x, v) == pytest.approx(complex_step(curve.jacobian, x) @ v)


def test_rate_and_order_of_a_known_sequence():
    errors = [0.5]
    for _ in range(4):
        errors.append(0.3 * errors[-1] ** 2)
    rate, order = rate_and_order(np.array(errors))
    assert (rate, order) == (pytest.approx([0.3] * 3), pytest.approx([2] * 3))


@given(seeds, st.integers(1, 9))
def test_a_latin_hypercube_has_one_point_in_each_slice(rng, samples):
    slices = np.floor(samples * latin_hypercube(rng, samples, 3))
    assert (np.sort(slices, axis=0) == np.arange(samples)[:, None]).all()


def test_trials_have_their_distance_and_their_noise():
    truth, clean = np.array([1.0, 2.0]), np.full(20_000, 5.0)
    for trial in trials(truth, clean, [0.1, 30], [np.inf, 20]):
        assert np.linalg.norm(trial.start - truth) == pytest.approx(trial.distance)
        assert trial.data.std() == pytest.approx(0.5 if trial.snr_db == 20 else 0, rel=0.03)
