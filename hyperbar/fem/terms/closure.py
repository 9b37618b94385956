"""What closes a cavity whose wall has a rim: planes that supports hold it in, and moving lids.

The volume is −∫ w · n over the wall and the lids, for any field w = D x + b that has a divergence
of one and does not cross the planes. The planes themselves then need no mesh.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.fem.problem import Boundary
from hyperbar.fem.spaces.faces import Faces
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.terms.base import Site
from hyperbar.fem.terms.lid import Lid, Rim
from hyperbar.fem.terms.supports import named_supports
from hyperbar.mesh.rows import components

type Sides = NDArray[np.intp]

_LEVEL = 1e-4
"""The share of the body's size within which points lie in a plane."""


@dataclass(frozen=True)
class Closure:
    field: Array
    """D and b side by side."""
    lids: Sequence[Lid]
    plates: Sequence[Lid]
    """Those of the lids that are part of a rigid face, which the fluid therefore pushes."""
    offset: float
    """A constant part of the volume."""


@dataclass(frozen=True)
class _Plane:
    normal: Array
    point: Array
    moves: bool
    sides: Sides
    """Those of the rim that it holds."""


@dataclass(frozen=True)
class _Opening:
    """A part of the rim that one boundary carries along."""

    boundary: Boundary
    sides: Sides


def close(faces: Faces, site: Site) -> Closure:
    """By planes alone, if they suffice. Collective."""
    wall = _Wall(faces, site)
    own, level = wall.support_planes()
    for openings in ([], wall.openings(_held([*wall.axis, *own]))):
        for planes in (own, level, own + level):
            needed = [each for each in planes if not np.isin(each.sides, _held(openings)).all()]
            if found := wall.closed_by([*wall.axis, *needed], openings):
                return found
    raise InputError(wall.fault([*wall.axis, *own, *level], openings))


class _Wall:
    def __init__(self, faces: Faces, site: Site) -> None:
        layout, at, (lower, upper) = site.layout, faces.points, site.problem.domain.bounds
        self._site, self._dim, self._rim = site, layout.dimension, _rim(faces, site)
        self._origin, self._size = (lower + upper) / 2, float(np.linalg.norm(upper - lower))
        self._within, self._places = _LEVEL * self._size, self._rim.positions[self._rim.middles]
        points = np.insert(at.position, self._dim, 1, axis=2)
        moments = np.einsum("fq,fqi,fqj->ij", at.area, at.normal, points)
        self._moments, self._area = map(layout.comm.allreduce, (moments, at.area.sum()))
        on_axis = np.flatnonzero(self._places[:, 0] <= self._within)
        axis = _Plane(np.eye(self._dim)[0], np.zeros(self._dim), False, on_axis)
        self.axis = [axis] * layout.hypothesis.has_hoop

    def support_planes(self) -> tuple[list[_Plane], list[_Plane]]:
        """Those of the supports' own faces, and any that a support holds the rim in."""
        site, dim = self._site, self._dim
        held = {each.name: each for each in named_supports(site)}
        own: list[_Plane] = []
        level: list[_Plane] = []
        for boundary in site.problem.boundaries:
            support, sides = held.get(boundary.name), self._sides_on(boundary)
            if not len(sides) or (support and support.turns):
                continue
            axes = np.isin(range(dim), support.axes if support else [])
            shift = support.shift[:dim] if support else np.zeros(dim)
            # A face that a stage has set may have stood anywhere before.
            was_set = bool(support) and boundary.name in site.problem.revised
            normal = site.patches[boundary.name].flat_normal
            if normal is not None and (boundary.slide or abs(normal[~axes]).sum() < _LEVEL):
                own += self._levels(normal, was_set or bool(normal @ shift), sides)
            is_level = np.ptp(self._places[sides], axis=0) <= self._within
            for axis in np.flatnonzero(axes & is_level):
                level += self._levels(np.eye(dim)[axis], was_set or bool(shift[axis]), sides)
        return own, level

    def openings(self, taken: Sides) -> list[_Opening]:
        """Of the rim, apart from the sides that are `taken`. A rigid face has the first claim."""
        found: list[_Opening] = []
        for boundary in sorted(self._site.problem.boundaries, key=lambda each: not each.rigid):
            is_clamped = boundary.rotation or len(boundary.displacement) == self._dim
            if not (boundary.rigid or boundary.spring or is_clamped):
                continue
            sides = np.setdiff1d(self._sides_on(boundary), np.append(taken, _held(found)))
            if not len(sides):
                continue
            if self._dim == 3:
                nodes = self._rim.sides[sides]
                labels = components(nodes, len(self._rim.positions))[nodes[:, 0]]
                groups = [sides[labels == each] for each in np.unique(labels)]
            elif self.axis:  # each point is a whole loop
                groups = list(sides[:, None])
            elif (normal := self._site.patches[boundary.name].flat_normal) is not None:
                groups = [each.sides for each in self._levels(normal, True, sides)]
            else:
                groups = [sides]
            found += [_Opening(boundary, each) for each in groups]
        return found

    def closed_by(self, planes: Sequence[_Plane], openings: Sequence[_Opening]) -> Closure | None:
        if len(np.unique(_held([*planes, *openings]))) < len(self._places):
            return None
        for meetings in product(*(self._meetings(each, planes) for each in openings)):
            pairs = list(zip(openings, meetings, strict=True))
            lids = [
                self._lid(each, met, np.unique(self._rim.sides[each.sides])) for each, met in pairs
            ]
            if (field := self._field(planes, lids)) is None:
                continue
            # On a rigid face one node serves as the apex, and keeps the tangent sparse. If the rim
            # is not flat, that changes the volume by a constant.
            offset, plates = 0.0, []
            for number, (each, met) in enumerate(pairs):
                if each.boundary.rigid:
                    plates.append(self._lid(each, met, self._rim.middles[each.sides[:1]]))
                    offset += np.sum(field * (plates[-1].moments() - lids[number].moments()))
                    lids[number] = plates[-1]
            return Closure(field, lids, plates, offset)
        return None

    def fault(self, planes: Sequence[_Plane], openings: Sequence[_Opening]) -> str:
        loose = np.setdiff1d(np.arange(len(self._places)), _held([*planes, *openings]))
        start = "these faces do not enclose a volume: "
        if len(loose):
            return start + (
                f"nothing closes their rim at {self._place(loose)}. Select the whole wall, or hold "
                "the rim there with `slide` or `displacement` on a flat face, or put it on a "
                "`rigid` face or a `spring`."
            )
        for each in (each for each in openings if not self._meetings(each, planes)):
            return start + (
                f"their rim at {self._place(each.sides)} is on '{each.boundary.name}', and no lid "
                "can span it there. That part of the rim must be a whole loop (in 2D, both ends of "
                "an opening), or end on planes of symmetry that meet. Select the whole wall."
            )
        parts = [each.sides for each in planes] + [each.sides for each in openings]
        held = sorted({str(self._place(each)) for each in parts if len(each)})
        return start + (
            f"their rim is held at {' and '.join(held)}, but the planes and lids there leave a "
            "side open. Select the whole wall, or add the missing plane of symmetry."
        )

    def _meetings(self, opening: _Opening, planes: Sequence[_Plane]) -> list[list[_Plane]]:
        """The possible sets of planes on which the lid of an opening ends, and so has its apex."""
        rim, sides = self._rim, opening.sides
        if self._dim == 2:
            if self.axis or not rim.senses[sides].sum():
                return [self.axis]
            normal = self._site.patches[opening.boundary.name].flat_normal
            square = [p for p in planes if normal is None or abs(normal @ p.normal) < 10 * _LEVEL]
            return [[each] for each in square]
        ends = np.flatnonzero(np.bincount(rim.sides[sides, :2].ravel()) % 2)
        met = [each for each in planes if np.isin(rim.sides[each.sides], ends).any()]
        if not np.isin(ends, rim.sides[_held(met)]).all():
            return []
        normals = np.reshape([each.normal for each in met], (-1, 3))
        levels = np.array([each.normal @ each.point for each in met])
        misses = normals @ np.linalg.pinv(normals, _LEVEL) @ levels - levels
        return [met] if np.all(abs(misses) <= self._within) else []

    def _lid(self, opening: _Opening, planes: Sequence[_Plane], nodes: Sides) -> Lid:
        """Its apex is the point of the planes that is nearest to the mean of these nodes."""
        rim, dim = self._rim, self._dim
        apex = np.zeros((dim, len(rim.positions), dim))
        normals = np.reshape([each.normal for each in planes], (-1, dim))
        inverse = np.linalg.pinv(normals, _LEVEL)
        apex[:, nodes] = (np.eye(dim) - inverse @ normals)[:, None] / len(nodes)
        for plane, column in zip(planes, inverse.T, strict=True):
            if not self.axis:  # which stays at x = 0; any other plane is where its nodes are
                apex[:, rim.middles[plane.sides[0]]] += np.outer(column, plane.normal)
        return Lid(rim, opening.sides, apex, self._site.layout)

    def _field(self, planes: Sequence[_Plane], lids: Sequence[Lid]) -> Array | None:
        """None unless there is one, and every such field gives the same volume."""
        dim, origin, size = self._dim, self._origin, self._size
        # In the coordinates y = (x − origin) / size, w / size = [D b] (y, 1).
        first, zeroth = np.hsplit(self._moments + sum(each.moments() for each in lids), [dim])
        volume = -np.hstack([(first - zeroth * origin) / size, zeroth]).ravel() / self._area
        divergence = np.eye(dim, dim + 1)
        divergence[0, 0] += len(self.axis)
        rows = [row for plane in planes for row in _conditions(plane, origin, size)]
        system, wanted = np.array([divergence.ravel(), *rows]), np.eye(1 + len(rows))[0]
        inverse = np.linalg.pinv(system, _LEVEL)
        field, doubt = inverse @ wanted, volume - inverse @ system @ volume
        if max(abs(system @ field - wanted).max(), abs(doubt).max()) >= 10 * _LEVEL:
            return None
        if not volume @ field > 1e-3 * _LEVEL:
            raise InputError(
                "these faces enclose no empty space. Choose the inner surface of the cavity."
            )
        D, b = np.hsplit(field.reshape(dim, dim + 1), [dim])
        return np.column_stack([D, size * b[:, 0] - D @ origin])

    def _sides_on(self, boundary: Boundary) -> Sides:
        layout, dofs = self._site.layout, self._site.patches[boundary.name].dofs
        own = np.isin(self._rim.dofs[self._rim.middles, 0], layout.global_numbers()[dofs])
        return np.flatnonzero(layout.comm.allreduce(own.astype(int)))

    def _levels(self, normal: Array, moves: bool, sides: Sides) -> list[_Plane]:
        """One boundary may have several parallel faces, such as both ends of a tube."""
        sides = sides[np.argsort(self._places[sides] @ normal)]
        steps = np.flatnonzero(np.diff(self._places[sides] @ normal) > self._within)
        groups = map(np.sort, np.split(sides, steps + 1))
        return [_Plane(normal, self._places[each[0]], moves, each) for each in groups]

    def _place(self, sides: Sides) -> list[float]:
        return (self._places[sides[0]].round(6) + 0.0).tolist()


def _held(holders: Sequence[_Plane | _Opening]) -> Sides:
    return np.concatenate([np.zeros(0, dtype=np.intp), *(each.sides for each in holders)])


def _conditions(plane: _Plane, origin: Array, size: float) -> Iterator[Array]:
    """w · n vanishes in the plane, and in every parallel one if it moves."""
    dim = len(origin)
    yield np.outer(plane.normal, [*(plane.point - origin) / size, 1]).ravel()
    for along in np.eye(dim) - np.outer(plane.normal, plane.normal) * (not plane.moves):
        yield np.outer(plane.normal, [*along, 0]).ravel()


def _rim(faces: Faces, site: Site) -> Rim:
    """On all ranks, with its sides in an order that depends on their places alone."""
    layout, dim = site.layout, site.layout.dimension
    closures = np.array(layout.elements.displacement.basix_element.entity_closure_dofs[dim - 2])
    face, node, side = np.nonzero(faces.local[..., None] == closures[:, -1])
    dofs = site.nodes.by_cell[faces.cells[face, None], closures[side]]
    places = site.nodes.position[dofs[..., 0]]
    outward = places[:, -1] - site.nodes.position[faces.dofs[face, :, 0]].mean(axis=1)
    normal = np.pad(faces.nodes.normal[face, node], ((0, 0), (0, 3 - dim)))
    along = places[:, 1] - places[:, 0] if dim == 3 else np.eye(3)[2]
    senses = np.sign(np.sum(np.cross(outward, normal) * along, axis=1))
    parts = layout.comm.allgather((layout.global_numbers()[dofs], places[..., :dim], senses))
    numbers, places, senses = map(np.concatenate, zip(*parts, strict=True))
    _, first, counts = np.unique(numbers[:, -1, 0], return_index=True, return_counts=True)
    kept = first[counts == 1]
    kept = kept[np.lexsort(places[kept, -1].round(9).T)]
    numbers, places = numbers[kept].reshape(-1, dim), places[kept].reshape(-1, dim)
    _, first, nodes = np.unique(numbers[:, 0], return_index=True, return_inverse=True)
    return Rim(numbers[first], places[first], nodes.reshape(-1, closures.shape[1]), senses[kept])
