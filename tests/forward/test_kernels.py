"""Our kernels against FFCx's, from the same UFL, at random states."""

import numpy as np
import pytest
from forward_samples import RUBBER
from mpi4py import MPI

from hyperbar.case.forward.job import build_job, read_case
from hyperbar.compat.snes import weak_forms
from hyperbar.fem.assembly.forms import nodal_forces
from hyperbar.fem.compiling.cache import compile_form

# isort: split
import dolfinx.fem.petsc

FIBRED = {"model": "holzapfel-gasser-ogden", "C10": 1, "k1": 2, "k2": 0.5, "fibres": [1, 1, 0]}
OGDEN = {"model": "ogden", "mu1": 1.0, "alpha1": 3.0, "K": 4.0}
# Nine cells fill the widest vector register once, and leave one over.
BRICKS, SHEET = {"size": [3, 3, 1], "cells": [3, 3, 1]}, {"size": [2, 1], "cells": [2, 2]}
CASES = {
    "hexahedra": ({"box": BRICKS}, RUBBER),
    "tetrahedra": ({"box": BRICKS | {"cell": "tetrahedron"}}, RUBBER),
    "ring": ({"rectangle": SHEET, "hypothesis": "axisymmetric"}, FIBRED | {"K": 100}),
    "sheet": ({"rectangle": SHEET | {"cell": "triangle"}, "hypothesis": "plane-stress"}, OGDEN),
    "bar": ({"bar": {"length": 2, "cells": 3, "degree": 2}}, FIBRED | {"K": 100}),
}


@pytest.mark.parametrize("name", CASES)
def test_forces_tangent_and_derivatives_are_those_of_the_weak_form(name):
    mesh, material = CASES[name]
    axes = {"box": "xyz", "rectangle": "xy", "bar": "x"}[next(iter(mesh))]
    held = [{"on": "xmin", "displacement": dict.fromkeys(axes, 0)}]
    pulled = {"on": "xmax", "traction": [0.3, -0.2, 0.1][: len(axes)]}
    case = {"mesh": mesh, "material": material, "boundary": [*held, pulled]}
    model = build_job(read_case(case, MPI.COMM_SELF), MPI.COMM_SELF).model
    residual, tangent = map(compile_form, weak_forms(model))
    free = ~model.fixed
    for seed in range(5):
        x, a, b = (model.x.duplicate() for _ in range(3))
        random = np.random.default_rng(seed).uniform(-1, 1, (3, len(free)))
        x.array[:], a.array[:], b.array[:] = 0.02 * random * free
        ours = model.tangent(x)[:, :][free][:, free]
        stock = dolfinx.fem.petsc.assemble_matrix(tangent)
        stock.assemble()
        stock = stock[:, :]
        close = {"rtol": 0, "atol": 1e-10 * abs(stock).max()}
        np.testing.assert_allclose(ours, stock[free][:, free], **close)
        np.testing.assert_allclose(model.forces(x), nodal_forces(model.layout, residual), **close)
        np.testing.assert_allclose(model.derivative(x, (a, {})), stock @ a.array, **close)
        ahead, behind = (model.derivative(x + b * step, (a, {})) for step in (1e-4, -1e-4))
        second = model.derivative(x, (a, {}), (b, {}))
        assert (second - (ahead - behind) / 2e-4).norm() < 1e-6 * second.norm()
