"""The drop-in class on problems that are not elasticity."""

import numpy as np
import pytest

import hyperbar

# isort: split
import basix.ufl
import dolfinx.fem.petsc
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from petsc4py import PETSc

METHODS = ["enr-line", "enr", "newton", "snes"]
Reason = PETSc.SNES.ConvergedReason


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
    with pytest.warns(UserWarning, match="ignores snes_linesearch_type"):
        problem.solve()
    assert problem.solver.getConvergedReason() == Reason.DIVERGED_MAX_IT
    assert problem.solver.getIterationNumber() == 3


def test_an_unknown_method_is_named():
    residual, u = reaction(1.0)
    with pytest.raises(hyperbar.InputError, match="did you mean 'newton'"):
        hyperbar.NonlinearProblem(residual, u, method="newtn")


@pytest.mark.parametrize("method", ["enr-line", "newton", "snes"])
@pytest.mark.parametrize(
    "options",
    [
        {"ksp_type": "gmres", "pc_type": "ilu"},
        {"ksp_type": "cg", "pc_type": "icc", "pc_factor_levels": 1},
        {"pc_type": "sor", "ksp_gmres_restart": 200},
        {"pc_type": "gamg", "mg_levels_ksp_max_it": 3},
        {"pc_type": "lu", "pc_factor_mat_solver_type": "petsc"},
    ],
)
def test_any_linear_solver(method, options, recwarn):
    residual, u = reaction(2.0)
    problem = hyperbar.NonlinearProblem(residual, u, method=method, petsc_options=options)
    problem.solve()
    np.testing.assert_allclose(u.x.array, np.arcsinh(2.0), rtol=1e-7)
    assert problem.solver.getKSP().getPC().getType() == options["pc_type"]
    assert problem.solver.getKSP().getIterationNumber() > 0
    assert not [each for each in recwarn if "ignores" in str(each.message)]


@pytest.mark.parametrize("method", ["enr-line", "newton", "snes"])
@pytest.mark.parametrize(
    ("tolerances", "reason"),
    [
        ((1e-4, 0, 0), Reason.CONVERGED_FNORM_RELATIVE),
        ((0, 1e-5, 0), Reason.CONVERGED_FNORM_ABS),
        ((0, 0, 1e-4), Reason.CONVERGED_SNORM_RELATIVE),
    ],
)
def test_each_of_petscs_tolerances_ends_a_solve_alone(method, tolerances, reason):
    residual, u = reaction(2.0)
    options = dict(zip(("snes_rtol", "snes_atol", "snes_stol"), tolerances, strict=True))
    problem = hyperbar.NonlinearProblem(residual, u, method=method, petsc_options=options)
    problem.solve()
    assert problem.solver.getConvergedReason() == reason
    np.testing.assert_allclose(u.x.array, np.arcsinh(2.0), rtol=1e-3)


@pytest.mark.parametrize("method", ["enr-line", "snes"])
def test_monitors_and_options_from_the_database(method, capfd):
    residual, u = reaction(2.0)
    database, seen = PETSc.Options("mine_"), []
    database["snes_monitor"] = None
    options = {"snes_converged_reason": None, "ksp_rtoll": 1e-3}
    problem = hyperbar.NonlinearProblem(
        residual, u, method=method, petsc_options=options, petsc_options_prefix="mine_"
    )
    del database["snes_monitor"]
    problem.solver.setMonitor(lambda snes, count, norm: seen.append((count, norm)))
    with pytest.warns(UserWarning, match="ignores ksp_rtoll.$"):
        problem.solve()
    assert seen == [(each.iteration, each.residual_norm) for each in problem.result.history]
    printed = capfd.readouterr().out
    assert printed.count("SNES Function norm") == len(seen) > 1
    assert "mine_ solve converged due to CONVERGED_" in printed


def test_a_script_that_sets_up_its_solver_by_calls():
    residual, u = reaction(2.0)
    problem = hyperbar.NonlinearProblem(residual, u)
    problem.solver.setTolerances(rtol=0, atol=1e-3)
    problem.solver.getKSP().getPC().setType("icc")
    problem.solve()
    assert problem.solver.getConvergedReason() == Reason.CONVERGED_FNORM_ABS
    assert problem.result.krylov_iterations > 0
    problem.solver.setType("vinewtonrsls")
    with pytest.raises(hyperbar.InputError, match="no bounds"):
        problem.solve()


def test_a_failed_linear_solve_has_its_reason():
    residual, u = reaction(2.0)
    options = {"pc_type": "none", "ksp_max_it": 1, "snes_error_if_not_converged": False}
    problem = hyperbar.NonlinearProblem(residual, u, method="newton", petsc_options=options)
    problem.solve()
    assert problem.solver.getConvergedReason() == Reason.DIVERGED_LINEAR_SOLVE


def test_a_field_split_with_its_own_preconditioner():
    space, u, v = scalar_problem()
    other = fem.functionspace(space.mesh, ("DG", 1))
    w, q = fem.Function(other, name="w"), ufl.TestFunction(other)
    residuals = [(u.dx(0) * v.dx(0) + (w - 8) * v) * ufl.dx, (w - u**3) * q * ufl.dx]
    du, dw = ufl.TrialFunction(space), ufl.TrialFunction(other)
    P = [[(du.dx(0) * v.dx(0) + du * v) * ufl.dx, None], [None, dw * q * ufl.dx]]
    u.x.array[:] = 1.0
    options = {
        "pc_type": "fieldsplit",
        "fieldsplit_0_pc_type": "lu",
        "fieldsplit_w_1_pc_type": "lu",
    }
    problem = hyperbar.NonlinearProblem(
        residuals, [u, w], [end_value(space, 0, 2.0)], P=P, kind="nest", petsc_options=options
    )
    problem.solve()
    np.testing.assert_allclose(w.x.array, 8.0, rtol=1e-7)
    splits = problem.solver.getKSP().getPC().getFieldSplitSubKSP()
    assert [each.getPC().getType() for each in splits] == ["lu", "lu"]
    assert problem.P_mat.norm() > 0


@pytest.mark.filterwarnings("ignore:.*ignores snes_linesearch_type")
def test_cahn_hilliard_with_a_step_tolerance_alone_follows_dolfinx():
    """The equations and options are those of DOLFINx's demo, on a small patch of its mesh."""
    square = mesh.create_rectangle(MPI.COMM_WORLD, [[0, 0], [1 / 8, 1 / 8]], [12, 12])
    linear = basix.ufl.element("P", "triangle", 1)
    space = fem.functionspace(square, basix.ufl.mixed_element([linear, linear]))
    new, old = fem.Function(space), fem.Function(space)
    (c, mu), (c_old, mu_old), (q, v) = ufl.split(new), ufl.split(old), ufl.TestFunctions(space)
    flow = (c - c_old) * q + 5e-6 * ufl.inner(ufl.grad((mu + mu_old) / 2), ufl.grad(q))
    potential = (mu - 200 * c * (1 - c) * (1 - 2 * c)) * v - 1e-2 * ufl.inner(
        ufl.grad(c), ufl.grad(v)
    )
    options = {"snes_linesearch_type": "none", "snes_rtol": 0, "snes_atol": 0, "snes_stol": 1.5e-10}
    options |= {"snes_type": "newtonls", "ksp_type": "preonly", "pc_type": "lu"}
    ends, iterations = [], []
    for kind in (dolfinx.fem.petsc.NonlinearProblem, hyperbar.NonlinearProblem):
        problem = kind(
            (flow + potential) * ufl.dx, new, petsc_options_prefix="ch_", petsc_options=options
        )
        new.x.array[:] = 0
        new.sub(0).interpolate(lambda x: 0.63 + 0.01 * np.sin(76 * x[0]) * np.cos(70 * x[1]))
        iterations.append(0)
        for _ in range(8):
            old.x.array[:] = new.x.array
            problem.solve()
            assert problem.solver.getConvergedReason() == Reason.CONVERGED_SNORM_RELATIVE
            iterations[-1] += problem.solver.getIterationNumber()
        ends.append(new.x.array.copy())
    np.testing.assert_allclose(*ends, atol=1e-5)
    assert iterations[1] < iterations[0]  # 11, but 75 if the line search is left to creep
