"""Single steps against their literal definitions."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpi4py import MPI  # noqa: F401
from petsc4py import PETSc

from hyperbar.solvers.linear.direct import DirectSolver, is_symmetric
from hyperbar.solvers.nonlinear.enr import enr_step
from hyperbar.solvers.nonlinear.line_search import extended_newton, search
from hyperbar.solvers.result import Breakdown
from hyperbar.solvers.workspace import Point, Workspace


def vector(values):
    return PETSc.Vec().createWithArray(np.array(values, dtype=float), comm=PETSc.COMM_SELF)


def matrix(dense):
    size = len(dense)
    csr = size * np.arange(size + 1), np.tile(np.arange(size), size)
    csr = (*(each.astype(PETSc.IntType) for each in csr), dense.ravel())
    return PETSc.Mat().createAIJ((size, size), csr=csr, comm=PETSc.COMM_SELF)


class GivenTangent:
    tightening = 1.0

    def __init__(self, jacobian):
        self.jacobian, self.fixed = jacobian, np.zeros(len(jacobian), dtype=bool)

    def tangent(self, x):
        return matrix(self.jacobian)


@given(st.integers(0, 2**32), st.integers(1, 9), st.booleans())
def test_the_sparse_enr_step_is_the_pseudo_inverse_step(seed, size, tie):
    random = np.random.default_rng(seed)
    F, at_anchor, d = random.standard_normal((3, size))
    J = random.standard_normal((size, size))
    G, H = F / (F - at_anchor), -at_anchor / (F - at_anchor) ** 2
    if tie and size > 2:
        at_anchor[0], G[0], H[0] = F[0], 0.0, 0.0
    q = np.outer(d, G).ravel()
    w = np.einsum("ik,j->ijk", np.eye(size), G) + np.einsum("i,j,jk->ijk", d, H, J)
    expected = -np.linalg.pinv(w.reshape(size * size, size)) @ q

    work = Workspace(GivenTangent(J), DirectSolver())
    step = enr_step(work, work.linear, Point(vector(d), vector(F)), vector(d), vector(at_anchor))
    np.testing.assert_allclose(step.array, expected, atol=1e-8 * np.linalg.norm(expected))


@given(st.floats(0.1, 3), st.floats(0.01, 5))
def test_the_univariate_formula_is_exact_on_a_ratio_of_linear_functions(root, bend):
    def g(x):
        return (root - x) / (1 + bend * x)

    slope = -1 - bend * root
    assert extended_newton(0.0, g(0.0), slope, 4.0, g(4.0)) == pytest.approx(root)


@given(st.floats(0.5, 5000))
def test_the_search_finds_the_root_of_any_exponential(rate):
    def g(x):
        return 1 - math.expm1(rate * x) / rate if rate * x < 700 else -math.inf

    assert abs(g(search(g, math.inf))) <= 0.5


def test_the_search_gives_up_on_a_direction_that_is_nowhere_finite():
    assert search(lambda x: math.nan, 1.0) is None


@given(st.integers(0, 2**32), st.integers(2, 12))
def test_inertia_counts_the_negative_eigenvalues(seed, size):
    dense = np.random.default_rng(seed).standard_normal((size, size))
    solver = DirectSolver()
    solver.prepare(matrix(dense + dense.T))
    assert solver.negative_eigenvalues() == np.sum(np.linalg.eigvalsh(dense + dense.T) < 0)
    solver.prepare(matrix(dense))
    assert solver.negative_eigenvalues() is None


def test_asymmetry_in_a_block_of_small_entries_is_seen():
    assert not is_symmetric(matrix(np.array([[1e9, 0, 0], [0, 1e-9, 1e-9], [0, 0, 1e-9]])))


def test_a_singular_matrix_is_a_breakdown():
    with pytest.raises(Breakdown, match="linear-solve-failed"):
        DirectSolver().prepare(matrix(np.zeros((3, 3))))
