"""Which cells hold a point. DOLFINx can tell only once a mesh is built, and by convex hulls."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hyperbar.mesh import geometry
from hyperbar.mesh.cells import Cells
from hyperbar.mesh.contents import Numbers, Points

_CHUNK = 5000
_NEWTON_STEPS = 6
_ON_THE_BORDER = 1e-6


class CellSearch:
    """A balanced binary tree of boxes around some cells, descended by many points at once."""

    def __init__(self, cells: Cells, among: Numbers):
        self._cells, self._element = cells, cells.element
        low = high = cells.points[cells.nodes[among, 0]]
        for column in cells.nodes[among, 1:].T:
            low, high = (
                np.minimum(low, cells.points[column]),
                np.maximum(high, cells.points[column]),
            )
        margin = (high - low) * (_ON_THE_BORDER if cells.degree == 1 else 0.05)
        depth = (len(among) - 1).bit_length()
        order, centres = np.arange(2**depth) * len(among) // 2**depth, (low + high).T.copy()
        for level in range(depth):
            x = centres[:, order].reshape(len(centres), 2**level, -1)
            sample = x[:, :, :: 1 + x.shape[2] // 61]
            along = x[np.ptp(sample, axis=2).argmax(axis=0), np.arange(2**level)]
            halves = np.argpartition(along, along.shape[1] // 2, axis=1)
            order = np.take_along_axis(order.reshape(halves.shape), halves, axis=1).ravel()
        self._leaves = among[order]
        # With the upper corner negated, one minimum joins two boxes and one comparison tests one.
        self._levels = [np.hstack([low - margin, -high - margin])[order]]
        while len(boxes := self._levels[0]) > 1:
            self._levels.insert(0, np.minimum(boxes[::2], boxes[1::2]))

    def holders(self, x: Points, but: Numbers) -> Numbers:
        """For each point a cell that holds it, other than its cell in `but`; or -1."""
        found = np.full(len(x), -1)
        for points, cells in self._candidates(x):
            points, cells = points[other := cells != but[points]], cells[other]
            inside = self._holds(cells, x[points])
            found[points[inside]] = cells[inside]
        return found

    def _candidates(self, x: Points) -> Iterator[tuple[Numbers, Numbers]]:
        both = np.hstack([x, -x])
        pending: list[tuple[int, NDArray, NDArray]] = [
            (0, np.arange(len(x)), np.zeros(len(x), np.int64))
        ]
        while pending:
            level, points, boxes = pending.pop()
            if len(points) > _CHUNK:  # which bounds the memory, however the boxes overlap
                half = len(points) // 2
                pending += [
                    (level, points[:half], boxes[:half]),
                    (level, points[half:], boxes[half:]),
                ]
                continue
            within = np.all(both[points] >= self._levels[level][boxes], axis=1)
            points, boxes = points[within], boxes[within]
            if level == len(self._levels) - 1:
                yield points, self._leaves[boxes]
            elif len(points):
                pending.append((level + 1, points.repeat(2), (2 * boxes[:, None] + [0, 1]).ravel()))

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
