"""The body as an obstacle to itself: any face may touch any other that faces it.

Of two faces, the one that comes first in a fixed order bears the multipliers. Each overlap is so
integrated once, whichever parts meet and on whichever ranks they are.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hyperbar.fem.contact.interference import InterferenceFit
from hyperbar.fem.contact.mortar import BodySide, Mortar, Points
from hyperbar.fem.contact.multipliers import MultiplierSpace
from hyperbar.fem.contact.search import FaceSearch
from hyperbar.fem.contact.surface import Surface
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.state import Memo
from hyperbar.solvers.policy import CONTACT

_SKEW = np.array([0.41, 0.56, 0.72])
"""A direction that lies in no plane of symmetry that a part is likely to have."""


@dataclass(frozen=True)
class FacePair:
    """Two sets of the surface's faces."""

    first: NDArray[np.bool_]
    second: NDArray[np.bool_]
    has_region: bool = False
    """A set is all the outer faces of a region, of which only some are meant."""

    def senses(self, a: NDArray, b: NDArray) -> NDArray:
        """1 where a is of the first set and b of the second, −1 the other way round, or else 0."""
        return np.where(self.first[a] & self.second[b], 1, -1 * (self.first[b] & self.second[a]))


class BodyObstacle:
    own = np.zeros(0, dtype=np.int32)

    def __init__(
        self,
        space: MultiplierSpace,
        search: FaceSearch,
        is_free: NDArray[np.bool_],
        fit: InterferenceFit,
        frictions: Mapping[str, float],
        pairs: Sequence[FacePair],
        apart: Sequence[FacePair],
        only: Sequence[FacePair] | None,
    ) -> None:
        """`frictions` are those of `BODY` and then of the `pairs`. Those `apart` never touch.
        If `only` is given, no others do. `is_free` is by node."""
        self._only = only
        self.space, self.surface, self._search, self._fit = space, space.surface, search, fit
        self.names, self.frictions = list(frictions), np.array(list(frictions.values()), float)
        self.has_friction, self.pairs, self._apart = bool(self.frictions.any()), pairs, apart
        self.stiffness, self.sizes = space.stiffness, space.sizes
        self.compliance = np.full(space.count, CONTACT.compliance)
        hypothesis = self.surface.layout.hypothesis
        self._thickness = hypothesis.measure([1.0], hypothesis.thickness)
        """The kernel supplies the rest of a point's area."""
        self._is_free = is_free[self.surface.faces].any(axis=1)
        self._ranks, self.overlap = _ranks(self.surface), 0.0
        rest = self.touch(np.zeros(self.surface.size), {})
        share = np.where(rest.facing > CONTACT.sliver, -rest.least / self.sizes, 0.0)
        self.overlap = -rest.least[share > CONTACT.mismatch].min(initial=0.0)
        self.is_prestressing = bool((share > CONTACT.touching).any())
        assert isinstance(rest.other, BodySide)
        faces = np.column_stack([rest.on.faces, rest.other.faces])
        deep = faces[-rest.gap > CONTACT.deepest_fit * self._depths(faces), 0]
        self.too_deep_at = (
            self.surface.position[self.surface.faces[deep[0], 0]] if len(deep) else None
        )
        """Where an overlap at rest may go on beyond its sight."""

    def touch(self, values: Array, past: Memo) -> Mortar:
        """A gap is measured from the plane that touches the other face where a point's ray hits."""
        surface, space = self.surface, self.space
        placed = surface.position + (moved := surface.displacements(values))
        pairs = self._allowed(self._search.near_pairs(placed, CONTACT.sight * surface.sizes / 2))
        pairs = np.vstack([pairs, pairs[:, ::-1]])
        farthest = CONTACT.sight * surface.sizes[pairs].mean(axis=1)
        limits = np.column_stack([-self._depths(pairs), farthest])
        wanted = np.less(*self._ranks[pairs].T)
        at = self._search.overlaps(placed, pairs, wanted, limits)
        numbers, labels = space.numbers[at.first].astype(np.intp), np.zeros_like(at.first)
        for number, pair in enumerate(self.pairs, start=1):
            labels[pair.senses(at.first, at.second) != 0] = number
        weights: Array = surface.element.hats(at.here)
        weights *= self._thickness * at.weights[:, None] / space.areas[numbers]
        is_free = (self._is_free[at.first] | self._is_free[at.second]).astype(np.float64)
        on = Points(at.first, at.here, numbers, weights, np.ones_like(labels), is_free, labels)
        increment, clearance = (
            moved - past.get("displacement", 0.0),
            self._fit.clearance(self.overlap),
        )
        other = BodySide(at.second, at.there, increment, clearance)
        return Mortar(surface, values, on, other, self.sizes, self.frictions)

    def motion(self, at: Mortar, values: Array, change: Array) -> Array:
        surface, moved = self.surface, self.surface.displacements(change)
        assert isinstance(at.other, BodySide)
        here, there = (
            surface.interpolation(side.faces, surface.element.values(side.points)) @ moved
            for side in (at.on, at.other)
        )
        return here - there

    def facing(self, at: Mortar, values: Array) -> Array:
        return np.ones(len(at.gap))

    def senses(self, at: Mortar) -> Array:
        """A pair's force is the one on its first surface. Any other points one way."""
        assert isinstance(at.other, BodySide)
        found = np.where(at.normal @ _SKEW[: self.surface.dimension] < 0, -1.0, 1.0)
        for number, pair in enumerate(self.pairs, start=1):
            senses, back = (pair.senses(*[at.on.faces, at.other.faces][::way]) for way in (1, -1))
            found = np.where((at.on.labels == number) & (senses != back), senses, found)
        return found

    def memo(self, values: Array) -> Mapping[str, Array]:
        return {"displacement": self.surface.displacements(values)}

    def repeats(self, gap: Array) -> bool:
        return False

    def reach(self, values: Array, change: Array, closed: NDArray[np.bool_]) -> float:
        surface = self.surface
        placed = surface.position + surface.displacements(values)
        motion = surface.displacements(change)
        pairs = self._allowed(self._search.near_pairs(placed, 0.1 * surface.heights, motion))
        depths = CONTACT.sinking * self._depths(pairs)
        return self._search.first_crossing(placed, motion, pairs, depths)

    def lumping(self, gap: Array) -> sparse.csr_array:
        return sparse.eye_array(len(gap), format="csr")

    def _depths(self, pairs: NDArray) -> Array:
        """A face that seems to be deeper than this in another is the far side of a wall."""
        return CONTACT.wall * self.surface.heights[pairs].max(axis=1, initial=0.0)

    def _allowed(self, pairs: NDArray) -> NDArray:
        for each in self._apart:
            pairs = pairs[each.senses(*pairs.T) == 0]
        if self._only is None:
            return pairs
        is_named = np.zeros(len(pairs), dtype=bool)
        for each in self._only:
            is_named |= each.senses(*pairs.T) != 0
        return pairs[is_named]


def _ranks(surface: Surface) -> NDArray:
    """The piece with the finer and softer faces comes first, since a soft face without multipliers
    wrinkles. Within a piece the order varies smoothly, so that one side bears a whole contact."""
    pieces, middles = surface.pieces, surface.position[surface.faces].mean(axis=1)
    measures = np.log(surface.sizes) + CONTACT.softer_first * np.log(surface.moduli)
    fineness = np.bincount(pieces, measures) / np.bincount(pieces)
    level = middles @ _SKEW[: surface.dimension] / surface.sizes.min()
    return np.argsort(np.lexsort((level.round(6), pieces, fineness.round(6)[pieces])))
