"""A rank's share of the `Solid`: what `members_of` and `vectors_of` give of a whole file."""

from collections import defaultdict
from dataclasses import replace

import basix
import numpy as np
from numpy.typing import NDArray

from hyperbar.mesh.contents import Block, Numbers
from hyperbar.mesh.groups import Group, Kind
from hyperbar.mesh.matching import among
from hyperbar.mesh.members import fault_of
from hyperbar.mesh.slabs.agreement import require
from hyperbar.mesh.slabs.reading import Slab
from hyperbar.mesh.slabs.screens import Screens
from hyperbar.mesh.slabs.subdomain import Subdomain
from hyperbar.mesh.solid import Solid
from hyperbar.mesh.vectors import VectorArray, on_originals
from hyperbar.runtime.exchange import Blocks, fetch


def share_of(slab: Slab) -> Solid:
    part = Subdomain(slab)
    bodies, cells = Screens(part).run(), part.cells
    by_cell = Blocks(slab.comm, part.cell_numbers, part.cell_count)
    by_node = Blocks(slab.comm, part.node_numbers[part.is_decisive], part.node_count)
    return Solid(
        cells.shape.name,
        cells.degree,
        by_node.collect(cells.points[part.is_decisive]),
        by_cell.collect(part.node_numbers[cells.nodes]),
        _members(slab, part),
        _vectors(slab, part, by_cell, by_node),
        hypothesis=None,
        warnings=[],
        notes=[],
        bodies=bodies,
    )


def _vectors(
    slab: Slab, part: Subdomain, by_cell: Blocks, by_node: Blocks
) -> dict[str, VectorArray]:
    comm, blocks, arrays = slab.comm, slab.cell_blocks, {}
    for name, given in slab.vectors.items():
        values = part.cells.table.interpolated(fetch(comm, given, part.file_nodes))
        arrays[name] = VectorArray(by_node.collect(values[part.is_decisive]), on_cells=False)
    for name in dict.fromkeys(name for block in blocks for name in block.vectors):
        given = np.concatenate(
            [block.vectors.get(name, np.full((len(block.nodes), 3), np.nan)) for block in blocks]
        )
        values = on_originals(part.arrived(given), part.originals)[part.cells.sources]
        arrays[name] = VectorArray(by_cell.collect(values), on_cells=True)
    require(comm, *(np.isfinite(array.values) for array in arrays.values()))
    return arrays


def _members(slab: Slab, part: Subdomain) -> dict[Group, Numbers]:
    found: dict[Group, list[Numbers]] = defaultdict(list)
    strays: dict[Group, int] = defaultdict(int)
    cells, corner_numbers = part.numbers_in_slab(), _corner_numbers(slab, part)
    for block in slab.blocks:
        held, is_held = block.nodes[:, 0], np.ones(len(block.nodes), bool)
        if block.shape.kind is slab.top:
            held, cells = np.split(cells, [len(block.nodes)])
        elif block.groups and block.shape.kind is not Kind.NODES:
            held, is_held = _on_cells(block, part, corner_numbers)
        for group, rows in block.groups.items():
            found[group].append(held[rows[is_held[rows]]])
            strays[group] += int(np.count_nonzero(~is_held[rows]))

    members = {}
    for group in sorted(found, key=lambda group: -group.kind):
        members[group] = np.concatenate(found[group])
        if group.kind is Kind.NODES:
            members[group] = _node_set(members[group], part, corner_numbers)
    counts = slab.comm.allreduce(np.array([[len(members[each]), strays[each]] for each in members]))
    return {
        replace(group, fault=fault_of(group, *count)): held
        for (group, held), count in zip(members.items(), counts.tolist(), strict=True)
    }


def _corner_numbers(slab: Slab, part: Subdomain) -> Numbers:
    """For a block of the file's nodes, their numbers in the `Solid`, or -1 if no corner."""
    is_corner = np.zeros(len(part.node_numbers), bool)
    is_corner[part.cells.corners] = True
    corners = np.flatnonzero(is_corner)
    blocks = Blocks(slab.comm, part.file_nodes[corners], slab.comm.allreduce(len(slab.points)))
    return blocks.collect(part.node_numbers[corners] + 1) - 1


def _on_cells(
    block: Block, part: Subdomain, corner_numbers: Numbers
) -> tuple[Numbers, NDArray[np.bool_]]:
    """The corners of each element, and whether it is a face, edge or vertex of a cell."""
    comm, cells, kind = part.comm, part.cells, block.shape.kind
    table = np.array(basix.topology(cells.element.cell_type)[kind])
    width = table.shape[1]
    nodes = block.nodes[:, : block.shape.corners] if kind is Kind.FACES else block.nodes
    nodes = fetch(comm, corner_numbers, nodes.ravel()).reshape(nodes.shape)
    fitting = np.count_nonzero(nodes >= 0, axis=1) == width
    rows = np.full((len(nodes), width), -1)
    rows[fitting] = nodes[fitting[:, None] & (nodes >= 0)].reshape(-1, width)

    touched = among(comm, part.node_numbers, np.unique(rows))
    near = cells.corners[touched[cells.corners].sum(axis=1) >= width][:, table].reshape(-1, width)
    return rows, among(comm, rows, part.node_numbers[near[touched[near].all(axis=1)]])


def _node_set(nodes: Numbers, part: Subdomain, corner_numbers: Numbers) -> Numbers:
    held = np.flatnonzero(among(part.comm, part.file_nodes, nodes))
    # A set of corners alone stands for all between them.
    if part.comm.allreduce(np.count_nonzero(fetch(part.comm, corner_numbers, nodes) < 0)):
        held = part.cells.table.with_heirs(held)
    return part.node_numbers[held]
