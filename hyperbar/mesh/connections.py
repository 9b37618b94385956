"""Parts that seem joined and are not: they touch, overlap, or hang by an edge or a vertex."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hyperbar.mesh import joining, quality, wording
from hyperbar.mesh.cells import Cells
from hyperbar.mesh.contents import Numbers
from hyperbar.mesh.free_facets import MOST_PROBES, FreeFacets
from hyperbar.mesh.rows import components, positions
from hyperbar.mesh.search import CellSearch
from hyperbar.mesh.ties import OpenTie

FINE = 200
"""From this many cells on, a hole of just one is not taken for a feature."""


def bodies_note(count: int) -> str:
    return (
        f"the mesh is {count:,} bodies that share no node. Each needs its own supports, and they "
        "do not feel each other unless the case has [contact] or a [[tie]]."
    )


class Connections:
    def __init__(self, cells: Cells, ties: Sequence[OpenTie] = ()):
        self._cells, self._free = cells, FreeFacets(cells, cells.free_facets())
        self._owner, self._surface = self._free.owner, self._free.corners
        self._piece = cells.pieces()
        self._tied = [(self._cells_at(tie.first), self._cells_at(tie.second)) for tie in ties]
        """The cells along each side of each tie."""
        self._overlaps, self._touches = self._meetings()

    def warnings(self) -> Iterator[str]:
        yield from self._overlap(*self._untied(self._overlaps, is_deep=True))
        facets, others = np.hstack([self._overlaps, self._touches])
        met = np.hstack([self._owner[facets], others, *map(np.hstack, self._tied)])
        yield from self._hinge(self._piece[met])
        yield from self._hole()

    def touches(self) -> Iterator[str]:
        return self._touch(*self._untied(self._touches, is_deep=False))

    def bodies(self) -> int:
        if not self._piece.max():
            return 1
        corners = self._cells.corners
        body = components(corners, len(self._cells.points))[corners[:, 0]]
        for sides in self._tied:
            joined = body[np.hstack(sides)]
            body[np.isin(body, joined)] = joined[0]
        return len(np.unique(body))

    def _cells_at(self, facets: Numbers) -> Numbers:
        return np.flatnonzero(np.isin(self._cells.corners, facets).any(axis=1))

    def _untied(self, meetings: Numbers, is_deep: bool) -> Numbers:
        """Those that are not between the sides of a tie.

        Within its tolerance, several layers of fine cells may reach into a coarse one.
        """
        cells, piece = np.array([self._owner[meetings[0]], meetings[1]]), self._piece
        is_tied = np.zeros(cells.shape[1], bool)
        for first, second in self._tied:
            for own, other in ((first, second), (second, first)):
                across = np.isin(piece[cells], piece[other]) if is_deep else np.isin(cells, other)
                is_tied |= np.any(np.isin(cells, own) & across[::-1], axis=0)
        return meetings[:, ~is_tied]

    def _meetings(self) -> tuple[Numbers, Numbers]:
        """Free facets with another cell well behind them, or just in front; and that cell."""
        cells, several = self._cells, bool(self._piece.max())
        # A very large surface is sampled, but facets that lie node on node are never missed.
        facets = np.arange(0, len(self._surface), 1 + len(self._surface) // MOST_PROBES)
        facets = np.union1d(facets, np.flatnonzero(self._has_twin)[:MOST_PROBES])
        on_surface = np.zeros(len(cells.points), bool)
        on_surface[self._surface] = True
        search = CellSearch(cells, np.flatnonzero(on_surface[cells.corners].any(axis=1) | several))

        spots = self._free.spots(len(facets))
        # A folded cell passes through its neighbours, and has a warning of its own.
        folded = quality.folded(cells)
        facets = facets[~np.isin(self._owner[facets], folded)]
        facets, spots = facets.repeat(len(spots)), np.tile(spots, (len(facets), 1))
        ahead = search.holders(self._free.probes(facets, spots, behind=False), self._owner[facets])
        ahead[np.isin(ahead, folded)] = -1
        asked = np.flatnonzero((ahead >= 0) | several)
        behind = np.full(len(facets), -1)
        inner = self._free.probes(facets[asked], spots[asked], behind=True)
        behind[asked] = search.holders(inner, self._owner[facets[asked]])
        # Parts that overlap are also in front of each other, which says nothing new.
        own = self._piece[self._owner[facets]]
        overlapping = np.hstack([own[behind >= 0], self._piece[behind[behind >= 0]]])
        ahead[np.isin(own, overlapping) & np.isin(self._piece[ahead], overlapping)] = -1
        return np.array([facets, behind])[:, behind >= 0], np.array([facets, ahead])[:, ahead >= 0]

    @cached_property
    def _has_twin(self) -> NDArray[np.bool_]:
        """Whether `merge` would join each free facet to another."""
        points, surface = self._cells.points, self._surface
        size = np.full(len(points), np.inf)
        np.minimum.at(size, surface.ravel(), self._free.shortest.repeat(surface.shape[1]))
        place = components(joining.coincident(points, size), len(points))[surface]
        last = positions(place, place)
        return np.bincount(last)[last] > 1

    def _overlap(self, facets: Numbers, others: Numbers) -> Iterator[str]:
        if len(facets):
            cells = self._cells
            yield (
                f"parts overlap: {cells.name(self._owner[facets])} reaches into element "
                f"{cells.labels[cells.sources[others[0]]]}. The material there counts twice, and "
                f"nothing joins them. Delete a part that is there twice, or {wording.MESH_AS_ONE}."
            )

    def _touch(self, facets: Numbers, others: Numbers) -> Iterator[str]:
        cells = self._cells
        for match in (True, False):
            if not (chosen := self._has_twin[facets] == match).any():
                continue
            first, other = facets[chosen][0], others[chosen][0]
            cure = "Their nodes coincide: set merge = true in [mesh] to join them."
            if not match:
                cure = f"Their {cells.facet_noun}s do not match, so {wording.MESH_AS_ONE}."
            cure += " Or bond them by a [[tie]], or let them press on each other by [contact]."
            if self._piece[self._owner[first]] == self._piece[other]:
                cure += " If it is meant as a crack, the result holds only while it opens."
            labels = cells.labels[cells.sources[[self._owner[first], other]]]
            yield (
                f"parts touch but are not joined, on "
                f"{wording.counted(len(np.unique(facets[chosen])), cells.facet_noun)}, as between "
                f"elements {labels[0]} and {labels[1]} near "
                f"{wording.middle(cells.points[self._surface[first]])}. "
                f"No force passes there. {cure}"
            )

    def _hinge(self, explained: NDArray) -> Iterator[str]:
        """Pieces that share nodes but no facet, unless they are already known to touch."""
        cells, piece = self._cells, self._piece
        if not piece.max():
            return
        sizes = np.bincount(piece)
        rank = np.argsort(np.argsort(-sizes, kind="stable"))[piece]
        largest = np.full(len(cells.points), len(sizes))
        np.minimum.at(largest, cells.corners.ravel(), rank.repeat(cells.shape.corners))
        joints = (largest[cells.corners] < rank[:, None]) & ~np.isin(piece, explained)[:, None]
        if not len(hanging := np.flatnonzero(joints.any(axis=1))):
            return
        first = piece == piece[hanging[0]]
        nodes = np.unique(cells.corners[first][joints[first]])
        more = len(np.unique(piece[hanging])) - 1
        likewise = f", and {more:,} more do likewise" if more else ""
        yield (
            f"a part of {wording.counted(first.sum(), 'cell')}, with {cells.name(hanging[:1])}, "
            f"hangs on the rest by just {wording.counted(len(nodes), 'node')} near "
            f"{wording.middle(cells.points[nodes[:1]])}{likewise}. "
            "It may swing freely, and the force through such a joint depends on the mesh. Join "
            f"it through whole {cells.facet_noun}s, or delete it."
        )

    def _hole(self) -> Iterator[str]:
        """A closed surface of as many facets as one cell has, each of another cell."""
        cells = self._cells
        if len(cells.nodes) < FINE:
            return
        shell = components(self._surface, len(cells.points))[self._surface[:, 0]]
        small = np.bincount(shell)[shell] == cells.facet_numbers.shape[1]
        holes = small & (np.bincount(self._piece)[self._piece[self._owner]] >= FINE)
        if holes.any():
            x = cells.points[self._surface[shell == shell[holes][0]].ravel()]
            yield (
                f"the mesh has {wording.counted(len(np.unique(shell[holes])), 'hole')} of just one "
                f"cell, as near {wording.middle(x)}. If a cell is missing, export the mesh again; "
                "if the hole is meant, mesh finer around it."
            )
