"""How much a motion changes the outline of the body. A roll or a slide along itself does not."""

import numpy as np

from hyperbar.fem.contact.surface import Surface, unit
from hyperbar.fem.spaces.layout import Array


def reshaping(surface: Surface, state: Array, change: Array) -> tuple[float, float]:
    """The mean motion of the surface along its normal, after the best shift of each piece, and
    its mean motion in all. Both are roots of mean squares. Collective."""
    placed = surface.position + surface.displacements(surface.gather(state))
    rule, weights = surface.element.quadrature(4)
    faces, points = surface.everywhere(rule)
    areas = surface.areas(faces, points, placed)
    normals, shares = unit(areas), np.linalg.norm(areas, axis=1) * np.resize(weights, len(faces))
    moved = surface.displacements(surface.gather(change))
    moved = surface.interpolation(faces, surface.element.values(points)) @ moved
    roots = np.sqrt(shares / shares.sum())
    outward = roots * np.sum(normals * moved, axis=1)
    for piece in np.unique(surface.pieces):
        own = surface.pieces[faces] == piece
        shifts = roots[own, None] * normals[own]
        outward[own] -= shifts @ np.linalg.lstsq(shifts, outward[own])[0]
    return float(np.linalg.norm(outward)), float(np.linalg.norm(roots[:, None] * moved))
