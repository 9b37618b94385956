"""What becomes of a profile's ends: they go on across a mirror, or turn back into the tool."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hyperbar.fem.contact.chain import LEFT, SAME_PLACE, Piece, height, line
from hyperbar.fem.contact.shapes import HalfSpace
from hyperbar.fem.spaces.layout import Array

_FAR = 1e6
"""The length of a side that meets nothing, over the profile's size."""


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
    """An open profile, with a side at right angles behind each end that is on no mirror.

    Sides that cross end there. One that would cut through the profile stops halfway, and is
    joined to the other if a straight line can do that.
    """
    ends = np.array([pieces[0].start, pieces[-1].end])
    along = -np.array([pieces[0].normal(ends[0]), pieces[-1].normal(ends[1])])
    near, drawn = SAME_PLACE * size, [piece.drawn() for piece in pieces]
    segments = np.concatenate([np.stack([each[:-1], each[1:]], axis=1) for each in drawn])
    lengths = np.full(2, _FAR * size)
    for mirror in mirrors:
        heights, sinking = height(mirror, ends), -along @ mirror.normal
        lengths = np.minimum(lengths, heights / np.maximum(sinking, 1e-100))
        lengths[heights <= near] = 0
    blocks = np.array([_first_hit(*ray, segments, near) for ray in zip(ends, along, strict=True)])
    rays = np.stack([ends, ends + np.minimum(lengths, blocks)[:, None] * along], axis=1)
    crossing = np.array([_first_hit(ends[k], along[k], rays[[1 - k]], near) for k in (0, 1)])
    back = []
    if np.isfinite(crossing).all():
        lengths = crossing
    elif (is_blocked := blocks < lengths).any():
        short = blocks[is_blocked].min() / 2
        tips = ends + short * along
        if np.all(lengths > short) and _closes(tips, ends, segments, near):
            lengths[:] = short
            back = [line(tips[1], tips[0])] if np.linalg.norm(tips[1] - tips[0]) > near else []
        else:
            lengths[is_blocked] = blocks[is_blocked] / 2
    tips = ends + lengths[:, None] * along
    # Each is anchored at the profile, since its other end may be too far for precision.
    first = Piece(tips[0], ends[0], HalfSpace(ends[0], -along[0] @ LEFT))
    last = Piece(ends[1], tips[1], HalfSpace(ends[1], along[1] @ LEFT))
    return [first] * bool(lengths[0]) + pieces + [last] * bool(lengths[1]) + back


def _first_hit(start: Array, direction: Array, segments: Array, near: float) -> float:
    """How far a ray goes before it crosses a segment, not counting its start."""
    offsets = segments - start
    ahead, aside = offsets @ direction, offsets @ (direction @ LEFT)
    crosses = (aside.min(axis=1) <= near) & (aside.max(axis=1) >= -near)
    crosses &= abs(aside[:, 0] - aside[:, 1]) > near
    ahead, aside = ahead[crosses], aside[crosses]
    share = np.clip(aside[:, 0] / (aside[:, 0] - aside[:, 1]), 0, 1)
    hits = ahead[:, 0] + share * (ahead[:, 1] - ahead[:, 0])
    return float(hits[hits > near].min(initial=np.inf))


def _closes(tips: Array, ends: Array, segments: Array, near: float) -> bool:
    """Whether a line between the tips of the sides makes a simple loop round the tool."""
    loop = np.concatenate([segments[:, 0], [ends[1], tips[1], tips[0]]])
    is_clockwise = np.sum(loop @ LEFT * np.roll(loop, -1, axis=0)) < 0
    length = np.linalg.norm(tips[0] - tips[1])
    if length <= near:
        return bool(is_clockwise)
    return bool(
        is_clockwise and _first_hit(tips[1], (tips[0] - tips[1]) / length, segments, near) > length
    )
