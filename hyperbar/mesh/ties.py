"""Surfaces that a file bonds: joined where they lie node on node, or else left to a constraint."""

from dataclasses import dataclass, replace

import numpy as np
import scipy  # it loads `spatial` on first use, which most small cases never make
from numpy.typing import NDArray

from hyperbar.mesh import geometry, joining, splitting, wording
from hyperbar.mesh.cells import Cells
from hyperbar.mesh.contents import FACETS, NODE, Block, Contents, Numbers, Points, Tie
from hyperbar.mesh.rows import classes, distinct, positions, unrepeated
from hyperbar.mesh.selectors import Facets, Selector

_ROUND_OFF = 1e-6
"""The least tolerance, over the largest coordinate. Files give zero for surfaces that touch."""
_CANDIDATES = 8


@dataclass(frozen=True)
class SurfaceTie:
    """Two surfaces that the file bonds, and that do not lie node on node."""

    place: str
    """The card and its surfaces, for messages."""
    first: Selector
    """The secondary facets that may be tied."""
    second: Selector
    """The main facets."""
    tolerance: float | None
    """The widest gap that is tied. None for the default."""

    def scaled(self, scale: float) -> "SurfaceTie":
        return replace(self, tolerance=self.tolerance and scale * self.tolerance)


@dataclass(frozen=True)
class OpenTie:
    """A `SurfaceTie` while the mesh is read. Its surfaces are rows of corners."""

    place: str
    first: Numbers
    second: Numbers
    tolerance: float | None

    def on(self, cells: Cells, height: Numbers | None) -> "OpenTie":
        """With just the free facets of the final cells, which were split by `height`."""
        free = cells.facets[cells.free_facets().ravel()]

        def kept(rows: Numbers) -> Numbers:
            if height is not None and rows.shape[1] == 4:
                rows = splitting.triangles(rows, height).reshape(-1, 3)
            return free[positions(free, rows[:, : free.shape[1]]) >= 0]

        return replace(self, first=kept(self.first), second=kept(self.second))

    def renumbered(self, numbers: Numbers) -> "OpenTie":
        return replace(self, first=numbers[self.first], second=numbers[self.second])

    def selected(self) -> SurfaceTie:
        first = Facets(f"the secondary surface of {self.place}", self.first)
        second = Facets(f"the main surface of {self.place}", self.second)
        return SurfaceTie(self.place, first, second, self.tolerance)


def join_matching(contents: Contents) -> list[OpenTie]:
    """Merge the nodes of each tie that matches all over, and return the other ties."""
    if not contents.ties:
        return []
    size, left = joining.sizes(contents), []
    pairs = [np.empty((0, 2), np.int64)]
    for tie in contents.ties:
        if not (found := _surfaces(contents, tie)):
            continue
        if len(matched := _matched(contents.points, size, found, tie.closes_gaps)):
            pairs.append(matched)
            contents.notes.append(f"{tie.place} is honoured by joining its surfaces' nodes.")
            continue
        left.append(found)
        if tie.closes_gaps and (gap := _wide_gap(contents.points, size, found)):
            contents.warnings.append(
                f"{tie.place}: ADJUST is not honoured, so the surfaces are tied as they stand, up "
                f"to {gap:.3g} apart. Move them together, or set ADJUST=NO."
            )
    numbers = joining.join(contents, np.concatenate(pairs))
    return [each.renumbered(numbers) for each in left]


def _surfaces(contents: Contents, tie: Tie) -> OpenTie | None:
    """None if there is nothing to tie."""
    first, second = (_facets(contents, blocks) for blocks in (tie.first, tie.second))
    if tie.nodes is not None:
        is_allowed = np.isin(first, tie.nodes)
        wanted, first = first[is_allowed], first[is_allowed.all(axis=1)]
        if len(first) and len(lone := np.setdiff1d(wanted, first)):
            contents.warnings.append(
                f"{tie.place} leaves {wording.counted(len(lone), 'node')} of its node set loose, "
                f"as near {wording.middle(contents.points[lone[:1]])}, because only whole faces "
                "are tied. Put all the corners of a face in the set."
            )
    if not len(first) * len(second):
        which = "node set" if len(second) and tie.nodes is not None else "surfaces"
        contents.warnings.append(
            f"{tie.place} is skipped, because only whole faces of solid cells are tied, so no "
            f"force passes there. Put such faces in its {which}."
        )
        return None
    first, second = _free(first), _free(second)
    if not len(first) * len(second):  # the cells share these facets already
        return None
    least = _ROUND_OFF * float(np.abs(contents.points[first]).max())
    tolerance = None if tie.tolerance is None else max(tie.tolerance, least)
    return OpenTie(tie.place, first, second, tolerance)


def _facets(contents: Contents, surface: list[Block]) -> Numbers:
    """The cells' facets that a surface lists or spans, twice if two cells share them."""
    marked = np.zeros(len(contents.points), bool)
    for block in surface:
        marked[block.nodes] = True
    found = []
    for block in contents.cell_blocks:
        near = block.nodes[marked[block.nodes[:, : block.shape.corners]].any(axis=1)]
        found += [_padded(near[:, facet]) for facet in FACETS[block.shape]]
    rows, dimension = np.concatenate(found), contents.cell_blocks[0].shape.kind
    rows = rows[marked[rows].all(axis=1) & (distinct(rows) >= dimension)]
    if any(block.shape is NODE for block in surface):
        return rows
    faces = (block for block in surface if block.shape.kind == dimension - 1)
    listed = [_padded(block.nodes[:, : block.shape.corners]) for block in faces]
    return rows[positions(unrepeated(rows), unrepeated(np.concatenate([rows[:0], *listed]))) >= 0]


def _padded(rows: Numbers) -> Numbers:
    """Triangles become collapsed quadrilaterals, so that one array holds both."""
    return rows[:, [0, 1, 2, 2]] if rows.shape[1] == 3 else rows


def _free(rows: Numbers) -> Numbers:
    numbers = classes(unrepeated(rows))
    return rows[np.bincount(numbers)[numbers] == 1]


def _matched(points: Points, size: Points, tie: OpenTie, closes_gaps: bool) -> Numbers:
    """Each secondary corner with its partner; or nothing, unless every facet has a twin."""
    (first, where), second = np.unique(tie.first, return_inverse=True), np.unique(tie.second)
    gaps, nearest = scipy.spatial.KDTree(points[second]).query(points[first])
    partner = second[nearest]
    # Merging moves nodes, so however wide the tolerance, it must not distort their cells.
    reach = (joining.FAR if closes_gaps else joining.NEAR) * np.minimum(size[first], size[partner])
    is_close = np.all(gaps <= np.minimum(reach, tie.tolerance or np.inf))
    if is_close and np.all(positions(unrepeated(partner[where]), unrepeated(tie.second)) >= 0):
        return np.column_stack([first, partner])
    return np.empty((0, 2), np.int64)


def _wide_gap(points: Points, size: Points, tie: OpenTie) -> float:
    """The widest gap that is tied and that the default tolerance would not allow, or zero."""
    if tie.tolerance is None:
        return 0.0
    x, corners = points[np.unique(tie.first)], points[tie.second]
    centres = corners.mean(axis=1)
    if corners.shape[1] == 2:
        normals = np.pad(geometry.normals(corners[..., :2]), [(0, 0), (0, 1)])
    else:
        normals = geometry.normals(corners[:, [0, 1, 3, 2]])
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), np.finfo(float).tiny)
    near = scipy.spatial.KDTree(centres).query(x, np.arange(min(_CANDIDATES, len(centres))) + 1)[1]
    offsets = x[:, None] - centres[near]
    heights = np.abs(np.sum(offsets * normals[near], axis=2))
    radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    is_over: NDArray[np.bool_] = np.sum(offsets**2, axis=2) - heights**2 <= 1.01 * radii[near] ** 2
    gaps = heights.min(axis=1, where=is_over, initial=np.inf)
    is_wide = gaps > joining.FAR * size[tie.second[near[:, 0]]].max(axis=1)
    return float(gaps[is_wide & np.isfinite(gaps) & (gaps <= tie.tolerance)].max(initial=0))
