"""The lines of a 2D model across which its body goes on as a mirror image."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from hyperbar.case.forward.boundaries import boundaries
from hyperbar.case.forward.schema import CaseSpec
from hyperbar.errors import InputError
from hyperbar.fem.contact.chain import LEFT, SAME_PLACE
from hyperbar.fem.contact.profile import AXIS
from hyperbar.fem.contact.shapes import HalfSpace
from hyperbar.fem.hypotheses import Hypothesis
from hyperbar.fem.problem import Boundary
from hyperbar.fem.spaces.layout import Array
from hyperbar.mesh import Domain

_MOST_FACES = 4
"""A sliding boundary that lies on more lines than this is curved."""


def symmetry_planes(spec: CaseSpec, domain: Domain, hypothesis: Hypothesis) -> list[HalfSpace]:
    """Their normals point at the body. Only profiles need them. Collective."""
    if domain.dimension != 2 or not any(each.profile for each in spec.tool):
        return []
    planes = [AXIS] * hypothesis.has_hoop
    for boundary in boundaries(spec.boundary, hypothesis):
        if boundary.slide or 0 in boundary.displacement.values():
            with suppress(InputError):  # the model tells of a bad selector, with its name
                planes += _held_planes(boundary, domain)
    return planes


def _held_planes(boundary: Boundary, domain: Domain) -> Iterator[HalfSpace]:
    edges, surface = domain.facet_corners(boundary.on), domain.facet_corners(None)
    near = SAME_PLACE * np.ptp(domain.bounds, axis=0).max()
    for axis, unit in enumerate(np.eye(2)):
        if boundary.slide or boundary.displacement.get(axis) == 0:
            for corner, inward in zip(domain.bounds, (unit, -unit), strict=True):
                if _on(HalfSpace(corner, inward), edges, near).any():
                    yield HalfSpace(corner, inward)
    for plane in _lines(edges, near) if boundary.slide else ():
        heights = (surface - plane.point) @ plane.normal
        if heights.min() >= -near or heights.max() <= near:
            yield HalfSpace(plane.point, np.sign(heights.sum()) * plane.normal)


def _lines(edges: Array, near: float) -> list[HalfSpace]:
    """Those that the edges lie on, unless they are many."""
    found: list[HalfSpace] = []
    while len(edges) and len(found) < _MOST_FACES:
        ends = edges[0]
        # One short edge gives a rough direction, and the whole face a good one.
        for slack in (100 * near, near):
            along = (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
            plane = HalfSpace(ends[0], along @ LEFT)
            is_on = _on(plane, edges, slack)
            if not is_on.any():
                return []
            points = edges[is_on].reshape(-1, 2)
            ends = points[[(points @ along).argmin(), (points @ along).argmax()]]
        found.append(plane)
        edges = edges[~is_on]
    return [] if len(edges) else found


def _on(plane: HalfSpace, edges: Array, near: float) -> np.ndarray:
    return np.all(abs((edges - plane.point) @ plane.normal) <= near, axis=1)
