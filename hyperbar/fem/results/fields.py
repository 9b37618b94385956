"""The model's fields gathered on rank 0, in an order that does not depend on the partition."""

import numpy as np
from numpy.typing import NDArray

from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.results.snapshot import CellType, Frame, Grid
from hyperbar.fem.results.stresses import cell_fields

# VTK's nodes in order, each as twice its coordinates in the reference cell.
_VTK_NODES: dict[CellType, str] = {
    "line": "0 2",
    "line3": "0 2 1",
    "triangle6": "00 20 02 10 11 01",
    "quad9": "00 20 22 02 10 21 12 01 11",
    "tetra10": "000 200 020 002 100 110 010 001 101 011",
    "hexahedron27": "000 200 220 020 002 202 222 022 100 210 120 010 102 212 122 012 "
    "001 201 221 021 011 211 101 121 110 112 111",
}
_QUADRATIC: dict[str, CellType] = {
    "interval": "line3",
    "triangle": "triangle6",
    "quadrilateral": "quad9",
    "tetrahedron": "tetra10",
    "hexahedron": "hexahedron27",
}


class FieldGatherer:
    """Collective. `grid` and the frames are None on the other ranks."""

    def __init__(self, model: DiscreteModel) -> None:
        self._model, self.grid = model, None
        shape = model.layout.mesh.topology.cell_name()
        cell_type: CellType = "line" if model.problem.degree == 1 else _QUADRATIC[shape]
        wanted = np.array([list(map(int, node)) for node in _VTK_NODES[cell_type].split()]) / 2
        distances = np.linalg.norm(
            model.layout.elements.displacement.basix_element.points - wanted[:, None], axis=2
        )
        self._dofs = model.nodes.by_cell[:, distances.argmin(axis=1)]
        first = self._dofs[:, :, 0]
        numbers = model.layout.space.dofmap.index_map.local_to_global(first.ravel())
        numbers = self._gather(numbers.reshape(first.shape))
        positions = self._gather(model.nodes.position[first])
        original = self._gather(np.asarray(model.layout.mesh.topology.original_cell_index))
        if model.comm.rank == 0:
            self._order = np.argsort(original)
            _, seen, inverse = np.unique(numbers[self._order], True, True)
            self._first_seen = np.sort(seen)
            cells = np.argsort(np.argsort(seen))[inverse].reshape(numbers.shape)
            self.grid = Grid(
                self._at_points(positions),
                _upright(cells, self._at_points(positions), wanted),
                cell_type,
                model.hypothesis.name,
            )

    def frame(self, time: float) -> Frame | None:
        model = self._model
        state, cellwise = model.state(model.x), cell_fields(model)
        scalars: dict[str, NDArray] = {}
        for term in model.terms:
            cellwise |= term.cell_fields(state)
            for name, values in term.nodal_fields(state).items():
                scalars[name] = scalars.get(name, 0) + values
        nodal = {"displacement": state[self._dofs]}
        for name, values in scalars.items():
            owned = model.x.duplicate()
            owned.array[:] = values[model.rows]
            nodal[name] = model.layout.local(owned)[self._dofs[:, :, :1]]
        nodal, cellwise = (
            {name: self._gather(values) for name, values in each.items()}
            for each in (nodal, cellwise)
        )
        if self.grid is None:
            return None
        moves = self._at_points(nodal.pop("displacement"))
        point_data = {"displacement": np.pad(moves, ((0, 0), (0, 3 - model.layout.dimension)))}
        point_data |= {name: self._at_points(values)[:, 0] for name, values in nodal.items()}
        return Frame(time, point_data, {name: each[self._order] for name, each in cellwise.items()})

    def _gather(self, values: NDArray) -> NDArray:
        return np.concatenate(self._model.comm.gather(values) or [values[:0]])

    def _at_points(self, by_cell_and_node: NDArray) -> NDArray:
        return by_cell_and_node[self._order].reshape(-1, by_cell_and_node.shape[2])[
            self._first_seen
        ]


def _upright(cells: NDArray, points: NDArray, reference: NDArray) -> NDArray:
    """DOLFINx allows mirrored cells; VTK would give them a negative volume."""
    dimension = reference.shape[1]
    if dimension == 1:
        return cells
    corners = [np.abs(reference - unit).sum(axis=1).argmin() for unit in np.eye(dimension)]
    edges = points[cells[:, corners]] - points[cells[:, :1]]
    mirrored = np.linalg.det(edges[..., :dimension]) < 0
    swap = (
        np.abs(reference[:, [1, 0, 2][:dimension]][:, None] - reference).sum(axis=2).argmin(axis=1)
    )
    return np.where(mirrored[:, None], cells[:, swap], cells)
