import numpy as np
import pytest
import scipy.optimize

from hyperbar import InputError, least_squares


def line(x, slope=1.0, *, offset=0.0):
    return np.array([slope * x[0] - offset, x[1] - 2, x[1] - 4])


def test_the_result_reads_as_scipys():
    calls = []

    def fun(*arguments, **keywords):
        calls.append(arguments)
        return line(*arguments, **keywords)

    bounds = scipy.optimize.Bounds([0, 0], [9, 9])
    options = {"args": (2.0,), "kwargs": {"offset": 3.0}, "bounds": bounds}
    ours = least_squares(fun, [1, 1], **options)
    theirs = scipy.optimize.least_squares(line, [1, 1], **options)
    for name in ("x", "cost", "fun", "jac", "success", "active_mask"):
        assert getattr(ours, name) == pytest.approx(theirs[name], abs=1e-6)
    assert (ours.nfev, ours.njev) == (len(calls), 0)


@pytest.mark.parametrize(
    "bounds", [(0, 2.5), [[0, 0], [9, 2.5]], scipy.optimize.Bounds([0, 0], 2.5)]
)
def test_bounds_and_method_may_come_in_scipys_order_or_in_ours(bounds):
    expected = scipy.optimize.least_squares(line, [1, 1], "2-point", bounds, "dogbox").x
    for rest in ([bounds], [bounds, "cgn"], ["cgn", bounds]):
        assert least_squares(line, [1, 1], "2-point", *rest).x == pytest.approx(expected, abs=1e-7)


def test_functions_may_take_scalars_spoil_their_input_and_reuse_their_output():
    buffer = np.empty(1)

    def fun(x):
        buffer[:] = x**2 - 2
        x[:] = np.nan
        return buffer

    assert least_squares(fun, 1).x == pytest.approx([2**0.5])
    assert least_squares(lambda x: x[0] ** 2 - 2, 1, lambda x: 2 * x).x == pytest.approx([2**0.5])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "cgn-dampd"}, "did you mean 'cgn-damped'"),
        ({"x0": [1, np.nan]}, "finite"),
        ({"x0": []}, "one or more"),
        ({"x0": "one"}, "real numbers"),
        ({"bounds": (2, 3)}, r"x0\[0\] = 1 is outside"),
        ({"bounds": ([0, 1], [2, 1])}, r"bounds of x\[1\]"),
        ({"bounds": (0, 1, 2)}, r"\(lower, upper\)"),
        ({"method": (0, 9), "bounds": (0, 9)}, "given twice"),
        ({"jac": "cs"}, "jac must be a function"),
        ({"jac": lambda x: np.ones((2, 3))}, r"shape \(3, 2\)"),
        ({"fun": lambda x: np.ones((2, 2))}, "flat array"),
        ({"fun": lambda x: x * 1j}, "real numbers"),
        ({"max_iterations": -1}, "max_iterations"),
        ({"max_nfev": 10}, "unknown option 'max_nfev'"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        least_squares(**{"fun": line, "x0": [1, 1], **change})
