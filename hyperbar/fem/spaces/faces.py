"""Faces of the mesh, and the named boundaries that are made of them."""

from dataclasses import dataclass
from functools import cached_property

import basix
import numpy as np
from dolfinx import fem

from hyperbar.errors import InputError, located
from hyperbar.fem.spaces import tensors
from hyperbar.fem.spaces.layout import Array, Indices, Layout
from hyperbar.fem.spaces.nodes import Nodes, geometry_basis
from hyperbar.mesh import Domain, Selector

_FLAT = 1e-3
"""In radians: how far rounded coordinates may tilt a facet of a flat face."""


@dataclass(frozen=True)
class FacePoints:
    """By face and point. Vectors have the mesh's dimension."""

    position: Array
    normal: Array
    """Of unit length, and out of the body."""
    area: Array
    basis: Array
    """The value of each of the face's shape functions."""

    @property
    def nodal_areas(self) -> Array:
        """∫ N dA, by face and node. It is zero at the corners of a quadratic triangle."""
        return np.einsum("fq,fqn->fn", self.area, self.basis)


class Faces:
    """Those of this rank. Nothing here communicates."""

    def __init__(self, layout: Layout, facets: Indices) -> None:
        self._layout, self.pairs = layout, _facet_pairs(layout, facets)
        self.cells, self._number = self.pairs.T
        self._element, dim = layout.elements.displacement.basix_element, layout.dimension
        self._closure = np.array(self._element.entity_closure_dofs[dim - 1])
        self.local: Indices = self._closure[self._number]
        """Each face's nodes, by their numbers in its cell."""
        by_cell = layout.blocks["displacement"].reshape(-1, self._element.dim, dim)
        self._by_cell = by_cell[self.cells]
        self.dofs: Indices = by_cell[self.cells[:, None], self.local]
        """By face, node and component."""

    @cached_property
    def points(self) -> FacePoints:
        """The quadrature points of the undeformed faces."""
        return self.deformed(None)

    def deformed(self, state: Array | None, degree: int | None = None) -> FacePoints:
        """The quadrature points, or those of another degree, moved by a local array."""
        cell, dim = self._layout.mesh.basix_cell(), self._layout.dimension
        on_facet, weights = np.zeros((1, 0)), np.ones(1)
        usual = self._layout.elements.quadrature_degree
        if dim > 1:
            kind = basix.cell.subentity_types(cell)[dim - 1][0]
            on_facet, weights = basix.make_quadrature(kind, degree or usual)
        corners = basix.geometry(cell)[basix.topology(cell)[dim - 1]]
        reference = corners[:, :1] + on_facet @ (corners[:, 1:dim] - corners[:, :1])
        return self._sampled(reference, weights, state)

    @cached_property
    def nodes(self) -> FacePoints:
        """The nodes of the undeformed faces. Their `area` is of no use."""
        return self._sampled(self._element.points[self._closure], np.ones(1), None)

    @cached_property
    def hats(self) -> Array:
        """The linear shape functions of the cell's vertices: by face, node and vertex."""
        linear = basix.create_element(basix.ElementFamily.P, self._layout.mesh.basix_cell(), 1)
        return linear.tabulate(0, self._element.points)[0, :, :, 0][self.local]

    @property
    def vertex_dofs(self) -> Indices:
        """The first unknown of each vertex of each face's cell."""
        return self._by_cell[:, : self.hats.shape[2], 0]

    @property
    def sizes(self) -> Array:
        """The diameter of each face's cell."""
        return self._layout.mesh.h(self._layout.dimension, np.ascontiguousarray(self.cells))

    def _sampled(self, reference: Array, weights: Array, state: Array | None) -> FacePoints:
        """`reference` has the points of each facet of the reference cell."""
        layout, dim = self._layout, self._layout.dimension
        cell, geometry = layout.mesh.basix_cell(), layout.mesh.geometry
        shape = len(self.cells), reference.shape[1]
        position, vector = np.zeros((2, *shape, dim))
        basis = np.zeros((*shape, self._closure.shape[1]))
        for number, vertices in enumerate(basix.topology(cell)[dim - 1]):
            chosen, points = self._number == number, reference[number]
            placed = geometry.x[geometry.dofmaps[0][self.cells[chosen]], :dim]
            mapped = np.einsum("dqn,fnc->cdfq", geometry_basis(layout, points), placed)
            # DOLFINx allows mirrored cells.
            sense = np.sign(np.linalg.det(mapped[:, 1:].T)).T
            values = self._element.tabulate(1, points)[..., 0]
            if state is not None:
                mapped += np.einsum("dqn,fnc->cdfq", values, state[self._by_cell[chosen]])
            corners = basix.geometry(cell)[vertices]
            edges = corners[1:dim] - corners[0]
            outward = basix.cell.facet_outward_normals(cell)[number]
            outward = outward * np.sqrt(np.linalg.det(edges @ edges.T))
            nanson = np.einsum("cdfq,d->fqc", tensors.cofactor(mapped[:, 1:]), outward)
            vector[chosen], position[chosen] = (
                nanson * sense[..., None],
                mapped[:, 0].T.swapaxes(0, 1),
            )
            basis[chosen] = values[0][:, self._closure[number]]
        size = np.linalg.norm(vector, axis=2)
        measure = layout.hypothesis.measure(
            np.moveaxis(position, 2, 0), layout.hypothesis.thickness
        )
        normal = vector / np.maximum(size, np.finfo(float).tiny)[..., None]
        return FacePoints(position, normal, size * measure * weights, basis)


def _facet_pairs(layout: Layout, facets: Indices) -> Indices:
    """The cell of each exterior facet, and the facet's number in it."""
    topology = layout.mesh.topology
    topology.create_connectivity(topology.dim - 1, topology.dim)
    topology.create_connectivity(topology.dim, topology.dim - 1)
    kind = fem.IntegralType.exterior_facet
    return fem.compute_integration_domains(kind, topology, facets).reshape(-1, 2)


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
        self._faces = Faces(layout, outside)
        self._has_faces = comm.allreduce(len(outside)) > 0

        self._rows = np.concatenate([self._faces.dofs.ravel(), self.dofs])
        shares = np.repeat(self._faces.points.nodal_areas.ravel(), layout.dimension)
        self.area: float = comm.allreduce(shares.sum()) / layout.dimension
        """In the undeformed body; zero for edges and points."""
        # Edges and points, and the axis of a ring, have no area: their nodes count equally.
        counts = (self.dofs < layout.owned) * float(not self.area > 0)
        weights = np.concatenate([shares, counts])
        self._weights = weights * layout.dimension / comm.allreduce(weights.sum())

    def surface(self, user: str) -> Faces:
        """For a term that needs faces, which a message calls `user`."""
        if self._inner_faces or not self._has_faces:
            found = "faces inside it" if self._inner_faces else "only edges or points"
            raise InputError(
                f"boundary '{self.name}': {user} needs faces on the surface of "
                f"the body, and this set has {found}. Choose a surface."
            )
        return self._faces

    @cached_property
    def flat_normal(self) -> Array | None:
        """None unless it is made of faces that are all parallel."""
        if not self._has_faces or self._inner_faces:
            return None
        comm, normals = (
            self._layout.comm,
            self._faces.points.normal.reshape(-1, self._layout.dimension),
        )
        some = np.concatenate(comm.allgather(normals[:1]))[0]
        normals = normals * np.sign(normals @ some)[:, None]
        mean = comm.allreduce(normals.sum(axis=0)) / comm.allreduce(len(normals))
        tilted = comm.allreduce(int(np.sum(abs(normals - mean) > _FLAT)))
        return None if tilted or not mean.any() else mean / np.linalg.norm(mean)

    @property
    def normal_axis(self) -> int | None:
        """The axis that it lies flat across, if any."""
        if self.flat_normal is None or np.sum(abs(self.flat_normal) > 1e-3 * _FLAT) > 1:
            return None
        return int(abs(self.flat_normal).argmax())

    def mean(self, state: Array) -> Array:
        """The mean displacement of a local array, as a 3D vector."""
        vectors = self._nodes.vectors(state, self._rows)
        return self._layout.comm.allreduce(self._weights @ vectors)

    def centroid(self) -> Array:
        total = self._weights @ self._nodes.position[self._rows]
        return self._layout.comm.allreduce(total) / self._layout.dimension


def _displacement_dofs(layout: Layout, parts: list[tuple[int, Indices]]) -> Indices:
    found = []
    for dimension, entities in parts:
        layout.mesh.topology.create_connectivity(dimension, layout.dimension)
        found.append(fem.locate_dofs_topological(layout.space.sub(0), dimension, entities))
    return np.unique(np.concatenate(found)).astype(np.int32)
