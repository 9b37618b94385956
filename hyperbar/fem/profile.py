"""A tool in 2D that is drawn as a chain of lines and arcs, with the body on its left."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from itertools import pairwise

import numpy as np

from hyperbar.errors import InputError
from hyperbar.fem.shapes import Gaps, HalfSpace, Outline, Round
from hyperbar.fem.spaces.layout import Array

_LEFT = np.array([[0.0, 1.0], [-1.0, 0.0]])
"""On the right of a vector, this turns it a quarter turn to the left."""


@dataclass(frozen=True)
class _Piece:
    start: Array
    end: Array
    shape: HalfSpace | Round

    def tangent(self, at: Array) -> Array:
        return -self.shape.gaps(at[None], 0 * at[None]).normal[0] @ _LEFT

    def beside(self, points: Array) -> np.ndarray:
        """Which points have their foot on it."""
        after = (points - self.start) @ self.tangent(self.start) >= 0
        return after & ((points - self.end) @ self.tangent(self.end) <= 0)

    def drawn(self) -> Array:
        chord = np.linspace(self.start, self.end, 13 if isinstance(self.shape, Round) else 2)
        gaps = self.shape.gaps(chord, 0 * chord)
        return chord - gaps.distance[:, None] * gaps.normal


class Profile:
    def __init__(self, corners: Array, radii: Sequence[float]) -> None:
        """Each corner is rounded by its radius. A chain that ends where it starts is closed."""
        self._is_closed = len(corners) > 3 and bool(np.array_equal(corners[0], corners[-1]))
        self._pieces = _rounded(corners, radii, self._is_closed)
        self.thinnest = float(np.linalg.norm(np.diff(corners, axis=0), axis=1).min()) / 2
        self.breadth = float(np.ptp(corners, axis=0).max())

    def gaps(self, position: Array, moved: Array) -> Gaps:
        points, pieces, found, distances = position + moved, self._pieces, [], []
        for piece in pieces:
            found.append(piece.shape.gaps(position, moved))
            distances.append(np.where(piece.beside(points), abs(found[-1].distance), np.inf))
        joints = [(before.end, before, after) for before, after in pairwise(pieces)]
        first, last = pieces[0], pieces[-1]
        if self._is_closed:
            joints.append((first.start, last, first))
        else:
            joints += [(first.start, first, first), (last.end, last, last)]
        for corner, before, after in joints:
            gaps = Round(corner, 0.0).gaps(position, moved)
            outward = (before.tangent(corner) + after.tangent(corner)) @ _LEFT
            # Beyond an open end there is no tool, on either side.
            sign = np.where((gaps.normal @ outward < 0) & (before is not after), -1.0, 1.0)
            found.append(
                Gaps(
                    sign * gaps.distance,
                    sign[:, None] * gaps.normal,
                    sign[:, None, None] * gaps.curvature,
                )
            )
            distances.append(gaps.distance + 1e-12 * self.thinnest)
        nearest = np.argmin(distances, axis=0), np.arange(len(points))
        return Gaps(*(np.array(each)[nearest] for each in zip(*map(astuple, found), strict=True)))

    def outline(self, centre: Array, reach: float) -> Outline:
        return Outline(np.concatenate([piece.drawn() for piece in self._pieces]))


def _rounded(corners: Array, radii: Sequence[float], is_closed: bool) -> list[_Piece]:
    sides = np.diff(corners, axis=0)
    lengths = np.linalg.norm(sides, axis=1)
    if not lengths.all():
        raise InputError(f"point {lengths.argmin() + 2} repeats the one before it. Remove it.")
    along, radius = sides / lengths[:, None], np.array(radii, dtype=float)
    before = np.roll(along, 1, axis=0)
    turn = np.arctan2(np.sum(before @ _LEFT * along, axis=1), np.sum(before * along, axis=1))
    turn[0] *= is_closed
    if abs(turn).max() > np.pi - 1e-6:
        raise InputError(f"it doubles back at point {abs(turn).argmax() + 1}. Move that point.")
    radius[0] = max(radius[0], radius[-1])
    cuts = radius[:-1] * np.tan(abs(turn) / 2)
    pieces = []
    for number, (corner, cut, next_cut) in enumerate(
        zip(corners, cuts, np.roll(cuts, -1), strict=False)
    ):
        start, end = corner + cut * along[number], corners[number + 1] - next_cut * along[number]
        normal, straight = along[number] @ _LEFT, 1 - (cut + next_cut) / lengths[number]
        if straight < -1e-6:
            raise InputError(
                f"the radii at points {number + 1} and {number + 2} do not fit between them. "
                "Make one smaller."
            )
        if cut > 1e-9 * lengths[number]:
            centre = start + np.sign(turn[number]) * radius[number] * normal
            arc = Round(centre, radius[number], hollow=turn[number] > 0)
            pieces.append(_Piece(corner - cut * before[number], start, arc))
        if straight > 1e-6:
            pieces.append(_Piece(start, end, HalfSpace(start, normal)))
    return pieces
