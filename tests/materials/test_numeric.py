import numpy as np
import pytest
import ufl
from numpy.testing import assert_allclose

from hyperbar.materials.numeric import Differentiable, symbol

UNARY = "sqrt exp ln sin cos tan sinh cosh tanh asin acos atan erf".split()  # noqa: SIM905
CASES = {
    **{name: lambda x, y, name=name: getattr(ufl, name)(x * y) for name in UNARY},
    "power": lambda x, y: x**y + 2**x + y**-1.5 + x / y,
    "abs": lambda x, y: abs(x - y) ** 3,
    "atan2": ufl.atan2,
    "extremes": lambda x, y: ufl.max_value(x, y) ** 3 * ufl.min_value(x, y),
    "logic": lambda x, y: ufl.conditional(
        ufl.And(ufl.Or(x < y, x > 2), ufl.Not(ufl.eq(x, y))), x**3 * y, ufl.sqrt(x - y)
    ),
    "tensors": lambda x, y: ufl.tr(ufl.dev(ufl.inv(A(x, y)) * ufl.sym(A(y, x))) * A(x, y).T),
}


def A(x, y):
    return ufl.as_matrix([[x, y, 0], [x * y, 2, y], [1, 0, x]]) + ufl.Identity(3)


@pytest.mark.parametrize("name", CASES)
def test_values_match_ufl_and_derivatives_match_differences(name):
    symbols = [symbol(), symbol()]
    function = Differentiable(CASES[name](*symbols), symbols, varied=symbols)
    at, a, b = np.array([[0.4, 0.7], [0.3, -0.8], [1.1, 0.5]])
    h = 1e-6
    expected = CASES[name](*(ufl.variable(float(x)) for x in at))(())
    assert_allclose(function.value(at), expected, rtol=1e-13)
    slope = (function.value(at + h * a) - function.value(at - h * a)) / (2 * h)
    assert_allclose(function.first(at, a), slope, rtol=1e-7)
    bend = (function.first(at + h * b, a) - function.first(at - h * b, a)) / (2 * h)
    assert_allclose(function.second(at, a, b), bend, rtol=1e-7)
