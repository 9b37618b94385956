"""What each group of a file holds of the cells that are solved on."""

from collections import defaultdict
from dataclasses import replace

import basix
import numpy as np

from hyperbar.mesh import splitting
from hyperbar.mesh.cells import Cells
from hyperbar.mesh.contents import QUADRILATERAL, Contents, Numbers
from hyperbar.mesh.groups import Group, Kind
from hyperbar.mesh.rows import distinct, positions


def members_of(
    contents: Contents, cells: Cells, originals: Numbers, numbers: Numbers, height: Numbers | None
) -> dict[Group, Numbers]:
    """Cells, nodes, or rows of corners. Nodes get their new `numbers`; `height` cut the faces."""
    top, start = cells.shape.kind, 0
    found: dict[Group, list[Numbers]] = defaultdict(list)
    for block in (block for block in contents.blocks if block.shape.kind <= top):
        for group, rows in block.groups.items():
            if block.shape.kind is top:
                found[group].append(originals[start + rows])
                continue
            nodes = block.nodes[rows]
            if block.shape is QUADRILATERAL and height is not None and np.all(nodes < len(height)):
                nodes = splitting.triangles(nodes[:, :4], height).reshape(-1, 3)
                nodes = nodes[distinct(nodes) == 3]
            elif block.shape.kind is Kind.FACES:
                nodes = nodes[:, : block.shape.corners]
            # A file of tags alone may belong to a larger mesh.
            found[group].append(np.where(nodes < len(contents.points), nodes, -1))
        start += len(block.nodes) * (block.shape.kind is top)

    topology = basix.topology(cells.element.cell_type)
    is_corner = np.zeros(len(numbers) + 1, bool)
    is_corner[cells.corners] = True
    members = {}
    for group, parts in sorted(found.items(), key=lambda item: -item[0].kind):
        strays = 0
        if group.kind is top:
            held = np.flatnonzero(np.isin(cells.sources, np.concatenate(parts), kind="table"))
        elif group.kind is Kind.NODES:
            held = np.unique(np.concatenate(parts, axis=None))
            held = held[held >= 0]
            if not is_corner[held].all():  # a set of corners alone stands for all between them
                held = cells.table.with_heirs(held)
            held = numbers[held][numbers[held] >= 0]
        else:
            held, strays = _on_cells(
                parts, np.array(topology[group.kind]), cells.corners, is_corner
            )
            held = numbers[held]
        members[replace(group, fault=fault_of(group, len(held), strays))] = held
    return members


def _on_cells(
    parts: list[Numbers], table: Numbers, corners: Numbers, is_corner: np.ndarray
) -> tuple[Numbers, int]:
    """The corners of those elements that are a face, edge or vertex of a cell; how many are not."""
    width = table.shape[1]
    fitting = [part[is_corner[part].sum(axis=1) == width] for part in parts]
    rows = np.concatenate([part[is_corner[part]].reshape(-1, width) for part in fitting])
    touched = np.zeros_like(is_corner)
    touched[rows] = True
    near = corners[touched[corners].sum(axis=1) >= width]
    rows = rows[positions(rows, near[:, table].reshape(-1, width)) >= 0]
    return rows, sum(map(len, parts)) - len(rows)


def fault_of(group: Group, size: int, strays: int) -> str | None:
    if strays:
        return (
            f"{strays:,} of its {size + strays:,} {group.kind.noun(3)} are not on the solid's "
            "cells. Mesh them together with the cells."
        )
    if not size:
        hint = (
            " Gmsh empties groups when Mesh.SaveAll is set in format 2.2." if group.number else ""
        )
        return f"it holds nothing of the solid.{hint} Select by a plane or a box."
    return None
