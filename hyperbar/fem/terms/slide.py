"""Faces that may move in any way but along their undeformed normal: u · N = 0 at each node."""

from collections.abc import Iterator, Sequence

import numpy as np
from petsc4py import PETSc

from hyperbar.fem.spaces.layout import Array, Indices
from hyperbar.fem.spaces.nodes import Nodes
from hyperbar.fem.spaces.patches import Patch
from hyperbar.fem.terms.base import Restraints, Site, Term
from hyperbar.fem.terms.penalty import (
    PenaltyConstraint,
    PenaltyTerm,
    add_blocks,
    constraint_stiffness,
)
from hyperbar.fem.terms.supports import supports

_SMOOTH = np.cos(np.radians(35))
"""Facets of a curved face that meet at less than this angle share one normal."""
_DOUBT_IF_FLAT, _DOUBT_IF_CURVED = 1e-3, 0.1
"""In radians: how far a mesh's normal may be from the true one."""
_FAR_AROUND = 0.15


class Slide(PenaltyTerm):
    def __init__(self, patch: Patch, normals: Array, site: Site) -> None:
        faces, is_flat = patch.surface("slide"), patch.flat_normal is not None
        self.name, self.cells, self.centre = patch.name, faces.cells, patch.centroid()
        dofs = faces.dofs.reshape(normals.shape)
        # Where something else settles the motion along the normal, it alone holds the node.
        loose = np.linalg.norm(normals * ~np.isin(dofs, _settled(site, is_flat)), axis=1)
        acts = loose > (_DOUBT_IF_FLAT if is_flat else _DOUBT_IF_CURVED)
        stiffness = constraint_stiffness(site, faces).reshape(-1, 1)
        self.constraint = PenaltyConstraint(dofs[acts], normals[acts, None], stiffness[acts])
        along = np.eye(normals.shape[1]) - normals[:, :, None] * normals[:, None]
        along = along.reshape(*faces.dofs.shape, normals.shape[1])
        # The slope of the normal over each face, in the tangent plane of each of its nodes.
        places = faces.nodes.position - faces.nodes.position.mean(axis=1, keepdims=True)
        turning = (
            np.linalg.pinv(places[:, None] @ along, 1e-8) @ normals.reshape(places.shape)[:, None]
        )
        turning = (along @ (turning + turning.swapaxes(2, 3)) @ along / 2).reshape(
            -1, *along.shape[2:]
        )
        self._curvature, self._comm = turning[acts], site.layout.comm

    def for_stability(self) -> Term:
        return _CurvedGuide(self.constraint, self._curvature)

    def warnings(self, state: Array) -> list[str]:
        angles = np.einsum("nij,nj->ni", self._curvature, state[self.constraint.dofs])
        squares, count = self._comm.allreduce(np.array([np.sum(angles**2), len(angles)]))
        if squares <= _FAR_AROUND**2 * count:
            return []
        return [
            f"boundary '{self.name}' slides by about {np.degrees((squares / count) ** 0.5):.0f}° "
            "around its curve. It follows the undeformed tangent, and so leaves the guide. Use a "
            "[[tool]] for the guide."
        ]

    def restraints(self, nodes: Nodes) -> Restraints:
        rows = self.constraint.dofs[:, 0]
        return Restraints.at(rows, nodes.position[rows], self.constraint.coefficients[:, 0])


class _CurvedGuide(PenaltyTerm):
    """The tangent of a guide that really curves. Without that, a body that is pressed into a round
    guide would seem to gain room by turning, and so to be unstable."""

    def __init__(self, constraint: PenaltyConstraint, curvature: Array) -> None:
        self.constraint, self._curvature = constraint, curvature

    def add_tangent(self, state: Array, matrix: PETSc.Mat) -> None:
        super().add_tangent(state, matrix)
        springs = self.constraint
        pressing = springs.stiffness * springs.extensions(state)
        add_blocks(matrix, springs.dofs, springs.dofs, pressing[..., None] * self._curvature)


def slides(site: Site) -> Iterator[Term]:
    """A flat face across an axis is left to `supports`, which holds one component exactly."""
    patches = [site.patches[each.name] for each in site.problem.boundaries if each.slide]
    patches = [each for each in patches if each.normal_axis is None]
    if patches:
        for patch, normals in zip(patches, _nodal_normals(patches, site), strict=True):
            yield Slide(patch, normals, site)


def _settled(site: Site, is_flat: bool) -> Indices:
    """The unknowns that supports and rigid faces hold. A flat face may guide a rigid one, but the
    uncertain normals of a curved face would jam it."""
    found = [each.held for each in supports(site)]
    for boundary in site.problem.boundaries:
        if (rigid := boundary.rigid) and not (is_flat and rigid.turns):
            dofs = site.patches[boundary.name].dofs
            found.append(dofs[~np.isin(site.nodes.axis[dofs], rigid.shifts if is_flat else [])])
    return np.concatenate(found)


def _nodal_normals(patches: Sequence[Patch], site: Site) -> list[Array]:
    """For each node of each face of each patch. A node on a sharp edge keeps one for each side."""
    comm, numbers, own = site.layout.comm, site.layout.global_numbers(), []
    for patch in patches:
        faces, flat = patch.surface("slide"), patch.flat_normal
        normals = faces.nodes.normal.reshape(-1, site.layout.dimension)
        normals = normals if flat is None else np.broadcast_to(flat, normals.shape)
        nodes = numbers[faces.dofs[..., 0].ravel()]
        own.append((nodes, normals, np.full(len(nodes), flat is not None)))
    parts = comm.allgather(own)
    every = [each for part in parts for each in part]
    smoothed = _smoothed(*map(np.concatenate, zip(*every, strict=True)))
    pieces = np.split(smoothed, np.cumsum([len(nodes) for nodes, *_ in every])[:-1])
    return pieces[comm.rank * len(own) :][: len(own)]


def _smoothed(nodes: Indices, normals: Array, flat: Array) -> Array:
    from scipy.sparse import coo_array, csgraph

    count = len(nodes)
    incidence = coo_array((np.ones(count), (np.arange(count), nodes))).tocsr()
    first, second = (incidence @ incidence.T).nonzero()
    cosines = np.sum(normals[first] * normals[second], axis=1)
    # Two flat faces meet in an edge, however blunt.
    alike = cosines > np.where(flat[first] & flat[second], 1 - 1e-6, _SMOOTH)
    graph = coo_array((cosines[alike], (first[alike], second[alike])), (count, count))
    group = csgraph.connected_components(graph, directed=False)[1]
    # A flat face knows its normal better than a curved one that runs into it.
    weights = np.where(flat, 1e9, 1.0)
    sums = np.column_stack([np.bincount(group, weights * each) for each in normals.T])[group]
    return sums / np.linalg.norm(sums, axis=1, keepdims=True)
