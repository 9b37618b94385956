"""Disturbances that neither take work nor release it, such as the turn of a buckled ring's oval."""

import numpy as np
from petsc4py import PETSc

from hyperbar.fem.model import DiscreteModel
from hyperbar.solvers.continuation.soft_modes import neutral_modes
from hyperbar.solvers.linear.spectrum import Solve

NEUTRAL = (
    "No small disturbance releases energy, but some take no work either: the state is neutral, and "
    "one of a family, as where a buckled shape can turn."
)


def neutral_stiffnesses(model: DiscreteModel, tangent: PETSc.Mat, solve: Solve) -> list[float]:
    """The eigenvalues of the factorised tangent that round-off alone has given a sign."""
    modes = neutral_modes(solve, mode_probe(model), tangent.getDiagonal())
    return [each.stiffness for each in modes]


def mode_probe(model: DiscreteModel) -> PETSc.Vec:
    """Of the free displacements, from 0.1 to 0.9. It depends on position, not on ranks."""
    rows, probe, (lower, upper) = model.nodes.owned, 0 * model.x, model.problem.domain.bounds
    place = (model.nodes.position[rows, : len(lower)] - lower) / (upper - lower)
    phase = (1 + model.nodes.axis[rows]) * np.exp(place @ [1.7, 1.1, 0.6][: len(lower)])
    probe.array[rows] = 0.5 + 0.4 * np.sin(phase)
    return model.masked(probe)
