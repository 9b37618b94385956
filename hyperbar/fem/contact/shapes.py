"""The shapes of rigid tools. Each tells how far points are from it, in the mesh's dimension."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hyperbar.fem.contact.wireframe import wireframe
from hyperbar.fem.spaces.layout import Array

SEGMENTS = 48
_LINES_EACH_WAY = 13


@dataclass(frozen=True)
class Gaps:
    """By point."""

    distance: Array
    """Negative inside the tool."""
    normal: Array
    """Its gradient, which points out of the tool."""
    curvature: Array
    """The derivative of the normal: [i, j] is that of its component i along axis j."""


@dataclass(frozen=True)
class Outline:
    """For pictures: triangles in 3D, and in 2D a polyline through the points in order."""

    points: Array
    triangles: np.ndarray | None = None


class Wall(Protocol):
    def gaps(self, position: Array, moved: Array) -> Gaps:
        """Of `position` + `moved`. Kept apart, they give small gaps to their full precision."""


class ToolShape(Wall, Protocol):
    @property
    def thinnest(self) -> float:
        """The depth within which a point inside is still nearest to where it came in."""

    @property
    def breadth(self) -> float:
        """It can slip between nodes that are further apart than this."""

    def walls(self) -> Sequence[Wall]:
        """Its parts between sharp hollow corners. A node in such a corner touches two."""

    def outline(self, centre: Array, reach: float) -> Outline:
        """The part of its surface that is within about `reach` of `centre`."""


@dataclass(frozen=True)
class HalfSpace:
    point: Array
    normal: Array
    """Of unit length, and out of the tool."""
    thinnest = breadth = np.inf

    def walls(self) -> Sequence[Wall]:
        return [self]

    def gaps(self, position: Array, moved: Array) -> Gaps:
        distance = (position - self.point) @ self.normal + moved @ self.normal
        flat = np.zeros((*position.shape, len(self.normal)))
        return Gaps(distance, np.broadcast_to(self.normal, position.shape), flat)

    def outline(self, centre: Array, reach: float) -> Outline:
        foot = centre - (centre - self.point) @ self.normal * self.normal
        along, ends = reach * across(self.normal), np.array([-1.0, 1.0])[:, None]
        if len(along) < 2:
            return Outline(foot + ends * along.sum(axis=0))
        return sheet(foot + ends * along[0] + ends[:, None] * along[1])


@dataclass(frozen=True)
class Round:
    """A sphere, or a cylinder if it has an axis."""

    centre: Array
    radius: float
    hollow: bool = False
    """The body is inside it."""
    axis: Array | None = None
    """Of unit length."""

    @property
    def thinnest(self) -> float:
        return np.inf if self.hollow else self.radius

    @property
    def breadth(self) -> float:
        return 2 * self.thinnest

    def walls(self) -> Sequence[Wall]:
        return [self]

    def gaps(self, position: Array, moved: Array) -> Gaps:
        plane, sign = np.eye(len(self.centre)), -1.0 if self.hollow else 1.0
        if self.axis is not None:
            plane -= np.outer(self.axis, self.axis)
        first, change = (position - self.centre) @ plane, moved @ plane
        before, after = (
            np.maximum(np.linalg.norm(each, axis=1), 1e-100) for each in (first, first + change)
        )
        growth = np.sum(change * (2 * first + change), axis=1) / (before + after)
        outward = (first + change) / after[:, None]
        bending = (plane - outward[:, :, None] * outward[:, None]) / after[:, None, None]
        return Gaps(sign * (before - self.radius + growth), sign * outward, sign * bending)

    def outline(self, centre: Array, reach: float) -> Outline:
        origin, axis = self.centre, self.axis
        if axis is not None:
            origin = origin + (centre - origin) @ axis * axis
        towards = centre - origin
        if np.linalg.norm(towards) < 1e-9 * self.radius:
            towards = np.eye(len(origin))[0] if axis is None else across(axis)[0]
        towards = towards / np.linalg.norm(towards)
        widest = np.pi if reach >= self.radius / 2 else 1.5 * np.arcsin(reach / self.radius)
        angles, sides = np.linspace(-widest, widest, SEGMENTS + 1)[:, None], across(towards)

        def arc(side: Array, angles: Array) -> Array:
            return origin + self.radius * (np.cos(angles) * towards + np.sin(angles) * side)

        if len(sides) < 2:
            return Outline(arc(sides.sum(axis=0), angles))
        if axis is not None:
            ring = arc(np.cross(axis, towards), angles)
            return sheet(np.array([ring - reach * axis, ring + reach * axis]))
        turns = np.linspace(0, 2 * np.pi, SEGMENTS + 1)
        meridians = np.column_stack([np.cos(turns), np.sin(turns)]) @ sides
        return sheet(np.array([arc(each, angles[SEGMENTS // 2 :]) for each in meridians]))


def across(direction: Array) -> Array:
    """Unit vectors at right angles to it and to each other."""
    return np.linalg.svd(direction[None])[2][1:]


def sheet(grid: Array) -> Outline:
    numbers = np.arange(grid[..., 0].size).reshape(grid.shape[:2])
    a, b, c, d = numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:]
    return Outline(grid.reshape(-1, 3), np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3))


def _grid(points: Array, triangles: np.ndarray) -> Array | None:
    """The one that `sheet` was given, if that made these triangles."""
    width = triangles[0, 1]  # the first triangle steps from one row to the next
    if not width or len(points) % width:
        return None
    grid = points.reshape(-1, width, 3)
    return grid if np.array_equal(np.asarray(sheet(grid).triangles), triangles) else None


def polylines(outline: Outline) -> list[Array]:
    if outline.triangles is None:
        return [outline.points]
    if (grid := _grid(outline.points, outline.triangles)) is None:
        return wireframe(outline.points, outline.triangles)
    lines = []
    for rows in (grid, grid.swapaxes(0, 1)):
        for place in np.linspace(0, len(rows) - 1, _LINES_EACH_WAY):
            below = min(int(place), len(rows) - 2)
            lines.append(rows[below] + (place - below) * (rows[below + 1] - rows[below]))
    return lines
