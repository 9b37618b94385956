"""The quadrature points, and the linear map B from the unknowns to the variables there.

The *variables* of a point are the hypothesis's entries of the displacement gradient, then the value
of each extra field. An energy density W(e) gives the forces ∫ Bᵀ ∂W/∂e and the tangent
∫ Bᵀ (∂²W/∂e²) B. Arrays over points have the point last, and run cell by cell.
"""

import basix
import numpy as np

from hyperbar.fem.spaces import tensors
from hyperbar.fem.spaces.layout import Array, Indices, Layout
from hyperbar.fem.spaces.nodes import geometry_basis


class QuadraturePoints:
    def __init__(self, layout: Layout, cells: Indices) -> None:
        self.layout, self.cells = layout, cells
        elements, hypothesis, dim = layout.elements, layout.hypothesis, layout.dimension
        reference, weights = basix.make_quadrature(
            layout.mesh.basix_cell(), elements.quadrature_degree
        )
        self.reference: Array = reference
        """The points in the reference cell."""
        self.per_cell, self.count = len(weights), len(weights) * len(cells)
        self.basis: Array = elements.displacement.basix_element.tabulate(1, reference)[..., 0]
        """Values, then slopes along each reference axis; by point and node."""
        self.extra_basis: Array = elements.extra.basix_element.tabulate(0, reference)[0, :, :, 0]
        self.entries = len(hypothesis.entries)
        self.variable_count = self.entries + len(layout.extras)

        geometry = layout.mesh.geometry
        corners = geometry.x.T[:, geometry.dofmaps[0][cells]]
        shapes = geometry_basis(layout, reference).swapaxes(1, 2)
        self.position: Array = (corners @ shapes[0]).reshape(3, self.count)
        # Far from the origin, differences keep more digits than the coordinates themselves.
        offsets = corners[:dim, None] - corners[:dim, None, :, :1]
        jacobian = (offsets @ shapes[1:]).reshape(dim, dim, self.count)
        inverse, determinant = tensors.inverse_and_determinant(jacobian)
        measure = hypothesis.measure(self.position, hypothesis.thickness)
        volume = abs(determinant) * np.tile(weights, len(cells)) * measure
        curvature = [1 / self.position[0]] if hypothesis.has_hoop else []
        self.geometry: Array = np.vstack([*inverse, *curvature, volume])
        """The inverse Jacobian row by row, then 1/radius if there is a hoop, then the volume."""
        self.volume: Array = self.geometry[-1]
        self._inverse = self.geometry[: dim * dim].reshape(dim, dim, self.count)

        nodal = layout.blocks["displacement"][cells].reshape(len(cells), self.basis.shape[2], dim)
        self._nodal = np.ascontiguousarray(nodal.transpose(2, 0, 1), dtype=np.intp)
        self._extra = [layout.blocks[name][cells] for name in layout.extras]

    def variables(self, state: Array) -> Array:
        """B times a local array."""
        dim, nodal = self.layout.dimension, state[self._nodal]
        values = np.empty((self.variable_count, self.count))
        slopes = (nodal[:, None] @ self.basis[1:].swapaxes(1, 2)).reshape(dim, dim, self.count)
        values[: dim * dim] = tensors.product(slopes, self._inverse).reshape(dim * dim, self.count)
        if self.layout.hypothesis.has_hoop:
            values[dim * dim] = (nodal[0] @ self.basis[0].T).ravel() * self.geometry[-2]
        for row, dofs in enumerate(self._extra, self.entries):
            values[row] = (state[dofs] @ self.extra_basis.T).ravel()
        return values

    def add_integral(self, conjugates: Array, forces: Array) -> None:
        """Add ∫ Bᵀ `conjugates` to a local array."""
        dim, by_cell = self.layout.dimension, (len(self.cells), self.per_cell)
        with np.errstate(all="ignore"):  # an overflow is for the solver to notice
            weighted = conjugates * self.volume
            stress = weighted[: dim * dim].reshape(dim, dim, self.count)
            pulled = tensors.product(stress, self._inverse.swapaxes(0, 1))
            nodal = (pulled.reshape(dim, dim, *by_cell) @ self.basis[1:]).sum(axis=1)
            if self.layout.hypothesis.has_hoop:
                hoop = weighted[dim * dim] * self.geometry[-2]
                nodal[0] += hoop.reshape(by_cell) @ self.basis[0]
            forces += np.bincount(self._nodal.ravel(), nodal.ravel(), len(forces))
            for row, dofs in enumerate(self._extra, self.entries):
                forces[dofs] += weighted[row].reshape(by_cell) @ self.extra_basis

    def gradient(self, variables: Array) -> Array:
        """The square block of the displacement gradient that the variables fill; maybe a view."""
        rows, columns = np.transpose(self.layout.hypothesis.entries)
        shape = rows.max() + 1, rows.max() + 1, variables.shape[1]
        if len(rows) == shape[0] ** 2:
            return variables[: self.entries].reshape(shape)
        block = np.zeros(shape)
        block[rows, columns] = variables[: self.entries]
        return block

    def stretching(self, variables: Array) -> Array:
        """The same block of the deformation gradient."""
        block = self.gradient(variables)
        return block + tensors.identity(len(block))

    def spatial_gradient(self, variables: Array, change: Array) -> Array:
        """δF F⁻¹: the gradient of a change of the variables, in the body that they deform."""
        inverse, _ = tensors.inverse_and_determinant(self.stretching(variables))
        return tensors.product(self.gradient(change), inverse)

    def entries_of(self, block: Array) -> Array:
        """The inverse of `gradient`."""
        rows, columns = np.transpose(self.layout.hypothesis.entries)
        return block[rows, columns]

    def by_cell(self, values: Array) -> Array:
        """From (..., point) to (cell, point in it, ...), with the cells in the mesh's order."""
        shape = (len(self.cells), self.per_cell, *values.shape[:-1])
        return np.moveaxis(values, -1, 0).reshape(shape)[np.argsort(self.cells)]
