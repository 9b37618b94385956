"""The body as an obstacle to itself: any face may touch any other that faces it.

Of two faces, the one that comes first in a fixed order bears the multipliers. Each overlap is so
integrated once, whichever parts meet and on whichever ranks they are.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hyperbar.fem.contact.face_element import area_vectors
from hyperbar.fem.contact.interference import InterferenceFit
from hyperbar.fem.contact.multipliers import MultiplierSpace
from hyperbar.fem.contact.operators import (
    block_diagonal,
    block_rows,
    by_component,
    rows_of,
)
from hyperbar.fem.contact.search import FaceSearch, Overlaps
from hyperbar.fem.contact.stretch import FacePoints, Stretch, dual_basis
from hyperbar.fem.contact.surface import Surface, unit
from hyperbar.fem.contact.touch import Rates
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

    def senses(self, a: NDArray, b: NDArray) -> NDArray:
        """1 where a is of the first set and b of the second, −1 the other way round, or else 0."""
        return np.where(self.first[a] & self.second[b], 1, -1 * (self.first[b] & self.second[a]))


class BodyObstacle:
    reached = None

    def __init__(
        self,
        space: MultiplierSpace,
        search: FaceSearch,
        is_free: NDArray[np.bool_],
        fit: InterferenceFit,
        frictions: Mapping[str, float],
        pairs: Sequence[FacePair],
        bonded: Sequence[FacePair],
    ) -> None:
        """`frictions` are those of `BODY` and then of the `pairs`. `is_free` is by node."""
        self.space, self.surface, self._search, self._fit = space, space.surface, search, fit
        self.names, self.frictions = list(frictions), np.array(list(frictions.values()))
        self.has_friction, self.pairs, self._bonded = bool(self.frictions.any()), pairs, bonded
        self.stiffness, self.sizes = space.stiffness, space.sizes
        self.compliance = np.full(space.count, CONTACT.compliance)
        self.is_free = is_free[self.surface.faces].any(axis=1)
        self._ranks, self.overlap = _ranks(self.surface), 0.0
        rest = self.touch(np.zeros(self.surface.size), {})
        cover = rest.weights.sum(axis=0)
        gaps = (rest.weights.T @ rest.gap / np.maximum(cover, 1e-150))[cover > CONTACT.sliver]
        inside = gaps < -CONTACT.touching * self.sizes[cover > CONTACT.sliver]
        self.overlap = -gaps[inside].min(initial=0.0)

    @property
    def clearance(self) -> float:
        return self._fit.clearance(self.overlap)

    def touch(self, values: Array, past: Memo) -> "BodyTouch":
        surface = self.surface
        placed = surface.position + surface.displacements(values)
        pairs = self._unbonded(self._search.near_pairs(placed, CONTACT.sight * surface.sizes / 2))
        pairs = np.vstack([pairs, pairs[:, ::-1]])
        farthest = CONTACT.sight * surface.sizes[pairs].mean(axis=1)
        limits = np.column_stack([-self._depths(pairs), farthest])
        wanted = np.less(*self._ranks[pairs].T)
        return BodyTouch(self, self._search.overlaps(placed, pairs, wanted, limits), values, past)

    def memo(self, values: Array) -> Mapping[str, Array]:
        return {"displacement": self.surface.displacements(values)}

    def repeats(self, gap: Array) -> bool:
        return False

    def reach(self, values: Array, change: Array, closed: NDArray[np.bool_]) -> float:
        surface = self.surface
        placed = surface.position + surface.displacements(values)
        motion = surface.displacements(change)
        pairs = self._unbonded(self._search.near_pairs(placed, 0.1 * surface.heights, motion))
        depths = CONTACT.sinking * self._depths(pairs)
        return self._search.first_crossing(placed, motion, pairs, depths)

    def lumping(self, gap: Array) -> sparse.csr_array:
        return sparse.eye_array(len(gap), format="csr")

    def _depths(self, pairs: NDArray) -> Array:
        """A face that seems to be deeper than this in another is the far side of a wall."""
        return CONTACT.wall * self.surface.heights[pairs].max(axis=1, initial=0.0)

    def _unbonded(self, pairs: NDArray) -> NDArray:
        for each in self._bonded:
            pairs = pairs[each.senses(*pairs.T) == 0]
        return pairs


def _ranks(surface: Surface) -> NDArray:
    """The piece with the finer faces comes first. Within a piece the order varies smoothly, so
    that one side bears all the multipliers of a contact."""
    pieces, middles = surface.pieces, surface.position[surface.faces].mean(axis=1)
    fineness = np.bincount(pieces, np.log(surface.sizes)) / np.bincount(pieces)
    level = middles @ _SKEW[: surface.dimension] / surface.sizes.min()
    return np.argsort(np.lexsort((level.round(6), pieces, fineness.round(6)[pieces])))


class BodyTouch:
    """A gap is measured from the plane that touches the other face where the point's ray hits."""

    def __init__(self, body: BodyObstacle, at: Overlaps, values: Array, past: Memo) -> None:
        self._body, self._at, self._size, surface = body, at, len(values), body.surface
        element, moved = surface.element, surface.displacements(values)
        self._placed = placed = surface.position + moved
        nodes = np.hstack([surface.faces[at.first], surface.faces[at.second]])
        here = FacePoints(surface, at.first, at.here, len(at.first))
        self.stretch = Stretch(here, placed)
        shapes = np.hstack([here.values, -element.values(at.there)])
        self._relative = rows_of(nodes, shapes, len(placed))
        self._frame = surface.frame(at.second, at.there, placed)
        self.normal = unit(area_vectors(self._frame))
        apart = self._relative @ surface.position + self._relative @ moved
        self.gap = np.sum(apart * self.normal, axis=1) + body.clearance
        self._increment = moved - past["displacement"] if past else moved
        self.slip = self._relative @ self._increment
        own = unit(area_vectors(self.stretch.frames[:, 1:]))
        self._cosines = -np.sum(own * self.normal, axis=1)
        self.weights = self._faded(body.space.averaging(at.first, at.here, at.weights))
        self.labels = np.zeros(len(self.gap), dtype=np.intp)
        self.senses = np.where(self.normal @ _SKEW[: surface.dimension] < 0, -1.0, 1.0)
        for number, pair in enumerate(body.pairs, start=1):
            senses = pair.senses(at.first, at.second)
            self.labels[senses != 0] = number
            is_clear = (senses != 0) & (senses != pair.senses(at.second, at.first))
            self.senses[is_clear] = senses[is_clear]
        self.friction = body.frictions[self.labels]

    def spread(self, forces: Array) -> Array:
        nodal = (self._relative.T @ forces).ravel()
        return np.pad(nodal, (0, self._size - len(nodal)))

    def motion(self, change: Array) -> Array:
        return self._relative @ self._body.surface.displacements(change)

    def rates(self, points: NDArray[np.intp], forces: Array) -> Rates:
        """These leave out terms of the order of the gap, and the shift of the overlaps' edges."""
        surface, dim = self._body.surface, forces.shape[1]
        there, nodes = self._at.there[points], surface.faces[self._at.second[points]]
        frame, normal, axes = self._frame[points], self.normal[points], range(dim - 1)
        duals = dual_basis(frame)
        slopes = np.stack([surface.element.values(there, axis) for axis in axes], axis=1)
        gradients = duals.mT @ slopes
        """Of the other face's shape functions, along it: by point, component and node."""
        heights = np.einsum("pnc,pc->pn", self._placed[nodes], normal)
        bends = [
            [np.sum(surface.element.values(there, a, b) * heights, 1) for a in axes] for b in axes
        ]
        curvature = -duals.mT @ np.array(bends).T @ duals
        columns = (dim * nodes[..., None] + np.arange(dim)).reshape(
            len(points), nodes.shape[1] * dim
        )

        def tilt(vectors: Array) -> sparse.csr_array:
            blocks = gradients[..., None] * vectors[:, None, None]
            return block_rows(
                columns, blocks.reshape(len(points), dim, columns.shape[1]), self._size
            )

        motion = by_component(self._relative[points], dim, self._size)
        stretching = np.eye(dim) - (gradients @ self._increment[nodes]).mT
        return Rates(
            motion,
            block_diagonal(curvature) @ motion - tilt(normal),
            block_diagonal(stretching) @ motion,
            -tilt(forces).T @ motion,
        )

    def yields(self) -> Array:
        is_free = self._body.is_free[self._at.first] | self._body.is_free[self._at.second]
        return abs(self.normal * is_free).max(axis=1, initial=0.0)

    def faces_it(self) -> Array:
        return np.ones(len(self.gap))

    def other_side(self) -> sparse.csr_array:
        space, at = self._body.space, self._at
        return rows_of(space.numbers[at.second], space.surface.element.hats(at.there), space.count)

    def _faded(self, weights: sparse.csr_array) -> sparse.csr_array:
        """Points fade out as their faces turn away, and as they get further than the nearest, so
        that the floor of a groove does not count against the land beside it."""
        count, space = self._body.surface.element.vertex_count, self._body.space
        gaps, nearest = self.gap.repeat(count), np.full(space.count, np.inf)
        np.minimum.at(nearest, weights.indices, gaps)
        beyond = (gaps - np.maximum(nearest, 0)[weights.indices]) / space.sizes[weights.indices]
        weights.data *= 1 - _ramp(beyond, *CONTACT.fading)
        weights.data *= _ramp(self._cosines, *CONTACT.grazing).repeat(count)
        return weights


def _ramp(values: Array, low: float, high: float) -> Array:
    share = np.clip((values - low) / (high - low), 0, 1)
    return share**2 * (3 - 2 * share)
