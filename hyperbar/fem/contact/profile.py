"""A tool in 2D that is drawn as a chain of lines and arcs, with the body on its left."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hyperbar.errors import InputError
from hyperbar.fem.contact.chain import LEFT, Chain, Piece, line, meet
from hyperbar.fem.contact.profile_ends import cut_by, with_sides
from hyperbar.fem.contact.shapes import Gaps, HalfSpace, Outline, Round, Wall
from hyperbar.fem.spaces.layout import Array

AXIS = HalfSpace(np.zeros(2), np.array([1.0, 0.0]))
"""Of a body of revolution, as a plane of symmetry of its section."""
_SHARP = 1e-3


@dataclass(frozen=True)
class _Wall:
    """What lies behind a part of a chain is tool only where the whole chain says so."""

    part: Chain
    whole: Chain

    def gaps(self, position: Array, moved: Array) -> Gaps:
        own, whole = self.part.gaps(position, moved), self.whole.gaps(position, moved)
        rows = np.flatnonzero(own.distance < whole.distance - 1e-9 * self.whole.size)
        for ours, theirs in zip(vars(own).values(), vars(whole).values(), strict=True):
            ours[rows] = theirs[rows]
        return own


class Profile:
    def __init__(
        self, corners: Array, radii: Sequence[float], planes: Sequence[HalfSpace] = ()
    ) -> None:
        """Each corner is rounded by its radius. A chain that ends where it starts is closed.

        It goes on across those `planes` of symmetry at which it stops. They face the body.
        """
        self._is_closed = len(corners) > 3 and bool(np.array_equal(corners[0], corners[-1]))
        self.thinnest = float(np.linalg.norm(np.diff(corners, axis=0), axis=1).min()) / 2
        self.breadth = float(np.ptp(corners, axis=0).max())
        # A long profile may have fine details, and these must not be taken for round-off.
        self._size = min(self.breadth, 1e3 * self.thinnest)
        drawn = _rounded(corners, radii, self._is_closed)
        self._outline = Outline(np.concatenate([piece.drawn() for piece in drawn]))
        self._pieces, self._mirrors = cut_by(drawn, planes, self._is_closed, self._size)
        if not self._is_closed:
            self._pieces = with_sides(self._pieces, self._mirrors, self._size)
        self._chain = Chain(self._pieces, self._mirrors, self._size)

    def gaps(self, position: Array, moved: Array) -> Gaps:
        return self._chain.gaps(position, moved)

    def walls(self) -> Sequence[Wall]:
        pieces, count = self._pieces, len(self._pieces)
        hollows = [
            number
            for number, piece in enumerate(pieces)
            if (number or self._is_closed)
            and meet(before := pieces[number - 1], piece, self._size)
            and before.normal(before.end) @ piece.tangent(piece.start) > _SHARP
        ]
        if not hollows:
            return [self]
        ends = [*hollows, hollows[0] + count] if self._is_closed else [0, *hollows, count]
        if len(ends) == 2:  # the two sides of the only corner must be in different walls
            ends.insert(1, ends[0] + count // 2)
        walls = []
        for start, end in pairwise(ends):
            part = (2 * pieces)[start:end]
            # Each runs on a little into the tool, so that its corner is no open end.
            if start % count in hollows:
                run = self.thinnest * part[0].tangent(part[0].start)
                part.insert(0, line(part[0].start - run, part[0].start))
            if end % count in hollows:
                run = self.thinnest * part[-1].tangent(part[-1].end)
                part.append(line(part[-1].end, part[-1].end + run))
            walls.append(_Wall(Chain(part, self._mirrors, self._size), self._chain))
        return walls

    def outline(self, centre: Array, reach: float) -> Outline:
        return self._outline


def _rounded(corners: Array, radii: Sequence[float], is_closed: bool) -> list[Piece]:
    sides = np.diff(corners, axis=0)
    lengths = np.linalg.norm(sides, axis=1)
    if not lengths.all():
        raise InputError(f"point {lengths.argmin() + 2} repeats the one before it. Remove it.")
    along, radius = sides / lengths[:, None], np.array(radii, dtype=float)
    before = np.roll(along, 1, axis=0)
    turn = np.arctan2(np.sum(before @ LEFT * along, axis=1), np.sum(before * along, axis=1))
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
        normal, straight = along[number] @ LEFT, 1 - (cut + next_cut) / lengths[number]
        if straight < -1e-6:
            raise InputError(
                f"the radii at points {number + 1} and {number + 2} do not fit between them. "
                "Make one smaller."
            )
        if cut > 1e-9 * lengths[number]:
            centre = start + np.sign(turn[number]) * radius[number] * normal
            arc = Round(centre, radius[number], hollow=turn[number] > 0)
            pieces.append(Piece(corner - cut * before[number], start, arc))
        if straight > 1e-6:
            pieces.append(line(start, end))
    return pieces
