"""A named boundary on the mesh: its unknowns, its faces, and the area that goes with each node."""

from functools import cached_property

import basix
import numpy as np
from dolfinx import fem

from hyperbar.errors import InputError, located
from hyperbar.fem.spaces.faces import Faces
from hyperbar.fem.spaces.layout import Array, Indices, Layout
from hyperbar.fem.spaces.nodes import Nodes, geometry_basis
from hyperbar.mesh import Domain, Selector
from hyperbar.mesh.ordering import lagrange

_FLAT = 1e-3
"""In radians: how far rounded coordinates may tilt a facet of a flat face."""


class Patch:
    """Building one is collective, and so are its methods."""

    def __init__(self, name: str, on: Selector, domain: Domain, layout: Layout, nodes: Nodes):
        self.name, self._layout, self._nodes = name, layout, nodes
        topology, comm = layout.mesh.topology, layout.comm
        with located(f"boundary '{name}'"):
            parts, (dimension, entities) = domain.support(on), domain.boundary(on)
        self.dofs: Indices = _displacement_dofs(layout, parts)
        """Of the displacement, ghosts included."""
        self.is_thin = max(part[0] for part in parts) < topology.dim - 1
        """It is made of points, or in 3D of edges too, and nothing wider."""
        self._domain, self._widest = domain, (dimension, entities)
        entities = entities if dimension == topology.dim - 1 else entities[:0]
        outside = np.intersect1d(entities, domain.exterior).astype(np.int32)
        owned = int(np.sum(entities < topology.index_map(topology.dim - 1).size_local))
        self._inner_faces = comm.allreduce(owned - len(outside))
        self.faces = Faces(layout, outside)
        self._has_faces = comm.allreduce(len(outside)) > 0

        self._rows = np.concatenate([self.faces.dofs.ravel(), self.dofs])
        shares = np.repeat(self.faces.points.nodal_areas.ravel(), layout.dimension)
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
        return self.faces

    def nodal(self, array: str | None) -> Array:
        """A vector array of the mesh file at the displacement unknowns; or else ones."""
        layout, values = self._layout, np.ones(self._layout.field_size)
        if array is not None:
            with located(f"boundary '{self.name}': distribution"):
                given = self._domain.given.cell_vectors(array, are_directions=False)
            points = layout.elements.displacement.basix_element.points
            basis = geometry_basis(self._domain.given.mesh, points)[0]
            values[self._nodes.by_cell[layout.cells]] = basis @ given[..., : layout.dimension]
        return values

    def integrated(self, density: Array) -> Array:
        """This rank's part of the nodal forces of a load on its faces, or else on its edges, or
        else at its points. `density` is given at the unknowns."""
        layout, (dimension, entities) = self._layout, self._widest
        if dimension == layout.dimension - 1:
            faces = self.surface("a load")
            dofs, basis, weights = faces.dofs, faces.points.basis, faces.points.area
        elif dimension == 1:
            dofs, basis, weights = _edge_points(layout, self._nodes, entities)
        else:
            dofs = _displacement_dofs(layout, [self._widest])
            return np.bincount(dofs, density[dofs] * (dofs < layout.owned), layout.field_size)
        parts = basis.mT @ (weights[..., None] * (basis @ density[dofs]))
        return np.bincount(dofs.ravel(), parts.ravel(), layout.field_size)

    @cached_property
    def flat_normal(self) -> Array | None:
        """None unless it is made of faces that are all parallel."""
        if not self._has_faces or self._inner_faces:
            return None
        comm, normals = (
            self._layout.comm,
            self.faces.points.normal.reshape(-1, self._layout.dimension),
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


def _edge_points(layout: Layout, nodes: Nodes, edges: Indices) -> tuple[Indices, Array, Array]:
    """Of the edges that this rank owns: their unknowns, and the basis and the length at points."""
    topology, element = layout.mesh.topology, layout.elements.displacement.basix_element
    edges = edges[edges < topology.index_map(1).size_local]
    topology.create_connectivity(3, 1)
    by_cell = topology.connectivity(3, 1).array
    places = np.zeros(by_cell.max(initial=0) + 1, dtype=int)
    places[by_cell] = np.arange(len(by_cell))
    closures = np.array(element.entity_closure_dofs[1])
    cells, numbers = np.divmod(places[edges], len(closures))
    dofs = nodes.by_cell[cells[:, None], closures[numbers]]
    line = lagrange("interval", 2)
    points, weights = basix.make_quadrature(line.cell_type, layout.elements.face_degree)
    basis, slopes = line.tabulate(1, points)[..., 0]
    return dofs, basis, weights * np.linalg.norm(slopes @ nodes.position[dofs[..., 0]], axis=2)


def _displacement_dofs(layout: Layout, parts: list[tuple[int, Indices]]) -> Indices:
    found = []
    for dimension, entities in parts:
        layout.mesh.topology.create_connectivity(dimension, layout.dimension)
        found.append(fem.locate_dofs_topological(layout.space.sub(0), dimension, entities))
    return np.unique(np.concatenate(found)).astype(np.int32)
