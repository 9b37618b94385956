"""The checks of `solid_of`, across subdomains. They tell only whether anything is amiss."""

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.mesh import checks, ordering, quality
from hyperbar.mesh.connections import FINE
from hyperbar.mesh.contents import Numbers, Points
from hyperbar.mesh.free_facets import FreeFacets
from hyperbar.mesh.matching import Pool, keys_of
from hyperbar.mesh.rows import components
from hyperbar.mesh.search import CellSearch
from hyperbar.mesh.slabs.agreement import attempt, require
from hyperbar.mesh.slabs.subdomain import Subdomain
from hyperbar.runtime.exchange import Route, before

_ROUND_OFF = 1e-9
"""Sums over ranks come in another order, which must not let a sliver pass."""


class Screens:
    def __init__(self, subdomain: Subdomain):
        self._comm, self._cells = subdomain.comm, subdomain.cells
        self._numbers, self._cell_count = subdomain.node_numbers, subdomain.cell_count
        self._nodes = Pool(self._comm, self._numbers)
        self._is_shared = self._nodes.total(np.ones(len(self._numbers))) > 1

    def run(self) -> int:
        """Pass a sound mesh, and count its bodies."""
        comm, cells = self._comm, self._cells
        if cells.degree > 1:
            self._middles()
        with attempt(comm, InputError):
            checks.check_cells(cells, is_split=False)
        at_nodes = self._nodes.total(quality.sizes_at_nodes(cells)) * [1 + _ROUND_OFF, 1]
        require(comm, not any(quality.distortions(cells, at_nodes)))
        free, piece, bodies = self._facets()
        if bodies > 1:
            self._hinges(piece)
        if self._cell_count >= FINE:
            self._holes(free, piece)
        self._meetings(free, bodies > 1)
        return bodies

    def _middles(self) -> None:
        """Each edge and face has one node, which is no corner and belongs to no other."""
        comm, cells, shape = self._comm, self._cells, self._cells.shape
        require(comm, ordering.with_shared_middles(shape, cells.table, cells.nodes) == cells.nodes)
        spans, roles = ordering.spans(shape), np.full(len(cells.points), -1)
        for size in sorted({len(span) for span in spans}):
            columns = [index for index, span in enumerate(spans) if len(span) == size]
            corners = cells.nodes[:, [spans[index] for index in columns]].reshape(-1, size)
            middles = cells.nodes[:, shape.corners :][:, columns].ravel()
            on_cut = self._is_shared[corners].all(axis=1) | self._is_shared[middles]
            keys, middles = keys_of(comm, self._numbers[corners[on_cut]]), middles[on_cut]
            require(comm, Pool(comm, keys).least(self._numbers[middles]) == self._numbers[middles])
            roles[middles] = 8 * keys + size - 1
        require(comm, self._nodes.least(roles) == roles)

    def _facets(self) -> tuple[FreeFacets, Numbers, int]:
        """No cells overlap across a cut. Gives the surface, each cell's piece, and their count."""
        comm, cells = self._comm, self._cells
        on_cut = np.flatnonzero(self._is_shared[cells.facets].all(axis=1))
        corners = self._numbers[cells.facets[on_cut]]
        pool, rising = Pool(comm, keys_of(comm, corners)), checks.is_rising(corners)
        sides = pool.total(np.column_stack([rising, ~rising]))
        require(comm, sides <= 1)
        is_free = cells.free_facets()
        is_free.flat[on_cut] = sides.sum(axis=1) == 1

        local = cells.pieces()
        count = int(local.max(initial=-1)) + 1
        labels = pool.linked(local[on_cut // is_free.shape[1]], count)
        firsts = np.count_nonzero(labels == before(comm, count) + np.arange(count))
        return FreeFacets(cells, is_free), labels[local], int(comm.allreduce(firsts))

    def _hinges(self, piece: Numbers) -> None:
        """No node is in two pieces."""
        corners = self._cells.corners
        at_nodes = np.zeros(len(self._numbers), np.int64)
        at_nodes[corners] = piece[:, None]
        require(self._comm, self._nodes.least(at_nodes)[corners] == piece[:, None])

    def _holes(self, free: FreeFacets, piece: Numbers) -> None:
        """No large piece has a closed surface of as many facets as one cell."""
        comm, count = self._comm, len(self._numbers)
        local = components(free.corners, count)
        shell = self._nodes.linked(local, count)[local[free.corners[:, 0]]]
        facets = Pool(comm, shell).total(np.ones(len(shell)))
        cells = Pool(comm, piece).total(np.ones(len(piece)))[free.owner]
        require(comm, (facets != self._cells.facet_numbers.shape[1]) | (cells < FINE))

    def _meetings(self, free: FreeFacets, several: bool) -> None:
        """No cell lies in front of a free facet, or behind it. Here no surface is sampled."""
        cells = self._cells
        on_surface = np.zeros(len(cells.points))
        on_surface[free.corners] = 1
        near = (self._nodes.total(on_surface) > 0)[cells.corners].any(axis=1) | several
        search = CellSearch(cells, np.flatnonzero(near)) if near.any() else None
        spots = free.spots(self._comm.allreduce(len(free.owner)))
        facets = np.arange(len(free.owner)).repeat(len(spots))
        spots = np.tile(spots, (len(free.owner), 1))
        for behind in (False, True)[: 1 + several]:
            x = free.probes(facets, spots, behind)
            require(self._comm, ~self._are_held(search, x, free.owner[facets]))

    def _are_held(self, search: CellSearch | None, x: Points, but: Numbers) -> NDArray[np.bool_]:
        """Of all ranks' points, for those that may lie here: whether another cell holds them."""
        comm = self._comm
        within = [
            np.flatnonzero(np.all((bounds[0] <= x) & (x <= bounds[1]), axis=1))
            for bounds in comm.allgather(search.bounds if search else (np.inf, -np.inf))
        ]
        rows, ranks = np.concatenate(within), np.arange(comm.size).repeat(list(map(len, within)))
        route = Route(comm, ranks)
        x, but = route.send(x[rows]), route.send(np.where(ranks == comm.rank, but[rows], -1))
        return search.holders(x, but) >= 0 if search else np.zeros(0, bool)
