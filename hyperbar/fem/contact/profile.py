"""A tool in 2D that is drawn as a chain of lines and arcs, with the body on its left."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hyperbar.errors import InputError
from hyperbar.fem.contact.shapes import Gaps, HalfSpace, Outline, Round, Wall
from hyperbar.fem.spaces.layout import Array

_LEFT = np.array([[0.0, 1.0], [-1.0, 0.0]])
"""On the right of a vector, this turns it a quarter turn to the left."""
_SHARP = 1e-3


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


@dataclass(frozen=True)
class _Chain:
    pieces: Sequence[_Piece]
    is_closed: bool
    size: float

    def gaps(self, position: Array, moved: Array) -> Gaps:
        points, pieces, found, distances = position + moved, self.pieces, [], []
        for piece in pieces:
            found.append(piece.shape.gaps(position, moved))
            distances.append(np.where(piece.beside(points), abs(found[-1].distance), np.inf))
        joints = [(before.end, before, after) for before, after in pairwise(pieces)]
        first, last = pieces[0], pieces[-1]
        if self.is_closed:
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
            distances.append(gaps.distance + 1e-12 * self.size)
        return _chosen(found, np.argmin(distances, axis=0))


@dataclass(frozen=True)
class _Wall:
    """What lies behind a part of a chain is tool only where the whole chain says so."""

    part: _Chain
    whole: _Chain

    def gaps(self, position: Array, moved: Array) -> Gaps:
        own, whole = self.part.gaps(position, moved), self.whole.gaps(position, moved)
        return _chosen([own, whole], (own.distance < whole.distance - 1e-9 * self.whole.size) * 1)


class Profile:
    def __init__(self, corners: Array, radii: Sequence[float]) -> None:
        """Each corner is rounded by its radius. A chain that ends where it starts is closed."""
        is_closed = len(corners) > 3 and bool(np.array_equal(corners[0], corners[-1]))
        self.thinnest = float(np.linalg.norm(np.diff(corners, axis=0), axis=1).min()) / 2
        self.breadth = float(np.ptp(corners, axis=0).max())
        self._chain = _Chain(_rounded(corners, radii, is_closed), is_closed, self.thinnest)

    def gaps(self, position: Array, moved: Array) -> Gaps:
        return self._chain.gaps(position, moved)

    def walls(self) -> Sequence[Wall]:
        pieces, is_closed = list(self._chain.pieces), self._chain.is_closed
        starts = [
            number
            for number, piece in enumerate(pieces)
            if (number or is_closed)
            and pieces[number - 1].tangent(piece.start) @ _LEFT @ piece.tangent(piece.start)
            > _SHARP
        ]
        if not starts:
            return [self]
        ends = [*starts, starts[0] + len(pieces)] if is_closed else [0, *starts, len(pieces)]
        walls = []
        for start, end in pairwise(ends):
            part = (2 * pieces)[start:end]
            # Each runs on a little into the tool, so that its corner is no open end.
            if start in starts:
                run = self.thinnest * part[0].tangent(part[0].start)
                part.insert(0, _line(part[0].start - run, part[0].start))
            if is_closed or end in starts:
                run = self.thinnest * part[-1].tangent(part[-1].end)
                part.append(_line(part[-1].end, part[-1].end + run))
            walls.append(_Wall(_Chain(part, False, self.thinnest), self._chain))
        return walls

    def outline(self, centre: Array, reach: float) -> Outline:
        return Outline(np.concatenate([piece.drawn() for piece in self._chain.pieces]))


def _chosen(options: Sequence[Gaps], choice: np.ndarray) -> Gaps:
    columns = zip(*(vars(each).values() for each in options), strict=True)
    return Gaps(*(np.array(each)[choice, np.arange(len(choice))] for each in columns))


def _line(start: Array, end: Array) -> _Piece:
    return _Piece(start, end, HalfSpace(start, (end - start) @ _LEFT / np.linalg.norm(end - start)))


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
            pieces.append(_line(start, end))
    return pieces
