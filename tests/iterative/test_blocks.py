import numpy as np
import pytest
from iterative.solids import SOLIDS
from mpi4py import MPI

from hyperbar.case.forward.job import build_job, read_case
from hyperbar.fem.multigrid.preconditioner import linear_coarsening, split_fields
from hyperbar.solvers.linear.condensation import condensed_blocks
from hyperbar.solvers.linear.field_split import FieldSplitSolver
from hyperbar.solvers.result import Breakdown

LAYOUTS = ["incompressible", "tetrahedra", "displacement alone", "pressure and volume"]


def model_of(name):
    return build_job(read_case(SOLIDS[name], MPI.COMM_WORLD), MPI.COMM_WORLD).model


def dense(matrix):
    return matrix.copy().convert("dense").getDenseArray().copy()


def randomly_deformed(model):
    x = model.x.duplicate()
    x.array[:] = 1e-3 * np.random.default_rng(0).standard_normal(x.getSize())
    return model.masked(x)


@pytest.mark.parametrize("name", ["incompressible", "pressure and volume"])
def test_condensed_block_is_the_positive_schur_complement(name):
    model = model_of(name)
    split, tangent = split_fields(model), model.tangent(randomly_deformed(model))
    (C, B), (G, condensed) = ([dense(m) for m in row] for row in condensed_blocks(tangent, split))
    A = dense(tangent)[np.ix_(split.nodal.indices, split.nodal.indices)]
    assert np.allclose(condensed, A - G @ np.linalg.solve(C, B), atol=1e-10)
    assert np.linalg.eigvalsh(condensed).min() > 0


@pytest.mark.parametrize("name", LAYOUTS[:2])
def test_prolongation_keeps_rigid_motions_of_the_deformed_body(name):
    model = model_of(name)
    model.fixed[:] = False
    nodal, coarsening = split_fields(model).nodal.indices, linear_coarsening(model)
    reference = model.nodes.position[nodal[::3]]
    deformed = reference @ (np.eye(3) + 0.3 * np.random.default_rng(1).random((3, 3)))
    model.layout.state.x.array[nodal] = (deformed - reference).ravel()
    modes = dense(coarsening.prolongation) @ coarsening.soft_modes()
    motion = (np.cross([1.0, -2.0, 0.5], deformed) + np.array([3.0, 1.0, 2.0])).ravel()
    assert np.allclose(modes @ np.linalg.lstsq(modes, motion)[0], motion)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_solve_without_a_tolerance_has_ten_digits(name):
    model = model_of(name)
    right_side = randomly_deformed(model)
    solver = FieldSplitSolver(split_fields(model), linear_coarsening(model))
    solver.prepare(model.tangent(right_side))
    error = dense(model.tangent(right_side)) @ solver.solve(right_side).array - right_side.array
    assert np.linalg.norm(error) < 2e-10 * right_side.norm()
    assert solver.solve(right_side * 0.0).norm() == 0


@pytest.mark.parametrize("diagonal", [0.0, np.nan])
def test_a_spoilt_tangent_is_a_breakdown(diagonal):
    model = model_of("incompressible")
    tangent = model.tangent(model.x)
    tangent.zeroEntries()
    tangent.setValue(0, 0, diagonal)
    tangent.assemble()
    with pytest.raises(Breakdown):
        FieldSplitSolver(split_fields(model), linear_coarsening(model)).prepare(tangent)
