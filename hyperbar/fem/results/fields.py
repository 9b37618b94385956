"""The model's fields gathered on rank 0, in an order that does not depend on the partition."""

import numpy as np
from numpy.typing import NDArray

from hyperbar.fem.model import Model
from hyperbar.fem.nodes import component_element
from hyperbar.fem.results.snapshot import CellType, Frame, Grid
from hyperbar.fem.results.stresses import cell_fields

# VTK's nodes in order, each as twice its coordinates in the reference cell.
_VTK_NODES: dict[CellType, str] = {
    "line": "0 2",
    "line3": "0 2 1",
    "tetra10": "000 200 020 002 100 110 010 001 101 011",
    "hexahedron27": "000 200 220 020 002 202 222 022 100 210 120 010 102 212 122 012 "
    "001 201 221 021 011 211 101 121 110 112 111",
}


class FieldGatherer:
    """Collective. `grid` and the frames are None on the other ranks."""

    def __init__(self, model: Model) -> None:
        self._model, self.grid = model, None
        cell_type = _cell_type(model)
        wanted = np.array([list(map(int, node)) for node in _VTK_NODES[cell_type].split()]) / 2
        distances = np.linalg.norm(component_element(model.layout).points - wanted[:, None], axis=2)
        self._dofs = model.nodes.by_cell[:, distances.argmin(axis=1)]
        first = self._dofs[:, :, 0]
        numbers = model.layout.space.dofmap.index_map.local_to_global(first.ravel())
        numbers = self._gather(numbers.reshape(first.shape))
        positions = self._gather(model.nodes.position[first])
        original = self._gather(np.asarray(model.layout.space.mesh.topology.original_cell_index))
        if model.comm.rank == 0:
            self._order = np.argsort(original)
            _, seen, inverse = np.unique(numbers[self._order], True, True)
            self._first_seen = np.sort(seen)
            cells = np.argsort(np.argsort(seen))[inverse].reshape(numbers.shape)
            self.grid = Grid(
                self._at_points(positions),
                _upright(cells, self._at_points(positions), wanted),
                cell_type,
            )

    def frame(self) -> Frame | None:
        model = self._model
        cell_data = {name: self._gather(values) for name, values in cell_fields(model).items()}
        displacement = self._gather(model.state.x.array[self._dofs])
        if self.grid is None:
            return None
        padded = np.pad(self._at_points(displacement), ((0, 0), (0, 3 - model.layout.dimension)))
        ordered = {name: values[self._order] for name, values in cell_data.items()}
        return Frame(model.load_factor, {"displacement": padded}, ordered)

    def _gather(self, values: NDArray) -> NDArray:
        return np.concatenate(self._model.comm.gather(values) or [values[:0]])

    def _at_points(self, by_cell_and_node: NDArray) -> NDArray:
        return by_cell_and_node[self._order].reshape(-1, by_cell_and_node.shape[2])[
            self._first_seen
        ]


def _cell_type(model: Model) -> CellType:
    if model.layout.dimension == 1:
        return "line" if model.problem.degree == 1 else "line3"
    is_simplex = model.layout.space.mesh.topology.cell_name() == "tetrahedron"
    return "tetra10" if is_simplex else "hexahedron27"


def _upright(cells: NDArray, points: NDArray, reference: NDArray) -> NDArray:
    """DOLFINx allows mirrored cells; VTK would give them a negative volume."""
    dimension = reference.shape[1]
    if dimension == 1:
        return cells
    corners = [np.abs(reference - unit).sum(axis=1).argmin() for unit in np.eye(dimension)]
    mirrored = np.linalg.det(points[cells[:, corners]] - points[cells[:, :1]]) < 0
    swap = np.abs(reference[:, [1, 0, 2]][:, None] - reference).sum(axis=2).argmin(axis=1)
    return np.where(mirrored[:, None], cells[:, swap], cells)
