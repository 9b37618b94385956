"""Meshes that need no file."""

import math
from collections.abc import Sequence
from typing import Any

import basix.ufl
import numpy as np
from dolfinx import graph
from dolfinx import mesh as dolfinx_mesh
from mpi4py import MPI

from hyperbar import limits
from hyperbar.errors import InputError, unknown
from hyperbar.fem.meshes.domain import Domain

_CELLS_PER_BRICK = {"hexahedron": 1, "tetrahedron": 6}


def bar(length: float, cells: int, comm: MPI.Comm) -> Domain:
    """The interval from 0 to `length`, of which each rank holds one stretch."""
    _check([length], [cells], 1)
    start, stop = (-(-cells * rank // comm.size) for rank in (comm.rank, comm.rank + 1))
    left = np.arange(start, stop)
    x = np.arange(start, stop + (comm.rank == comm.size - 1)) / cells * length

    def stay(*_: object) -> Any:
        return graph.adjacencylist(np.full((len(left), 1), comm.rank, np.int32))._cpp_object

    element = basix.ufl.element("Lagrange", "interval", 1, shape=(1,))
    ends = np.column_stack([left, left + 1])
    partitioner = stay if comm.size > 1 else None
    return Domain(dolfinx_mesh.create_mesh(comm, ends, element, x[:, None], partitioner))


def box(
    size: Sequence[float], cells: Sequence[int], comm: MPI.Comm, cell: str = "hexahedron"
) -> Domain:
    """The box from the origin to `size`, in bricks that are one hexahedron or six tetrahedra."""
    if cell not in _CELLS_PER_BRICK:
        raise InputError(unknown("cell", cell, _CELLS_PER_BRICK))
    _check(size, cells, _CELLS_PER_BRICK[cell])
    mesh = dolfinx_mesh.create_box(
        comm,
        [np.zeros(3), np.array(size, dtype=float)],
        list(cells),
        dolfinx_mesh.CellType[cell],
        ghost_mode=dolfinx_mesh.GhostMode.none,
    )
    return Domain(mesh)


def _check(size: Sequence[float], cells: Sequence[int], per_brick: int) -> None:
    if not all(0 < length < math.inf for length in size) or min(cells) < 1:
        raise InputError("a mesh's lengths and numbers of cells must be positive.")
    if (total := per_brick * math.prod(cells)) > limits.MAX_CELLS:
        raise InputError(f"{total:,} cells are over the limit of {limits.MAX_CELLS:,}. Use fewer.")
