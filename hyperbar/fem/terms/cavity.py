"""An incompressible fluid in a cavity. Its pressure is the multiplier of −p (V − V*).

Supports close a wall that has a rim, as in a model of half a balloon. The volume is −∫ w · n over
the wall, for any field w = D x + b that has a divergence of one and does not cross the closing
planes. The planes themselves then need no mesh.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc

from hyperbar.errors import InputError, located
from hyperbar.fem.assembly.forms import Integral, compiled
from hyperbar.fem.spaces.faces import Faces
from hyperbar.fem.spaces.layout import Array, Indices
from hyperbar.fem.state import Origins
from hyperbar.fem.terms.base import Balance, Change, Site, Term
from hyperbar.fem.terms.loads import FollowerPressure, Variations
from hyperbar.fem.terms.penalty import add_blocks
from hyperbar.fem.terms.supports import named_supports

_LEVEL = 1e-4
"""The share of the wall's size within which points lie in a plane."""


class Cavity(Term):
    name: str
    is_boundary_load, has_weak_form = True, False

    def __init__(self, name: str, ratio: float, sealed_in: int, site: Site) -> None:
        layout, faces = site.layout, site.patches[name].surface("a cavity")
        self.name, self.cells, self.drives = name, faces.cells, ratio != 1
        self._layout, self._ratio, self._dofs = layout, ratio, np.unique(faces.dofs)
        self.scalars = self.multipliers = layout.add_scalars(f"{name}: pressure", 1)
        self._unit = site.modulus(faces.cells) / layout.cell_size
        """The pressure for each unit of its unknown."""
        self._wall = FollowerPressure(name, 1.0, faces.pairs, site.regions[0], layout)
        with located(f"boundary '{name}': cavity"):
            field = fem.Constant(layout.mesh, volume_field(faces, site))
        axes, X = range(layout.dimension), ufl.SpatialCoordinate(layout.mesh)
        w = field * ufl.as_vector([*(X[axis] + layout.state[axis] for axis in axes), 1])
        flux = sum(w[axis] * self._wall.area[axis] for axis in axes)
        volume = Integral("ds", faces.pairs.ravel(), -flux)
        self._volume = compiled(layout, volume)
        slope = ufl.derivative(volume.integrand, layout.state, ufl.TestFunction(layout.space))
        self._gradient = Variations(replace(volume, integrand=slope), layout)
        self._sealed_in = sealed_in
        self.start_from(Origins())

    def start_from(self, origins: Origins) -> None:
        states = [np.zeros(self._layout.size), *origins.states]
        sealed = states[min(self._sealed_in, len(origins.states))]
        self._first_volume, self._handed_volume = map(self._volume_in, (sealed, states[-1]))
        (self._handed_pressure,) = origins.value(self.name, "pressure", 1)

    def take_over(self, state: Array) -> None:
        state[self.multipliers] = self._handed_pressure / self._unit

    def hand_on(self, at: Balance, is_released: bool) -> dict[str, Array]:
        return {"pressure": np.array([self.pressure(at.state)])}

    def pressure(self, state: Array) -> float:
        return float(self._unit * state[self.multipliers[0]])

    def readings(self, at: Balance) -> dict[str, Array]:
        return super().readings(at) | {"pressures": np.array(self.pressure(at.state))}

    def add_forces(self, state: Array, forces: Array) -> None:
        self._add_push(state, forces)
        wanted = self._first_volume * (1 + self.factor * (self._ratio - 1))
        wanted += self.remaining * (self._handed_volume - self._first_volume)
        forces[self.multipliers] -= self._unit * (fem.assemble_scalar(self._volume) - wanted)

    def add_tangent(self, state: Array, matrix: PETSc.Mat) -> None:
        self._wall.scale(self.pressure(state))
        self._wall.add_tangent(state, matrix)
        column, row = np.zeros((2, len(state)))
        self._wall.scale(1.0)
        self._wall.add_forces(state, column)
        self._gradient.add(row)
        dofs, own = self._dofs[None], self.multipliers[None]
        add_blocks(matrix, dofs, own, self._unit * column[dofs])
        add_blocks(matrix, own, dofs, -self._unit * row[dofs])

    def add_derivative(self, state: Array, forces: Array, changes: Sequence[Change]) -> None:
        self._add_push(state, forces, changes)
        for number, change in enumerate(changes):
            self._add_push(change.state, forces, [*changes[:number], *changes[number + 1 :]])
        row = np.zeros(len(state))
        self._gradient.add(row, changes[1:])
        forces[self.multipliers] -= self._unit * row @ changes[0].state

    def _volume_in(self, state: Array) -> float:
        """This rank's part of it."""
        seen = self._layout.state.x.array
        present, seen[:] = seen.copy(), state[: len(seen)]
        volume, seen[:] = fem.assemble_scalar(self._volume), present
        return volume

    def _add_push(self, source: Array, forces: Array, changes: Sequence[Change] = ()) -> None:
        """The wall's forces or their derivative, under the pressure that `source` holds."""
        self._wall.scale(self.pressure(source))
        self._wall.add_derivative(source, forces, changes)


def cavities(site: Site) -> Iterator[Term]:
    hypothesis = site.layout.hypothesis
    for boundary in site.problem.boundaries:
        if boundary.cavity is None:
            continue
        if hypothesis.has_free_sides:
            raise InputError(
                f"boundary '{boundary.name}': cavity: this {hypothesis.name} model has free sides, "
                "so it encloses nothing. Give a pressure in its place."
            )
        yield Cavity(boundary.name, boundary.cavity, boundary.sealed_in, site)


@dataclass(frozen=True)
class _Lid:
    normal: Array
    point: Array
    moves: bool
    nodes: Indices
    """The global numbers of the nodes of the rim that it holds."""


def volume_field(faces: Faces, site: Site) -> Array:
    """D and b side by side. Collective."""
    hypothesis, comm, at = site.layout.hypothesis, site.layout.comm, faces.points
    dim, (lower, upper) = hypothesis.dimension, site.problem.domain.bounds
    origin, size = (lower + upper) / 2, float(np.linalg.norm(upper - lower))
    # In these coordinates, y = (x − origin) / size, w / size = [D b] (y, 1).
    scaled = np.concatenate([(at.position - origin) / size, np.ones((*at.area.shape, 1))], axis=2)
    volume = -comm.allreduce(np.einsum("fq,fqi,fqj->ij", at.area, at.normal, scaled)).ravel()
    volume /= comm.allreduce(at.area.sum())
    divergence = np.eye(dim, dim + 1)
    divergence[0, 0] += hypothesis.has_hoop
    rim, places = _rim(faces, site)
    on_axis = rim[places[:, 0] <= _LEVEL * size] if hypothesis.has_hoop else rim[:0]
    axis = [_Lid(np.eye(dim)[0], np.zeros(dim), False, on_axis)] * hypothesis.has_hoop
    for lids in _choices(rim, places, site, _LEVEL * size):
        if not np.isin(rim, [node for lid in (*axis, *lids) for node in lid.nodes]).all():
            continue
        rows = [row for lid in (*axis, *lids) for row in _conditions(lid, origin, size)]
        system, wanted = np.array([divergence.ravel(), *rows]), np.eye(1 + len(rows))[0]
        inverse = np.linalg.pinv(system, _LEVEL)
        field, doubt = inverse @ wanted, volume - inverse @ system @ volume
        if max(abs(system @ field - wanted).max(), abs(doubt).max()) < 10 * _LEVEL:
            if not volume @ field > 1e-3 * _LEVEL:
                raise InputError(
                    "these faces enclose no empty space. Choose the inner surface of the cavity."
                )
            D, b = np.hsplit(field.reshape(dim, dim + 1), [dim])
            return np.column_stack([D, size * b[:, 0] - D @ origin])
    raise InputError(
        f"these faces do not enclose a volume: they have a rim, as at {places[0].round(6).tolist()}"
        ". Select the whole wall, or hold all of the rim in planes that close it, with `slide` or "
        "`displacement` on flat faces."
    )


def _conditions(lid: _Lid, origin: Array, size: float) -> Iterator[Array]:
    """w · n vanishes in the lid's plane, and in every parallel one if the lid moves."""
    dim = len(origin)
    yield np.outer(lid.normal, [*(lid.point - origin) / size, 1]).ravel()
    for along in np.eye(dim) - np.outer(lid.normal, lid.normal) * (not lid.moves):
        yield np.outer(lid.normal, [*along, 0]).ravel()


def _rim(faces: Faces, site: Site) -> tuple[Indices, Array]:
    """A node on each side of a face that no second face shares, and its position; on all ranks."""
    layout, dim = site.layout, site.layout.dimension
    on_sides = layout.elements.displacement.basix_element.entity_dofs[dim - 2]
    dofs = faces.dofs[np.isin(faces.local, on_sides), 0]
    parts = layout.comm.allgather((layout.global_numbers()[dofs], site.nodes.position[dofs, :dim]))
    numbers, places = map(np.concatenate, zip(*parts, strict=True))
    nodes, first, counts = np.unique(numbers, return_index=True, return_counts=True)
    nodes, places = nodes[counts == 1], places[first[counts == 1]]
    order = np.lexsort(places.round(9).T)
    return nodes[order], places[order]


def _choices(rim: Indices, places: Array, site: Site, within: float) -> Sequence[list[_Lid]]:
    """The planes of the supports' own faces; failing that, any plane that a support holds the rim
    in; failing that, both."""
    numbers, dim = site.layout.global_numbers(), site.layout.dimension
    held = {each.name: each for each in named_supports(site)}
    own, level = [], []
    for boundary in site.problem.boundaries:
        patch, support = site.patches[boundary.name], held.get(boundary.name)
        touched = np.isin(rim, np.concatenate(site.layout.comm.allgather(numbers[patch.dofs])))
        if not touched.any() or (support and support.turns):
            continue
        axes = np.isin(range(dim), support.axes if support else [])
        shift, points = support.shift[:dim] if support else np.zeros(dim), places[touched]
        # A face that a stage has set may have stood anywhere before.
        was_set = bool(support) and boundary.name in site.problem.revised
        normal = patch.flat_normal
        if normal is not None and (boundary.slide or abs(normal[~axes]).sum() < _LEVEL):
            own += _levels(normal, was_set or bool(normal @ shift), points, rim[touched], within)
        for axis in np.flatnonzero(axes & (np.ptp(points, axis=0) <= within)):
            level += _levels(
                np.eye(dim)[axis], was_set or bool(shift[axis]), points, rim[touched], within
            )
    return own, level, own + level


def _levels(normal: Array, moves: bool, points: Array, nodes: Indices, within: float) -> list[_Lid]:
    """One boundary may have several parallel faces, such as both ends of a tube."""
    order = np.argsort(points @ normal)
    groups = np.split(order, np.flatnonzero(np.diff(points[order] @ normal) > within) + 1)
    return [_Lid(normal, points[each[0]], moves, nodes[each]) for each in groups]
