"""What becomes of a profile's ends: they go on across a mirror, or turn back into the tool."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hyperbar.fem.contact.chain import LEFT, SAME_PLACE, Piece, height
from hyperbar.fem.contact.shapes import HalfSpace
from hyperbar.fem.spaces.layout import Array

_FAR = 1e6
"""The length of a side that meets nothing, over the profile's size."""
_MOST_LEGS = 12


def cut_by(
    pieces: Sequence[Piece], planes: Sequence[HalfSpace], is_closed: bool, size: float
) -> tuple[list[Piece], list[HalfSpace]]:
    """The planes of symmetry at which a profile stops, and its pieces but for those on them."""
    kept, mirrors, near = list(pieces), [], SAME_PLACE * size
    for plane in planes:
        heights = [height(plane, piece.drawn()) for piece in kept]
        is_on = [abs(each).max() <= near for each in heights]
        sides = [piece for piece, on in zip(kept, is_on, strict=True) if on]
        # A side that faces the body backs it there, and is a real wall.
        is_backed = any(each.normal(each.start) @ plane.normal > 0 for each in sides)
        if is_backed or all(is_on) or min(map(np.min, heights)) < -near:
            continue
        ends = [each.start for each in sides] + [pieces[0].start, pieces[-1].end] * (not is_closed)
        if stops := [each for each in ends if abs(height(plane, each)) <= near]:
            mirrors.append(replace(plane, point=stops[0]))
            kept = [piece for piece, on in zip(kept, is_on, strict=True) if not on]
    return kept, mirrors


def with_sides(pieces: list[Piece], mirrors: Sequence[HalfSpace], size: float) -> list[Piece]:
    """An open profile, with a side behind each end that is on no mirror. Sides that cross stop."""
    points = np.concatenate([piece.drawn() for piece in pieces])
    near, start, end = SAME_PLACE * size, pieces[0], pieces[-1]
    first = _side(points, -start.normal(start.start), mirrors, size)
    last = _side(points[::-1], -end.normal(end.end), mirrors, size)
    for leg, (a, b) in enumerate(pairwise(first)):
        length = np.linalg.norm(b - a)
        hit, other = _first_hit(a, (b - a) / length, last, near, -near)
        if hit <= length + near:
            crossing = a + hit / length * (b - a)
            first, last = (
                np.vstack([x[: k + 1], crossing]) for x, k in ((first, leg), (last, other))
            )
            break
    return _legs(first, -1, near)[::-1] + pieces + _legs(last, 1, near)


def _side(profile: Array, direction: Array, mirrors: Sequence[HalfSpace], size: float) -> Array:
    """Its corners, from the profile's first point on.

    Where it would cut through the profile, it turns halfway and runs on behind it.
    """
    corners, near = [profile[0]], SAME_PLACE * size
    if any(height(each, profile[0]) <= near for each in mirrors):
        return np.array(corners)
    for _ in range(_MOST_LEGS):
        at = corners[-1]
        to_mirrors = (
            height(each, at) / np.maximum(-direction @ each.normal, 1e-100) for each in mirrors
        )
        free = min([_FAR * size, *map(float, to_mirrors)])
        hit, number = _first_hit(at, direction, profile, near, near)
        if hit >= free - near:
            return np.array([*corners, at + free * direction])
        corners.append(at + hit / 2 * direction)
        direction = profile[number + 1] - profile[number]
        direction /= np.linalg.norm(direction)
    return np.array(corners)


def _legs(corners: Array, sense: int, near: float) -> list[Piece]:
    """Each is anchored at its end nearer to the profile, as the other is too far for precision."""
    return [
        Piece(
            a if sense > 0 else b,
            b if sense > 0 else a,
            HalfSpace(a, sense * (b - a) @ LEFT / length),
        )
        for a, b in pairwise(corners)
        if (length := np.linalg.norm(b - a)) > near
    ]


def _first_hit(
    start: Array, direction: Array, polyline: Array, near: float, least: float
) -> tuple[float, int]:
    """How far beyond `least` a ray first crosses a polyline, and which of its segments."""
    ahead, aside = (polyline - start) @ direction, (polyline - start) @ (direction @ LEFT)
    a, b = aside[:-1], aside[1:]
    crosses = (np.minimum(a, b) <= near) & (np.maximum(a, b) >= -near) & (abs(a - b) > near)
    hits = ahead[:-1] + np.clip(a / np.where(crosses, a - b, 1), 0, 1) * np.diff(ahead)
    hits = np.append(np.where(crosses & (hits > least), hits, np.inf), np.inf)
    return float(hits.min()), int(hits.argmin())
