"""Which cells hold a point. DOLFINx can tell only once a mesh is built, and by convex hulls."""

import numpy as np
from numpy.typing import NDArray

from hyperbar.mesh import geometry
from hyperbar.mesh.box_tree import BoxTree
from hyperbar.mesh.cells import Cells
from hyperbar.mesh.contents import Numbers, Points

_NEWTON_STEPS = 6
_ON_THE_BORDER = 1e-6


class CellSearch:
    """Among some cells, for many points at once."""

    def __init__(self, cells: Cells, among: Numbers):
        self._cells, self._element = cells, cells.element
        low = high = cells.points[cells.nodes[among, 0]]
        for column in cells.nodes[among, 1:].T:
            low, high = (
                np.minimum(low, cells.points[column]),
                np.maximum(high, cells.points[column]),
            )
        margin = (high - low) * (_ON_THE_BORDER if cells.degree == 1 else 0.05)
        low, high = low - margin, high + margin
        self._among, self._tree = among, BoxTree(low, high)
        self.bounds = low.min(axis=0), high.max(axis=0)
        """No point outside them is found."""

    def holders(self, x: Points, but: Numbers) -> Numbers:
        """For each point a cell that holds it, other than its cell in `but`; or -1."""
        found = np.full(len(x), -1)
        for points, boxes in self._tree.overlaps(x, x):
            cells = self._among[boxes]
            points, cells = points[other := cells != but[points]], cells[other]
            inside = self._holds(cells, x[points])
            found[points[inside]] = cells[inside]
        return found

    def _holds(self, cells: Numbers, x: Points) -> NDArray[np.bool_]:
        """Newton's method finds the reference coordinates, giving up on points that are far out."""
        nodes = self._cells.points[self._cells.nodes[cells]] - x[:, None]
        is_simplex = self._cells.shape.corners == x.shape[1] + 1
        inside, active = np.zeros(len(x), bool), np.arange(len(x))
        place = np.tile(self._element.points.mean(axis=0), (len(x), 1))
        for _ in range(_NEWTON_STEPS):
            if not len(active):
                break
            values = self._element.tabulate(1, place)[..., 0].transpose(1, 0, 2) @ nodes[active]
            regular = geometry.determinants(values[:, 1:]) > 0
            active, place, values = active[regular], place[regular], values[regular]
            step = np.linalg.solve(values[:, 1:].mT, values[:, 0, :, None])[..., 0]
            place, moved = place - step, np.abs(step).max(axis=1)
            far = place.sum(axis=1) if is_simplex else place.max(axis=1)
            outside = np.maximum(-place.min(axis=1), far - 1)
            done = moved < _ON_THE_BORDER
            inside[active[done & (outside <= _ON_THE_BORDER)]] = True
            going = ~done & (outside < np.minimum(moved / 2, 1) + _ON_THE_BORDER)
            active, place = active[going], place[going]
        return inside
