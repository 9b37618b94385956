"""The shape functions of a cell's face, in coordinates (s, t) of the face alone."""

import basix
import numpy as np

from hyperbar.fem.spaces.layout import Array, Indices, Layout


class FaceElement:
    """Its vertices are its first nodes. A face of a 2D mesh has only s, and a bar's end neither."""

    def __init__(self, layout: Layout) -> None:
        cell, element = layout.mesh.basix_cell(), layout.elements.displacement.basix_element
        self.dimension = dim = layout.dimension - 1
        self._kind = basix.cell.subentity_types(cell)[dim][0]
        corners = basix.geometry(cell)[basix.topology(cell)[dim]]
        closure, edges = np.array(element.entity_closure_dofs[dim]), corners[:, 1 : dim + 1]
        edges = edges - corners[:, :1]
        places = (element.points[closure] - corners[:, :1]) @ np.linalg.pinv(edges)
        self.vertex_count, self.nodes = corners.shape[1], places[0]
        self.order = np.array([self._matching(each) for each in places])
        """For each facet of the cell: which of its nodes stands at each of `nodes`."""
        self.mirrored = self._matching(1 - self.nodes if dim == 1 else self.nodes[:, ::-1])
        """The order of the nodes that turns a face over."""
        grid = np.stack(np.meshgrid(*[[0.0, 0.5, 1.0]] * 2), axis=2).reshape(-1, 2)[:, :dim]
        values = element.tabulate(0, corners[0, 0] + grid @ edges[0])[0, :, :, 0][:, closure[0]]
        self.coefficients: Array = np.linalg.lstsq(_monomials(grid), values)[0].round(12)
        """Of each sⁱtʲ, in row 3i + j, for each node."""

    def values(self, points: Array, *by: int) -> Array:
        """By point and node; differentiated `by` these axes."""
        return _monomials(points, by) @ self.coefficients

    def hats(self, points: Array) -> Array:
        """The linear shape functions, by point and vertex."""
        if self.vertex_count < 4:
            return np.column_stack([1 - points.sum(axis=1), points])
        s, t = points.T
        return np.column_stack([(1 - s) * (1 - t), s * (1 - t), (1 - s) * t, s * t])

    def quadrature(self, degree: int) -> tuple[Array, Array]:
        if not self.dimension:
            return np.zeros((1, 0)), np.ones(1)
        return basix.make_quadrature(self._kind, degree)

    def sides(self) -> Indices:
        """The nodes of each side of a face: its vertices first."""
        if self.dimension < 2:
            return np.arange(2 * self.dimension, dtype=np.int32)[:, None]
        ends = np.array(basix.topology(self._kind)[1], dtype=np.int32)
        return np.column_stack([ends, self._matching(self.nodes, self.nodes[ends].mean(axis=1))])

    def _matching(self, places: Array, wanted: Array | None = None) -> Indices:
        wanted = self.nodes if wanted is None else wanted
        return abs(wanted[:, None] - places).sum(axis=2).argmin(axis=1).astype(np.int32)


def area_vectors(tangents: Array) -> Array:
    """From the slopes of the position, by point, axis of the face and component."""
    if tangents.shape[-1] == 3:
        return np.cross(tangents[..., 0, :], tangents[..., 1, :])
    return tangents[..., 0, ::-1] * [1, -1]


def _monomials(points: Array, by: tuple[int, ...] = ()) -> Array:
    powers = np.zeros((2, len(points), 3))
    for axis in range(2):
        x = points[:, axis] if axis < points.shape[1] else 0.0
        for power, each in enumerate(((1, x, x * x), (0, 1, 2 * x), (0, 0, 2))[by.count(axis)]):
            powers[axis, :, power] = each
    return (powers[0][:, :, None] * powers[1][:, None]).reshape(-1, 9)
