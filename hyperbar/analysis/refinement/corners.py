"""Where linear elasticity says that the stress has no limit, after Williams (1952).

Whether a wedge is singular depends on its angle, and on how each of its two faces is held.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.problem import Boundary
from hyperbar.fem.results.stresses import region_numbers
from hyperbar.mesh.hinges import Hinges, hinges_of
from hyperbar.mesh.whole import WholeCells

_FREE, _SLIDING, _CLAMPED, _BONDED = range(4)
"""A bonded face has another material behind it."""
_WIDEST = np.array(
    [
        [200, 100, 50, 50],
        [100, 100, 100, 100],
        [50, 100, 200, 50],
        [50, 100, 50, 200],
    ]
)
"""By the kinds of the two faces: the angle above which a wedge is singular, in degrees. Each is a
little above the theory's, since curved cells meet with slight kinks."""
_SMOOTH = 20.0
"""In degrees. Curved cells on one smooth face meet with kinks of less."""
_SLIGHT = 0.1
"""Of a traction. Those kinks alone make a mismatch of some per cent."""
_SLIDES = 3
"""Its place beside the three axes that a support may hold."""


def singular_cells(model: DiscreteModel, whole: WholeCells) -> NDArray[np.bool_]:
    """Those that touch such an edge or corner, under the present supports. Collective."""
    if whole.dimension == 1:
        return np.zeros(len(whole), bool)
    holds, pinned = map(
        whole.gathered, _supports(model, whole.facets.shape[1], whole.vertices.shape[1])
    )
    tractions = whole.gathered(_tractions(model, whole.facets.shape[1]))
    materials = _materials(model)[whole.gathered(region_numbers(model))]
    outside, found = whole.surface(np.ones(len(whole), bool)), [whole.vertices[pinned]]
    for material in np.unique(materials):
        cells, sides = np.nonzero(whole.surface(materials == material))
        hinges = hinges_of(whole, cells, sides)
        held = holds[cells, sides][hinges.facets]
        along = held[..., : whole.dimension] & (abs(hinges.normals) < np.cos(np.radians(_SMOOTH)))
        kinds = np.select(
            [~outside[cells, sides][hinges.facets], along.any(axis=2), held.any(axis=2)],
            [_BONDED, _CLAMPED, _SLIDING],
            _FREE,
        )
        is_smooth = (kinds[:, 0] == kinds[:, 1]) & (abs(hinges.angles - 180) < _SMOOTH)
        is_singular = (hinges.angles > _WIDEST[*kinds.T]) & ~is_smooth
        is_free = (kinds == _FREE).all(axis=1)
        is_singular |= is_free & _clash(hinges, tractions[cells, sides][hinges.facets])
        found.append(hinges.vertices[is_singular].ravel())
    return whole.around(np.concatenate([*found, _at_rims(model, whole)]))


def _clash(hinges: Hinges, tractions: NDArray) -> NDArray[np.bool_]:
    """Where no one stress gives the tractions on both faces, as at the edge of a sheared end."""
    (first, second), normals = tractions.swapaxes(0, 1), hinges.normals
    gaps = np.where(
        abs(hinges.angles - 180) < _SMOOTH,
        np.linalg.norm(first - second, axis=1),
        abs(np.vecdot(first, normals[:, 1]) - np.vecdot(second, normals[:, 0])),
    )
    return gaps > _SLIGHT * np.linalg.norm(tractions, axis=2).max(axis=1)


def _tractions(model: DiscreteModel, sides: int) -> NDArray:
    """The uniform ones, by cell, side and axis."""
    problem, top = model.conditions.problem, model.layout.dimension
    found = np.zeros((len(model.layout.cells), sides, top))
    for boundary in (each for each in problem.boundaries if each.name not in problem.released):
        patch = model.patches[boundary.name]
        loads = (
            (boundary.traction, 1.0),
            (boundary.true_traction, 1.0),
            (boundary.force, patch.area),
        )
        for load, area in loads:
            if load is not None and not callable(load) and area:
                found[*patch.faces.pairs.T] += np.divide(load, area)[:top]
    return found


def _at_rims(model: DiscreteModel, whole: WholeCells) -> NDArray[np.int64]:
    """The vertices where a tie ends. Its two sides share none, so no hinge shows the wedge."""
    if not (rims := [rim for term in model.terms if (rim := term.rim()) is not None]):
        return np.empty(0, np.int64)
    return np.flatnonzero(KDTree(np.vstack(rims)).query(whole.points)[0] < 1e-9 * model.length)


def _supports(model: DiscreteModel, sides: int, corners: int) -> tuple[NDArray, NDArray]:
    """How each side of each cell is held; and which corners lie on a named edge or point."""
    problem, count = model.conditions.problem, len(model.layout.cells)
    holds, pinned = np.zeros((count, sides, 4), bool), np.zeros((count, corners), bool)
    for boundary in (each for each in problem.boundaries if each.name not in problem.released):
        patch = model.patches[boundary.name]
        for way in _held(boundary):
            holds[*patch.faces.pairs.T, way] = True
        if patch.is_thin:
            pinned |= np.isin(model.nodes.by_cell[:, :corners, 0], patch.dofs)
    return holds, pinned


def _held(boundary: Boundary) -> list[int]:
    if boundary.rigid or boundary.rotation:
        return [0, 1, 2]
    return [*boundary.displacement, *[_SLIDES] * bool(boundary.slide)]


def _materials(model: DiscreteModel) -> NDArray[np.int64]:
    """For each region: the first one that differs from it only in its name and place."""
    given = {each.name: replace(each, name="", on=None) for each in model.problem.regions}
    alike = [given[region.name] for region in model.regions]
    return np.array([alike.index(each) for each in alike])
