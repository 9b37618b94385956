"""Which fields are unknown, and their finite elements."""

import os
from dataclasses import dataclass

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
        tet = os.environ.get("TET", "p2b")
        quadrature_degree = int(os.environ.get("QD", 5)) if extras else 2
        component = basix.ufl.element("P", cell, 2)
        extra = basix.ufl.element("DG", cell, 0 if tet == "p0" else 1)
        if tet == "th":
            extra = basix.ufl.element("P", cell, 1)
        if tet == "p2b" and extras:
            component = basix.ufl.enriched_element(
                [component, basix.ufl.element("Bubble", cell, 4)]
            )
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
