"""Weights that average a displacement over a boundary."""

from dataclasses import dataclass

import numpy as np
from dolfinx import fem, la
from mpi4py import MPI
from numpy.typing import NDArray

from hyperbar.fem.assembly.cache import compile_form
from hyperbar.fem.elements import Discretisation
from hyperbar.fem.loads import dead_load, exterior_facets
from hyperbar.fem.nodes import Nodes
from hyperbar.fem.problem import Boundary, Problem
from hyperbar.fem.supports import boundary_dofs
from hyperbar.fem.terms import facet_entities, integrate


@dataclass(frozen=True)
class Patch:
    dofs: NDArray[np.int32]
    """Owned unknowns."""
    weights: NDArray[np.float64]
    """They sum to one for each component over all ranks: by area, or equal on edges and points."""

    def mean(
        self, nodes: Nodes, values: NDArray[np.float64], comm: MPI.Comm
    ) -> NDArray[np.float64]:
        return comm.allreduce(self.weights @ nodes.vectors(values, self.dofs))

    def centroid(self, nodes: Nodes, comm: MPI.Comm) -> NDArray[np.float64]:
        first = nodes.axis[self.dofs] == 0
        return comm.allreduce(self.weights[first] @ nodes.position[self.dofs[first]])


def find_patch(problem: Problem, boundary: Boundary, layout: Discretisation, nodes: Nodes) -> Patch:
    comm = layout.space.mesh.comm
    dofs = boundary_dofs(problem, boundary, layout)
    dofs = dofs[dofs < nodes.owned]
    facets, _ = exterior_facets(problem, boundary)
    weights = np.ones(len(dofs))
    if comm.allreduce(len(facets)):
        entities = facet_entities(layout, facets)
        term = dead_load(None, layout, "ds", entities, [-1.0] * layout.dimension).term
        areas = fem.assemble_vector(compile_form(integrate(layout, [(term, term.residual)])))
        areas.scatter_reverse(la.InsertMode.add)
        weights = areas.array[dofs]
    return Patch(dofs, weights * layout.dimension / comm.allreduce(weights.sum()))
