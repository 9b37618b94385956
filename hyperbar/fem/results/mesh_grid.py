"""A mesh as a grid to be drawn, before there is any model."""

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray

from hyperbar.fem.results.frames import Grid
from hyperbar.fem.results.vtk_cells import QUADRATIC, columns_of, upright
from hyperbar.mesh import Domain


def mesh_grid(domain: Domain, names: list[str]) -> tuple[Grid, dict[str, NDArray]]:
    """The mesh, which lies on one rank, and the points of the named boundaries."""
    topology, space = domain.mesh.topology, fem.functionspace(domain.mesh, ("Lagrange", 2))
    cell_type, points = QUADRATIC[topology.cell_name()], space.tabulate_dof_coordinates()
    cells = space.dofmap.list[:, columns_of(cell_type, space.element.basix_element.points)]
    members = {}
    for name in names:
        dimension, entities = domain.boundary(name)
        topology.create_connectivity(dimension, domain.dimension)
        members[name] = np.asarray(fem.locate_dofs_topological(space, dimension, entities))
    return Grid(points, upright(cell_type, cells, points[cells]), cell_type), members
