"""The vector arrays of a mesh file, such as fibre directions, and their values on the cells."""

from dataclasses import dataclass

import numpy as np
from dolfinx.mesh import Mesh
from numpy.typing import NDArray

from hyperbar.mesh.cells import Cells
from hyperbar.mesh.contents import Contents, Numbers, Points
from hyperbar.runtime.exchange import fetch


@dataclass(frozen=True)
class VectorArray:
    values: Points
    """On nodes it has the six columns of `NodeTable.interpolated`."""
    on_cells: bool
    """Or else on nodes."""
    fault: str | None = None
    doubt: str | None = None


def vectors_of(
    contents: Contents, cells: Cells, originals: Numbers, used: NDArray[np.bool_]
) -> dict[str, VectorArray]:
    """Cell data comes before point data of the same name. Missing values are not numbers."""
    arrays = {}
    for name, given in contents.vectors.items():
        values = cells.table.interpolated(given)
        fault = _fault(cells, ~np.isfinite(values).all(axis=1)[cells.nodes].all(axis=1))
        arrays[name] = VectorArray(values[used], False, fault, contents.vector_doubts.get(name))
    blocks = contents.cell_blocks
    for name in dict.fromkeys(name for block in blocks for name in block.vectors):
        given = np.concatenate(
            [block.vectors.get(name, np.full((len(block.nodes), 3), np.nan)) for block in blocks]
        )
        values = on_originals(given, originals)[cells.sources]
        arrays[name] = VectorArray(values, True, _fault(cells, ~np.isfinite(values).all(axis=1)))
    return arrays


def on_originals(given: Points, originals: Numbers) -> Points:
    """Fill in `given`: a cell's vector may stand on any copy of it."""
    known = np.isfinite(given).all(axis=1)
    given[originals[known]] = given[known]
    return given


def _fault(cells: Cells, missing: NDArray[np.bool_]) -> str | None:
    if not missing.any():
        return None
    return f"has no value in {cells.name(missing)}. Save it for all cells, even if unused there."


def shared_out(mesh: Mesh, array: VectorArray) -> Points:
    """The values at the nodes of each rank's own cells."""
    count = mesh.topology.index_map(mesh.topology.dim).size_local
    nodes = mesh.geometry.dofmaps[0][:count]
    if not array.on_cells:
        return fetch(mesh.comm, array.values, mesh.geometry.input_global_indices)[nodes]
    values = fetch(mesh.comm, array.values, np.asarray(mesh.topology.original_cell_index)[:count])
    return np.repeat(values[:, None], nodes.shape[1], axis=1)
