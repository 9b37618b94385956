"""A lid that moves with a cavity's rim: the fan of straight lines from the rim to an apex.

It has no mesh. Its points and both its tangents are linear in the positions of the rim's nodes, so
its area vector is quadratic in them. A rim is small, and every rank has the whole of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc
from scipy import sparse

from hyperbar.fem.spaces.layout import Array, Indices, Layout


@dataclass(frozen=True)
class Rim:
    """The sides of a wall's faces that no second face shares: edges, or points in 2D."""

    dofs: Indices
    """The global numbers of its unknowns, by node and component."""
    positions: Array
    sides: NDArray[np.intp]
    """The nodes of each side: the two ends of an edge, and last its middle."""
    senses: Array
    """±1, so that a fan over each side faces into the cavity, as the wall does."""

    @property
    def middles(self) -> NDArray[np.intp]:
        return self.sides[:, -1]


class Lid:
    """Methods that take local arrays are collective. Results are the same on all ranks."""

    def __init__(self, rim: Rim, sides: NDArray[np.intp], apex: Array, layout: Layout) -> None:
        """`apex` takes the rim's positions to the apex: by its axis, then by node and axis."""
        self._layout, dim = layout, layout.dimension
        self._rest, count = rim.positions.ravel(), len(rim.positions)
        numbers, dofs = layout.global_numbers()[: layout.owned], rim.dofs.ravel()
        _, self.dofs, self._own = np.intersect1d(numbers, dofs, return_indices=True)
        """The unknowns of the rim that this rank owns: their local indices, and the rim's."""

        # These Gauss rules are exact for the volume under a quadratic edge.
        t, weights = _gauss(2)
        basis, slope = np.ones((2, 1, 1))
        if dim == 3:
            s, along = _gauss(3)
            basis = np.column_stack([(1 - s) * (1 - 2 * s), s * (2 * s - 1), 4 * s * (1 - s)])
            slope = np.column_stack([4 * s - 3, 4 * s - 1, 4 - 8 * s])
            weights = np.outer(along, weights).ravel()
        weights = np.outer(rim.senses[sides], weights).ravel()
        t = np.resize(t, len(weights))
        chosen = sparse.eye_array(count, format="csr")[rim.sides[sides].ravel()]

        def on_rim(values: Array) -> sparse.sparray:
            by_point = sparse.kron(sparse.eye_array(len(sides)), values.repeat(2, axis=0)) @ chosen
            return sparse.kron(by_point, sparse.csr_array(np.eye(3, dim)))

        def times(factors: Array) -> sparse.sparray:
            return sparse.diags_array(factors.repeat(3))

        top = sparse.csr_array(np.eye(3, dim) @ apex.reshape(dim, -1))
        top = sparse.kron(np.ones((len(t), 1)), top, format="csr")
        self._points = (times(1 - t) @ on_rim(basis) + times(t) @ top).tocsr()
        self._inward = (times(weights) @ (top - on_rim(basis))).tocsr()
        self._depth = np.zeros(3)
        """The tangent along the rim is this, plus what `_along` gives."""
        if dim == 3:
            self._along = (times(1 - t) @ on_rim(slope)).tocsr()
        else:  # the rim runs out of the plane, through the thickness or around the ring
            hypothesis = layout.hypothesis
            near, far = (hypothesis.measure([x], hypothesis.thickness) for x in (0.0, 1.0))
            self._depth[2], ring = near, sparse.csr_array(([far - near], ([2], [0])), (3, 3))
            self._along = (sparse.kron(sparse.eye_array(len(t)), ring) @ self._points).tocsr()

    def moments(self) -> Array:
        """∫ n ⊗ (x, 1) dA at rest, of which the flux of any linear field is a combination."""
        dim, points = self._layout.dimension, _at(self._points, self._rest)
        return self._area(self._rest)[:, :dim].T @ np.insert(points[:, :dim], dim, 1, axis=1)

    def flux(self, field: Array, state: Array) -> float:
        """Of w = D x + b into the cavity; `field` has D and b side by side."""
        x = self._rest + self._gathered(state)
        return float(np.sum(self._field_at(field, x, 1.0) * self._area(x)))

    def flux_derivative(self, field: Array, state: Array, changes: Sequence[Array]) -> float:
        x, moves = self._rest + self._gathered(state), [*map(self._gathered, changes)]
        total = np.sum(self._field_at(field, x, 1.0) * self._area(x, moves))
        for number, move in enumerate(moves):
            others = moves[:number] + moves[number + 1 :]
            total += np.sum(self._field_at(field, move, 0.0) * self._area(x, others))
        return float(total)

    def add_flux_gradient(self, field: Array, state: Array, row: Array) -> None:
        x, dim = self._rest + self._gathered(state), self._layout.dimension
        w, (along, inward) = self._field_at(field, x, 1.0), self._tangents(x)
        slope = np.pad(field[:, :dim], (0, 3 - dim))
        gradient = self._points.T @ (self._area(x) @ slope).ravel()
        gradient += self._along.T @ np.cross(inward, w).ravel()
        gradient += self._inward.T @ np.cross(w, along).ravel()
        row[self.dofs] += gradient[self._own]

    def add_forces(
        self, pressure: float, state: Array, forces: Array, changes: Sequence[Array] = ()
    ) -> None:
        """Those of a pressure on the lid, or a derivative of them, on the nodes of the rim."""
        area = self._area(self._rest + self._gathered(state), [*map(self._gathered, changes)])
        forces[self.dofs] += pressure * (self._points.T @ area.ravel())[self._own]

    def add_tangent(self, pressure: float, state: Array, matrix: PETSc.Mat) -> None:
        def crossed(vectors: Array, rates: sparse.sparray) -> sparse.sparray:
            count, blocks = len(vectors), np.cross(np.eye(3), vectors[:, None])
            rows = np.arange(count + 1)
            return sparse.bsr_array((blocks, rows[:-1], rows)).tocsr() @ rates

        along, inward = self._tangents(self._rest + self._gathered(state))
        slope = self._points.T @ (crossed(along, self._inward) - crossed(inward, self._along))
        # The apex may be on another rank, so these are the matrix's own numbers; −1 is held.
        numbers = np.zeros(len(self._rest), dtype=PETSc.IntType)
        numbers[self._own] = matrix.getLGMap()[0].apply(self.dofs.astype(PETSc.IntType))
        numbers, rows = self._layout.comm.allreduce(numbers), slope.tocsr()
        for row in self._own:
            span = slice(*rows.indptr[row : row + 2])
            columns, values = numbers[rows.indices[span]], pressure * rows.data[span]
            matrix.setValues(numbers[row : row + 1], columns, values, addv=True)

    def _gathered(self, state: Array) -> Array:
        values = np.zeros(len(self._rest))
        values[self._own] = state[self.dofs]
        return self._layout.comm.allreduce(values)

    def _tangents(self, x: Array) -> tuple[Array, Array]:
        return _at(self._along, x) + self._depth, _at(self._inward, x)

    def _area(self, x: Array, moves: Sequence[Array] = ()) -> Array:
        """The area vector of each quadrature point, or its derivative along one or two moves."""
        pairs = [(_at(self._along, each), _at(self._inward, each)) for each in moves]
        if not pairs:
            return np.cross(*self._tangents(x))
        first, second = pairs if len(pairs) == 2 else (pairs[0], self._tangents(x))
        return np.cross(first[0], second[1]) + np.cross(second[0], first[1])

    def _field_at(self, field: Array, x: Array, constant: float) -> Array:
        dim = self._layout.dimension
        w = _at(self._points, x)[:, :dim] @ field[:, :dim].T + constant * field[:, dim]
        return np.pad(w, ((0, 0), (0, 3 - dim)))


def _at(operator: Array, x: Array) -> Array:
    return (operator @ x).reshape(-1, 3)


def _gauss(count: int) -> tuple[Array, Array]:
    points, weights = np.polynomial.legendre.leggauss(count)
    return (points + 1) / 2, weights / 2
