"""The surface of a rigid body as flat pieces: triangles, or in 2D segments."""

import numpy as np
from scipy.spatial import KDTree

from hyperbar.importers.directions import unit
from hyperbar.importers.facets import Facets, by_element
from hyperbar.mesh.contents import Numbers, Points

_CUTS = 6
"""Along each edge of a curved facet. An arc of 30° is then within 0.1 % of its radius."""
_HALVES = [[0, 0], [1, 0], [0, 1]], [[1, 0], [1, 1], [0, 1]]
_CANDIDATES = 16
"""The pieces with the nearest centres, among which the nearest one is sought."""


def pieces_of(points: Points, facets: Facets, dimension: int) -> Points:
    """The corners of each. The triangles of a solid face outward."""
    parts = []
    for is_solid in (True, False):
        for element, nodes in by_element(facets.nodes[(facets.sides >= 0) == is_solid]):
            cuts = _CUTS if element.is_curved else 1
            starts = np.indices([cuts] * (dimension - 1)).reshape(dimension - 1, -1).T[:, None]
            shapes = _HALVES if dimension == 3 else [[[0], [1]]]
            places = np.vstack([starts + each for each in shapes]) / cuts
            if dimension == 3 and element.count in (3, 6):
                places = places[places.sum(axis=2).mean(axis=1) < 1]
            basis = element.tabulate(places.reshape(-1, dimension - 1))[0].round(14)
            corners = (basis @ points[nodes]).reshape(-1, dimension, 3)
            parts.append(corners[:, :: -1 if is_solid else 1])
    return np.concatenate(parts)


def area_vectors(pieces: Points) -> Points:
    """Twice those of triangles. A segment's points to its left."""
    first = pieces[..., 1, :] - pieces[..., 0, :]
    if pieces.shape[-2] == 2:
        return np.cross([0, 0, 1], first)
    return np.cross(first, pieces[..., 2, :] - pieces[..., 0, :])


def volumes(triangles: Points) -> Points:
    """Of the cones from the first corner of all over each triangle."""
    return np.linalg.det(triangles - triangles[0, 0]) / 6


def offsets(x: Points, pieces: Points) -> tuple[Points, Numbers]:
    """Of each point from the nearest place on the pieces, and the piece that this is on."""
    count = min(_CANDIDATES, len(pieces))
    near = KDTree(pieces.mean(axis=1)).query(x, np.arange(count) + 1)[1]
    corners, arms = pieces[near], x[:, None, None] - pieces[near]
    edges, normals = np.roll(corners, -1, axis=2) - corners, unit(area_vectors(corners))
    along = np.sum(arms * unit(edges), axis=3, keepdims=True)
    found = arms - unit(edges) * np.clip(along, 0, np.linalg.norm(edges, axis=3, keepdims=True))
    if pieces.shape[1] == 3:
        is_over = (np.sum(np.cross(edges, arms) * normals[:, :, None], axis=3) > 0).all(axis=2)
        heights = normals * np.sum(arms[:, :, 0] * normals, axis=2, keepdims=True)
        found = np.where(is_over[..., None, None], heights[:, :, None], found)
    found, rows = found.reshape(len(x), -1, 3), np.arange(len(x))
    best = np.linalg.norm(found, axis=2).argmin(axis=1)
    return found[rows, best], near[rows, best // pieces.shape[1]]
