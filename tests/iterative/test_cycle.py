import json

import numpy as np
import pytest
from iterative import cycles
from iterative.solids import RUBBER, STIFF_CORNER, block, difference, solve
from launch import ROOT, python
from mpi4py import MPI
from petsc4py import PETSc
from scipy import sparse

from hyperbar.case.forward.job import build_job, read_case
from hyperbar.fem.multigrid.condensed import CondensedTangent
from hyperbar.solvers.linear import band, multigrid, two_level


def check(found):
    assert found["exact"] < 1e-12
    assert 1e-10 < found["rough"] < 1e-5
    assert found["symmetry"] < 1e-6  # conjugate gradients rely on it


@pytest.mark.parametrize("name", cycles.NAMES)
def test_products_are_the_matrixs_and_the_cycle_is_symmetric(name):
    check(cycles.properties(name))


@pytest.mark.parametrize("ranks", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_the_cycle_loses_nothing_across_ranks(ranks):
    done = python("-m", "iterative.cycles", ranks=ranks, cwd=ROOT / "tests")
    assert done.returncode == 0, done.stderr
    found, steps = json.loads(done.stdout)
    for each in found:
        check(each)
    assert steps <= 1.1 * cycles.steps()


@pytest.mark.parametrize("contrast", [1, 1e4, 1e7])
@pytest.mark.parametrize("accuracy", [1e-2, 1e-5])
def test_single_precision_never_spoils_a_solve(contrast, accuracy):
    """The stiff part floats in the soft one, so round-off in it would act as a support."""
    stiff = {"model": "neo-hooke", "mu": contrast * RUBBER["mu"], "K": 2 * contrast * RUBBER["mu"]}
    region = {"on": {"box": {"lower": [0.5, 0, 0], "upper": [1, 1, 1]}}, "material": stiff}
    case = block((4, 3, 3), load={"on": "xmax", "traction": [1, 0, 1]}) | {"region": [region]}
    model = build_job(read_case(case, MPI.COMM_SELF), MPI.COMM_SELF).model
    matrix, load = model.tangent(model.x), model.residual(model.x)
    solver = two_level.TwoLevelSolver(CondensedTangent(model))
    solver.prepare(solver.assembler(model, model.x))
    assert (matrix * solver.solve(load, accuracy) - load).norm() < 1.2 * accuracy * load.norm()


@pytest.mark.parametrize("length", [10, 100])
def test_steel_on_a_rubber_hinge_takes_no_more_steps_than_plastic(length):
    def steps(contrast):
        stiff = {"model": "neo-hooke", "mu": contrast * RUBBER["mu"], "K": 10 * contrast}
        region = {"on": {"box": {"lower": [2, 0, 0], "upper": [length, 1, 1]}}, "material": stiff}
        load = {"on": "xmax", "traction": [0, 0, 1e-3 / length]}
        case = block((length, 2, 2), size=(length, 1, 1), load=load) | {"region": [region]}
        solution = solve(case, "iterative")
        assert solution.converged and solution.stable
        return solution.krylov_iterations / solution.back_solves

    assert steps(1e5) < 1.5 * steps(1e2)


def chain(shift, unit):
    """Nodes on a line, numbered at random, and a matrix that joins the neighbours."""
    places = np.random.default_rng(0).permutation(30)
    line = sparse.diags_array([-1.0, 2 + shift, -1.0], offsets=[-1, 0, 1], shape=(30, 30)).tocsr()
    whole = sparse.csr_array(unit * sparse.kron(line[places][:, places], np.eye(3) + 0.2))
    whole.sort_indices()
    rows = whole.indptr, whole.indices, whole.data
    matrix = PETSc.Mat().createAIJ(whole.shape, csr=rows, comm=MPI.COMM_SELF)
    return np.outer(places, [0, 1.0, 0]), matrix, whole.toarray()


@pytest.mark.parametrize("unit", [1e-90, 1, 1e90])
@pytest.mark.parametrize("shift", [0.1, -0.5])
def test_the_band_solver_solves_and_counts_negative_eigenvalues(shift, unit):
    positions, matrix, dense = chain(shift, unit)
    solver, load = band.BandSolver(positions), matrix.createVecLeft()
    load.array[:] = np.random.default_rng(1).standard_normal(90)
    solver.prepare(matrix)
    expected = np.linalg.solve(dense, load.array)
    assert np.linalg.norm(solver.solve(load).array - expected) < 1e-5 * np.linalg.norm(expected)
    assert solver.negative_eigenvalues() == np.sum(np.linalg.eigvalsh(dense) < 0)


def test_a_coarse_level_too_wide_for_a_band_is_still_solved(monkeypatch):
    monkeypatch.setattr(band, "_LARGEST_BAND", 0)
    case = block((4, 2, 2)) | {"region": [STIFF_CORNER]}
    assert difference(solve(case, "iterative"), solve(case, "direct")) < 1e-7


def test_a_breakdown_of_aggregation_is_survived(monkeypatch):
    monkeypatch.setattr(two_level, "_LARGEST_FACTORISED", 0)
    monkeypatch.setattr(multigrid.Aggregation, "solve", lambda _, b: b * np.nan)
    assert difference(solve(block(), "iterative"), solve(block(), "direct")) < 1e-7
