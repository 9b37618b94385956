"""Which linear solver a model gets.

Multigrid costs the same for each unknown of any body. A factorisation costs more the more unknowns
lie in a cut through the body, so it wins on slender and thin ones however long they are.
"""

import numpy as np
from mpi4py import MPI

from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.preconditioner import linear_coarsening, split_fields
from hyperbar.runtime.memory import usable_bytes
from hyperbar.solvers.linear.direct import DirectSolver
from hyperbar.solvers.linear.fallback import Fallback
from hyperbar.solvers.linear.field_split import FieldSplitSolver
from hyperbar.solvers.linear.protocol import LinearSolver, Options
from hyperbar.solvers.nonlinear.methods import Settings

_WIDEST_DIRECT = 4500
"""Unknowns in a layer of cells: that of a cube of 12³ hexahedra. See docs/clusters.md."""
_CUTS = 17


def linear_solver(model: DiscreteModel, choice: str, settings: Settings) -> LinearSolver:
    # SNES takes the options for itself, and needs ours only to count unstable modes.
    options = {} if settings.method == "snes" else settings.petsc_options
    if choice == "direct" or model.layout.dimension < 3 or settings.method in ("enr", "snes"):
        return DirectSolver(options)
    if choice == "iterative":
        return _iterative(model, options)
    if _names_a_factorisation(options):
        return DirectSolver(options)
    width = cross_section(model)
    if _direct_bytes(model.x.getSize(), width) > usable_bytes(model.comm):
        return _iterative(model, options)
    if width <= _WIDEST_DIRECT:
        return DirectSolver(options)
    # Give up after about as many Krylov steps as a factorisation costs.
    patience = {"ksp_max_it": min(400, round(80 * (width / _WIDEST_DIRECT) ** 1.5))}
    # The options were taken to be for the first solver, and could spoil the second.
    return Fallback(_iterative(model, {**patience, **options}), DirectSolver())


def cross_section(model: DiscreteModel) -> float:
    """The unknowns in the fullest layer of cells, along the axis where that is fewest."""
    geometry, comm = model.layout.mesh.geometry, model.comm
    corners = geometry.x[geometry.dofmaps[0][model.layout.cells]]
    low, high = corners.min(axis=1), corners.max(axis=1)
    start = np.min(comm.allgather(low.min(axis=0, initial=np.inf)), axis=0)
    end = np.max(comm.allgather(high.max(axis=0, initial=-np.inf)), axis=0)
    planes = np.linspace(start, end, _CUTS, endpoint=False)[:, None]
    cut = comm.allreduce(np.sum((low <= planes) & (planes < high), axis=1), MPI.SUM)
    return cut.max(axis=0).min() * model.x.getSize() / comm.allreduce(len(corners))


def _direct_bytes(unknowns: int, width: float) -> float:
    """The matrix and its LU factors, which are twice those of a symmetric tangent."""
    return unknowns * (4000 + 220 * width**0.5)


def _names_a_factorisation(options: Options) -> bool:
    tuned = any(name.startswith(("mat_mumps_", "pc_factor_")) for name in options)
    return tuned or options.get("pc_type") in ("lu", "cholesky")


def _iterative(model: DiscreteModel, options: Options) -> LinearSolver:
    return FieldSplitSolver(split_fields(model), linear_coarsening(model), options)
