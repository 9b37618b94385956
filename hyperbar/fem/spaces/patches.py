"""A named boundary on the mesh: its unknowns, its faces, and the area that goes with each node."""

import basix
import numpy as np
from dolfinx import fem

from hyperbar.errors import InputError, located
from hyperbar.fem.spaces.layout import Array, Indices, Layout
from hyperbar.fem.spaces.nodes import Nodes, geometry_basis
from hyperbar.mesh import Domain, Selector


class Patch:
    """Building one is collective, and so are its methods."""

    def __init__(self, name: str, on: Selector, domain: Domain, layout: Layout, nodes: Nodes):
        self.name, self._layout, self._nodes = name, layout, nodes
        topology, comm = layout.mesh.topology, layout.comm
        with located(f"boundary '{name}'"):
            parts, (dimension, entities) = domain.support(on), domain.boundary(on)
        self.dofs: Indices = _displacement_dofs(layout, parts)
        """Of the displacement, ghosts included."""
        entities = entities if dimension == topology.dim - 1 else entities[:0]
        outside = np.intersect1d(entities, domain.exterior).astype(np.int32)
        owned = int(np.sum(entities < topology.index_map(topology.dim - 1).size_local))
        self._inner_faces = comm.allreduce(owned - len(outside))
        self._faces = facet_pairs(layout, outside)
        self._has_faces = comm.allreduce(len(outside)) > 0

        self._rows = np.concatenate([nodes.by_cell[self._faces[:, 0]].ravel(), self.dofs])
        shares = np.repeat(face_areas(layout, self._faces).ravel(), layout.dimension)
        self.area: float = comm.allreduce(shares.sum()) / layout.dimension
        """In the undeformed body; zero for edges and points."""
        # Edges and points, and the axis of a ring, have no area: their nodes count equally.
        counts = (self.dofs < layout.owned) * float(not self.area > 0)
        weights = np.concatenate([shares, counts])
        self._weights = weights * layout.dimension / comm.allreduce(weights.sum())

    def loaded_faces(self) -> Indices:
        """Pairs of a cell and its facet, for a term that needs a surface."""
        if self._inner_faces or not self._has_faces:
            found = "faces inside it" if self._inner_faces else "only edges or points"
            raise InputError(
                f"boundary '{self.name}': a traction or a pressure needs faces on the surface of "
                f"the body, and this set has {found}. Choose a surface."
            )
        return self._faces

    def mean(self, state: Array) -> Array:
        """The mean displacement of a local array, as a 3D vector."""
        vectors = self._nodes.vectors(state, self._rows)
        return self._layout.comm.allreduce(self._weights @ vectors)

    def centroid(self) -> Array:
        total = self._weights @ self._nodes.position[self._rows]
        return self._layout.comm.allreduce(total) / self._layout.dimension


def facet_pairs(layout: Layout, facets: Indices) -> Indices:
    """The cell of each exterior facet, and the facet's number in it."""
    topology = layout.mesh.topology
    topology.create_connectivity(topology.dim - 1, topology.dim)
    topology.create_connectivity(topology.dim, topology.dim - 1)
    kind = fem.IntegralType.exterior_facet
    return fem.compute_integration_domains(kind, topology, facets).reshape(-1, 2)


def face_areas(layout: Layout, faces: Indices) -> Array:
    """∫ N dA over each face, for each node of its cell."""
    cell, dim, geometry = layout.mesh.basix_cell(), layout.dimension, layout.mesh.geometry
    element = layout.elements.displacement.basix_element
    areas = np.zeros((len(faces), element.dim))
    on_facet, weights = np.zeros((1, 0)), np.ones(1)
    if dim > 1:
        facet_type = basix.cell.subentity_types(cell)[dim - 1][0]
        on_facet, weights = basix.make_quadrature(facet_type, layout.elements.quadrature_degree)
    for number, vertices in enumerate(basix.topology(cell)[dim - 1]):
        corners, chosen = basix.geometry(cell)[vertices], faces[:, 1] == number
        edges = corners[1:dim] - corners[0]
        points = corners[0] + on_facet @ edges
        placed = geometry.x[geometry.dofmaps[0][faces[chosen, 0]]]
        mapped = np.einsum("dqn,fnc->fqdc", geometry_basis(layout, points), placed)
        tangents = edges @ mapped[:, :, 1:]
        size = np.sqrt(abs(np.linalg.det(tangents @ tangents.swapaxes(-1, -2))))
        position = np.moveaxis(mapped[:, :, 0], -1, 0)
        size *= layout.hypothesis.measure(position, layout.hypothesis.thickness)
        areas[chosen] = (size * weights) @ element.tabulate(0, points)[0, :, :, 0]
    return areas


def _displacement_dofs(layout: Layout, parts: list[tuple[int, Indices]]) -> Indices:
    found = []
    for dimension, entities in parts:
        layout.mesh.topology.create_connectivity(dimension, layout.dimension)
        found.append(fem.locate_dofs_topological(layout.space.sub(0), dimension, entities))
    return np.unique(np.concatenate(found)).astype(np.int32)
