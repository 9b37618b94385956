"""Analytical rigid surfaces, as the shapes of tools. Both have the body on their left."""

from itertools import pairwise

import numpy as np

from hyperbar.errors import InputError
from hyperbar.importers.abaqus.cards import choice, finite, number
from hyperbar.importers.body import Body
from hyperbar.importers.directions import frame, unit
from hyperbar.importers.model import Table
from hyperbar.mesh.contents import Points
from hyperbar.mesh.formats.abaqus.inp import placed
from hyperbar.mesh.formats.abaqus.keywords import Keyword

_KINDS = ("SEGMENTS", "CYLINDER", "REVOLUTION")
_FACET = np.radians(3)
"""The arc of one facet of an extruded surface, which then strays by 0.03 % of the radius."""
_TANGENT = 1e-3
"""In radians. Rounded coordinates leave such a kink where an arc meets a line."""
_LENGTH = 3
"""Of an extruded surface, which has no end in the deck, over the size of the body."""


def is_analytical(keyword: Keyword) -> bool:
    return keyword.options.get("TYPE", "").upper() in _KINDS


def analytical_shape(keyword: Keyword, placement: list[str], body: Body) -> Table | Points:
    kind = choice(keyword, "TYPE", *_KINDS)
    if (kind == "SEGMENTS") != (body.dimension == 2):
        raise InputError("SEGMENTS is for a 2D model, and CYLINDER and REVOLUTION for a 3D one.")
    heads = [line for line in keyword.lines if not line[0].isalpha()]
    segments = _segments([line for line in keyword.lines if line[0].isalpha()])
    points, radii = _corners(segments, number(keyword.options.get("FILLETRADIUS", "")))
    if kind == "SEGMENTS":
        return _profile(placed(points, placement), radii)
    given = [
        value for line, count in zip(heads, (6, 3), strict=False) for value in finite(line, count)
    ]
    usual = [0, 0, 0, 0, 1, 0, 0, 0, 0] if kind == "REVOLUTION" else [0, 0, 0, 1, 0, 0, 0, 0, -1]
    a, b, c = placed(np.reshape([*given, 0, 0, 0][:9] if any(given) else usual, (3, 3)), placement)
    if kind == "REVOLUTION":
        table = _profile(points, radii)
        table["profile"] |= {"axis": unit(b - a).tolist(), "point": a.tolist()}
        return table
    # The third point is on the negative z axis.
    z, x, y = frame(a - c, b - a)
    section = a + _drawn(points, radii) @ [x, y, z]
    ends = (body.points[body.has_node] - a) @ z
    reach = _LENGTH * np.linalg.norm(np.ptp(body.points[body.has_node], axis=0))
    low, high = section + (ends.min() - reach) * z, section + (ends.max() + reach) * z
    halves = [low[:-1], high[:-1], low[1:]], [low[1:], high[:-1], high[1:]]
    return np.concatenate([np.stack(each, axis=1) for each in halves])


def _segments(lines: list[str]) -> list[tuple[Points, Points | None]]:
    """The end of each, and the centre of an arc. The first is the start."""
    found: list[tuple[Points, Points | None]] = []
    for line in lines:
        word, _, rest = line.partition(",")
        if (word := word.strip().upper()) not in (("LINE", "CIRCL") if found else ("START",)):
            raise InputError(
                f"{word[:20]} cannot be read there. Give START, and then LINE or CIRCL."
            )
        end, centre = np.pad(np.reshape(finite(rest, 4), (2, 2)), ((0, 0), (0, 1)))
        found.append((end, centre if word == "CIRCL" else None))
        if len(found) > 1 and np.array_equal(found[-2][0], end):
            raise InputError(f"'{line[:80]}' ends where it starts. Remove it.")
    if len(found) < 2:
        raise InputError("it has no segments. Give START, and then LINE or CIRCL.")
    return found


def _turns(points: Points) -> Points:
    """The angle at each inner point, anticlockwise."""
    sides = np.diff(points, axis=0)
    return np.arctan2(np.cross(sides[:-1], sides[1:])[:, 2], np.sum(sides[:-1] * sides[1:], axis=1))


def _corners(segments: list[tuple[Points, Points | None]], fillet: float) -> tuple[Points, Points]:
    """An arc becomes the corner where its tangents meet, with its radius."""
    found, radii = [segments[0][0]], [0.0]
    for (start, _), (end, centre) in pairwise(segments):
        if centre is not None:
            arm = start - centre
            angle = np.arctan2(np.cross(arm, end - centre)[2], arm @ (end - centre))
            if abs(angle) > np.radians(179.9):
                raise InputError("an arc must be less than half a circle. Split it in two.")
            found.append(start + np.tan(angle / 2) * np.cross([0, 0, 1], arm))
            radii.append(float(np.linalg.norm(arm)))
        found.append(end)
        radii.append(0.0)
    points, own = np.array(found), np.array(radii)
    is_kept = np.r_[True, (abs(_turns(points)) > _TANGENT) | (own[1:-1] > 0), True]
    points, own = points[is_kept], own[is_kept]
    if fillet and np.any((own[1:-1] == 0) & (own[:-2] + own[2:] > 0)):
        raise InputError("FILLET RADIUS cannot round a corner beside an arc. Draw that fillet.")
    own[1:-1] = np.where(own[1:-1] > 0, own[1:-1], fillet)
    # Rounded coordinates may leave an arc a little too large for the sides that it joins.
    cuts = own * np.r_[0, np.tan(abs(_turns(points)) / 2), 0]
    crowding = np.r_[1, (cuts[:-1] + cuts[1:]) / np.linalg.norm(np.diff(points, axis=0), axis=1), 1]
    excess = np.maximum(1, np.maximum(crowding[:-1], crowding[1:]))
    if excess.max() > 1 + 10 * _TANGENT:
        raise InputError("its arcs and fillets do not fit together. Check their ends and centres.")
    return points, own / excess


def _profile(points: Points, radii: Points) -> Table:
    table = {"points": points[:, :2].tolist()}
    return {"profile": table | ({"radii": radii.tolist()} if radii.any() else {})}


def _drawn(points: Points, radii: Points) -> Points:
    found, along = [points[:1]], unit(np.diff(points, axis=0))
    for corner, radius, turn, before in zip(
        points[1:], radii[1:], _turns(points), along, strict=False
    ):
        start, inward = (
            corner - radius * np.tan(abs(turn) / 2) * before,
            np.sign(turn) * np.cross([0, 0, 1], before),
        )
        angles = np.linspace(0, abs(turn), 2 + int(abs(turn) / _FACET))[:, None]
        found.append(start + radius * (np.sin(angles) * before + (1 - np.cos(angles)) * inward))
    line = np.vstack([*found, points[-1:]])
    apart = np.linalg.norm(np.diff(line, axis=0), axis=1) > _TANGENT**2 * 100 * np.ptp(points)
    line = line[np.r_[True, apart]]
    if np.array_equal(points[0], points[-1]):
        line[-1] = line[0]
    return line
