"""What the iterative solver needs to know of a solid: its fields, and its linear nodes."""

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray
from petsc4py import PETSc

from hyperbar.fem.model import DiscreteModel
from hyperbar.solvers.linear.condensation import Split
from hyperbar.solvers.linear.multigrid import Coarsening


def split_fields(model: DiscreteModel) -> Split:
    """Displacements node by node, and the other fields cell by cell."""
    layout, by_cell = model.layout, model.nodes.by_cell
    cellwise = layout.space.dofmap.list[layout.cells, by_cell.shape[1] * 3 :]
    multipliers = np.array([False])  # PETSc wants a block size even for an empty field
    if layout.extras:
        multipliers = (
            np.repeat(layout.extras, cellwise.shape[1] // len(layout.extras)) == "pressure"
        )
    nodal = by_cell[_owned_nodes(model)]
    return Split(_index_set(model, nodal), _index_set(model, cellwise), multipliers)


def linear_coarsening(model: DiscreteModel) -> Coarsening:
    """From the displacement's own nodes to those at the vertices."""
    linear = fem.functionspace(model.layout.mesh, ("P", 1))
    vertices, numbering = linear.dofmap.list, linear.dofmap.index_map
    at_vertex = np.zeros((numbering.size_local + numbering.num_ghosts, 3), dtype=np.int32)
    at_vertex[vertices] = model.nodes.by_cell[:, : vertices.shape[1]]
    at_vertex = at_vertex[: numbering.size_local]

    prolongation = _interpolation(model, linear)
    free_vertices, free_nodes = prolongation.createVecs()
    free_vertices.array[:] = ~model.fixed[at_vertex.ravel()]
    free_nodes.array[:] = ~model.fixed[model.nodes.by_cell[_owned_nodes(model)].ravel()]
    prolongation.diagonalScale(free_nodes, free_vertices)

    def soft_modes() -> NDArray[np.float64]:
        deformed = model.nodes.position[at_vertex[:, 0]] + model.layout.state.x.array[at_vertex]
        centre = model.comm.allreduce(deformed.sum(axis=0)) / numbering.size_global
        return _rigid_motions(deformed - centre)

    return Coarsening(prolongation, soft_modes)


def _owned_nodes(model: DiscreteModel) -> tuple[NDArray[np.intp], ...]:
    """For each node of this rank, a cell that has it and its place in that cell."""
    first_unknowns = model.nodes.by_cell[:, :, 0]
    unknowns, places = np.unique(first_unknowns, return_index=True)
    return np.unravel_index(places[unknowns < model.layout.owned], first_unknowns.shape)


def _index_set(model: DiscreteModel, unknowns: NDArray[np.int32]) -> PETSc.IS:
    start, _ = model.x.getOwnershipRange()
    indices = PETSc.IS().createGeneral(start + unknowns.ravel().astype(PETSc.IntType), model.comm)
    indices.setBlockSize(max(unknowns.shape[1], 1))
    return indices


def _interpolation(model: DiscreteModel, linear: fem.FunctionSpace) -> PETSc.Mat:
    cells, places = _owned_nodes(model)
    numbering, points = (
        linear.dofmap.index_map,
        model.layout.elements.displacement.basix_element.points,
    )
    weights = linear.element.basix_element.tabulate(0, points)[0, places, :, 0]
    vertices = numbering.local_to_global(linear.dofmap.list[cells].ravel()).reshape(weights.shape)
    columns = 3 * vertices[:, None, :] + np.arange(3)[:, None]
    weights = np.broadcast_to(weights[:, None, :], columns.shape)
    used = abs(weights) > 1e-12
    starts = np.concatenate([[0], np.cumsum(used.sum(axis=2))])
    csr = starts.astype(PETSc.IntType), columns[used].astype(PETSc.IntType), weights[used]
    sizes = (3 * len(cells), None), (3 * numbering.size_local, None)
    return PETSc.Mat().createAIJ(sizes, bsize=3, csr=csr, comm=model.comm)


def _rigid_motions(positions: NDArray[np.float64]) -> NDArray[np.float64]:
    translations = [np.tile(axis, len(positions)) for axis in np.eye(3)]
    rotations = [np.cross(axis, positions).ravel() for axis in np.eye(3)]
    return np.column_stack(translations + rotations)
