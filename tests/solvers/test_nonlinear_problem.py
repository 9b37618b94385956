"""The drop-in class on problems that are not elasticity."""

import numpy as np
import pytest
from mpi4py import MPI

import hyperbar

# isort: split
import ufl
from dolfinx import fem, mesh

METHODS = ["enr-line", "enr", "newton", "snes"]


def scalar_problem(cells=64):
    domain = mesh.create_unit_interval(MPI.COMM_WORLD, cells)
    space = fem.functionspace(domain, ("P", 2))
    return space, fem.Function(space), ufl.TestFunction(space)


def end_value(space, x, value):
    dofs = fem.locate_dofs_geometrical(space, lambda points: np.isclose(points[0], x))
    return fem.dirichletbc(np.float64(value), dofs, space)


def diffusion(right_value):
    """(eᵘ u′)′ = 0, so eᵘ is linear in x."""
    space, u, v = scalar_problem()
    residual = ufl.exp(u) * ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx
    exact = np.log1p(np.expm1(right_value) * space.tabulate_dof_coordinates()[:, 0])
    return residual, u, [end_value(space, 0, 0), end_value(space, 1, right_value)], exact


@pytest.mark.parametrize("method", METHODS)
def test_nonlinear_diffusion_matches_its_closed_form(method):
    residual, u, bcs, exact = diffusion(1.0)
    problem = hyperbar.NonlinearProblem(
        residual, u, bcs=bcs, method=method, petsc_options_prefix="diffusion_"
    )
    assert problem.solve() is u
    assert problem.solver.getConvergedReason() > 0
    assert problem.solver.getIterationNumber() == problem.result.iterations > 0
    np.testing.assert_allclose(u.x.array, exact, atol=1e-6)


def reaction(source):
    """−u″ + sinh u = source with no flux at the ends, so u = asinh(source)."""
    space, u, v = scalar_problem()
    source = fem.Constant(space.mesh, source)
    return (ufl.inner(ufl.grad(u), ufl.grad(v)) + (ufl.sinh(u) - source) * v) * ufl.dx, u


def test_the_default_converges_where_newton_overflows():
    residual, u = reaction(5000.0)
    with pytest.raises(RuntimeError, match="not-finite"):
        hyperbar.NonlinearProblem(residual, u, method="newton").solve()
    assert not u.x.array.any()
    hyperbar.NonlinearProblem(residual, u).solve()
    np.testing.assert_allclose(u.x.array, np.arcsinh(5000.0), rtol=1e-8)


def test_a_given_anchor_past_the_root_is_used():
    residual, u = reaction(20.0)
    anchor = fem.Function(u.function_space)
    anchor.x.array[:] = 4.5
    problem = hyperbar.NonlinearProblem(residual, u, method="enr", anchor=anchor)
    problem.solve()
    np.testing.assert_allclose(u.x.array, np.arcsinh(20.0), rtol=1e-8)


def test_the_anchor_itself_is_never_a_root():
    residual, u = reaction(20.0)
    u.x.array[:] = 1.0
    problem = hyperbar.NonlinearProblem(
        residual, u, method="enr", anchor=u.copy(), raise_on_failure=False
    )
    problem.solve()
    assert problem.result.status == "false-root"


def test_a_second_solve_starts_from_the_first_and_sees_new_boundary_values():
    space, u, v = scalar_problem()
    value = fem.Constant(space.mesh, 1.0)
    dofs = fem.locate_dofs_geometrical(space, lambda points: np.isclose(points[0], 1))
    bcs = [end_value(space, 0, 0), fem.dirichletbc(value, dofs, space)]
    residual = ufl.exp(u) * ufl.inner(ufl.grad(u), ufl.grad(v)) * ufl.dx
    problem = hyperbar.NonlinearProblem(residual, u, bcs=bcs)
    problem.solve()
    problem.solve()
    assert problem.result.iterations <= 1
    value.value = 0.5
    problem.solve()
    np.testing.assert_allclose(u.x.array, diffusion(0.5)[3], atol=1e-6)


@pytest.mark.parametrize("method", ["enr-line", "newton", "snes"])
def test_a_blocked_system(method):
    space, u, v = scalar_problem()
    other = fem.functionspace(space.mesh, ("DG", 1))
    w, q = fem.Function(other), ufl.TestFunction(other)
    residuals = [(u.dx(0) * v.dx(0) + (w - 8) * v) * ufl.dx, (w - u**3) * q * ufl.dx]
    u.x.array[:] = 1.0
    bcs = [end_value(space, 0, 2.0)]
    hyperbar.NonlinearProblem(residuals, [u, w], bcs=bcs, method=method).solve()
    np.testing.assert_allclose(u.x.array, 2.0, rtol=1e-7)
    np.testing.assert_allclose(w.x.array, 8.0, rtol=1e-7)


def test_bratu_past_its_fold_reports_the_share_of_the_source_reached():
    space, u, v = scalar_problem()
    residual = (u.dx(0) * v.dx(0) - 10 * ufl.exp(u) * v) * ufl.dx
    bcs = [end_value(space, 0, 0), end_value(space, 1, 0)]
    problem = hyperbar.NonlinearProblem(residual, u, bcs=bcs, raise_on_failure=False)
    problem.solve()
    assert problem.result.status == "load-not-reached"
    assert problem.result.load_factor < 1
    assert np.isfinite(u.x.array).all()


def test_a_scripts_own_snes_options_are_honoured():
    residual, u = reaction(20.0)
    options = {"snes_max_it": 3, "snes_linesearch_type": "bt", "pc_type": "lu"}
    problem = hyperbar.NonlinearProblem(
        residual, u, method="newton", petsc_options=options, raise_on_failure=False
    )
    problem.solve()
    assert problem.solver.getConvergedReason() < 0
    assert problem.solver.getIterationNumber() == 3


def test_an_unknown_method_is_named():
    residual, u = reaction(1.0)
    with pytest.raises(hyperbar.InputError, match="did you mean 'newton'"):
        hyperbar.NonlinearProblem(residual, u, method="newtn")
