"""Mixed cells as triangles or tetrahedra that meet face to face.

Every quadrilateral face is cut along the diagonal from its lowest corner, so neighbours agree.
A cell is then the cones from its own lowest corner over the triangles of its faces.
"""

from dataclasses import replace

import numpy as np

from hyperbar.mesh import contents as shapes
from hyperbar.mesh import geometry, ordering
from hyperbar.mesh.cells import Cells
from hyperbar.mesh.contents import Numbers, Points
from hyperbar.mesh.groups import Kind
from hyperbar.mesh.rows import classes, distinct, positions

_UP = np.array([0.5488, 0.7152, 0.4328])
"""Along no edge of an ordinary mesh. Going by height cuts both faces of a thin cell alike."""
_THIN = 0.1
"""The share of its even part of a cell below which a simplex makes us try another cut."""


def heights(points: Points) -> Numbers:
    """The rank of each node from the lowest up."""
    return np.argsort(np.argsort(points @ _UP[: points.shape[1]], kind="stable"))


def triangles(faces: Numbers, height: Numbers) -> Numbers:
    """Two for each quadrilateral, running the same way round. Collapsed ones repeat a node."""
    turns = (height[faces].argmin(axis=1)[:, None] + np.arange(4)) % 4
    return np.take_along_axis(faces, turns, axis=1)[:, [[0, 1, 2], [0, 2, 3]]]


def needs_split(batches: list[Cells]) -> bool:
    first = batches[0]
    if first.shape in (shapes.WEDGE, shapes.PYRAMID):
        return True
    if any((each.shape, each.degree) != (first.shape, first.degree) for each in batches):
        return True
    return any(np.any(distinct(each.corners) < each.shape.corners) for each in batches)


def split(batches: list[Cells], height: Numbers) -> Cells:
    first = batches[0]
    is_curved = any(each.degree > 1 for each in batches)
    pieces = [_simplices(each, height, may_add_centre=not is_curved) for each in batches]
    nodes, sources = map(np.concatenate, zip(*pieces, strict=True))
    shape = shapes.TETRAHEDRON if first.shape.kind is Kind.VOLUMES else shapes.TRIANGLE
    if is_curved:
        edges = nodes[:, ordering.spans(shape)].reshape(-1, 2)
        nodes = np.hstack([nodes, _middles(edges, batches).reshape(len(nodes), -1)])
    return replace(first, shape=shape, nodes=nodes, sources=sources)


def _simplices(cells: Cells, height: Numbers, may_add_centre: bool) -> tuple[Numbers, Numbers]:
    _check_collapse(cells)
    corners, rows = cells.corners, np.arange(len(cells.nodes))
    if cells.shape in (shapes.TRIANGLE, shapes.TETRAHEDRON):
        bases = corners[:, None, 1:]
    else:
        faces = (corners[:, facet] for facet in ordering.facets(cells.shape))
        bases = np.hstack(
            [triangles(each, height) if each.shape[1] == 4 else each[:, None] for each in faces]
        )
    is_simplex = bases.shape[1] == 1
    # The tables go round a solid's faces and a plane cell's edges in opposite senses.
    sense = -1 if cells.shape.kind is Kind.VOLUMES and not is_simplex else 1
    bases = np.where(sense * _handedness(cells)[:, None, None] < 0, _swapped(bases), bases)

    apex = corners[:, 0] if is_simplex else corners[rows, height[corners].argmin(axis=1)]
    if cells.shape is shapes.QUADRILATERAL:  # no neighbour cares, so take the better diagonal
        first, second = (_evenness(cells.points, _cones(corners[:, k], bases)) for k in (0, 1))
        apex = np.where(second > first + 1e-6, corners[:, 1], corners[:, 0])
    elif may_add_centre and not is_simplex:
        evenness = _evenness(cells.points, _cones(apex, bases))
        poor = np.flatnonzero(evenness < _THIN)
        centres = cells.table.add(corners[poor])
        better = _evenness(cells.points, _cones(centres, bases[poor])) > evenness[poor]
        apex[poor[better]] = centres[better]
    cones = _cones(apex, bases)
    kept = _is_proper(cones)
    return cones[kept], np.repeat(cells.sources, kept.sum(axis=1))


def _check_collapse(cells: Cells) -> None:
    """Some programs write a triangle, wedge, pyramid or tetrahedron as a cell with edges shrunk."""
    corners, left = cells.corners, distinct(cells.corners)
    edges = corners[:, ordering.edges(cells.shape)]
    shrunk = np.sum(edges[..., 0] == edges[..., 1], axis=1)
    is_usual = (cells.shape.kind < left) & (left <= 6) & (shrunk >= cells.shape.corners - left)
    cells.refuse((left < cells.shape.corners) & ~is_usual, "degenerate: it uses a node twice")


def _handedness(cells: Cells) -> Points:
    linear = ordering.lagrange(cells.shape.name, 1)
    centre = linear.points.mean(axis=0, keepdims=True)
    return geometry.determinant_range(linear, cells.points, cells.corners, centre)[0]


def _swapped(bases: Numbers) -> Numbers:
    return bases[..., [1, 0, 2][: bases.shape[2]]]


def _cones(apex: Numbers, bases: Numbers) -> Numbers:
    return np.dstack([np.broadcast_to(apex[:, None], bases.shape[:2]), bases])


def _is_proper(cones: Numbers) -> np.ndarray:
    return distinct(cones.reshape(-1, cones.shape[2])).reshape(cones.shape[:2]) == cones.shape[2]


def _evenness(points: Points, cones: Numbers) -> Points:
    """The smallest simplex of each cell over their mean: negative if one is inside out."""
    sizes = np.column_stack(
        [
            geometry.determinants(points[cone[:, 1:]] - points[cone[:, :1]])
            for cone in cones.transpose(1, 0, 2)
        ]
    )
    proper = _is_proper(cones)
    total = np.maximum(np.abs(sizes).sum(axis=1), np.finfo(float).tiny)
    return (
        sizes.min(axis=1, where=proper, initial=total.max(initial=0)) * proper.sum(axis=1) / total
    )


def _middles(edges: Numbers, batches: list[Cells]) -> Numbers:
    """The node on each edge: that of the edge, face or cell which it crosses, or else a new one."""
    ends, known = [], []
    for size in (8, 4, 2):  # the last wins, where a collapsed cell's diagonal is also an edge
        for cells in (each for each in batches if each.degree > 1):
            for column, span in enumerate(ordering.spans(cells.shape), cells.shape.corners):
                for index in range(size // 2) if len(span) == size else ():
                    ends.append(cells.nodes[:, [span[index], span[-1 - index]]])
                    known.append(cells.nodes[:, column])
    where = positions(edges, np.concatenate(ends))
    middles, straight = np.concatenate(known)[where], edges[where < 0]
    _, first, edge = np.unique(classes(straight), return_index=True, return_inverse=True)
    middles[where < 0] = batches[0].table.add(straight[first])[edge]
    return middles
