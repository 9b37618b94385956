"""The displacement's nodes, with a copy for each material where several meet."""

from itertools import count

import basix
import numpy as np

from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.results.stresses import Array, region_numbers
from hyperbar.runtime.exchange import Meeting, sum_rows


class MaterialNodes:
    """Collective."""

    def __init__(self, model: DiscreteModel) -> None:
        dofs, self.regions = model.nodes.by_cell[:, :, 0], region_numbers(model)
        self.keys = model.layout.global_numbers()[dofs].astype(np.int64) * len(model.regions)
        self.keys += self.regions[:, None]
        self.meeting = Meeting(model.comm, self.keys)
        self.slots = self.meeting.slots
        """The nodes of each cell, numbered on this rank."""
        self.dofs = dofs.ravel()[self.meeting.firsts]
        """Each node's first displacement unknown."""
        self.position: Array = model.nodes.position[self.dofs]
        self._cells_around = self.total(np.ones(self.slots.shape))
        self._extrapolation = _extrapolation(model)

    def averaged(self, values: Array) -> Array:
        """From (cell, quadrature point, component) to (node, component): the mean of what the
        cells around a node extrapolate to it."""
        return self.total(self._extrapolation @ values) / self._cells_around[:, None]

    def total(self, by_cell_and_node: Array) -> Array:
        return self.meeting.total(sum_rows(self.slots, by_cell_and_node, self.meeting.count))


def _extrapolation(model: DiscreteModel) -> Array:
    """Through the polynomial that fits the points best, of the highest degree that they allow."""
    cell, elements = model.layout.mesh.basix_cell(), model.layout.elements
    points, weights = basix.make_quadrature(cell, elements.quadrature_degree)
    for degree in count(2, -1):
        at_points, at_nodes = (
            basix.tabulate_polynomials(basix.PolynomialType.legendre, cell, degree, each)
            for each in (points, elements.displacement.basix_element.points)
        )
        if len(at_points) <= len(points):
            break
    return at_nodes.T @ np.linalg.solve(at_points * weights @ at_points.T, at_points * weights)
