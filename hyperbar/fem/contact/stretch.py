"""How the surface has stretched at some points of it.

Tractions act on the deformed area. As dead loads, they would wrinkle a surface that is pressed
with a few times its shear modulus, in the modes that the multipliers do not hold.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hyperbar.fem.contact.face_element import area_vectors
from hyperbar.fem.contact.operators import block_diagonal, block_rows
from hyperbar.fem.contact.surface import Surface, unit
from hyperbar.fem.spaces.layout import Array


class FacePoints:
    """Points on faces, with what does not change of them. Only the first `counted` have an area."""

    def __init__(self, surface: Surface, faces: NDArray, points: Array, counted: int) -> None:
        element, self.surface, self.nodes = surface.element, surface, surface.faces[faces]
        self.values = element.values(points)
        slopes = [element.values(points, axis) for axis in range(element.dimension)]
        self.slopes = np.stack([self.values, *slopes], axis=1)
        """By point: the shape functions, and then their slopes along each axis of the face."""
        self.has_area = np.arange(len(faces)) < counted * (element.dimension > 0)
        self.rest = self.measures(self.slopes @ surface.position[self.nodes])

    def measures(self, frames: Array) -> Array:
        found, frames = np.ones(len(frames)), frames[self.has_area]
        if len(frames):
            radii = frames[:, 0, 0] if self.surface.layout.hypothesis.has_hoop else 1.0
            found[self.has_area] = radii * np.linalg.norm(area_vectors(frames[:, 1:]), axis=1)
        return found


class Stretch:
    """Its points may come several times over, one copy after another."""

    def __init__(self, at: FacePoints, placed: Array, copies: int = 1) -> None:
        self._at, self.frames = at, at.slopes @ placed[at.nodes]
        """By point: the position, and then its slopes."""
        self.ratio = np.tile(at.measures(self.frames) / at.rest, copies)
        """The deformed area over the undeformed one."""

    def forces(self, tensions: Array, size: int) -> Array:
        """The gradient of Σ tension × ratio, with the tensions already times the ratio."""
        tensions = tensions.reshape(-1, len(self.frames) or 1).sum(axis=0)[: len(self.frames)]
        if not len(points := np.flatnonzero(tensions * self._at.has_area)):
            return np.zeros(size)
        gradients = self._gradients(points)
        nodal = tensions[points, None, None] * (gradients[1] + gradients[2])
        return np.bincount(self._columns(points).ravel(), nodal.ravel(), size)

    def rates(self, points: NDArray, tensions: Array, size: int) -> tuple[sparse.csr_array, ...]:
        """The first derivative of the logarithm of each point's ratio, and that of `forces`."""
        points = points % max(len(self.frames), 1)
        acts, dim = self._at.has_area[points], self.frames.shape[2]
        if not acts.any():
            return sparse.csr_array((len(points), size)), sparse.csr_array((size, size))
        points = np.where(acts, points, points[acts][0])
        duals, along, hoop = self._gradients(points)
        slopes, normal = self._at.slopes[points, 1:], unit(area_vectors(self.frames[points, 1:]))
        strains = np.einsum("pai,pbn->pabni", duals, slopes).reshape(
            len(points), -1, *along.shape[1:]
        )
        tilts = np.einsum("pnc,pi->pcni", along, normal)
        # The second variation is the square of the tilt, and twice a determinant of the strains.
        rows = np.concatenate([strains, *[hoop[:, None]] * (dim == 2), tilts], axis=1)
        form = np.eye(rows.shape[1])
        form[: 2 * dim - 2, : 2 * dim - 2] = np.diag([1, 1] if dim == 2 else [1, -1, -1, 1])[::-1]
        columns = self._columns(points)
        rows = block_rows(columns, rows.reshape(len(points), len(form), -1), size)
        spreading = ((along + hoop) * acts[:, None, None]).reshape(len(points), 1, -1)
        weighted = block_diagonal((tensions * acts)[:, None, None] * form) @ rows
        return block_rows(columns, spreading, size), rows.T @ weighted

    def turning(self, points: NDArray, size: int) -> sparse.csr_array:
        """The derivative of the normal, by point and component."""
        normal = unit(area_vectors(self.frames[points, 1:]))
        tilts = np.einsum("pnc,pi->pcni", self._gradients(points)[1], normal)
        columns = self._columns(points)
        return block_rows(columns, -tilts.reshape(*normal.shape, columns.shape[1]), size)

    def _gradients(self, points: NDArray) -> tuple[Array, Array, Array]:
        """The dual basis; and by node and component, the divergence along the face and the hoop."""
        at, frames = self._at, self.frames[points]
        duals = dual_basis(frames[:, 1:])
        along = at.slopes[points, 1:].mT @ duals
        hoop = np.zeros_like(along)
        if at.surface.layout.hypothesis.has_hoop:
            hoop[..., 0] = at.values[points] / frames[:, :1, 0]
        return duals, along, hoop

    def _columns(self, points: NDArray) -> NDArray:
        dim = self.frames.shape[2]
        columns = dim * self._at.nodes[points, :, None] + np.arange(dim)
        return columns.reshape(len(points), dim * columns.shape[1])


def dual_basis(frames: Array) -> Array:
    """Of the tangents of a face, by point, axis and component."""
    if frames.shape[1] == 1:
        return frames / np.sum(frames**2, axis=2, keepdims=True)
    normal = area_vectors(frames)
    normal /= np.sum(normal**2, axis=1, keepdims=True)
    return np.stack([np.cross(frames[:, 1], normal), np.cross(normal, frames[:, 0])], axis=1)
