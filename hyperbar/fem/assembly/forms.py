"""Weak forms in UFL, and their assembly by DOLFINx.

Each integrand is compiled by itself and keeps its numbers in constants. Its compiled code then
depends only on the element, never on values, regions or the other terms.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from hyperbar.fem.compiling.cache import compile_form
from hyperbar.fem.spaces.layout import Array, Indices, Layout


@dataclass(frozen=True)
class Integral:
    measure: str
    """"dx" or "ds"."""
    entities: Indices
    """Cells, or flattened pairs of a cell and its facet."""
    integrand: Expr
    """For each unit of the body's own volume or area."""


def integrate(layout: Layout, integrals: Sequence[Integral]) -> ufl.Form:
    domains: dict[str, list[tuple[int, Indices]]] = {"dx": [], "ds": []}
    for number, each in enumerate(integrals):
        domains[each.measure].append((number, each.entities))
    metadata = {"quadrature_degree": layout.elements.quadrature_degree}
    weight = layout.hypothesis.measure(ufl.SpatialCoordinate(layout.mesh), layout.thickness)
    return sum(
        weight
        * each.integrand
        * ufl.Measure(each.measure, layout.mesh, number, metadata, domains[each.measure])
        for number, each in enumerate(integrals)
    )


def compiled(layout: Layout, integral: Integral) -> fem.Form:
    """Collective."""
    return compile_form(integrate(layout, [integral]))


def nodal_forces(layout: Layout, form: fem.Form) -> Array:
    """This rank's part of a linear form, as a local array."""
    forces = np.zeros(layout.size)
    fem.assemble_vector(forces[: layout.field_size], form)
    return forces


def work(layout: Layout, force: Expr) -> Expr:
    """The virtual work of a force density."""
    test = ufl.TestFunction(layout.space)
    return sum(force[axis] * test[axis] for axis in range(layout.dimension))
