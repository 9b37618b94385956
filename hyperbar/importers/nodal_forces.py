"""Forces at a deck's nodes, as loads that do the same work in our element.

Our element has more nodes, so forces on only some of them would dent the surface. They become the
traction t on the deck's own facets for which ∫ Nₐ t dA is the force at each node a. What is not on
a facet is spread along edges in the same way, and the rest acts at points.
"""

from collections.abc import Iterator

import basix
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from hyperbar.errors import InputError
from hyperbar.importers.body import EDGES, FACETS, NODES, Body
from hyperbar.importers.facets import EDGES as CELL_EDGES
from hyperbar.importers.facets import by_element, middles, padded
from hyperbar.importers.model import Model, Table
from hyperbar.mesh import splitting
from hyperbar.mesh.contents import Numbers, Points, by_value
from hyperbar.mesh.rows import distinct, first_copies

_EVEN = 1e-4
"""Forces that were written to five digits still count as those of an even traction."""
_DEGREE = 6
"""Of the quadrature: two quadratic shape functions, and a curved area."""


def nodal_loads(
    model: Model, name: str, nodes: Numbers, forces: Points
) -> Iterator[tuple[Table, str, Points]]:
    """Each as the table of a boundary, its key, and that key's vector."""
    body = model.body
    left = np.zeros(len(body.points), bool)
    left[nodes], given = True, np.zeros((len(left), 3))
    np.add.at(given, nodes, forces)
    if len(facets := body.surface.covered(left)):
        on = body.named(FACETS, name, facets)
        yield _spread(model, on, body.surface.nodes[facets], given)
        left[body.surface.nodes_of(facets)] = False
    if left.any() and len(edges := _edges(body, left)):
        if body.dimension == 3:
            on = body.named(EDGES, name, edges[:, :2])
        elif (facets := body.surface.find(edges[:, :2])).min() >= 0:
            on = body.named(FACETS, name, facets)
        else:
            raise InputError(
                "it loads a line inside the body. Load the surface, or single corners."
            )
        yield _spread(model, on, edges, given * left[:, None])
        left[edges[edges >= 0]] = False
    points = np.flatnonzero(left)
    kinds, which = np.unique(given[points], axis=0, return_inverse=True)
    for number, chosen in by_value(which).items():
        if model.mesh.get("hypothesis") == "axisymmetric" and kinds[number, 0]:
            raise InputError("a radial force on a single node is not supported. Give a pressure.")
        on = body.named(NODES, name, points[chosen])
        yield {"on": on}, "force", len(chosen) * kinds[number]


def _edges(body: Body, marked: np.ndarray) -> Numbers:
    """Those whose ends are both marked, or whose middle is; laid out like facets."""
    found = []
    for block, rows, _ in body.by_block(body.cells):
        near, table = block.nodes[rows], CELL_EDGES[block.shape]
        near, columns = near[marked[near].any(axis=1)], middles(block, table)
        ends = near[:, table].reshape(-1, 2)
        between = near[:, columns].reshape(len(ends), min(1, len(columns)))
        is_loaded = marked[ends].all(axis=1) | marked[between].any(axis=1)
        found.append(np.hstack([padded(ends), padded(between)])[is_loaded & (distinct(ends) == 2)])
    edges = np.concatenate(found)
    return edges[first_copies(edges[:, :2])[1]] if len(edges) else edges


def _spread(model: Model, on: str, pieces: Numbers, forces: Points) -> tuple[Table, str, Points]:
    body, nodes = model.body, np.unique(pieces[pieces >= 0])
    mass, forces = _mass(model, pieces)[nodes][:, nodes], forces[nodes]
    shares, total = mass.sum(axis=1), forces.sum(axis=0)
    if abs(forces - np.outer(shares / shares.sum(), total)).max() <= _EVEN * abs(forces).max():
        is_radial = model.mesh.get("hypothesis") == "axisymmetric" and total[0]
        return (
            ({"on": on}, "traction", total / shares.sum())
            if is_radial
            else ({"on": on}, "force", total)
        )
    if _is_split(body) and (is_square := (pieces[:, 3] >= 0) & (pieces[:, 4] < 0)).any():
        halves = splitting.triangles(pieces[is_square, :4], splitting.heights(body.points))
        pieces = np.vstack([pieces[~is_square], padded(halves.reshape(-1, 3), 8)])
        mass = _mass(model, pieces)[nodes][:, nodes]
    density = spsolve(mass.tocsc(), forces).reshape(-1, 3)
    sizes = abs(density).max(axis=0)
    array = body.array(NODES, on, nodes, density / np.where(sizes, sizes, 1))
    return {"on": on, "distribution": array}, "traction", sizes


def _is_split(body: Body) -> bool:
    """Whether the mesh is cut into tetrahedra when it is read."""
    parts = [(block.shape, block.nodes[rows]) for block, rows, _ in body.by_block(body.cells)]
    return len({(shape, nodes.shape[1]) for shape, nodes in parts}) > 1 or any(
        shape.corners != 8 or np.any(distinct(nodes[:, :8]) < 8) for shape, nodes in parts
    )


def _mass(model: Model, pieces: Numbers) -> sparse.csr_array:
    """∫ Nₐ N_b over facets or edges."""
    points, is_ring = model.body.points, model.mesh.get("hypothesis") == "axisymmetric"
    matrix = sparse.csr_array((len(points), len(points)))
    for element, nodes in by_element(pieces):
        places, weights = basix.make_quadrature(element.cell, _DEGREE)
        basis, *slopes = element.tabulate(places)
        tangents = np.stack([each @ points[nodes] for each in slopes], axis=2)
        sizes = weights * np.sqrt(abs(np.linalg.det(tangents @ tangents.mT)))
        sizes *= (
            2 * np.pi * (basis @ points[nodes])[..., 0]
            if is_ring
            else model.mesh.get("thickness", 1)
        )
        blocks = basis.T @ (sizes[..., None] * basis)
        where = (each.ravel() for each in np.broadcast_arrays(nodes[..., None], nodes[:, None]))
        matrix += sparse.csr_array((blocks.ravel(), tuple(where)), matrix.shape)
    return matrix
