"""XDMF. meshio reads neither DOLFINx's files with tags nor mixed cells of second order."""

import math
from collections.abc import Iterator
from functools import reduce
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring

import h5py
import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.files import check_readable
from hyperbar.mesh import contents as shapes
from hyperbar.mesh.contents import Block, Contents, Points, check_count, joined
from hyperbar.mesh.formats.arrays import Arrays, add_vectors, with_arrays
from hyperbar.mesh.formats.raw import run, text
from hyperbar.runtime import limits

# The start of a topology's name; its codes in a mixed list, with their numbers of nodes.
_TOPOLOGIES = {
    "polyvertex": (shapes.POINT, {1: 1}),
    "polyline": (shapes.LINE, {2: 2}),
    "edge": (shapes.LINE, {34: 3}),
    "tri": (shapes.TRIANGLE, {4: 3, 36: 6}),
    "quad": (shapes.QUADRILATERAL, {5: 4, 37: 8, 35: 9}),
    "tet": (shapes.TETRAHEDRON, {6: 4, 38: 10}),
    "pyramid": (shapes.PYRAMID, {7: 5, 39: 13}),
    "wedge": (shapes.WEDGE, {8: 6, 40: 15, 41: 18}),
    "hex": (shapes.HEXAHEDRON, {9: 8, 48: 20, 50: 27}),
}
_CODES = {code: (shape, n) for shape, sizes in _TOPOLOGIES.values() for code, n in sizes.items()}


class MeshGrid(NamedTuple):
    points: Points
    """A grid of tags refers to the mesh's geometry, and has none here."""
    blocks: list[Block]
    on_cells: Arrays
    on_points: Arrays


class Source(NamedTuple):
    """Where the heavy data are, and which of how many equal slabs of each array to read."""

    folder: Path
    slab: tuple[int, int] | None = None


def read(path: Path) -> Contents:
    meshes, functions = grids_of(path)
    first, *others = (with_arrays(*grid) for grid in meshes)
    for arrays in functions:
        add_vectors(first, *arrays)
    return reduce(joined, others, first)


def grids_of(
    path: Path, slab: tuple[int, int] | None = None
) -> tuple[list[MeshGrid], list[tuple[Arrays, Arrays]]]:
    """The grids with a topology; and the vectors of DOLFINx's functions, which are on the first."""
    root, source = fromstring(text(path.read_bytes()).lstrip()), Source(path.parent, slab)
    grids = [grid for domain in root for grid in _grids(domain)]
    meshes = [grid for grid in grids if grid.find("Topology/DataItem") is not None]
    if not meshes:
        raise InputError("has no grid with a topology. Give the XDMF file that holds the mesh.")
    return (
        [_grid(grid, source) for grid in meshes],
        [_arrays(grid, source, ("Vector",)) for grid in grids if grid not in meshes],
    )


def _grids(parent: Element) -> Iterator[Element]:
    children = parent.findall("Grid")
    for grid in children[:1] if parent.get("CollectionType") == "Temporal" else children:
        yield grid
        yield from _grids(grid)


def _grid(grid: Element, source: Source) -> MeshGrid:
    topology = grid.findall("Topology")[0]
    shape = topology.findall("DataItem")[0].get("Dimensions", "").split()
    stated = (topology.get("NumberOfElements") or topology.get("Dimensions") or "").split()
    for count in stated[:1] + shape[: len(shape) == 2]:
        check_count(int(count), "cells")
    columns = [_data(item, source) for item in grid.findall("Geometry/DataItem")]
    points = np.column_stack(columns) if columns else np.empty((0, 3))
    if points.shape[1] == 1:
        geometry = grid.findall("Geometry")[0]
        is_plane = (geometry.get("GeometryType") or geometry.get("Type") or "").upper() == "XY"
        points = points.reshape(-1, 2 if is_plane else 3)
    blocks = list(_blocks(topology, source))
    return MeshGrid(points, blocks, *_arrays(grid, source, ("Scalar", "Vector")))


def _arrays(grid: Element, source: Source, kinds: tuple[str, ...]) -> tuple[Arrays, Arrays]:
    arrays: dict[str, dict[str, NDArray]] = {"Cell": {}, "Node": {}}
    for attribute in grid.findall("Attribute"):
        item, centre = attribute.find("DataItem"), attribute.get("Center", "Node")
        is_wanted = attribute.get("AttributeType", "Scalar") in kinds
        if item is not None and centre in arrays and is_wanted and (item.text or "").strip():
            arrays[centre][attribute.get("Name", "")] = _data(item, source)
    return arrays["Cell"], arrays["Node"]


def _blocks(topology: Element, source: Source) -> Iterator[Block]:
    name = (topology.get("TopologyType") or topology.get("Type") or "").lower()
    data = _data(topology.findall("DataItem")[0], source).astype(np.int64, copy=False)
    offset = int(topology.get("BaseOffset", 0))
    if source.slab and (name == "mixed" or data.ndim != 2):
        raise ValueError("a list without a row for each cell cannot be cut into slabs")
    if name == "mixed":
        flat = data.ravel()
        while len(flat):
            code = int(flat[0])
            if code not in _CODES:
                raise InputError(f"has cells of XDMF type {code}. Use tetrahedra or hexahedra.")
            shape, size = _CODES[code]
            head = 2 if code <= 2 else 1  # points and lines also give their number of nodes
            rows = run(flat, head + size, range(head), len(flat))
            flat = flat[rows.size :]
            yield Block(shape, rows[:, head:] - offset)
        return
    for prefix, (shape, _) in _TOPOLOGIES.items():
        if name.startswith(prefix):
            if not source.slab and data.size == max(data.shape):
                data = data.reshape(-1, _nodes_per_cell(topology, name, data) or shape.corners)
            yield Block(shape, data - offset)
            return
    raise InputError(f"has cells of XDMF type '{name}'. Use tetrahedra or hexahedra.")


def _nodes_per_cell(topology: Element, name: str, flat: NDArray) -> int | None:
    """Of a list that has no row for each cell. Writers say it in several ways, or not at all."""
    if stated := topology.get("NodesPerElement") or name.partition("_")[2]:
        return int(stated)
    if counts := (topology.get("NumberOfElements") or topology.get("Dimensions") or "").split():
        return flat.size // max(int(counts[0]), 1)
    return flat.shape[-1] if flat.ndim > 1 and flat.shape[-1] > 1 else None


def _data(item: Element, source: Source) -> NDArray:
    content, form = (item.text or "").strip(), item.get("Format", "XML").upper()
    if form == "HDF":
        name, _, inner = content.rpartition(":")
        with h5py.File(_beside(source.folder, name), "r") as file:
            data = file[inner]
            check_count(data.size, "numbers")
            if source.slab is None:
                return data[()]
            index, slabs = source.slab
            return data[len(data) * index // slabs : len(data) * (index + 1) // slabs]
    if source.slab:
        raise ValueError("only HDF5 is read in slabs")
    shape = [int(length) for length in item.attrib["Dimensions"].split()]
    count = check_count(math.prod(shape), "numbers")
    number = item.get("NumberType") or item.get("DataType") or "Float"
    letter = {"Int": "i", "UInt": "u", "Char": "i", "UChar": "u"}.get(number, "f")
    if form == "XML":
        return np.fromstring(content, float if letter == "f" else int, sep=" ").reshape(shape)
    order = ">" if item.get("Endian") == "Big" else "<"
    dtype = order + letter + item.get("Precision", "1" if "Char" in number else "4")
    skip = int(item.get("Seek", 0))
    return np.fromfile(_beside(source.folder, content), dtype, count, offset=skip).reshape(shape)


def _beside(folder: Path, name: str) -> Path:
    """The file of heavy data. A pair that was moved together may still name its old folder."""
    path = folder / name
    if not path.exists():
        path = folder / name.replace("\\", "/").rpartition("/")[2]
    if not path.exists():
        raise InputError(f"keeps its numbers in {name}, which is missing. Copy both files.")
    check_readable(path, limits.MAX_MESH_BYTES)
    return path
