"""The nodes on the surface of the body, each on the rank that owns it."""

import numpy as np

from hyperbar.fem.spaces.faces import Faces
from hyperbar.fem.spaces.layout import Array, Layout
from hyperbar.fem.spaces.nodes import Nodes


class Surface:
    """Building one is collective, and so are its methods. Arrays run over its nodes."""

    def __init__(self, faces: Faces, layout: Layout, nodes: Nodes) -> None:
        self.faces, self._layout = faces, layout
        dofs = nodes.by_cell.reshape(-1, layout.dimension)
        counts = self._summed(faces.dofs[..., 0], np.ones(faces.dofs.shape[:2]))
        dofs = dofs[(counts[dofs[:, 0]] > 0) & (dofs[:, 0] < layout.owned)]
        self.dofs = np.unique(dofs, axis=0)
        """By node and component."""
        self.position: Array = nodes.position[self.dofs[:, 0], : layout.dimension]
        self.sizes: Array = self.total(faces.sizes[:, None]) / counts[self.dofs[:, 0]]
        """Of the cells around each node."""

    def total(self, values: Array) -> Array:
        """The sum over each node's faces of values that run by face and node."""
        first = self.faces.dofs[..., 0]
        return self._summed(first, np.broadcast_to(values, first.shape))[self.dofs[:, 0]]

    def normals(self, state: Array) -> Array:
        """Out of the deformed body. On an edge, the mean of the faces that meet there."""
        means = self.faces.deformed(state).normal.mean(axis=1)
        sums = np.column_stack([self.total(each[:, None]) for each in means.T])
        return sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-12)

    def pressures(self, state: Array, forces: Array, loaded: np.ndarray) -> Array:
        """Nodal forces over the deformed area of the `loaded` faces. Both are first lumped on the
        vertices, since the area of a node of a quadratic face may be zero or negative."""
        faces, first = self.faces, self.faces.dofs[..., 0]
        counted = loaded[:, None] * np.ones(first.shape)
        parts = counted / np.maximum(self._summed(first, counted)[first], 1)
        shares = self._summed(self.dofs[:, 0], forces)[first] * parts
        force, area = (
            self._summed(faces.vertex_dofs, np.einsum("fn,fnv->fv", each, faces.hats))
            for each in (shares, faces.deformed(state).nodal_areas * counted)
        )
        at_vertices = np.divide(force, area, out=np.zeros_like(force), where=area > 0)
        spread = np.einsum("fv,fnv->fn", at_vertices[faces.vertex_dofs], faces.hats)
        return self.total(spread * parts)

    def _summed(self, rows: np.ndarray, values: Array) -> Array:
        parts = np.bincount(rows.ravel(), values.ravel(), self._layout.field_size)
        return self._layout.accumulated(parts)
