"""A few lines that show a surface of any number of triangles: its creases, and cuts through it."""

from collections import defaultdict

import numpy as np

from hyperbar.fem.contact.facet_normals import CREASE
from hyperbar.fem.spaces.layout import Array
from hyperbar.mesh.rows import classes

_CUTS_EACH_WAY = 5
_MOST_LINES = 120
_MOST_POINTS = 64
_DETAIL = 1e-3
"""What may be left out of a line, over the size of the surface."""


def wireframe(points: Array, triangles: np.ndarray) -> list[Array]:
    edges = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    numbers = classes(edges)
    ends = np.empty((numbers.max() + 1, 2), np.int64)
    ends[numbers] = edges
    a, b, c = points[triangles.T]
    normals = np.cross(b - a, c - a)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
    sums = np.zeros((len(ends), 3))
    np.add.at(sums, numbers, normals.repeat(3, axis=0))
    is_crease = (np.linalg.norm(sums, axis=1) < 2 * np.cos(CREASE / 2)) & (
        np.bincount(numbers) == 2
    )
    lines = [points[path] for path in _paths(ends[is_crease])]
    for x in points.T:
        for level in np.linspace(x.min(), x.max(), _CUTS_EACH_WAY + 2)[1:-1]:
            heights = x[ends] - level
            is_cut = (heights[:, 0] > 0) != (heights[:, 1] > 0)
            for path in _paths(numbers[is_cut[numbers]].reshape(-1, 2)):
                (first, second), (start, end) = heights[path].T, points[ends[path].T]
                lines.append(start + (first / (first - second))[:, None] * (end - start))
    lines.sort(key=lambda line: -np.linalg.norm(np.diff(line, axis=0), axis=1).sum())
    detail = _DETAIL * np.ptp(points, axis=0).max()
    return [_simplified(line, detail) for line in lines[:_MOST_LINES]]


def _paths(links: np.ndarray) -> list[list[int]]:
    """Chains that use each link once."""
    onward: dict[int, list[int]] = defaultdict(list)
    for a, b in links.tolist():
        onward[a].append(b)
        onward[b].append(a)
    paths = []
    for start in sorted(onward, key=lambda node: len(onward[node]) % 2 == 0):  # loose ends first
        while onward[start]:
            paths.append(path := [start])
            while onward[path[-1]]:
                path.append(onward[path[-1]].pop())
                onward[path[-1]].remove(path[-2])
    return paths


def _simplified(line: Array, detail: float) -> Array:
    """Douglas and Peucker's method, with the worst point first, so that it can stop at any time."""
    kept, errors = [0, len(line) - 1], _offsets(line)
    while len(kept) < _MOST_POINTS and errors.max() > detail:
        worst = int(errors.argmax())
        kept.insert(place := int(np.searchsorted(kept, worst)), worst)
        for start, end in ((kept[place - 1], worst), (worst, kept[place + 1])):
            errors[start : end + 1] = _offsets(line[start : end + 1])
    return line[kept]


def _offsets(line: Array) -> Array:
    """The distance of each point from the chord."""
    arms = line - line[0]
    shares = np.clip(arms @ arms[-1] / max(arms[-1] @ arms[-1], 1e-300), 0, 1)
    return np.linalg.norm(arms - shares[:, None] * arms[-1], axis=1)
