"""The terms of the weak form.

Each is compiled by itself and keeps all its numbers in one constant. Its compiled code then
depends only on the element and the energy, never on values, regions or the other terms.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray
from ufl.core.expr import Expr

from hyperbar.fem.elements import Discretisation


@dataclass(frozen=True)
class Term:
    measure: str
    """"dx" or "ds"."""
    entities: NDArray[np.int32]
    """Cells, or flattened pairs of a cell and its facet."""
    residual: Expr
    tangent: Expr | None


def integrate(layout: Discretisation, parts: Sequence[tuple[Term, Expr]]) -> ufl.Form:
    """The sum of integrands, each over the entities of its term."""
    domains: dict[str, list[tuple[int, NDArray[np.int32]]]] = {"dx": [], "ds": []}
    for number, (term, _) in enumerate(parts):
        domains[term.measure].append((number, term.entities))
    metadata = {"quadrature_degree": layout.quadrature_degree}
    return sum(
        integrand
        * ufl.Measure(term.measure, layout.space.mesh, number, metadata, domains[term.measure])
        for number, (term, integrand) in enumerate(parts)
    )


def facet_entities(layout: Discretisation, facets: NDArray[np.int32]) -> NDArray[np.int32]:
    topology = layout.space.mesh.topology
    topology.create_connectivity(topology.dim - 1, topology.dim)
    topology.create_connectivity(topology.dim, topology.dim - 1)
    return fem.compute_integration_domains(fem.IntegralType.exterior_facet, topology, facets)
