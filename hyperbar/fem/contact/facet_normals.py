"""The normals of a surface of triangles that stands for a curved one with some sharp edges."""

import numpy as np

from hyperbar.fem.spaces.layout import Array
from hyperbar.mesh.closed_surface import ClosedSurface
from hyperbar.mesh.rows import components
from hyperbar.runtime.exchange import sum_rows

CREASE = np.radians(30.5)
"""Edges that bend more are sharp. The half degree keeps all of a twelve-sided cylinder smooth."""
_COPLANAR = 1e-3
_LARGE = 10
"""A flat with this many times the area of its neighbours sets the normal where they meet."""
_POINTED = np.radians(10)


def corner_normals(surface: ClosedSurface) -> Array:
    """By triangle and corner: the area-weighted normal of the smooth patch at that vertex.

    A triangle counts with the area of the whole flat that it is in, so it does not matter how a
    flat was cut into triangles.
    """
    count, own = len(surface.triangles), surface.normals.repeat(3, axis=0)
    is_level, areas = surface.bends < _COPLANAR, surface.areas.repeat(3)
    neighbours = np.column_stack([np.arange(3 * count), surface.twins]) // 3
    flat = components(neighbours[is_level], count)
    extent = np.bincount(flat, surface.areas)[flat].repeat(3)
    patch, sector = _fans(surface, surface.bends < CREASE), _fans(surface, is_level)
    largest = np.zeros(patch.max() + 1)
    np.maximum.at(largest, patch, extent)
    weights = extent * areas / np.maximum(np.bincount(sector, areas)[sector], 1e-300)
    weights[_LARGE * extent < largest[patch]] = 0
    normals = _unit(sum_rows(patch, weights[:, None] * own, len(largest)))[patch]

    # The tip of a cone has no normal, and with almost no weight its base decides.
    tilts = np.arccos(np.clip(np.sum(normals * own, axis=1), -1, 1)).reshape(-1, 3)
    others = np.maximum(np.roll(tilts, 1, axis=1), np.roll(tilts, 2, axis=1))
    is_tip = ((tilts > _POINTED) & (tilts > 3 * others)) | (tilts > 2 * CREASE)
    is_tip = (np.bincount(patch, is_tip.ravel()) > np.bincount(patch) / 2)[patch]
    return np.where(is_tip[:, None], 1e-9 * own, normals).reshape(-1, 3, 3)


def pseudo_normals(surface: ClosedSurface) -> tuple[Array, Array]:
    """By triangle: those of its edges and its corners, which tell inside from outside.

    Bærentzen and Aanæs (2005) show that a vertex must weight its triangles by their angles.
    """
    corners, own = surface.points[surface.triangles], surface.normals.repeat(3, axis=0)
    ahead, behind = (np.roll(corners, step, axis=1) - corners for step in (-1, 1))
    angles = np.arctan2(2 * surface.areas[:, None], np.sum(ahead * behind, axis=2))
    vertices = sum_rows(surface.triangles.ravel(), angles.reshape(-1, 1) * own, len(surface.points))
    return (own + own[surface.twins]).reshape(-1, 3, 3), vertices[surface.triangles]


def _fans(surface: ClosedSurface, is_crossed: np.ndarray) -> np.ndarray:
    """Corners at one vertex have one number if the edges between them can be crossed."""
    edges = np.flatnonzero(is_crossed)
    twins = surface.twins[edges]
    return components(
        np.column_stack([edges, twins - twins % 3 + (twins + 1) % 3]), len(is_crossed)
    )


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
