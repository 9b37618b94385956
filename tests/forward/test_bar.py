import numpy as np
import pytest
from forward_samples import (
    FLIPPED,
    LINEAR,
    RUBBER,
    SILICONE,
    SLIDES,
    bar,
    cell_data,
    end,
    nominal_stress,
    tip,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq
from solving import fail_to_solve, solve

THESIS = [
    (LINEAR, 0, 20, 2.4),
    (SILICONE, 10, 5, 4.4519),
    (SILICONE, 40, 20, 6.3831),
    (SILICONE, 60, 30, 6.9334),
    (FLIPPED, -10, -5, 1.3592),
    (FLIPPED, -40, -20, 0.9703),
]
AS_STATED = [(SILICONE, t, t) for t in (5, 20, 30)] + [(RUBBER, t, t) for t in (-5, -20)]
LOADS = [row[:3] for row in THESIS] + AS_STATED
METHODS = ["enr-line", "enr", "newton", "snes"]


def assert_exact(solution, material, body, traction):
    """Statics fixes each cell's stress; one Newton step turns its error into one of stretch."""
    assert solution.converged
    stretch = cell_data(solution)["stretch"]
    middles = (np.arange(len(stretch)) + 0.5) * 2 / len(stretch)
    slope = nominal_stress(material, stretch + 1e-20j).imag / 1e-20
    error = (nominal_stress(material, stretch) - traction - body * (2 - middles)) / slope
    assert np.abs(error).max() < 1e-7


@pytest.mark.parametrize(("material", "body", "traction", "length"), THESIS)
def test_the_thesis_lengths(material, body, traction, length):
    solution = solve(bar(material, body, traction))
    assert 2 + tip(solution)[0] == pytest.approx(length, abs=1e-4)
    assert solution.reactions["xmin"] == pytest.approx([-traction - 2 * body])
    assert solution.stable is True


def test_the_stretches_in_the_thesis_figures():
    pulled, pressed = (solve(bar(*THESIS[row][:3])) for row in (1, 4))
    expected = [2.575449, 2.439432, 2.273167, 2.061948, 1.779721]
    np.testing.assert_allclose(cell_data(pulled)["stretch"], expected, atol=1e-5)
    expected = [0.606936, 0.634744, 0.669036, 0.713203, 0.774085]
    np.testing.assert_allclose(cell_data(pressed)["stretch"], expected, atol=1e-5)


@pytest.mark.parametrize(("row", "iterations"), [(0, 1), (1, 7), (2, 34), (3, 69)])
def test_newtons_counts(row, iterations):
    solution = solve(bar(*THESIS[row][:3], atol=1e-3), "newton")
    assert (solution.converged, solution.iterations) == (True, iterations)


@pytest.mark.parametrize("cells", [5, 5000])
@pytest.mark.parametrize("load", LOADS)
@pytest.mark.parametrize(
    ("how", "most"), [({}, 8), ({"reuse": False}, 8), ({"method": "enr"}, 15)], ids=str
)
def test_few_iterations_to_the_exact_answer(load, cells, how, most):
    solution = solve(bar(*load, cells, check_stability=False, **how))
    assert_exact(solution, *load)
    assert solution.iterations <= most


@pytest.mark.parametrize("load", [(SILICONE, 600, 300), (FLIPPED, -400, -200), (SILICONE, 60, 0)])
def test_ten_times_the_load_and_a_mesh_where_round_off_floors_the_residual(load):
    solution = solve(bar(*load, cells=100_000, check_stability=False))
    assert_exact(solution, *load)
    assert solution.iterations <= 8


@settings(max_examples=15)
@given(st.floats(0.01, 20), st.floats(-3, 4), st.sampled_from([-1, 1]), st.integers(1, 60))
def test_any_load_on_any_stiffening_bar(exponent, decades, sign, cells):
    load = {**SILICONE, "B": exponent + 0.4}, sign * 10**decades, sign * 10**decades
    assert_exact(solve(bar(*load, cells)), *load)


@pytest.mark.parametrize("method", METHODS)
def test_prescribed_displacement(method):
    case = {**bar(cells=50), "boundary": [SLIDES[0], end(displacement={"x": 3.0})], "body": None}
    solution = solve(case, method)
    assert tip(solution) == pytest.approx([3.0], abs=1e-14)
    assert solution.reactions["xmax"] == pytest.approx([nominal_stress(SILICONE, 2.5)])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("traction", [0.0, 1e-9])
def test_no_load_and_next_to_none(method, traction):
    solution = solve(bar(RUBBER, 0.0, traction), method)
    assert tip(solution) == pytest.approx([2 * traction / (3 * 5.289)], rel=1e-4, abs=1e-15)


@pytest.mark.parametrize(("degree", "order"), [(1, 2), (2, 4)])
def test_the_order_of_convergence_at_the_tip(degree, order):
    def stretch(position):
        return brentq(lambda s: nominal_stress(RUBBER, s) - 5 - 10 * (2 - position), 1, 20)

    exact = quad(stretch, 0, 2, epsabs=1e-13)[0] - 2
    errors = [tip(solve(bar(RUBBER, cells=n, degree=degree)))[0] - exact for n in (8, 16)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.2)


def test_pressure_follows_the_cross_section():
    case = {**bar(RUBBER, 0.0), "boundary": [SLIDES[0], end(pressure=7.0)]}
    np.testing.assert_allclose(cell_data(solve(case))["cauchy_stress"][:, 0], -7.0)


def test_enr_on_a_bar_clamped_at_the_far_end():
    sides = [end(displacement={"x": 0.0}), {"on": "xmin", "traction": [-20.0]}]
    case = {**bar(body=-40.0), "boundary": sides, "probe": [{"name": "tip", "at": [0.0]}]}
    assert tip(solve(case, "enr")) == pytest.approx([-4.3831], abs=1e-4)


@pytest.mark.parametrize("anchor", ["fixed", [0.0, 1.3, 2.8, 4.1, 5.6, 7.2]], ids=str)
def test_fixed_and_given_anchors_under_traction(anchor):
    solution = solve(bar(body=0.0, anchor=anchor), "enr")
    assert_exact(solution, SILICONE, 0.0, 5.0)


def test_a_false_root_and_an_inverted_cell_are_failures():
    at_rest = fail_to_solve(bar(anchor=[0.0, 2.0]), "enr")
    inverted = fail_to_solve(bar(LINEAR, 0.0, -150.0), "newton")
    assert (at_rest.status, inverted.status) == ("false-root", "inverted-cell")
    assert (inverted.converged, inverted.load_factor, inverted.stable) == (False, 0.0, None)


def test_a_load_past_crushing_reports_how_much_the_bar_bears_and_where():
    solution = fail_to_solve(bar(LINEAR, -50.0, -60.0))
    assert solution.status == "load-not-reached"
    assert solution.load_factor == pytest.approx(100 / (60 + 50 * 1.8), rel=0.02)
    assert solution.trouble_at == pytest.approx([0.2])


def test_warnings_for_an_unusual_weight_and_for_what_a_bar_cannot_show():
    assert any("nu" in text for text in solve(bar(FLIPPED, -10, -5)).warnings)
    assert any("A bar cannot show" in text for text in solve(bar()).warnings)
    assert solve(bar(RUBBER)).warnings == []
