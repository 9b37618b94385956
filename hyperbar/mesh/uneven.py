"""A side, plane or box that catches only part of a face, because the face is not quite flat."""

from typing import NamedTuple

import numpy as np
from dolfinx.mesh import Mesh
from mpi4py import MPI
from numpy.typing import NDArray

from hyperbar.mesh import entities, geometry, wording
from hyperbar.mesh.contents import Numbers, Points
from hyperbar.mesh.entities import Indices
from hyperbar.mesh.rows import components
from hyperbar.runtime.parallel import on_root

_LEVEL = np.sin(np.radians(2))
_GENTLE = np.sin(np.radians(20))
"""A face is followed up to this slope. A round side or a fillet is mostly steeper than _LEVEL."""


class _Patch(NamedTuple):
    """Facets that look roughly one way."""

    nodes: Numbers
    caught: NDArray[np.bool_]
    """For each node of each."""
    x: Points
    areas: Points
    slopes: Points
    facing: NDArray[np.bool_]


class Skin:
    """This rank's facets on the surface of the body, with their outward normals."""

    def __init__(self, mesh: Mesh, exterior: Indices):
        top, self._comm = mesh.topology.dim, mesh.comm
        self.nodes = entities.nodes_of(mesh, top - 1, exterior, corners=False)
        self._numbers = mesh.geometry.input_global_indices[self.nodes]
        self._x = mesh.geometry.x[self.nodes, :top]
        self._is_curved = mesh.geometry.cmaps[0].degree > 1
        self._corners = entities.nodes_of(mesh, top - 1, exterior[:0], corners=True).shape[1]
        normals = geometry.normals(self._x[:, : self._corners])
        self._areas = np.linalg.norm(normals, axis=1)
        owners = mesh.topology.connectivity(top - 1, top)
        cells = entities.nodes_of(mesh, top, owners.array[owners.offsets[exterior]], corners=True)
        outward = self._x[:, : self._corners].mean(axis=1) - mesh.geometry.x[cells, :top].mean(
            axis=1
        )
        self._normals = (
            normals * (np.sign(np.sum(normals * outward, axis=1)) / self._areas)[:, None]
        )

    def missed(
        self, marked: NDArray[np.bool_], normal: Points, within: NDArray[np.bool_] | None = None
    ) -> str | None:
        """What the `marked` nodes miss of a face across `normal`, among the nodes `within`."""
        cosines = self._normals @ normal
        slopes = np.sqrt(np.maximum(1 - cosines**2, 0))
        near = slopes < _GENTLE
        if within is not None:
            near &= within[self.nodes].all(axis=1)
        x, slopes, caught = self._x[near], slopes[near], marked[self.nodes[near]]
        # A face that is caught in part has a facet that is. Only then are facets gathered.
        if not self._comm.allreduce(np.any(caught != caught[:, :1]), MPI.LOR):
            return None
        if self._is_curved:  # level corners may have a bulge between them
            chords = x[:, self._corners :, None] - x[:, None, : self._corners]
            rises = np.abs(chords @ normal) / np.linalg.norm(chords, axis=3)
            slopes = np.maximum(slopes, rises.max(axis=(1, 2)))
        mine = _Patch(self._numbers[near], caught, x, self._areas[near], slopes, cosines[near] > 0)
        parts = self._comm.gather(mine) or []
        return on_root(
            self._comm,
            lambda: _verdict(_Patch(*map(np.concatenate, zip(*parts, strict=True))), normal),
        )


def _verdict(patch: _Patch, normal: Points) -> str | None:
    whole = patch.caught.all(axis=1)
    # The two faces of a knife edge are not one face.
    rows = np.unique(2 * patch.nodes + patch.facing[:, None], return_inverse=True)[1]
    level = patch.slopes < _LEVEL

    def linked(among: NDArray[np.bool_]) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
        """The connected parts of some facets, and which facets are in one that is touched."""
        part = components(rows[among], int(rows.max()) + 1)[rows[:, 0]]
        return part, among & np.isin(part, part[among & patch.caught.any(axis=1)])

    same_way = np.isin(patch.facing, patch.facing[whole]) | ~whole.any()
    (face, gentle), (_, flat) = linked(same_way), linked(same_way & level)
    balance = np.bincount(face, np.where(flat, 1, -1) * patch.areas * (gentle & ~whole))
    missed = flat & ~whole & (balance[face] > 0)
    if not missed.any():
        return None
    meant = missed | whole
    x, share = (
        patch.x[meant].reshape(-1, len(normal)),
        patch.areas[whole].sum() / patch.areas[meant].sum(),
    )
    margin = 0.1 * np.ptp(x @ normal)
    caught = f"only {100 * share:.3g} %" if whole.any() else "only edges or points"
    noun = "a face" if len(normal) == 3 else "a side"
    cure = "Name the face in the mesh file, or make it flat"
    if np.count_nonzero(normal) == 1:
        digits = 2 - int(np.floor(np.log10(margin)))
        lower, upper = (
            np.round(end, digits).tolist()
            for end in (x.min(axis=0) - margin, x.max(axis=0) + margin)
        )
        box = f"{{ box = {{ lower = {lower}, upper = {upper} }} }}"
        cure = f"Name it in the mesh file, or select all of it by on = {box}"
    spot = patch.x[missed][np.lexsort(np.sort(patch.nodes[missed]).T)[0]]
    return (
        f"catches {caught} of {noun} that is out of level by {np.ptp(x @ normal):.3g}, and misses "
        f"it near {wording.middle(spot)}. {cure}."
    )
