"""The signed distance to lines and arcs in a plane, which have the body on their left."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hyperbar.fem.contact.shapes import Gaps, HalfSpace, Round
from hyperbar.fem.spaces.layout import Array

LEFT = np.array([[0.0, 1.0], [-1.0, 0.0]])
"""On the right of a vector, this turns it a quarter turn to the left."""
SAME_PLACE = 1e-5
"""As a share of a profile's size. It allows for coordinates that were saved with six digits."""
_ROUND_OFF = 1e-12


@dataclass(frozen=True)
class Piece:
    start: Array
    end: Array
    shape: HalfSpace | Round

    def normal(self, at: Array) -> Array:
        return self.shape.gaps(at[None], 0 * at[None]).normal[0]

    def tangent(self, at: Array) -> Array:
        return -self.normal(at) @ LEFT

    def drawn(self) -> Array:
        chord = np.linspace(self.start, self.end, 13 if isinstance(self.shape, Round) else 2)
        gaps = self.shape.gaps(chord, 0 * chord)
        return chord - gaps.distance[:, None] * gaps.normal


def line(start: Array, end: Array) -> Piece:
    return Piece(start, end, HalfSpace(start, (end - start) @ LEFT / np.linalg.norm(end - start)))


def height(plane: HalfSpace, points: Array) -> Array:
    return (points - plane.point) @ plane.normal


def meet(before: Piece, after: Piece, size: float) -> bool:
    return bool(np.linalg.norm(after.start - before.end) <= SAME_PLACE * size)


class Chain:
    """Across each of the `mirrors`, whose normals point at it, it goes on as its mirror image."""

    def __init__(self, pieces: Sequence[Piece], mirrors: Sequence[HalfSpace], size: float) -> None:
        self._pieces, self._mirrors, self.size = pieces, mirrors, size
        self._tangents = [(each.tangent(each.start), each.tangent(each.end)) for each in pieces]
        self._corners: list[tuple[Array, Array]] = []
        """Where each is, and a direction from it that is out of the tool."""
        for number, after in enumerate(pieces):
            before = pieces[number - 1]
            if meet(before, after, size):
                outward = before.normal(before.end) + after.normal(after.start)
                self._corners.append((after.start, outward))
            else:
                self._corners += [
                    self._end(before, before.end, 1),
                    self._end(after, after.start, -1),
                ]

    def gaps(self, position: Array, moved: Array) -> Gaps:
        images = []
        for mirror in self._mirrors:
            across = height(mirror, position + moved) < -_ROUND_OFF * self.size
            if across.any():
                flip = np.eye(2) - 2 * np.outer(mirror.normal, mirror.normal)
                image = mirror.point + (position - mirror.point) @ flip
                position = np.where(across[:, None], image, position)
                moved = np.where(across[:, None], moved @ flip, moved)
                images.append((across, flip))
        found = self._unfolded(position, moved)
        for across, flip in reversed(images):
            found.normal[across] = found.normal[across] @ flip
            found.curvature[across] = flip @ found.curvature[across] @ flip
        return found

    def _end(self, piece: Piece, at: Array, sense: int) -> tuple[Array, Array]:
        for mirror in self._mirrors:
            if abs(height(mirror, at)) <= SAME_PLACE * self.size:
                normal = piece.normal(at)
                # The second term decides where the piece meets its image in a cusp.
                outward = normal + normal @ mirror.normal * sense * piece.tangent(at)
                return at, outward - outward @ mirror.normal * mirror.normal
        return at, np.zeros(2)  # beyond a loose end there is no tool, on either side

    def _unfolded(self, position: Array, moved: Array) -> Gaps:
        nearest, count = self._nearest(position + moved), len(position)
        found = Gaps(np.empty(count), np.empty((count, 2)), np.empty((count, 2, 2)))
        for number in np.flatnonzero(np.bincount(nearest)).tolist():
            rows = np.flatnonzero(nearest == number)
            at = position.take(rows, axis=0), moved.take(rows, axis=0)
            if number < len(self._pieces):
                gaps, sign = self._pieces[number].shape.gaps(*at), np.ones(1)
            else:
                corner, outward = self._corners[number - len(self._pieces)]
                gaps = Round(corner, 0.0).gaps(*at)
                sign = np.where(gaps.normal @ outward < 0, -1.0, 1.0)
            found.distance[rows] = sign * gaps.distance
            found.normal[rows] = sign[:, None] * gaps.normal
            found.curvature[rows] = sign[:, None, None] * gaps.curvature
        return found

    def _nearest(self, points: Array) -> np.ndarray:
        """The number of a piece, or of a corner after those. Of equals, the first is taken."""
        x, slack = np.ascontiguousarray(points.T), _ROUND_OFF * self.size
        least, nearest = np.full(len(points), np.inf), np.zeros(len(points), np.intp)

        def offer(number: int, distance: Array, is_valid: np.ndarray | bool = True) -> None:
            is_nearer = (distance < least) & is_valid
            np.copyto(least, distance, where=is_nearer)
            np.copyto(nearest, number, where=is_nearer)

        def distance_to(point: Array) -> Array:
            return np.sqrt((x[0] - point[0]) ** 2 + (x[1] - point[1]) ** 2)

        for number, (piece, (first, last)) in enumerate(
            zip(self._pieces, self._tangents, strict=True)
        ):
            beside = first @ x >= first @ piece.start - 2 * slack
            beside &= last @ x <= last @ piece.end + 2 * slack
            if isinstance(shape := piece.shape, Round):
                offer(number, abs(distance_to(shape.centre) - shape.radius), beside)
            else:
                offer(number, abs(shape.normal @ x - shape.normal @ shape.point), beside)
        for number, (corner, _) in enumerate(self._corners, len(self._pieces)):
            offer(number, distance_to(corner) + slack)
        return nearest
