"""Fit a curve whose rows are spread unevenly over the ranks, one of which may hold none."""

import json
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2] / "studies"))

import numpy as np
from mpi4py import MPI

# isort: split
from petsc4py import PETSc
from support.analytic.curves import CURVES
from support.analytic.sampling import noisy

from hyperbar.leastsq import METHODS, minimise, uncertainty

comm, curve = MPI.COMM_WORLD, CURVES["power"]
data = noisy(np.random.default_rng(0), curve.value(curve.truth), 60)
rows = np.split(np.arange(len(data)), [0, 2][: comm.size - 1])[comm.rank]


def vector(values):
    return PETSc.Vec().createWithArray(values[rows], size=(len(rows), len(data)), comm=comm)


class Spread:
    def residual(self, x):
        values = curve.value(x) - data
        if x[1] > 50:
            values[-1] = np.nan  # on the last rank alone
        return vector(values)

    def jacobian(self, x):
        return [vector(column) for column in curve.jacobian(x).T]

    def curvature(self, x, v):
        return [vector(column) for column in curve.curvature(x, v).T]


results = [minimise(Spread(), [0.12, 3.9, 0.12, 2.1], method) for method in METHODS]
results.append(minimise(Spread(), [1, 60, 1, 30]))
if comm.rank == 0:
    report = [[r.converged, r.iterations, *r.x, *uncertainty(r).standard_errors] for r in results]
    print(json.dumps(report))
