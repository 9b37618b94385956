"""What a mesh holds, in the terms that a case file uses."""

from dataclasses import dataclass

import numpy as np
from dolfinx.mesh import entities_to_geometry

from hyperbar.errors import InputError
from hyperbar.mesh.domain import Domain
from hyperbar.mesh.entities import Part, nodes_of
from hyperbar.mesh.geometry import gauss_rule, jacobians
from hyperbar.mesh.groups import Group, Kind
from hyperbar.mesh.ordering import lagrange
from hyperbar.mesh.rows import components

_SIMPLICES = ("triangle", "tetrahedron")


@dataclass(frozen=True)
class Entry:
    name: str | None
    number: int | None
    kind: str
    """cells, facets, edges or points."""
    count: int = 0
    measure: float | None = None
    """Volume, area or length."""
    bounds: list[list[float]] | None = None
    fault: str | None = None


@dataclass(frozen=True)
class Survey:
    cell_type: str
    order: int
    cells: int
    vertices: int
    bodies: int
    """Pieces that share no node."""
    volume: float
    """In 2D, the area."""
    bounds: list[list[float]]
    regions: list[Entry]
    boundaries: list[Entry]
    dimension: int
    hypothesis: str | None
    vectors: list[str]
    warnings: list[str]
    notes: list[str]


def survey(domain: Domain) -> Survey:
    """Describe a mesh that lies on one rank."""
    mesh, top = domain.mesh, domain.dimension
    regions = [group for group in domain.groups if group.kind == top]
    boundaries: dict[str, Group] = {}
    for group in domain.groups:  # a name or number stands once, for its highest dimension
        if group.kind < top:
            boundaries.setdefault(group.label, group)
    taken = {group.label.casefold() for group in boundaries.values()}
    built_in = [Group(Kind(top - 1), name) for name in (*domain.sides, "all") if name not in taken]
    cells = np.arange(mesh.topology.index_map(top).size_local, dtype=np.int32)
    corners = nodes_of(mesh, top, corners=True)
    bodies = components(corners, len(mesh.geometry.x))[corners[:, 0]]
    # That a round side has no facets is worth a warning only once a case uses it.
    doubts = {group.label: group.doubt for group in domain.groups}
    doubts |= {side: domain.unevenness(side) for side in domain.sides if side not in taken}
    warnings = domain.warnings + [f"'{name}' {doubt}" for name, doubt in doubts.items() if doubt]
    return Survey(
        cell_type=mesh.topology.cell_name(),
        order=mesh.geometry.cmaps[0].degree,
        cells=len(cells),
        vertices=mesh.topology.index_map(0).size_local,
        bodies=len(np.unique(bodies)),
        volume=_measure(domain, (top, cells)),
        bounds=domain.bounds.tolist(),
        regions=[_entry(domain, group) for group in regions],
        boundaries=[_entry(domain, group) for group in [*boundaries.values(), *built_in]],
        dimension=top,
        hypothesis=domain.hypothesis_hint,
        vectors=domain.vector_names,
        warnings=warnings,
        notes=domain.notes,
    )


def _entry(domain: Domain, group: Group) -> Entry:
    top = domain.dimension
    try:
        if group.kind == top:
            part = top, domain.region(group.label)
        else:
            part = domain.boundary(group.label)
    except InputError as error:
        return Entry(group.name, group.number, group.kind.noun(top), fault=str(error))
    dim, entities = part
    x = domain.mesh.geometry.x[nodes_of(domain.mesh, dim, entities, corners=False).ravel(), :top]
    bounds = [x.min(axis=0).tolist(), x.max(axis=0).tolist()]
    measure = _measure(domain, part) if dim else None
    return Entry(group.name, group.number, Kind(dim).noun(top), len(entities), measure, bounds)


def _measure(domain: Domain, part: Part) -> float:
    mesh, (dim, entities) = domain.mesh, part
    cell = mesh.topology.cell_name()
    name = ("interval", "triangle" if cell in _SIMPLICES else "quadrilateral", cell)[dim - 1]
    element = lagrange(name, mesh.geometry.cmaps[0].degree)
    total = 0.0
    nodes = entities_to_geometry(mesh, dim, entities)
    places, weights = gauss_rule(element)
    for slopes in jacobians(element, mesh.geometry.x, nodes, places):
        total += np.sum(np.sqrt(np.abs(np.linalg.det(slopes @ slopes.mT))) @ weights)
    return float(total)
