"""Joining parts whose nodes coincide."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from hyperbar.mesh.contents import FACETS, Contents, top_kind


def merge(contents: Contents) -> None:
    """Make one node of all that lie at one place."""
    points, top = contents.points, top_kind(contents.blocks)
    shortest = min(
        np.linalg.norm(points[block.nodes[:, a]] - points[block.nodes[:, b]], axis=1).min()
        for block in contents.blocks
        if block.shape.kind is top and len(block.nodes)
        for a, b, *_ in FACETS[block.shape]
    )
    reach = min(1e-5 * np.linalg.norm(np.ptp(points, axis=0)), 0.05 * shortest)
    pairs = KDTree(points).query_pairs(reach, output_type="ndarray")
    graph = coo_array((np.ones(len(pairs), bool), pairs.T), shape=(len(points),) * 2)
    place = connected_components(graph, directed=False)[1]
    first = np.unique(place, return_index=True)[1]
    for block in contents.blocks:
        block.nodes = first[place[block.nodes]]
