import numpy as np
import pytest
import scipy.stats

from hyperbar import least_squares

T = np.linspace(1, 3, 12)
Y = 2 + 0.5 * T + 0.1 * np.random.default_rng(0).standard_normal(12)
LINE = scipy.stats.linregress(T, Y)


def test_a_straight_line_has_the_textbook_errors():
    result = least_squares(lambda x: x[0] + x[1] * T - Y, [0, 0])
    errors = result.uncertainty
    assert result.standard_errors == pytest.approx([LINE.intercept_stderr, LINE.stderr])
    assert errors.intervals[1] == pytest.approx(
        scipy.stats.t.interval(0.95, 10, LINE.slope, LINE.stderr)
    )
    assert errors.correlations[0, 1] == pytest.approx(-T.mean() / np.sqrt(np.mean(T**2)))
    assert errors.covariance == pytest.approx(np.polyfit(T, Y, 1, cov=True)[1][::-1, ::-1])
    assert errors.undetermined.shape == (0, 2)


@pytest.mark.parametrize("method", ["gn", "cgn-damped"])
def test_undetermined_combinations_are_found_and_not_wandered_along(method):
    result = least_squares(lambda x: x[0] + 1000 * x[1] + x[2] * T - Y, [1, 0, 1, 7], method=method)
    errors = result.uncertainty
    assert result.success
    assert result.x[0] + 1000 * result.x[1] == pytest.approx(LINE.intercept)
    assert abs(result.x[0]) < 3
    assert result.x[3] == 7
    assert errors.standard_errors == pytest.approx([np.inf, np.inf, LINE.stderr, np.inf])
    assert errors.degrees_of_freedom == 10
    directions = sorted(abs(errors.undetermined).tolist())
    assert directions == [pytest.approx([0, 0, 0, 1]), pytest.approx([1, 1e-3, 0, 0])]


def test_only_a_product_is_determined():
    result = least_squares(lambda x: x[0] * x[1] * T - Y, [3, 2])
    assert result.success
    assert result.x.prod() == pytest.approx(T @ Y / (T @ T))
    assert np.isinf(result.standard_errors).all()


def test_no_degrees_of_freedom_give_no_error_bars():
    result = least_squares(lambda x: x**2 - [4, 9], [1, 1])
    assert result.x == pytest.approx([2, 3])
    assert result.uncertainty.degrees_of_freedom == 0
    assert np.isnan(result.standard_errors).all()


def test_fewer_rows_than_parameters():
    result = least_squares(lambda x: [x @ x - 4], [1, 1, 1])
    assert result.x @ result.x == pytest.approx(4)
    assert result.uncertainty.undetermined.shape == (2, 3)


def test_a_residual_that_ignores_its_parameters():
    result = least_squares(lambda x: [1.0, 2.0], [1, 1])
    assert list(result.x) == [1, 1]
    assert np.isinf(result.standard_errors).all()
