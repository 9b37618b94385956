"""The vector arrays of a mesh file, such as fibre directions, from rank 0 to each rank's cells."""

from dataclasses import dataclass

import numpy as np
from dolfinx.mesh import Mesh
from numpy.typing import NDArray

from hyperbar.mesh.cells import Cells
from hyperbar.mesh.contents import Contents, Numbers, Points


@dataclass(frozen=True)
class VectorArray:
    values: Points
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
        known = np.isfinite(given).all(axis=1)
        given[originals[known]] = given[known]  # it may be given on any copy of a cell
        values = given[cells.sources]
        arrays[name] = VectorArray(values, True, _fault(cells, ~np.isfinite(values).all(axis=1)))
    return arrays


def _fault(cells: Cells, missing: NDArray[np.bool_]) -> str | None:
    if not missing.any():
        return None
    return f"has no value in {cells.name(missing)}. Save it for all cells, even if unused there."


def shared_out(mesh: Mesh, array: VectorArray | None) -> Points:
    """The values at the nodes of each rank's own cells. Rank 0 alone has the array."""
    comm, count = mesh.comm, mesh.topology.index_map(mesh.topology.dim).size_local
    nodes = mesh.geometry.dofmaps[0][:count]
    on_cells = comm.bcast(array and array.on_cells)
    numbers = mesh.topology.original_cell_index if on_cells else mesh.geometry.input_global_indices
    wanted = comm.gather(np.array(numbers))
    values = comm.scatter([array.values[each] for each in wanted] if array and wanted else None)
    return np.repeat(values[:count, None], nodes.shape[1], axis=1) if on_cells else values[nodes]
