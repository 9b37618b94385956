"""Which fields are unknown, and their finite elements."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import basix
import basix.ufl
import numpy as np
from dolfinx import fem
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.fem.problem import Problem
from hyperbar.materials.moduli import moduli

_LOCKING_RATIO = 10.0
"""Bulk over shear modulus (Poisson's ratio 0.45) from which displacement alone starts to lock."""


@dataclass(frozen=True)
class Discretisation:
    space: fem.FunctionSpace
    """Always a mixed space, with the displacement first."""
    extras: tuple[str, ...]
    """The scalar fields after it, each discontinuous between cells."""
    quadrature_degree: int

    @property
    def dimension(self) -> int:
        return self.space.mesh.topology.dim

    def quadrature(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        return basix.make_quadrature(self.space.mesh.basix_cell(), self.quadrature_degree)

    def cells(self) -> NDArray[np.int32]:
        count = self.space.mesh.topology.index_map(self.dimension).size_local
        return np.arange(count, dtype=np.int32)


def discretise(problem: Problem) -> Discretisation:
    mesh = problem.domain.mesh
    cell = mesh.basix_cell()
    if cell == basix.CellType.interval:
        extras, quadrature_degree = _bar_extras(problem), 2 * problem.degree - 1
        component = basix.ufl.element("P", cell, problem.degree)
        extra = basix.ufl.element("DG", cell, problem.degree - 1)
    elif cell == basix.CellType.hexahedron:
        extras, quadrature_degree = _solid_extras(problem), 4
        component = basix.ufl.element("P", cell, 2)
        extra = basix.ufl.element("DPC", cell, 1)
    else:
        extras = _solid_extras(problem)
        quadrature_degree = 6 if extras else 4
        component = _with_bubbles() if extras else basix.ufl.element("P", cell, 2)
        extra = basix.ufl.element("DG", cell, 1)
    displacement = basix.ufl.blocked_element(component, shape=(mesh.topology.dim,))
    element = basix.ufl.mixed_element([displacement, *[extra] * len(extras)])
    return Discretisation(fem.functionspace(mesh, element), extras, quadrature_degree)


def _bar_extras(problem: Problem) -> tuple[str, ...]:
    """A cross-section that may change its volume, or its shape, finds its own equilibrium."""
    materials = [region.material for region in problem.regions]
    compressible = any(not material.incompressible for material in materials)
    fibred = any(material.fibres for material in materials)
    return ("dilation",) * compressible + ("ovality",) * fibred


def _solid_extras(problem: Problem) -> tuple[str, ...]:
    materials = [region.material for region in problem.regions]
    if problem.mixed is False and any(material.incompressible for material in materials):
        raise InputError(
            "mesh.mixed: an incompressible material needs the mixed element. "
            "Remove this key, or give the material a bulk modulus K."
        )
    stiff = any(bulk > _LOCKING_RATIO * shear for shear, bulk in map(moduli, materials))
    if not (stiff if problem.mixed is None else problem.mixed):
        return ()
    # A coupled energy has no volumetric term to split off, so it gets a volume field as well.
    coupled = any(material.model.coupled for material in materials)
    return ("pressure", "volume") if coupled else ("pressure",)


@cache
def _with_bubbles() -> Any:
    """P2 with a bubble on each face and one in the cell (Crouzeix and Raviart, 1973).

    This is the smallest element that is stable with a discontinuous linear pressure. It has a
    node at the centre of each vertex, edge, face and cell.
    """
    cell = basix.CellType.tetrahedron
    entities, corners = basix.topology(cell), basix.geometry(cell)
    points, weights = basix.make_quadrature(cell, 8)
    barycentric = np.vstack([1 - points.sum(axis=1), points.T])
    products = np.array([barycentric[each].prod(axis=0) for kind in entities for each in kind])
    legendre = basix.tabulate_polynomials(basix.PolynomialType.legendre, cell, 4, points)
    return basix.ufl.custom_element(
        cell,
        reference_value_shape=(),
        wcoeffs=(products * weights) @ legendre.T,
        x=[[corners[each].mean(axis=0)[None] for each in kind] for kind in entities],
        M=[[np.ones((1, 1, 1, 1)) for _ in kind] for kind in entities],
        interpolation_nderivs=0,
        map_type=basix.MapType.identity,
        sobolev_space=basix.SobolevSpace.H1,
        discontinuous=False,
        embedded_subdegree=2,
        embedded_superdegree=4,
    )
