"""Where the deformed body passes through itself, or one of its parts through another.

Under each face of the surface lie a few chords, a little way inside its cell. A point of a chord
that is also inside another cell is two pieces of material in one place. Both cells are taken
with their curved shapes, so faces that only touch are never mistaken for it.
"""

from dataclasses import dataclass
from itertools import combinations

import basix
import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.fem.contact.body import BodyObstacle
from hyperbar.fem.contact.term import Contact
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.problem import BODY
from hyperbar.fem.spaces.faces import Faces
from hyperbar.fem.spaces.layout import Array
from hyperbar.mesh.box_tree import BoxTree

_DEPTH, _DEPTH_IN_CONTACT = 0.02, 0.1
"""How far inside each of two cells a point must be, as a share of that cell. Contact and ties hold
only the mean of a gap over a face."""
_NEWTON_STEPS = 6


@dataclass(frozen=True)
class Penetration:
    """Two points of the undeformed body that have come to the same place."""

    first: list[float]
    second: list[float]


class PenetrationSearch:
    """Collective."""

    def __init__(self, model: DiscreteModel) -> None:
        self._model, layout = model, model.layout
        cell, self._element = layout.mesh.basix_cell(), layout.elements.displacement.basix_element
        corners, facets = basix.geometry(cell), basix.topology(cell)[layout.dimension - 1]
        self._centre, problem = corners.mean(axis=0), model.problem
        self._depth = _DEPTH_IN_CONTACT if problem.contact or problem.ties else _DEPTH
        # A point's depth under each facet of the reference cell, where the far side is at 1.
        inward = -basix.cell.facet_outward_normals(cell) if layout.dimension > 1 else corners - 0.5
        self._slopes = inward / np.ptp(corners @ inward.T, axis=0)[:, None]
        self._levels = (corners @ self._slopes.T).min(axis=0)
        inset = corners + (self._centre - corners) * self._depth / self._depths(self._centre).min()
        self._chords = np.array([inset[list(combinations(each, 2))] for each in facets])
        """By facet, chord, end and reference axis."""
        self._facet_nodes = np.array(self._element.entity_closure_dofs[layout.dimension - 1])
        owned = layout.mesh.topology.index_map(layout.dimension - 1).size_local
        exterior = model.problem.domain.exterior
        self._faces = Faces(layout, exterior[exterior < owned]).pairs
        self._vertices = layout.global_numbers()[model.nodes.by_cell[:, : len(corners), 0]]

    def find(self) -> Penetration | None:
        """At `model.x`: the same pair of points on any number of ranks."""
        model, dofs = self._model, self._model.nodes.by_cell
        if not self._chords.size:  # the ends of a bar have no width
            return None
        rest = model.nodes.position[dofs[:, :, 0], : model.layout.dimension]
        placed = rest + model.layout.local(model.x)[dofs]
        low, high = placed.min(axis=1), placed.max(axis=1)
        cells, facets = self._faces.T
        on_face = placed[cells[:, None], self._facet_nodes[facets]]
        mine = [on_face.min(axis=1), on_face.max(axis=1), facets]
        mine += [self._vertices[cells], placed[cells], rest[cells]]
        extent = low.min(axis=0, initial=np.inf), high.max(axis=0, initial=-np.inf)
        near = (
            np.all((mine[0] <= top) & (mine[1] >= bottom), axis=1)
            for bottom, top in model.comm.allgather(extent)
        )
        arrived = model.comm.alltoall([[each[wanted] for each in mine] for wanted in near])
        lower, upper, facets, vertices, shapes, origins = map(
            np.concatenate, zip(*arrived, strict=True)
        )
        found = []
        for face, cell in BoxTree(low, high).overlaps(lower, upper) if len(low) else ():
            # Neighbours overlap by a sliver around any sharp corner, and that harms nothing.
            apart = (vertices[face][:, :, None] != self._vertices[cell][:, None]).all(axis=(1, 2))
            face, cell = face[apart], cell[apart]
            pairs, here, there = self._shared(
                self._chords[facets[face]], shapes[face], placed[cell]
            )
            if len(pairs):
                ends = self._map(here, origins[face[pairs]]), self._map(there, rest[cell[pairs]])
                found.append(max(np.hstack([each[:, 0] for each in ends]).tolist(), key=_rounded))
        if not (found := model.comm.allreduce(found)):
            return None
        both = max(found, key=_rounded)
        return Penetration(both[: len(both) // 2], both[len(both) // 2 :])

    def _shared(self, chords: Array, own: Array, other: Array) -> tuple[NDArray, Array, Array]:
        """The pairs of cells that share a point of a chord, and its coordinates in each.

        Newton's method keeps to the middle of the part of the chord that is in the other cell.
        """
        pair = np.arange(len(chords)).repeat(chords.shape[1])
        start, end = chords.reshape(-1, *chords.shape[2:]).swapaxes(0, 1)
        share, there = np.full(len(pair), 0.5), np.tile(self._centre, (len(pair), 1))
        step = np.zeros(len(pair))
        for slack in 0.5 ** np.arange(1, 1 + _NEWTON_STEPS):
            if not len(pair):
                break
            chord = self._map(start + share[:, None] * (end - start), own[pair])
            cell = self._map(there, other[pair])
            cell[np.linalg.det(cell[:, 1:]) == 0, 1:] = np.eye(len(self._centre))
            tangent = np.einsum("pa,pac->pc", end - start, chord[:, 1:])
            sides = np.stack([chord[:, 0] - cell[:, 0], tangent], axis=2)
            gap, along = np.moveaxis(np.linalg.solve(cell[:, 1:].mT, sides), 2, 0)
            depths, rates = self._depths(there + gap), along @ self._slopes.T
            enter, leave = _clipped(depths - self._depth, rates, share)
            moved = np.clip((enter + leave) / 2, -share, 1 - share)
            change = gap + moved[:, None] * along
            enter, leave = _clipped(depths + slack, rates, share)
            close = (enter <= leave) & (self._depths(there + change).min(axis=1) > -1)
            pair, start, end = pair[close], start[close], end[close]
            share, there = (share + moved)[close], (there + change)[close]
            step = np.abs(change[close]).max(axis=1)
        inside = (self._depths(there).min(axis=1) >= self._depth) & (step < self._depth / 2)
        return pair[inside], (start + share[:, None] * (end - start))[inside], there[inside]

    def _depths(self, points: Array) -> Array:
        return points @ self._slopes.T - self._levels

    def _map(self, points: Array, nodes: Array) -> Array:
        """By point: its position, then the slope along each reference axis."""
        return self._element.tabulate(1, points)[..., 0].swapaxes(0, 1) @ nodes


def check_apart(model: DiscreteModel) -> None:
    """Contact pushes apart the parts that overlap at rest, but only as deep as it sees."""
    bodies = [t.obstacle for t in model.external if isinstance(t, Contact) and t.key == BODY]
    for body in (each for each in bodies if isinstance(each, BodyObstacle)):
        found = None if body.overlap else PenetrationSearch(model).find()
        if (where := found.first if found else body.too_deep_at) is not None:
            raise InputError(
                f"contact: parts overlap at rest by more than half a cell, near "
                f"{np.round(where, 6).tolist()}. Mesh them apart and bring them together in a "
                "stage, or use cells there that are twice as large as the overlap."
            )


def _clipped(depths: Array, rates: Array, share: Array) -> tuple[Array, Array]:
    """The range of moves along a chord, from `share`, over which no depth is negative."""
    rates = np.where(abs(rates) < 1e-9, 1e-9, rates)
    crossings = -depths / rates
    enter = np.where(rates > 0, crossings, -share[:, None]).max(axis=1)
    leave = np.where(rates < 0, crossings, 1 - share[:, None]).min(axis=1)
    return np.maximum(enter, -share), np.minimum(leave, 1 - share)


def _rounded(values: list[float]) -> list[float]:
    """Round-off must not choose between the two sides of a symmetric body."""
    unit = 1e-6 * max(map(abs, values)) or 1.0
    return [float(f"{round(value / unit) * unit:.4g}") for value in values]
