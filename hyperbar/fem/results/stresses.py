"""Deformation and stress at the quadrature points, and their averages over cells."""

from dataclasses import dataclass

import numpy as np
import ufl
from numpy.typing import NDArray

from hyperbar.fem.assembly.cache import compile_expression
from hyperbar.fem.model import Model
from hyperbar.fem.regions import MaterialRegion

type Array = NDArray[np.float64]


@dataclass(frozen=True)
class PointValues:
    """By cell and quadrature point."""

    F: Array
    P: Array
    volume: Array
    position: Array


def point_values(model: Model) -> PointValues:
    """At `model.x`, for this rank's cells."""
    model.write_unknowns(model.x)
    points, weights = model.layout.quadrature()
    values = np.zeros((len(model.layout.cells()), len(points), 22))
    for region in model.regions:
        cells = region.term.entities
        expression = compile_expression(_packed(region), points, model.comm)
        values[cells] = model.evaluate(expression, cells).reshape(len(cells), *values.shape[1:])
    F, P = (values[..., start : start + 9].reshape(*values.shape[:2], 3, 3) for start in (0, 9))
    return PointValues(F, P, abs(values[..., 18]) * weights, values[..., 19:])


def cell_fields(model: Model) -> dict[str, Array]:
    at = point_values(model)
    share = at.volume / at.volume.sum(axis=1, keepdims=True)

    def mean(values: Array) -> Array:
        return np.einsum("cq,cq...->c...", share, values)

    J = mean(np.linalg.det(at.F))
    stress = mean(at.P @ at.F.swapaxes(-1, -2)) / J[:, None, None]
    pressure = -np.trace(stress, axis1=1, axis2=2) / 3
    deviator = stress + pressure[:, None, None] * np.eye(3)
    squared_stretches = np.linalg.eigvalsh(at.F.swapaxes(-1, -2) @ at.F)[..., ::-1]
    principal = mean(np.sqrt(np.maximum(squared_stretches, 0.0)))
    region_numbers = np.zeros(len(J))
    for number, region in enumerate(model.regions):
        region_numbers[region.term.entities] = number
    fields = {
        "cauchy_stress": stress.reshape(-1, 9),
        "von_mises": np.sqrt(1.5 * np.sum(deviator**2, axis=(1, 2))),
        "pressure": pressure,
        "principal_stretches": principal,
        "stretch": principal[:, 0],
        "J": J,
        "region": region_numbers,
    }
    if model.layout.dimension == 1:
        fields["stretch"] = mean(at.F[..., 0, 0])
        fields["lateral_stretches"] = np.pad(mean(at.F[..., [1, 2], [1, 2]]), ((0, 0), (1, 0)))
        fields["nominal_stress"] = mean(at.P[..., 0, 0])
    return fields


def _packed(region: MaterialRegion) -> ufl.core.expr.Expr:
    mesh, size = region.layout.space.mesh, region.layout.dimension
    F = region.fields.deformation_gradient(region.material)
    # In the bar this is the axial stress alone, since its sides are free.
    P = ufl.diff(region.density.value, region.fields.gradient)
    pairs = [(i, j) for i in range(3) for j in range(3)]
    position = ufl.SpatialCoordinate(mesh)
    return ufl.as_vector(
        [F[i, j] for i, j in pairs]
        + [P[i, j] if max(i, j) < size else 0 for i, j in pairs]
        + [ufl.det(ufl.Jacobian(mesh))]
        + [position[axis] if axis < size else 0 for axis in range(3)]
    )
