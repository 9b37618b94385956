"""A deck's nodes and elements, and the deformable body among them, with its named groups."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import count

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.importers.facets import Facets, free_facets
from hyperbar.mesh.contents import Block, Numbers, Points, by_value, top_kind
from hyperbar.mesh.formats import LARGEST

NODES, FACETS, EDGES, CELLS = "nodes", "faces", "edges", "cells"


def unique(wanted: str, taken: Collection[str], hint: str = "") -> str:
    """A name that is not among those `taken`, which are in small letters."""
    first = (wanted, f"{wanted} {hint}".strip())
    for name in first:
        if name.casefold() not in taken:
            return name
    return next(name for n in count(2) if (name := f"{first[1]} {n}").casefold() not in taken)


class Body:
    """Nodes and elements go by their positions in the deck. Rigid ones are counted too."""

    def __init__(
        self, points: Points, labels: Numbers, blocks: Sequence[Block], deforms: NDArray[np.bool_]
    ) -> None:
        """`deforms` is by element."""
        self.points, self.labels, self.blocks, self.deforms = points, labels, blocks, deforms
        self._starts = np.cumsum([0, *(len(block.nodes) for block in blocks)])
        self.cells = np.flatnonzero(deforms)
        if not len(self.cells):
            raise InputError("has no deformable solid elements. Give a deck with a solid part.")
        if not (is_finite := (abs(points) < LARGEST).all(axis=1)).all():
            raise InputError(f"node {labels[is_finite.argmin()]} has no finite place. Correct it.")
        self.dimension = int(top_kind([block for block, *_ in self.by_block(self.cells)]))
        self.has_node = np.zeros(len(points), bool)
        self.has_node[self.nodes_of(self.cells)] = True
        self.groups: dict[str, tuple[str, Numbers]] = {}
        """The kind and the members of each group on the boundary."""
        self.regions: dict[str, Numbers] = {}
        self.arrays: dict[str, tuple[str, Numbers, Points]] = {}
        """Vectors at some nodes or cells."""
        self._names: dict[tuple[str, str, bytes], str] = {}
        self._taken: dict[bool, set[str]] = {True: set(), False: set()}

    def by_block(self, elements: Numbers) -> Iterator[tuple[Block, Numbers, Numbers]]:
        """With the rows in that block, and their places among the `elements`."""
        owners = np.searchsorted(self._starts, elements, "right") - 1
        for index, chosen in by_value(owners).items():
            yield self.blocks[index], elements[chosen] - self._starts[index], chosen

    def nodes_of(self, elements: Numbers) -> Numbers:
        parts = [block.nodes[rows].ravel() for block, rows, _ in self.by_block(elements)]
        return np.unique(np.concatenate([elements[:0], *parts]))

    def centres_of(self, elements: Numbers) -> Points:
        centres = np.empty((len(elements), 3))
        for block, rows, places in self.by_block(elements):
            centres[places] = self.points[block.nodes[rows, : block.shape.corners]].mean(axis=1)
        return centres

    def surface_of(self, elements: Numbers) -> Facets:
        parts = [(block, rows, elements[at]) for block, rows, at in self.by_block(elements)]
        return free_facets(parts, self.dimension)

    @cached_property
    def surface(self) -> Facets:
        return self.surface_of(self.cells)

    def named(self, kind: str, wanted: str, members: Numbers) -> str:
        """What the mesh file calls that group: as the deck does, if it can. The members are nodes,
        cells, facets of the `surface`, or the two ends of edges."""
        if kind in (NODES, CELLS):
            members = members[(self.has_node if kind == NODES else self.deforms)[members]]
        members = members if kind == EDGES else np.unique(members)
        if (key := (kind, wanted, members.tobytes())) not in self._names:
            taken = self._taken[kind == CELLS]
            name = self._names[key] = unique(_writable(wanted), taken, kind)
            taken.add(name.casefold())
            # Edges are written as elements, whose sets share their names with those of cells.
            if kind == EDGES:
                self._taken[True].add(name.casefold())
            if kind == CELLS:
                self.regions[name] = members
            else:
                self.groups[name] = kind, members
        return self._names[key]

    def array(self, kind: str, wanted: str, members: Numbers, values: Points) -> str:
        name = unique(_writable(wanted), {each.casefold() for each in self.arrays})
        self.arrays[name] = kind, members, np.pad(values, ((0, 0), (0, 3 - values.shape[1])))
        return name


def _writable(name: str) -> str:
    """It must fit between quotes on a keyword's line."""
    plain = "".join(each if each.isprintable() and each != '"' else "_" for each in name)
    return plain.strip() or "unnamed"
