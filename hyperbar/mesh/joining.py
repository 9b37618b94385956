"""Joining parts whose nodes coincide: everywhere, or where the file ties two surfaces."""

from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from hyperbar.mesh import geometry, ordering, wording
from hyperbar.mesh.contents import FACETS, Contents, Numbers, Points, Tie
from hyperbar.mesh.rows import components, positions

_NEAR, _FAR = 0.01, 0.05
"""Shares of the shortest edge at a node: what always counts as one place, and what never does."""
_SIX_DIGITS = 1e-5


def coincident(points: Points, size: Points) -> Numbers:
    """Pairs of nodes at one place. `size` is the shortest edge at each, or infinite if unused."""
    used = np.flatnonzero(np.isfinite(size))
    x, size = points[used], size[used]
    reach = np.clip(_SIX_DIGITS * np.abs(x).max(initial=0), _NEAR * size, _FAR * size)
    tree = KDTree(x)
    gaps, _ = tree.query(x, [2], distance_upper_bound=reach.max(initial=0))
    crowded = np.flatnonzero(gaps[:, 0] <= reach)
    near = tree.query_ball_point(x[crowded], reach[crowded])
    first = crowded.repeat(np.fromiter(map(len, near), np.int64))
    second = np.fromiter(chain.from_iterable(near), np.int64)
    close = (first < second) & (np.linalg.norm(x[first] - x[second], axis=1) <= reach[second])
    return used[np.column_stack([first, second])[close]]


def merge(contents: Contents) -> None:
    pairs = coincident(contents.points, _sizes(contents))
    if count := _join(contents, pairs):
        contents.notes.append(
            f"merge joined {wording.counted(count, 'node')} to others at the same place."
        )
    else:
        contents.notes.append("merge found no nodes that coincide.")


def tie(contents: Contents) -> None:
    """Join the facets of each tie that lie node on node. Any others are left, and warned of."""
    if not contents.ties:
        return
    size, pairs = _sizes(contents), []
    for each in contents.ties:
        pairs.append(_tied(contents, each, size))
        if len(pairs[-1]):
            contents.notes.append(f"{each.place} is honoured where its surfaces' nodes match.")
        else:
            contents.warnings.append(
                f"{each.place} is skipped, because the nodes of its surfaces do not match, so no "
                f"force passes between them. Give both the same mesh, or {wording.MESH_AS_ONE}."
            )
    _join(contents, np.concatenate(pairs))


def _tied(contents: Contents, tie: Tie, size: Points) -> Numbers:
    first, second = (nodes[np.isfinite(size[nodes])] for nodes in (tie.first, tie.second))
    pairs = [np.empty((0, 2), np.int64)]
    if not len(first) * len(second):
        return pairs[0]
    gaps, nearest = KDTree(contents.points[second]).query(contents.points[first])
    close = gaps <= _FAR * np.minimum(size[first], size[second[nearest]])
    partner, is_second = np.full(len(size), -1), np.zeros(len(size), bool)
    partner[first[close]], is_second[second] = second[nearest[close]], True
    for width in (2, 3, 4):
        ours, theirs = (_facets(contents, width, marked) for marked in (partner >= 0, is_second))
        nodes = ours[positions(partner[ours], theirs) >= 0].ravel()
        pairs.append(np.column_stack([nodes, partner[nodes]]))
    return np.concatenate(pairs)


def _facets(contents: Contents, width: int, marked: np.ndarray) -> Numbers:
    """The cells' facets of `width` corners that are all marked."""
    found = [np.empty((0, width), np.int64)]
    for block in contents.cell_blocks:
        near = block.nodes[marked[block.nodes[:, : block.shape.corners]].any(axis=1)]
        found += [near[:, facet] for facet in FACETS[block.shape] if len(facet) == width]
    facets = np.concatenate(found)
    return facets[marked[facets].all(axis=1)]


def _sizes(contents: Contents) -> Points:
    size = np.full(len(contents.points), np.inf)
    for block in contents.cell_blocks:
        corners = block.nodes[:, ordering.CORNERS[block.shape]]
        shortest = geometry.shortest_edges(ordering.edges(block.shape), contents.points, corners)
        np.minimum.at(size, block.nodes.ravel(), shortest.repeat(block.nodes.shape[1]))
    return size


def _join(contents: Contents, pairs: Numbers) -> int:
    """Put the first of each cluster of nodes in place of the others, and count those."""
    place = components(pairs, len(contents.points))
    first = np.unique(place, return_index=True)[1]
    for block in contents.blocks:
        block.nodes = first[place[block.nodes]]
    for name, values in contents.vectors.items():
        a, b = values[pairs.T]
        crossing = np.linalg.norm(np.cross(a, b), axis=1)
        if np.any(crossing > 0.02 * np.abs(np.sum(a * b, axis=1))):
            contents.vector_doubts[name] = (
                "differs between nodes that were joined, and only one side's direction is kept "
                "there. Save it as cell data."
            )
    return len(place) - len(first)
