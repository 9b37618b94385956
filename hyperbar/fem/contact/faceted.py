"""A tool in 3D that is a closed surface of triangles.

Its distance is that to the triangles. Its normal is interpolated where they stand for a smooth
surface, so there it is not quite the distance's gradient, and its derivative is not symmetric.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from mpi4py import MPI

from hyperbar.fem.compiling.kernel import Kernel, struct
from hyperbar.fem.contact.facet_normals import CREASE, corner_normals, pseudo_normals
from hyperbar.fem.contact.shapes import Gaps, Outline, Wall
from hyperbar.fem.spaces.layout import Array
from hyperbar.mesh.closed_surface import ClosedSurface

_HALVINGS = 3
_WIDTH = 2**_HALVINGS
"""The boxes in a node of the tree, which are tested at once in a vector register."""
_RAYS = 256
_THIN_SHARE = 0.05
"""The share of the area that may be thinner than `thinnest` says, as beside a knife edge."""


class Faceted:
    def __init__(self, surface: ClosedSurface) -> None:
        self.surface = surface
        # Each rank compiles for itself, so that a shape never communicates.
        self._kernel = Kernel([Path(__file__).with_suffix(".c")], {"WIDTH": _WIDTH}, MPI.COMM_SELF)
        corners, proper = surface.points[surface.triangles], np.flatnonzero(surface.areas)
        nodes, order = _oriented_boxes(corners[proper])
        numbers = proper[order]
        self._arrays = nodes, _facets(surface)[numbers], numbers, _shadings(surface)
        self._tree = struct(
            len(nodes), len(order) // ((_WIDTH - 1) * len(nodes) + 1), *self._arrays
        )
        self._touch = np.array([1e-12 * np.abs(corners).max()])
        self.thinnest = self._thickness() / 2
        frames = np.eye(3), np.linalg.eigh(np.cov(surface.points.T))[1]
        self.breadth = float(min(np.median(np.ptp(surface.points @ x, axis=0)) for x in frames))

    def gaps(self, position: Array, moved: Array) -> Gaps:
        count, given = len(position), (np.ascontiguousarray(x, float) for x in (position, moved))
        found = np.empty(count), np.empty((count, 3)), np.empty((count, 3, 3))
        self._kernel("gaps", self._tree, self._touch, count, *given, *found)
        return Gaps(*found)

    def walls(self) -> Sequence[Wall]:
        return [self]

    def outline(self, centre: Array, reach: float) -> Outline:
        points, triangles = self.surface.points, self.surface.triangles
        offsets = points[triangles] - centre
        away = np.maximum(offsets.min(axis=1), -offsets.max(axis=1)).max(axis=1)
        used, near = np.unique(triangles[away <= max(away.min(), 0) + reach], return_inverse=True)
        return Outline(points[used], near.reshape(-1, 3))

    def _thickness(self) -> float:
        """Along the inward normal, from places that are spread evenly over the area."""
        surface, lengths = self.surface, np.empty(_RAYS)
        areas = np.cumsum(surface.areas)
        chosen = np.searchsorted(areas, (np.arange(_RAYS) + 0.5) / _RAYS * areas[-1])
        starts = surface.points[surface.triangles[chosen]].mean(axis=1)
        self._kernel("exits", self._tree, _RAYS, starts, -surface.normals[chosen], lengths)
        return float(np.quantile(lengths, _THIN_SHARE, method="lower"))


def _facets(surface: ClosedSurface) -> Array:
    corners, normals = surface.points[surface.triangles], surface.normals[:, None]
    opposite = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
    slopes = np.cross(normals, opposite) / np.maximum(2 * surface.areas, 1e-300)[:, None, None]
    return np.hstack([corners, slopes, normals])


def _shadings(surface: ClosedSurface) -> Array:
    normals, is_sharp = corner_normals(surface), (surface.bends >= CREASE).reshape(-1, 3)
    is_pointed = np.zeros(len(surface.points), bool)
    is_pointed[surface.triangles[is_sharp | (np.linalg.norm(normals, axis=2) < 0.5)]] = True
    vectors = np.hstack([normals, *pseudo_normals(surface)]).reshape(len(normals), -1)
    return np.hstack([vectors, is_sharp, is_pointed[surface.triangles]])


def _oriented_boxes(corners: Array) -> tuple[Array, np.ndarray]:
    """A balanced tree of boxes, node by node, and the triangles in the order of its leaves.

    Boxes along x, y and z would fit the long slanting facets of a CAD export too loosely.
    """
    bits = max((len(corners) - 1).bit_length(), _HALVINGS)
    order, depth = np.arange(2**bits) * len(corners) >> bits, bits - bits % _HALVINGS
    boxes, padding = [], 1e-14 * np.abs(corners).max()
    for level in range(depth + 1):
        x = np.ascontiguousarray(corners[order].reshape(2**level, -1, 3).mT)
        mean = x.mean(axis=2)
        x -= mean[..., None]
        axes = np.linalg.eigh(x @ x.mT)[1].mT
        a, b, c = np.moveaxis((axes @ x).reshape(2**level, 3, -1, 3), 3, 0)
        lows, highs = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
        low, high = lows.min(axis=2), highs.max(axis=2)
        if level and not level % _HALVINGS:
            middle = np.einsum("bij,bj->bi", axes, mean) + (low + high) / 2
            boxes.append(np.hstack([axes.reshape(-1, 9), middle, (high - low) / 2 + padding]))
        middles = lows + highs
        along = middles[np.arange(2**level), middles.var(axis=2).argmax(axis=1)]
        halves = np.argpartition(along, along.shape[1] // 2, axis=1)
        order = np.take_along_axis(order.reshape(halves.shape), halves, axis=1).ravel()
    return np.ascontiguousarray(np.concatenate(boxes).reshape(-1, _WIDTH, 15).mT), order
