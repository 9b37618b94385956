"""The displacement nodes: where they are, and which unknowns are theirs."""

from dataclasses import dataclass

import numpy as np
from basix.finite_element import FiniteElement
from numpy.typing import NDArray

from hyperbar.fem.elements import Discretisation


@dataclass(frozen=True)
class Nodes:
    """Arrays over this rank's unknowns, ghosts included."""

    axis: NDArray[np.int8]
    """Which component of displacement each unknown is; −1 for the other fields."""
    position: NDArray[np.float64]
    """The reference position of its node, one row for each unknown."""
    by_cell: NDArray[np.int32]
    """Unknowns by cell, node and component."""
    owned: int

    def vectors(self, values: NDArray[np.float64], rows: NDArray[np.int32]) -> NDArray[np.float64]:
        """The entries `rows` of `values` as 3D vectors, each along its own axis."""
        return values[rows, None] * np.eye(3)[self.axis[rows]]


def locate_nodes(layout: Discretisation) -> Nodes:
    space, dimension = layout.space, layout.dimension
    geometry, index_map = space.mesh.geometry, space.dofmap.index_map
    points = component_element(layout).points
    by_cell = space.dofmap.list[:, : len(points) * dimension].reshape(-1, len(points), dimension)
    count = index_map.size_local + index_map.num_ghosts
    axis, position = np.full(count, -1, dtype=np.int8), np.zeros((count, 3))
    axis[by_cell] = np.arange(dimension)
    position[by_cell] = (geometry_basis(layout, points) @ geometry.x[geometry.dofmaps[0]])[
        :, :, None
    ]
    return Nodes(axis, position, by_cell, index_map.size_local)


def component_element(layout: Discretisation) -> FiniteElement:
    """The Basix element of one displacement component. It is nodal, bubbles included."""
    return layout.space.ufl_element().sub_elements[0].sub_elements[0].basix_element


def geometry_basis(layout: Discretisation, points: NDArray[np.float64]) -> NDArray[np.float64]:
    element = layout.space.mesh.ufl_domain().ufl_coordinate_element().basix_element
    return element.tabulate(0, points)[0, :, :, 0]
