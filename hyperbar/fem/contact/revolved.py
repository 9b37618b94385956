"""A tool in 3D that is a profile turned about an axis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hyperbar.fem.contact.profile import AXIS, Profile
from hyperbar.fem.contact.shapes import SEGMENTS, Gaps, Outline, Wall, across, sheet
from hyperbar.fem.spaces.layout import Array

_ON_AXIS = 1e-9
"""The radius, over the profile's size, within which a point has no direction from the axis."""


@dataclass(frozen=True)
class _Turned:
    section: Wall
    point: Array
    axis: Array
    size: float

    def gaps(self, position: Array, moved: Array) -> Gaps:
        axis, offset = self.axis, position - self.point
        plane = np.eye(3) - np.outer(axis, axis)
        first, change = offset @ plane, moved @ plane
        before, after = (np.sqrt(_dots(each, each)) for each in (first, first + change))
        growth = _dots(change, 2 * first + change) / np.maximum(before + after, 1e-100)
        flat = self.section.gaps(
            np.column_stack([before, offset @ axis]), np.column_stack([growth, moved @ axis])
        )
        on_axis = after <= _ON_AXIS * self.size
        after[on_axis] = 1.0
        radial = (first + change) / after[:, None]
        radial[on_axis] = across(axis)[0]
        # On the axis of a smooth tool, every direction across it is a meridian.
        hoop = np.where(on_axis, flat.curvature[:, 0, 0], flat.normal[:, 0] / after)
        frame = np.stack([radial, np.broadcast_to(axis, radial.shape)], axis=1)
        flat.curvature[:, 0, 0] -= hoop
        curvature = frame.mT @ flat.curvature @ frame + hoop[:, None, None] * plane
        return Gaps(flat.distance, np.einsum("ni,nij->nj", flat.normal, frame), curvature)


class Revolved:
    def __init__(self, corners: Array, radii: Sequence[float], point: Array, axis: Array) -> None:
        """The corners are at a distance from the unit `axis`, and along it from `point`."""
        self._profile, self.point, self.axis = Profile(corners, radii, [AXIS]), point, axis
        self.thinnest, self.breadth = self._profile.thinnest, self._profile.breadth
        if corners[:, 0].min() <= 0:  # it is no ring, so it is as wide as its diameter
            self.breadth = max(self.breadth, 2 * float(corners[:, 0].max()))

    def gaps(self, position: Array, moved: Array) -> Gaps:
        return self._turned(self._profile).gaps(position, moved)

    def walls(self) -> Sequence[Wall]:
        return [self._turned(each) for each in self._profile.walls()]

    def outline(self, centre: Array, reach: float) -> Outline:
        r, z = _half(self._profile.outline(np.zeros(2), reach).points).T[..., None]
        turns = np.linspace(0, 2 * np.pi, SEGMENTS + 1)
        meridians = np.column_stack([np.cos(turns), np.sin(turns)]) @ across(self.axis)
        return sheet(self.point + r * meridians[:, None] + z * self.axis)

    def _turned(self, section: Wall) -> Wall:
        return _Turned(section, self.point, self.axis, self.breadth)


def _dots(a: Array, b: Array) -> Array:
    return np.einsum("ni,ni->n", a, b)


def _half(line: Array) -> Array:
    """A polyline without what is drawn past the axis, and without repeated points."""
    cut = np.flatnonzero(line[:-1, 0] * line[1:, 0] < 0)
    a, b = line[cut], line[cut + 1]
    crossings = (a + a[:, :1] / (a[:, :1] - b[:, :1]) * (b - a)) * [0, 1]
    line = np.insert(line, cut + 1, crossings, axis=0)
    line = line[line[:, 0] >= -_ON_AXIS * np.ptp(line, axis=0).max()]
    steps = np.linalg.norm(np.diff(line, axis=0), axis=1)
    return line[np.append(True, steps > _ON_AXIS * steps.max())]
