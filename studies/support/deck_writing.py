"""Meshes, sets and surfaces as the cards of a CalculiX deck."""

import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent
from typing import Any

import meshio
import numpy as np

from support.meshing import Drawing, write_mesh

type Choice = Callable[..., Any]
"""From the coordinates, x and y or x, y and z, to a mask."""

_SQUARE = [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)]
_CUBE = [(*xy, z) for ring in (_SQUARE[:4], _SQUARE[4:]) for z in (0, 2) for xy in ring]
_CUBE += [(*xy, 1) for xy in _SQUARE[:4]]
_BRICK = (0, 1, 2, 3), (4, 7, 6, 5), (0, 4, 5, 1), (1, 5, 6, 2), (2, 6, 7, 3), (3, 7, 4, 0)
_SIDES = {
    (2, 6): ((0, 1), (1, 2), (2, 0)),
    (2, 8): ((0, 1), (1, 2), (2, 3), (3, 0)),
    (3, 8): _BRICK,
    (3, 10): ((0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)),
    (3, 20): _BRICK,
}
"""The corners of each side, by dimension and number of nodes."""
_PER_LINE = 16


@dataclass
class Mesh:
    points: Any
    cells: Any


def spaced(start: float, end: float, cells: float, bunching: float = 0.0) -> Any:
    """Cell edges, which a `bunching` of up to 1 draws towards both ends."""
    share = np.linspace(0, 1, round(cells) + 1)
    return start + (end - start) * (share - bunching * np.sin(2 * np.pi * share) / (2 * np.pi))


def block(*edges: Any, linear: bool = False) -> Mesh:
    """Bricks or quadrilaterals between the edges along each axis."""
    offsets = np.array((_CUBE[:8] if linear else _CUBE) if len(edges) == 3 else _SQUARE)
    firsts = 2 * np.argwhere(np.ones([len(each) - 1 for each in edges]))
    places = (firsts[:, None] + offsets).reshape(-1, len(edges))
    places, cells = np.unique(places, axis=0, return_inverse=True)
    points = [np.interp(k / 2, range(len(e)), e) for k, e in zip(places.T, edges, strict=True)]
    return Mesh(np.column_stack(points), cells.reshape(len(firsts), -1))


def unstructured(drawing: Drawing, size: float | str, dimension: int = 2) -> Mesh:
    """Gmsh's quadratic triangles or tetrahedra."""
    with tempfile.TemporaryDirectory() as folder:
        path = write_mesh(Path(folder, "part.msh"), {"part": drawing}, size, dimension)
        mesh = meshio.read(path, "gmsh")
    points = mesh.points[:, :dimension]
    if dimension == 3:
        return Mesh(points, mesh.get_cells_type("tetra10"))
    cells = mesh.get_cells_type("triangle6")
    is_flipped = np.linalg.det(points[cells[:, 1:3]] - points[cells[:, :1]]) < 0
    cells[is_flipped] = cells[is_flipped][:, [0, 2, 1, 5, 4, 3]]
    return Mesh(points, cells)


def at(axis: str, level: float) -> Choice:
    return lambda *place: np.isclose(place["xyz".index(axis)], level, atol=1e-6)


def listed(values: Sequence[Any]) -> list[str]:
    """As many lines as they need. CalculiX reads only 20 characters of a number."""
    words = [f"{value:.11g}" for value in values]
    lines = [", ".join(words[k : k + _PER_LINE]) for k in range(0, len(words), _PER_LINE)]
    return [f"{line}," for line in lines[:-1]] + lines[-1:]


class Model:
    """Gathers the cards that depend on the mesh. Parts share no nodes."""

    def __init__(self, name: str, title: str) -> None:
        self.name, self.title = name, title
        self._lines: list[str] = []
        self._parts: dict[str, tuple[Mesh, int, int]] = {}
        self._node = self._cell = 1

    def part(self, name: str, element: str, mesh: Mesh) -> None:
        self._parts[name] = mesh, self._node, self._cell
        self._add("*NODE, NSET=NALL", mesh.points.round(9) + 0.0, self._node)
        self._add(f"*ELEMENT, TYPE={element}, ELSET={name}", mesh.cells + self._node, self._cell)
        self._node, self._cell = self._node + len(mesh.points), self._cell + len(mesh.cells)

    def point(self, name: str, place: Sequence[float]) -> int:
        """A node of no element, in a set of its own."""
        self._add(f"*NODE, NSET={name}", [place], self._node)
        self._node += 1
        return self._node - 1

    def nodes(self, name: str, part: str, choice: Choice) -> int:
        """Returns how many they are."""
        mesh, first, _ = self._parts[part]
        found = first + np.flatnonzero(choice(*mesh.points.T))
        self._lines += [f"*NSET, NSET={name}", *listed(found)]
        return len(found)

    def sides(self, part: str, choice: Choice) -> list[tuple[int, int]]:
        """The element and the side of each outer face whose corners are all accepted."""
        mesh, _, first = self._parts[part]
        corners = np.sort(mesh.cells[:, _SIDES[mesh.points.shape[1], mesh.cells.shape[1]]])
        _, which, counts = np.unique(
            corners.reshape(-1, corners.shape[2]), axis=0, return_inverse=True, return_counts=True
        )
        is_outer = counts[which].reshape(corners.shape[:2]) == 1
        found = np.argwhere(is_outer & choice(*mesh.points.T)[corners].all(axis=2))
        return [(first + cell, 1 + side) for cell, side in found.tolist()]

    def surface(self, name: str, part: str, choice: Choice) -> None:
        self._lines.append(f"*SURFACE, NAME={name}, TYPE=ELEMENT")
        self._lines += [f"{cell}, S{side}" for cell, side in self.sides(part, choice)]

    def elements(self, name: str, part: str, choice: Choice) -> int:
        """Those with an accepted outer face. Returns that side, which must be the same in all."""
        cells, sides = zip(*self.sides(part, choice), strict=True)
        self._lines += [f"*ELSET, ELSET={name}", *listed(cells)]
        (side,) = set(sides)
        return side

    def files(self, cards: str, include: bool = False) -> dict[str, str]:
        """The deck's texts by file name. With `include` the mesh has a file of its own."""
        mesh, others = "\n".join(self._lines) + "\n", {}
        if include:
            others[f"{self.name}.msh"], mesh = mesh, f"*INCLUDE, INPUT={self.name}.msh\n"
        heading = f"*HEADING\nSynthetic: {self.title}\n** Units: mm, N, t, s\n"
        return {f"{self.name}.inp": heading + mesh + dedent(cards).lstrip(), **others}

    def _add(self, card: str, rows: Iterable[Any], first: int) -> None:
        self._lines.append(card)
        for number, row in enumerate(rows, first):
            self._lines += listed([number, *row])
