"""The space of the contact tractions: linear on each face, and free to jump at sharp edges.

A quadratic face bears such tractions without oscillating (Puso, Laursen and Solberg, 2008).
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hyperbar.fem.contact.mortar import BodySide, Mortar
from hyperbar.fem.contact.surface import Surface, rows_of
from hyperbar.fem.spaces.layout import Array
from hyperbar.mesh.rows import components
from hyperbar.solvers.policy import CONTACT


class MultiplierSpace:
    """Each multiplier belongs to a vertex, and to the faces that meet smoothly there."""

    def __init__(self, surface: Surface) -> None:
        self.surface, element = surface, surface.element
        count = element.vertex_count
        vertices, (faces, sides, cosines, _) = surface.faces[:, :count], surface.joints
        is_sharp = cosines < np.cos(CONTACT.split)
        ends = element.sides()[sides[~is_sharp]][..., : element.dimension]
        slots = faces[~is_sharp, :, None] * count + ends
        slots = np.take_along_axis(slots, np.argsort(vertices.ravel()[slots], axis=2), axis=2)
        links = slots.swapaxes(1, 2).reshape(-1, 2)
        self.numbers = components(links, vertices.size).reshape(vertices.shape)
        """By face and vertex."""
        self.count = int(self.numbers.max()) + 1
        self.nodes = np.zeros(self.count, dtype=np.intp)
        self.nodes[self.numbers] = vertices
        self._shares = surface.hat_areas(surface.position)
        self.areas = self.total(self._shares)
        """∫ φ dA in the undeformed body."""
        self.sizes = self.mean(surface.sizes)
        self.stiffness = self.areas * self.mean(surface.moduli / surface.sizes)
        """That of its cells, roughly. A multiplier times this is a force."""

    def total(self, values: Array) -> Array:
        """Of values by face and vertex."""
        return np.bincount(self.numbers.ravel(), values.ravel(), self.count)

    def mean(self, values: Array) -> Array:
        """Of a value on each face."""
        return self.total(self._shares * values[:, None]) / self.areas

    def averaging(self, faces: NDArray, points: Array, weights: Array) -> Array:
        """By quadrature point and vertex: the weights of ∫ φ dA over the multiplier's area."""
        surface = self.surface
        areas = weights * np.linalg.norm(surface.areas(faces, points, surface.position), axis=1)
        return surface.element.hats(points) * areas[:, None] / self.areas[self.numbers[faces]]

    def other_side(self, at: Mortar) -> sparse.csr_array | None:
        """By point and multiplier: the hats of the face that is touched, if it is the body's."""
        if not isinstance(other := at.other, BodySide):
            return None
        return rows_of(
            self.numbers[other.faces], self.surface.element.hats(other.points), self.count
        )

    def at_nodes(self, values: Array) -> Array:
        """As a local array. A sharp edge shows the larger of its faces' values."""
        surface, element = self.surface, self.surface.element
        nodal, local = np.zeros(len(surface.position)), np.zeros(surface.layout.size)
        np.maximum.at(nodal, surface.faces, values[self.numbers] @ element.hats(element.nodes).T)
        surface.add(
            np.pad(nodal.repeat(surface.dimension), (0, surface.size - surface.count)), local
        )
        return local

    def corners(self, mirrors: NDArray[np.bool_]) -> tuple[NDArray, NDArray]:
        """The nodes on sharp convex edges, each as a face and its place in that face. A surface
        that meets one of the faces `mirrors` squarely goes on smoothly as its own image."""
        faces, sides, cosines, is_convex = self.surface.joints
        is_smooth = mirrors[faces].any(axis=1) & (abs(cosines) < np.sin(CONTACT.sharp / 2))
        chosen = (cosines < np.cos(CONTACT.sharp)) & is_convex & ~is_smooth
        places = self.surface.element.sides()[sides[chosen, 0]]
        faces = np.broadcast_to(faces[chosen, :1], places.shape).ravel()
        firsts = np.unique(self.surface.faces[faces, places.ravel()], return_index=True)[1]
        return faces[firsts], places.ravel()[firsts]
