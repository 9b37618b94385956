"""The facets that no two cells share, and points beside them at which to look for other cells."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hyperbar.mesh import geometry, ordering
from hyperbar.mesh.cells import Cells
from hyperbar.mesh.contents import Numbers, Points

MOST_PROBES = 60_000
_GAP = 0.005
"""The share of a cell's shortest edge up to which a gap is taken for touching."""


class FreeFacets:
    def __init__(self, cells: Cells, is_free: NDArray[np.bool_]):
        self._cells = cells
        self.owner, self._side = np.nonzero(is_free)
        self.corners = cells.facets[is_free.ravel()]

    def spots(self, count: int) -> Points:
        """Where to probe each of `count` facets, as weights of its corners."""
        width = self.corners.shape[1]
        spots = np.full((1, width), 1 / width)
        if count * (width + 1) <= MOST_PROBES / 4:  # on a coarse mesh, also near the corners
            spots = np.vstack([spots, 0.75 * np.eye(width) + 0.25 / width])
        return spots

    def probes(self, facets: Numbers, spots: Points, behind: bool) -> Points:
        """Points halfway from facets to their cells' centres, or a little outside."""
        cells, element = self._cells, self._cells.element
        if not len(facets):
            return cells.points[:0]
        nodes, reference = cells.nodes[self.owner[facets]], element.points
        corners = reference[ordering.facets(cells.shape)][self._side[facets]]
        on_facet, centre = np.einsum("fc,fcx->fx", spots, corners), reference.mean(axis=0)

        def mapped(places: Points) -> Points:
            values = element.tabulate(0, places)[0, :, :, 0]
            return np.einsum("fn,fnx->fx", values, cells.points[nodes])

        if behind:
            return mapped((on_facet + centre) / 2)
        x = mapped(on_facet)
        outward = mapped(on_facet + _GAP * (on_facet - centre)) - x
        length = np.linalg.norm(outward, axis=1)
        gap = np.minimum(2 * length, _GAP * self.shortest[facets])
        return x + outward * (gap / length)[:, None]

    @cached_property
    def shortest(self) -> Points:
        """The shortest edge of each facet's cell."""
        cells = self._cells
        return geometry.shortest_edges(
            ordering.edges(cells.shape), cells.points, cells.corners[self.owner]
        )
