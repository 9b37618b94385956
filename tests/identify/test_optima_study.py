import numpy as np
import optima
import pytest
from support.closed_forms import THINNING, closed_form

from hyperbar.materials import nominal_stress

STRETCH = np.array([0.7, 1.3, 2.0])


@pytest.mark.parametrize("mode", THINNING)
@pytest.mark.parametrize(
    ("model", "values"),
    [
        ("ogden", {"mu1": 0.4, "alpha1": 2.5, "mu2": 0.1, "alpha2": -3}),
        ("gent", {"mu": 0.4, "Jm": 20}),
        ("veronda-westmann", {"A": 0.4, "B": 0.3}),
        ("arruda-boyce", {"mu": 0.4, "lambda_m": 2}),
    ],
)
def test_scipy_gets_our_models_and_their_true_slopes(model, values, mode):
    form, x = closed_form(model, STRETCH, np.full(3, THINNING[mode])), np.array([*values.values()])
    stress, slopes = form(x)
    assert stress == pytest.approx(nominal_stress(model, mode, STRETCH, **values))
    rates = [(form(x + step)[0] - form(x - step)[0]) / 2e-6 for step in 1e-6 * np.eye(len(x))]
    assert slopes == pytest.approx(np.transpose(rates), rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("seed", [0, 1, 4, 9])
def test_no_start_of_scipy_ends_lower(seed):
    assert optima.compare(optima.synthetic(seed), 10, "lm")["reached"]
