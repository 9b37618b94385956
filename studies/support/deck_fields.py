"""hyperbar's displacement at a deck's nodes."""

from typing import Any

import numpy as np
from dolfinx import geometry
from scipy.spatial import KDTree

_SAME_PLACE = 1e-7
"""Of the model's size."""
_MOST_COPIES = 4
_REACH = 0.1
"""How far outside a cell a point may lie, in cell sizes."""


def displacements_at(results: Any, points: Any) -> Any:
    """Three components at the end of a solve on one rank, for each undeformed position.

    Where parts touch, a point may lie on both. It then belongs to the one that has a node there.
    """
    grid, frame = results.fields()
    points = np.pad(np.asarray(points, dtype=float), ((0, 0), (0, 3 - np.shape(points)[1])))
    reach = _SAME_PLACE * np.ptp(grid.points, axis=0).max()
    _, copies = KDTree(grid.points).query(points, _MOST_COPIES, distance_upper_bound=reach)
    # VTK lists a cell's corners first, and last the centres, which a deck does not have.
    order = np.full(len(grid.points) + 1, np.inf)
    np.minimum.at(order, grid.cells, np.indices(grid.cells.shape)[1])
    nodes = copies[np.arange(len(points)), order[copies].argmin(axis=1)]
    is_node, values = nodes < len(grid.points), np.zeros_like(points)
    values[is_node] = frame.point_data["displacement"][nodes[is_node]]
    if not is_node.all():
        between = _interpolated(results.displacement, points[~is_node])
        values[~is_node, : between.shape[1]] = between
    return values


def _interpolated(function: Any, points: Any) -> Any:
    mesh = function.function_space.mesh
    dimension = mesh.topology.dim
    cells = np.arange(mesh.topology.index_map(dimension).size_local, dtype=np.int32)
    sizes = mesh.h(dimension, cells)
    tree = geometry.bb_tree(mesh, dimension, padding=_REACH * sizes.max())
    candidates, nearest = geometry.compute_collisions_points(tree, points), []
    for number, point in enumerate(points):
        near = candidates.links(number)
        squares = geometry.squared_distance(mesh, dimension, near, np.tile(point, (len(near), 1)))
        if not (np.sqrt(squares) <= _REACH * sizes[near]).any():
            raise ValueError(f"the solved body has nothing at {point.tolist()}")
        nearest.append(near[squares.argmin()])
    return function.eval(points, np.array(nearest, dtype=np.int32)).reshape(len(points), -1)
