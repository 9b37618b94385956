"""A distributed mesh, and the boundaries and regions that selectors pick from it."""

from collections.abc import Mapping
from functools import cached_property

import basix
import numpy as np
from dolfinx.mesh import Mesh
from mpi4py import MPI
from numpy.typing import NDArray

from hyperbar.errors import InputError, unknown
from hyperbar.mesh import entities
from hyperbar.mesh.cuts import cut_by
from hyperbar.mesh.entities import Indices, Part
from hyperbar.mesh.groups import Group, Kind, find
from hyperbar.mesh.matching import among
from hyperbar.mesh.selectors import Box, Facets, Plane, Selector, Several
from hyperbar.mesh.ties import SurfaceTie
from hyperbar.mesh.uneven import Skin
from hyperbar.mesh.vectors import VectorArray, shared_out

_SIDES = ("xmin", "xmax", "ymin", "ymax", "zmin", "zmax")


class Domain:
    """Every method is collective, and returns this rank's entities with their ghosts."""

    def __init__(
        self,
        mesh: Mesh,
        members: Mapping[Group, NDArray[np.int64]] | None = None,
        vectors: Mapping[str, VectorArray] | None = None,
    ):
        """All ranks have the same keys, and a share of each array, as in `Solid`."""
        self.mesh = mesh
        self.dimension: int = mesh.topology.dim
        self.hypothesis_hint: str | None = None
        """What the file's element types stand for: plane-strain, plane-stress or axisymmetric."""
        self.warnings: list[str] = []
        """Reasons to doubt a result. One about a selector is added when that is first resolved."""
        self.notes: list[str] = []
        """What was changed in the mesh, or passed over in its file, with no harm done."""
        self.ties: list[SurfaceTie] = []
        """Those of the file that shared nodes do not honour already. The same on all ranks."""
        self.has_chosen_cells = True
        """The case's author has seen or made them, and so knows what a box selects."""
        self._members = members or {}
        self.groups: list[Group] = list(self._members)
        self._vectors = vectors or {}
        self.vector_names: list[str] = list(self._vectors)
        self._x = mesh.geometry.x[:, : mesh.geometry.dim]
        self.bounds = self._extent(self._x)
        self.sides = _SIDES[: 2 * mesh.geometry.dim]
        self._selected: dict[tuple[Selector, bool], list[Part]] = {}

    @property
    def given(self) -> "Domain":
        """The same cells in the shape that the case gives, which selectors refer to."""
        return self

    @cached_property
    def exterior(self) -> Indices:
        """The facets on the surface of the body."""
        return entities.exterior_facets(self.mesh)

    def boundary(self, selector: Selector) -> Part:
        """The facets that are selected; where there are none, the edges, or else the vertices."""
        parts = self._parts(selector, prefer_nodes=False)
        return next(part for part in parts if part[0] < self.dimension)

    def support(self, selector: Selector) -> list[Part]:
        """All that is selected, in every dimension: the place of a prescribed displacement."""
        return self._parts(selector, prefer_nodes=True)

    def region(self, selector: Selector) -> Indices:
        """The cells of a group, or those whose midpoints lie in a box."""
        if isinstance(selector, Plane | Facets):
            raise InputError("a plane holds no cells. Give a region by name, number or box.")
        if isinstance(selector, Several):
            return np.unique(np.concatenate([self.region(each) for each in selector.names]))
        if isinstance(selector, Box):
            corners = entities.nodes_of(self.mesh, self.dimension, corners=True)
            chosen = selector.contains(self._x[corners].mean(axis=1), self._tolerance)
            if not entities.anywhere(self.mesh, np.flatnonzero(chosen)):
                raise self._nothing_in(selector, "no cell's midpoint")
            self._check_cut(selector, self.dimension, np.flatnonzero(chosen).astype(np.int32))
        else:
            regions = [group for group in self.groups if group.kind == self.dimension]
            numbers = np.asarray(self.mesh.topology.original_cell_index)
            if found := find(regions, selector):
                chosen = among(self.mesh.comm, numbers, self._held(found, self.dimension))
            elif str(selector).casefold() == "all":
                chosen = np.ones(len(numbers), bool)
            else:
                raise self._unknown("region", selector, [group.label for group in regions])
        return np.flatnonzero(chosen).astype(np.int32)

    def facet_corners(self, selector: Selector | None) -> NDArray[np.float64]:
        """Where the corners of the facets of a support, or of the whole surface, are.

        Every rank gets all facets, in an order that does not depend on the ranks.
        """
        dim, facets = self.dimension - 1, self.exterior
        if selector is not None:
            facets = dict(self.support(selector)).get(dim, facets[:0])
        nodes = entities.nodes_of(self.mesh, dim, facets, corners=True)
        numbers = self.mesh.geometry.input_global_indices[nodes]
        mine = np.sort(numbers), self._x[np.take_along_axis(nodes, numbers.argsort(), axis=1)]
        numbers, x = map(np.concatenate, zip(*self.mesh.comm.allgather(mine), strict=True))
        return x[np.unique(numbers, axis=0, return_index=True)[1]]

    def cell_vectors(self, name: str, are_directions: bool = True) -> NDArray[np.float64]:
        """A vector array of the mesh file: (own cells, nodes of a cell's geometry, 3)."""
        alike = [each for each in self.vector_names if each.casefold() == name.casefold()]
        if name not in alike and len(alike) != 1:
            raise InputError(
                f"{unknown('vector array', name, self.vector_names)} Save it with three "
                "components, on cells or points, in a .vtu, .vtk, .xdmf, .msh or .med file."
            )
        array = self._vectors[name if name in alike else alike[0]]
        if array.fault:
            raise InputError(f"the vector array '{name}' {array.fault}")
        self._warn(f"the vector array '{name}'", array.doubt)
        values = shared_out(self.mesh, array)
        return values[..., :3] if are_directions else values[..., -3:]

    def unevenness(self, side: str) -> str | None:
        """What a side misses of a face that is not quite flat."""
        axis, end = divmod(self.sides.index(side), 2)
        return self._skin.missed(self._level(axis, self.bounds[end]), np.eye(self.dimension)[axis])

    @cached_property
    def _skin(self) -> Skin:
        return Skin(self.mesh, self.exterior)

    def _warn(self, subject: object, doubt: str | None) -> None:
        if doubt and (warning := f"{subject} {doubt}") not in self.warnings:
            self.warnings.append(warning)

    def _check_cut(self, box: Box, dim: int, among: Indices) -> None:
        if not self.has_chosen_cells:
            self._warn(box, cut_by(box, self.mesh, dim, among, self._tolerance))

    def _parts(self, selector: Selector, prefer_nodes: bool) -> list[Part]:
        if (key := (selector, prefer_nodes)) not in self._selected:
            if isinstance(selector, Plane | Box):
                parts = self._within(selector)
            elif isinstance(selector, Several):
                parts = _united([self._parts(each, prefer_nodes) for each in selector.names])
            elif isinstance(selector, Facets):
                dim, comm = self.dimension - 1, self.mesh.comm
                share = selector.corners[comm.rank :: comm.size]
                parts = [(dim, entities.with_corners(self.mesh, dim, share))]
            else:
                parts = self._named(selector, prefer_nodes)
            parts = [part for part in parts if entities.anywhere(self.mesh, part[1])]
            if not parts:
                raise self._nothing_in(selector, "no vertex of the mesh")
            self._selected[key] = parts
        return self._selected[key]

    def _named(self, name: str | int, prefer_nodes: bool) -> list[Part]:
        boundaries = [group for group in self.groups if group.kind < self.dimension]
        found = sorted(find(boundaries, name), key=lambda group: -group.kind)
        # In Abaqus a node set and a surface may share a name and nothing else.
        if found and found[-1 if prefer_nodes else 0].kind is Kind.NODES:
            marked = entities.marked_nodes(self.mesh, self._held(found, Kind.NODES))
            return entities.spanned(self.mesh, marked)
        if found:
            return [
                (dim, entities.with_corners(self.mesh, dim, self._held(found, dim)))
                for dim in sorted({int(group.kind) for group in found} - {Kind.NODES}, reverse=True)
            ]
        if (folded := str(name).casefold()) == "all":
            return [(self.dimension - 1, self.exterior)]
        if folded in self.sides:
            return self._side(folded)
        known = [*(group.label for group in boundaries), *self.sides]
        raise self._unknown("boundary", name, known)

    def _side(self, side: str) -> list[Part]:
        axis, end = divmod(self.sides.index(side), 2)
        if not (parts := self._exterior(self._level(axis, self.bounds[end]))):
            # A round side: its outermost node may be the middle of an edge, so ask the vertices.
            is_vertex = np.zeros(len(self._x), bool)
            is_vertex[entities.nodes_of(self.mesh, self.dimension, corners=True)] = True
            outermost = self._level(axis, self._extent(self._x[is_vertex])[end])
            parts = entities.spanned(self.mesh, is_vertex & outermost)
        if self.dimension > 1:
            self._warn(f"'{side}'", self.unevenness(side) or self._no_facet(parts))
        return parts

    def _level(self, axis: int, point: NDArray[np.float64]) -> NDArray[np.bool_]:
        return np.abs(self._x[:, axis] - point[axis]) <= self._tolerance

    def _within(self, shape: Plane | Box) -> list[Part]:
        marked = shape.contains(self._x, self._tolerance)
        if (parts := self._exterior(marked)) and isinstance(shape, Box):
            self._check_cut(shape, self.dimension - 1, self.exterior)
        parts = parts or entities.spanned(self.mesh, marked, whole=True)
        if self.dimension > 1 and isinstance(shape, Plane):
            normal = np.divide(shape.normal, np.linalg.norm(shape.normal))
            self._warn(shape, self._skin.missed(marked, normal) or self._no_facet(parts))
        elif self.dimension > 1 and isinstance(shape, Box):
            for axis, normal in enumerate(np.eye(self.dimension)):
                within = shape.unbounded(axis).contains(self._x, self._tolerance)
                self._warn(shape, self._skin.missed(marked, normal, within))
        return parts

    def _no_facet(self, parts: list[Part]) -> str | None:
        """A side or a plane is meant to hold a face. A box is the way to ask for less."""
        held = [part for part in parts if entities.anywhere(self.mesh, part[1])]
        if not held or held[0][0] >= self.dimension - 1:
            return None
        x = self._x[entities.nodes_of(self.mesh, *held[0], corners=True).ravel()]
        lower, upper = (", ".join(f"{value:.7g}" for value in end) for end in self._extent(x))
        facet = "face" if self.dimension == 3 else "edge"
        return (
            f"catches no {facet}, but only {Kind(held[0][0]).noun(3)} between [{lower}] and "
            f"[{upper}], where the force depends on the mesh. Name the {facet}s in the mesh file, "
            "or select them by a box. A box is also the way to select edges or points on purpose."
        )

    def _exterior(self, marked: NDArray[np.bool_]) -> list[Part]:
        dim, facets = self.dimension - 1, self.exterior
        facets = facets[
            marked[entities.nodes_of(self.mesh, dim, facets, corners=False)].all(axis=1)
        ]
        return [(dim, facets)] if entities.anywhere(self.mesh, facets) else []

    def _held(self, found: list[Group], kind: int) -> NDArray[np.int64]:
        groups = [group for group in found if group.kind == kind]
        for group in groups:
            if group.fault:
                raise InputError(f"'{group.label}' cannot be used: {group.fault}")
            self._warn(f"'{group.label}'", group.doubt)
        return np.concatenate([self._members[group] for group in groups])

    def _extent(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        ends = np.array([x.min(axis=0, initial=np.inf), (-x).min(axis=0, initial=np.inf)])
        self.mesh.comm.Allreduce(MPI.IN_PLACE, ends, MPI.MIN)
        return ends * [[1], [-1]]

    @cached_property
    def _tolerance(self) -> float:
        """Wide enough for coordinates saved with six digits, and well short of the next node."""
        cells = self.mesh.geometry.dofmaps[0]
        shortest = min(
            np.linalg.norm(self._x[cells[:, a]] - self._x[cells[:, b]], axis=1).min(initial=np.inf)
            for a, b in basix.topology(self.mesh.basix_cell())[1]
        )
        diagonal = np.linalg.norm(self.bounds[1] - self.bounds[0])
        return float(min(1e-5 * diagonal, 0.05 * self.mesh.comm.allreduce(shortest, MPI.MIN)))

    def _unknown(self, role: str, name: str | int, known: list[str]) -> InputError:
        message = unknown(role, name, dict.fromkeys([*known, "all"]))
        if other := find(self.groups, name):
            message += f" '{name}' is a set of {other[0].kind.noun(self.dimension)}."
        return InputError(message)

    def _nothing_in(self, selector: Selector, what: str) -> InputError:
        place = selector if isinstance(selector, Plane | Box) else f"'{selector}'"
        lower, upper = (", ".join(f"{value:.7g}" for value in end) for end in self.bounds)
        return InputError(f"{place} holds {what}. The mesh spans [{lower}] to [{upper}].")


def _united(selections: list[list[Part]]) -> list[Part]:
    parts = [part for each in selections for part in each]
    return [
        (dim, np.unique(np.concatenate([found for own, found in parts if own == dim])))
        for dim in sorted({dim for dim, _ in parts}, reverse=True)
    ]
