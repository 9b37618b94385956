"""Finds where faces of the surface overlap, and how much of a step keeps them from crossing."""

from dataclasses import dataclass
from pathlib import Path

import basix
import numpy as np
from numpy.typing import NDArray

from hyperbar.fem.compiling.kernel import Kernel, struct
from hyperbar.fem.contact.surface import Surface, unit
from hyperbar.fem.spaces.layout import Array
from hyperbar.mesh.box_tree import median_order
from hyperbar.solvers.policy import CONTACT


@dataclass(frozen=True)
class Overlaps:
    """Quadrature points on the overlaps of pairs of faces. No point's cell spans an edge of either
    face, so a uniform pressure passes exactly (Puso and Laursen, 2004)."""

    first: NDArray[np.intp]
    second: NDArray[np.intp]
    here: Array
    """The coordinates on the first face."""
    there: Array
    weights: Array
    """In the first face's own measure."""


class FaceSearch:
    """Building one is collective. Nothing else communicates."""

    def __init__(self, surface: Surface) -> None:
        self._surface, dim, source = (
            surface,
            surface.dimension,
            Path(__file__).with_name("search.c"),
        )
        self._kernel = Kernel([source], surface.macros, surface.layout.comm)
        # Faces that are neighbours at rest stay so, and the tree needs only new boxes.
        self._centres = surface.position[surface.faces].mean(axis=1)
        self._leaves = median_order(self._centres)
        repeats = np.ones(len(self._leaves), dtype=bool)
        repeats[np.unique(self._leaves, return_index=True)[1]] = False
        self._leaves[repeats] = -1
        simplex = basix.CellType.interval if dim == 2 else basix.CellType.triangle
        self._rule = np.column_stack(basix.make_quadrature(simplex, 7 if dim == 2 else 5))
        middles = surface.everywhere(surface.element.nodes.mean(axis=0, keepdims=True))
        self._normals = unit(surface.areas(*middles, surface.position))
        self._room = {"pairs": 1024, "points": 1024}

    def near_pairs(self, placed: Array, margins: Array, motion: Array | None = None) -> NDArray:
        """Those that face each other, and come within their margins at some share of a motion."""
        motion = np.zeros_like(placed) if motion is None else motion
        width, dim = len(self._leaves), self._surface.dimension
        scratch = np.empty((2 * width, 4 * dim)), np.empty((len(margins), 2 * dim))
        given = self._handle(placed, motion), margins, self._leaves, width, *scratch
        pairs = self._listed("near_pairs", given, "pairs", 2, np.intp)
        return pairs[~self._back_to_back(*pairs.T)]

    def overlaps(self, placed: Array, pairs: NDArray, wanted: NDArray, limits: Array) -> Overlaps:
        """Of the `wanted` pairs whose gaps are within their two `limits`. The others only hide
        what lies behind them."""
        order = np.lexsort(pairs.T[::-1])
        rows = np.column_stack([pairs, wanted])[order].astype(np.intp)
        given = self._handle(placed, placed), rows, len(rows), limits[order]
        dim = self._surface.dimension
        found = self._listed("segment", (*given, self._rule, len(self._rule)), "points", 2 * dim)
        parts = (
            *rows[found[:, 0].astype(np.intp), :2].T,
            found[:, 1:dim],
            found[:, dim:-1],
            found[:, -1],
        )
        return Overlaps(*map(np.ascontiguousarray, parts))

    def first_crossing(self, placed: Array, motion: Array, pairs: NDArray, depths: Array) -> float:
        """The share of the motion by which a pair has sunk in by its depth, or else 1."""
        share, pairs = np.ones(1), np.ascontiguousarray(pairs)
        self._kernel(
            "first_crossing", self._handle(placed, motion), pairs, len(pairs), depths, share
        )
        return float(share[0])

    def _back_to_back(self, a: NDArray, b: NDArray) -> NDArray[np.bool_]:
        """The two faces of a thin wall or of a sharp edge seem to have passed each other."""
        surface, apart = self._surface, self._centres[a] - self._centres[b]
        is_near = np.linalg.norm(apart, axis=1) < surface.sizes[a] + surface.sizes[b]
        turn = self._normals[a] - self._normals[b]
        is_convex = (np.vecdot(apart, turn) > 0) & (np.linalg.norm(turn, axis=1) > CONTACT.sharp)
        return is_near & is_convex & (surface.pieces[a] == surface.pieces[b])

    def _handle(self, placed: Array, motion: Array) -> NDArray:
        faces = self._surface.faces
        return struct(len(faces), faces, self._surface.element.coefficients, placed, motion)

    def _listed(
        self, name: str, given: tuple, room: str, width: int, kind: type = float
    ) -> NDArray:
        """The rows that a routine finds. If they overflow their room, it is called again."""
        while True:
            rows: NDArray = np.empty((self._room[room], width), kind)
            count = np.array([len(rows)])
            self._kernel(name, *given, rows, count)
            if count[0] <= len(rows):
                return rows[: count[0]]
            self._room[room] = int(1.5 * count[0])
