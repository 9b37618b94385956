"""Body force, traction and follower pressure as terms of the weak form."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray
from ufl.core.expr import Expr

from hyperbar.errors import InputError, located
from hyperbar.fem.elements import Discretisation
from hyperbar.fem.problem import Boundary, Load, Problem
from hyperbar.fem.regions import MaterialRegion
from hyperbar.fem.terms import Term, facet_entities


@dataclass(frozen=True)
class AppliedLoad:
    boundary: str | None
    term: Term
    constant: fem.Constant
    full_value: NDArray[np.float64]

    def scale(self, factor: float) -> None:
        self.constant.value[...] = factor * self.full_value


def applied_loads(
    problem: Problem,
    state: fem.Function,
    layout: Discretisation,
    regions: Sequence[MaterialRegion],
) -> list[AppliedLoad]:
    loads = []
    if problem.body_force is not None:
        loads.append(dead_load(None, layout, "dx", layout.cells(), problem.body_force))
    for boundary in (each for each in problem.boundaries if each.is_loaded):
        with located(f"boundary '{boundary.name}'"):
            entities = facet_entities(layout, _loaded_facets(problem, boundary))
        if boundary.traction is not None:
            loads.append(dead_load(boundary.name, layout, "ds", entities, boundary.traction))
        if boundary.pressure is not None:
            loads += _follower_loads(boundary, entities.reshape(-1, 2), state, regions)
    return loads


def dead_load(
    name: str | None, layout: Discretisation, measure: str, entities: NDArray[np.int32], load: Load
) -> AppliedLoad:
    domain = layout.space.mesh
    value = np.array(1.0 if callable(load) else load, dtype=float)
    constant = fem.Constant(domain, value.copy())
    force = constant * load(ufl.SpatialCoordinate(domain)) if callable(load) else constant
    return AppliedLoad(name, Term(measure, entities, -_work(force, layout), None), constant, value)


def exterior_facets(problem: Problem, boundary: Boundary) -> tuple[NDArray[np.int32], int]:
    """The boundary's facets on the surface of the body, and how many more it has inside."""
    topology, comm = problem.domain.mesh.topology, problem.domain.mesh.comm
    dimension, entities = problem.domain.boundary(boundary.on)
    if dimension != topology.dim - 1:
        return entities[:0], 0
    outside = np.intersect1d(entities, problem.domain.exterior).astype(np.int32)
    owned = int(np.sum(entities < topology.index_map(dimension).size_local))
    return outside, comm.allreduce(owned - len(outside))


def _loaded_facets(problem: Problem, boundary: Boundary) -> NDArray[np.int32]:
    facets, inside = exterior_facets(problem, boundary)
    if inside or not problem.domain.mesh.comm.allreduce(len(facets)):
        raise InputError(
            "a traction or a pressure needs faces on the surface of the body, and this set has "
            f"{'faces inside it' if inside else 'only edges or points'}. Choose a surface."
        )
    return facets


def _follower_loads(
    boundary: Boundary,
    facets: NDArray[np.int32],
    state: fem.Function,
    regions: Sequence[MaterialRegion],
) -> list[AppliedLoad]:
    """One for each region, since the bar's cross-section depends on the material."""
    loads = []
    for region in regions:
        layout, value = region.layout, np.array(boundary.pressure, dtype=float)
        constant = fem.Constant(layout.space.mesh, value.copy())
        residual = follower_work(
            constant, region.fields.deformation_gradient(region.material), layout
        )
        tangent = ufl.derivative(residual, state, ufl.TrialFunction(layout.space))
        entities = facets[np.isin(facets[:, 0], region.term.entities)].ravel()
        loads.append(
            AppliedLoad(boundary.name, Term("ds", entities, residual, tangent), constant, value)
        )
    return loads


def follower_work(pressure: Expr, F: Expr, layout: Discretisation) -> Expr:
    normal = ufl.FacetNormal(layout.space.mesh)
    padded = ufl.as_vector([normal[axis] if axis < layout.dimension else 0 for axis in range(3)])
    return _work(pressure * ufl.cofac(F) * padded, layout)


def _work(force: Expr, layout: Discretisation) -> Expr:
    test = ufl.TestFunction(layout.space)
    return sum(force[axis] * test[axis] for axis in range(layout.dimension))
