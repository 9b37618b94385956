"""Two surfaces that are bonded, whether or not their meshes match.

The multipliers of contact keep the weighted means of the relative displacement at zero.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hyperbar.errors import InputError
from hyperbar.fem.assembly.coupling import Coupling
from hyperbar.fem.contact.body import FacePair
from hyperbar.fem.contact.multipliers import MultiplierSpace
from hyperbar.fem.contact.search import FaceSearch, Overlaps
from hyperbar.fem.contact.surface import rows_of
from hyperbar.fem.problem import Tie
from hyperbar.fem.spaces.layout import Array, Indices
from hyperbar.fem.state import Origins
from hyperbar.fem.terms.base import Change, Term
from hyperbar.solvers.policy import CONTACT

_TOLERANCE = 0.05
"""Of a face of the second surface, as in Abaqus."""


class Bond(Term):
    has_weak_form = False

    def __init__(
        self, tie: Tie, pair: FacePair, space: MultiplierSpace, search: FaceSearch
    ) -> None:
        self._surface = surface = space.surface
        sizes, dim = surface.given_sizes, surface.dimension
        if not tie.is_ordered and sizes[pair.first].mean() > (1 + 1e-6) * sizes[pair.second].mean():
            pair = FacePair(pair.second, pair.first, pair.has_region)
        self._tie, self._pair, self._space, self._search = tie, pair, space, search
        self._origin, self._start = np.zeros(surface.count), np.zeros(0)
        at = self._overlaps(surface.given)
        if tie.counts_from:  # it is not known yet which of its faces will meet
            joined = np.flatnonzero(pair.first), np.flatnonzero(pair.second)
            self._joined = np.column_stack(
                [np.resize(each, max(map(len, joined))) for each in joined]
            )
        elif len(at.first) or tie.is_ordered:
            self._joined = np.column_stack([at.first, at.second])
        else:
            raise InputError(
                f"{tie.place}: its two surfaces nowhere face each other within the tolerance. "
                "Check their names and the places of the parts, or give a larger tolerance."
            )
        self.faces = self._marked(*self._joined.T)
        """Those that it joins."""
        self._used = np.unique(space.numbers[self._joined[:, 0]])
        self._stiffness = space.stiffness[self._used].repeat(dim)
        self.scalars = surface.layout.add_multipliers(tie.place, len(self._used) * dim)
        self.multipliers, self._own = self.scalars, surface.scalars(self.scalars)
        self._join(at, surface.given)

    def start_from(self, origins: Origins) -> None:
        if not 0 < self._tie.counts_from <= len(origins.states):
            return
        if (start := origins.states[self._tie.counts_from - 1]) is not self._start:
            moved = self._surface.displacements(self._surface.gather(start))
            self._start, self._origin = start, moved.ravel()
            self._join(self._overlaps(placed := self._surface.position + moved), placed)

    def _near(self, placed: Array) -> NDArray:
        sizes, pair = self._surface.given_sizes, self._pair
        farthest = min(self._tie.tolerance or 0.0, 4 * sizes.max())
        pairs = self._search.near_pairs(placed, sizes / 4 + farthest / 2)
        pairs = np.vstack([pairs, pairs[:, ::-1]])
        pairs = pairs[pair.first[pairs[:, 0]] & pair.second[pairs[:, 1]]]
        # Where the surfaces share faces, each overlap must count only once.
        return pairs[(pair.senses(*pairs.T[::-1]) != 1) | np.less(*pairs.T)]

    def _overlaps(self, placed: Array) -> Overlaps:
        sizes, pairs, tolerance = self._surface.given_sizes, self._near(placed), self._tie.tolerance
        within = _TOLERANCE * sizes[pairs].max(axis=1, initial=0.0)
        within = within if tolerance is None else np.full(len(pairs), tolerance)
        limits = (within + 1e-6 * sizes[pairs[:, 0]])[:, None] * [-1, 1]
        return self._search.overlaps(placed, pairs, np.ones(len(pairs)), limits)

    def _marked(self, first: NDArray, second: NDArray) -> FacePair:
        faces = range(len(self._pair.first))
        return FacePair(np.isin(faces, first), np.isin(faces, second))

    def _join(self, at: Overlaps, placed: Array) -> None:
        surface, space, dim = self._surface, self._space, self._surface.dimension
        weights = space.averaging(at.first, at.here, at.weights)
        means = rows_of(space.numbers[at.first], weights, space.count)[:, self._used].T
        relative = surface.interpolation(at.first, surface.element.values(at.here))
        relative -= surface.interpolation(at.second, surface.element.values(at.there))
        self._means = sparse.kron(means @ relative, sparse.eye_array(dim), "csr")
        sliver = np.maximum(1 - means.sum(axis=1) / CONTACT.sliver, 0) ** 2
        self._compliance = (CONTACT.compliance + CONTACT.sliver_compliance * sliver).repeat(dim)
        joined = self._marked(at.first, at.second)
        self._loose = _loose(self._pair, joined, self._tie.is_ordered)
        if self._pair.has_region and len(at.first):  # only its faces near the other were meant
            pairs = self._near(placed)
            sight = surface.given_sizes[pairs].max(axis=1, initial=0.0)[:, None] * [-_TOLERANCE, 1]
            near = self._search.overlaps(placed, pairs, np.ones(len(pairs)), sight)
            self._loose = self._marked(near.first, near.second).first & ~joined.first

    def add_forces(self, state: Array, forces: Array) -> None:
        self._add(state, self._origin, forces)

    def _add(self, state: Array, origin: Array | float, forces: Array) -> None:
        values = self._surface.gather(state)
        moved, own, found = values[: self._surface.count] - origin, values[self._own], 0 * values
        found[: len(moved)] = -self._means.T @ (self._stiffness * own)
        found[self._own] = -self._stiffness * (self._means @ moved + self._compliance * own)
        self._surface.add(found, forces)

    def add_derivative(self, state: Array, forces: Array, changes: Sequence[Change]) -> None:
        if len(changes) == 1:
            self._add(changes[0].state, 0.0, forces)

    def coupling(self, state: Array) -> Coupling:
        size, stiffness = self._surface.size, np.zeros(self._surface.size)
        stiffness[self._own], means = self._stiffness, self._means.copy()
        means.resize(len(self._own), size)
        own = rows_of(self._own[:, None], self._stiffness, size)
        rows = own.T @ means
        giving = sparse.csr_array((self._stiffness * self._compliance, [self._own] * 2), rows.shape)
        matrix, softening = -(rows + rows.T + giving).tocoo(), sparse.diags_array(stiffness).tocoo()
        return Coupling(self._surface.numbers, matrix, stiffness, softening)

    def bonds(self) -> Indices:
        surface = self._surface
        firsts = np.unique(surface.pieces[self._joined], axis=0, return_index=True)[1]
        return surface.numbers[surface.dimension * surface.faces[self._joined[firsts], 0]]

    def rim(self) -> Array:
        nodes, is_joined = self._surface.faces, self.faces.first | self.faces.second
        return self._surface.given[np.intersect1d(nodes[is_joined], nodes[~is_joined])]

    def warnings(self, state: Array) -> list[str]:
        if not self._loose.any():
            return []
        surface, count = self._surface, int(self._loose.sum())
        place = surface.given[surface.faces[self._loose.argmax()]].mean(axis=0).round(6).tolist()
        return [
            f"{self._tie.place} leaves {count:,} {'facet' if count == 1 else 'facets'} loose, as "
            f"at {place}, because the other surface is not within the tolerance there. Move the "
            "parts together, give a larger tolerance, or leave those facets out of the tie."
        ]


def _loose(given: FacePair, joined: FacePair, is_ordered: bool) -> NDArray[np.bool_]:
    """One surface may well be larger than the other, but not both."""
    first, second = given.first & ~joined.first, given.second & ~joined.second
    return first & ~joined.second & (is_ordered or bool((second & ~joined.first).any()))
