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
from hyperbar.importers.facets import middles, padded
from hyperbar.importers.model import Model, Table
from hyperbar.mesh import splitting
from hyperbar.mesh.contents import Numbers, Points, by_value
from hyperbar.mesh.rows import distinct, first_copies

_EVEN = 1e-4
"""Forces that were written to five digits still count as those of an even traction."""
_CELLS = {
    2: (basix.CellType.interval, [0, 1, 4]),
    3: (basix.CellType.triangle, [0, 1, 2, 5, 6, 4]),
    4: (basix.CellType.quadrilateral, [0, 1, 3, 2, 4, 7, 5, 6]),
}
"""By the number of corners, with the columns of `Facets.nodes` in Basix's order."""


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
        near, edges = (
            block.nodes[rows][marked[block.nodes[rows]].any(axis=1)],
            CELL_EDGES[block.shape],
        )
        ends = near[:, edges].reshape(-1, 2)
        between = near[:, middles(block, edges)].reshape(
            len(ends), min(1, len(middles(block, edges)))
        )
        is_loaded = (marked[ends].all(axis=1) | marked[between].any(axis=1)) & (distinct(ends) == 2)
        found.append(np.hstack([padded(ends), padded(between)])[is_loaded])
    edges = np.concatenate(found)
    if body.dimension == 2 and (outside := body.surface.find(edges[:, :2]) >= 0).any():
        edges = edges[outside | ~np.isin(edges[:, :2], edges[outside, :2]).all(axis=1)]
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
    for kind, rows in by_value(np.sum(pieces >= 0, axis=1) + 10 * (pieces[:, 4] >= 0)).items():
        is_curved, count = divmod(kind, 10)
        cell, order = _CELLS[(count + 1) // 2 if is_curved else count]
        family = basix.ElementFamily.serendipity if count == 8 else basix.ElementFamily.P
        variants = basix.LagrangeVariant.equispaced, basix.DPCVariant.simplex_equispaced
        element = basix.create_element(family, cell, 1 + is_curved, *variants[: 1 + (count == 8)])
        places, weights = basix.make_quadrature(cell, 6)
        # Basix's serendipity element has means for unknowns, so make it nodal.
        at = basix.create_element(basix.ElementFamily.P, cell, 2, variants[0]).points[:count]
        nodal = np.linalg.inv(element.tabulate(0, at)[0, :, :, 0])
        basis, *slopes = element.tabulate(1, places)[..., 0] @ nodal
        nodes = pieces[rows][:, order[:count]]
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
