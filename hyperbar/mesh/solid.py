"""From a file's contents to one checked set of cells, and groups that lie on them."""

from collections import defaultdict
from dataclasses import dataclass, replace

import basix
import numpy as np

from hyperbar.mesh import checks, ordering
from hyperbar.mesh.contents import Block, Contents, Numbers, top_kind
from hyperbar.mesh.groups import Group, Kind
from hyperbar.mesh.rows import classes, positions


@dataclass(frozen=True)
class Solid:
    cell: str
    degree: int
    points: ordering.Points
    cells: Numbers
    """In Basix's order."""
    members: dict[Group, Numbers]
    hypothesis: str | None
    warnings: list[str]
    notes: list[str]


def solid_of(contents: Contents) -> Solid:
    checks.check_kinds(contents)
    top = top_kind(contents.blocks)
    blocks = [b for b in contents.blocks if b.shape.kind is top and len(b.nodes)]
    shape, listed = blocks[0].shape, np.concatenate([block.nodes for block in blocks])
    degree = checks.DEGREES[shape.name, listed.shape[1]]

    # Gmsh 2.2 lists a cell once for each group that it is in.
    copies = classes(listed[:, : shape.corners])
    _, first = np.unique(copies, return_index=True)
    kept = np.sort(first)
    used, cells = np.unique(listed[kept], return_inverse=True)
    points = contents.points[used, :top]
    cells = ordering.in_basix_order(shape, points, cells.reshape(len(kept), -1))
    if (shape.name, cells.shape[1]) in (("quadrilateral", 8), ("hexahedron", 20)):
        points, cells = ordering.completed(points, cells)
    cells = checks.oriented(shape, degree, points, cells, _labels(blocks)[kept])

    node_numbers = np.full(len(contents.points) + 1, -1)
    node_numbers[used] = np.arange(len(used))
    cell_numbers = np.searchsorted(kept, first)[copies]
    found: dict[Group, list[Numbers]] = defaultdict(list)
    for block in contents.blocks:
        if block.shape.kind is top:
            members, cell_numbers = np.split(cell_numbers, [len(block.nodes)])
        elif block.shape.kind > top:  # an empty list of solids
            continue
        else:
            members = node_numbers.take(block.nodes, mode="clip")
        for group, rows in block.groups.items():
            found[group].append(members[rows])
    return Solid(
        shape.name,
        degree,
        points,
        cells,
        _members(found, shape.name, cells),
        contents.hypothesis,
        contents.warnings,
        contents.notes,
    )


def _labels(blocks: list[Block]) -> Numbers:
    labels = [block.labels for block in blocks if block.labels is not None]
    if len(labels) == len(blocks):
        return np.concatenate(labels)
    return 1 + np.arange(sum(len(block.nodes) for block in blocks))


def _members(found: dict[Group, list[Numbers]], cell: str, cells: Numbers) -> dict[Group, Numbers]:
    topology = basix.topology(basix.CellType[cell])
    is_corner = np.zeros(cells.max() + 2, bool)
    is_corner[cells[:, : len(topology[0])]] = True
    members = {}
    for group, parts in sorted(found.items(), key=lambda item: -item[0].kind):
        if group.kind in (len(topology) - 1, Kind.NODES):
            numbers = np.unique(np.concatenate(parts, axis=None))
            numbers, strays = numbers[numbers >= 0], 0
        else:
            numbers, strays = _on_solid(parts, np.array(topology[group.kind]), cells, is_corner)
        members[replace(group, fault=_fault(group, len(numbers), strays))] = numbers
    return members


def _on_solid(
    parts: list[Numbers], table: Numbers, cells: Numbers, is_corner: np.ndarray
) -> tuple[Numbers, int]:
    """The corners of those elements that are a face, edge or vertex of a cell; how many are not."""
    width = table.shape[1]
    fitting = [part[is_corner[part].sum(axis=1) == width] for part in parts]
    rows = np.concatenate([part[is_corner[part]].reshape(-1, width) for part in fitting])
    touched = np.zeros_like(is_corner)
    touched[rows] = True
    near = cells[touched[cells[:, : table.max() + 1]].sum(axis=1) >= width]
    rows = rows[positions(rows, near[:, table].reshape(-1, width)) >= 0]
    return rows, sum(map(len, parts)) - len(rows)


def _fault(group: Group, size: int, strays: int) -> str | None:
    if strays:
        return (
            f"{strays:,} of its {size + strays:,} {group.kind.noun(3)} are not on the solid's "
            "cells. Mesh them together with the volume."
        )
    if not size:
        hint = (
            " Gmsh empties groups when Mesh.SaveAll is set in format 2.2." if group.number else ""
        )
        return f"it holds nothing of the solid.{hint} Select by a plane or a box."
    return None
