"""The shape of a tool, from the elements or the triangles of a rigid body."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from hyperbar.errors import InputError
from hyperbar.importers.body import Body, unique
from hyperbar.importers.directions import unit
from hyperbar.importers.findings import Dependent
from hyperbar.importers.model import Model, RigidBody, Table
from hyperbar.importers.pieces import area_vectors, offsets, pieces_of, volumes
from hyperbar.mesh.closed_surface import closed_surface
from hyperbar.mesh.contents import Numbers, Points, by_value
from hyperbar.mesh.rows import classes, components, distinct

_OVER = 0.99
"""The cosine with a shell's normal from which a point lies over it, and not beside it."""
_ROUND_OFF = 1e-11
"""Of the coordinates: two facets work out a point of their common edge apart."""
_SAME_PLACE = 1e-5
"""As a share of the body's size: coordinates may have six digits."""
_MARGIN = 0.1
"""As a share of a tool's size: how far it is drawn on, and the most that a shell is thickened."""


def shape_table(model: Model, rigid: RigidBody, touched: Numbers) -> Table:
    """`touched` are facets of the body, which tell the front of a shell from its back."""
    if isinstance(rigid.shape, dict):
        return rigid.shape
    if rigid.shape is None and not len(rigid.elements):  # its analytical surface was refused
        raise Dependent
    body = model.body
    near = body.centres_of(body.surface.elements[touched])
    if rigid.shape is not None:
        points, triangles = _joined(rigid.shape)
    elif body.dimension == 2:
        return {"profile": {"points": _outline(_pieces(body, rigid), near)}}
    else:
        points, triangles = _joined(_pieces(body, rigid))
        triangles = _facing(points, triangles, near)
    margin = _MARGIN * np.linalg.norm(np.ptp(points[triangles.ravel()], axis=0))
    for axis, level, sense in _mirrors(model, points[triangles.ravel()]):
        on_plane = abs(points[:, axis] - level) <= _SAME_PLACE * np.ptp(body.points, axis=0).max()
        points, triangles = _drawn_on(points, triangles, on_plane, sense * margin * np.eye(3)[axis])
    corners = _thickened(points, triangles, margin) if len(_rim(triangles)) else points[triangles]
    closed_surface(corners)
    plain = "".join(each if each.isascii() and each.isalnum() else "_" for each in rigid.drive.name)
    name = unique(plain[:40], {each.casefold().removesuffix(".stl") for each in model.surfaces})
    model.surfaces[f"{name}.stl"] = corners
    return {"surface": {"file": f"{name}.stl"}}


def _pieces(body: Body, rigid: RigidBody) -> Points:
    return pieces_of(body.points, body.surface_of(rigid.elements), body.dimension)


def _joined(corners: Points) -> tuple[Points, Numbers]:
    """Corners that only round-off keeps apart become one point."""
    x = corners.reshape(-1, 3)
    pairs = KDTree(x).query_pairs(_ROUND_OFF * abs(x).max(), output_type="ndarray")
    numbers = components(pairs, len(x)).astype(np.int64)
    rows = numbers.reshape(len(corners), -1)
    if not len(rows := rows[distinct(rows) == np.shape(rows)[-1]]):
        raise InputError("its surface has no area. Check the places of its nodes.")
    return x[np.unique(numbers, return_index=True)[1]], rows


def _rim(triangles: Numbers) -> Numbers:
    """The edges that only one triangle has, as it runs along them."""
    edges = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    numbers = classes(edges)
    return edges[np.bincount(numbers)[numbers] == 1]


def _band(rim: Numbers, offset: int) -> Numbers:
    """The triangles from a rim to its copy, whose nodes are that much further on."""
    a, b = rim.T
    return np.vstack([np.c_[b, a, a + offset], np.c_[b, a + offset, b + offset]])


def _faces(pieces: Points, near: Points) -> bool:
    """Whether a shell faces the points `near`. Those that lie over it decide, if there are any."""
    away, nearest = offsets(near, pieces)
    cosines = np.sum(unit(away) * unit(area_vectors(pieces[nearest])), axis=1)
    over = cosines[abs(cosines) > _OVER]
    if len(over) and over.min() < 0 < over.max():
        raise InputError(
            "the part lies on both sides of its rigid shell, which can have only one. Mesh the "
            "rigid body as a solid, or leave the faces behind it out of the contact."
        )
    closeness = 1 / np.maximum(np.sum(away**2, axis=1), _ROUND_OFF * np.ptp(pieces) ** 2)
    return bool((over.sum() if len(over) else cosines @ closeness) > 0)


def _facing(points: Points, triangles: Numbers, near: Points) -> Numbers:
    """Each closed piece outward, and each open one towards the part."""
    labels, is_open = components(triangles, len(points)), np.zeros(len(points), bool)
    is_open[labels[_rim(triangles)[:, 0]]] = True
    turned = triangles.copy()
    for label, rows in by_value(labels[triangles[:, 0]]).items():
        corners, is_shell = points[triangles[rows]], is_open[label]
        # A closed piece that faces inward may be a solid's cavity, if there are others.
        is_alone = len(rows) == len(triangles)
        if not (_faces(corners, near) if is_shell else volumes(corners).sum() > 0 or not is_alone):
            turned[rows] = triangles[rows, ::-1]
    return turned


def _mirrors(model: Model, tool: Points) -> Iterator[tuple[int, float, int]]:
    """The planes of symmetry at which both the body and the tool end, with the way out."""
    body, x = model.body, model.body.points[model.body.has_node]
    near = _SAME_PLACE * np.ptp(body.points, axis=0).max()
    for axis, sense in product(range(3), (-1, 1)):
        level = sense * (sense * x[:, axis]).max()
        is_loose = body.has_node & (abs(body.points[:, axis] - level) <= near)
        for support in model.supports:
            courses = support.courses.get(("displacement", axis), [None])
            if all(each and not each.values.any() for each in courses):
                is_loose[support.nodes] = False
        for rigid in model.rigid_bodies:
            is_loose[rigid.drive.nodes] = False
        if not is_loose.any() and abs((sense * tool[:, axis]).max() - sense * level) <= near:
            yield axis, level, sense


def _drawn_on(
    points: Points, triangles: Numbers, on_plane: np.ndarray, shift: Points
) -> tuple[Points, Numbers]:
    """A cut through a tool is no edge of it, so the tool must go on beyond the body."""
    is_cut = on_plane[triangles].all(axis=1)
    if is_cut.all():
        return points, triangles
    rim = _rim(triangles[~is_cut])
    band = _band(rim[on_plane[rim].all(axis=1)], len(points))
    parts = triangles[~is_cut], band, triangles[is_cut] + len(points)
    return np.vstack([points, points + shift]), np.vstack(parts)


def _thickened(points: Points, triangles: Numbers, most: float) -> Points:
    """Backwards, by no more than half the tightest radius."""
    normals = np.zeros_like(points)
    np.add.at(normals, triangles, unit(area_vectors(points[triangles]))[:, None])
    normals, following = unit(normals), np.roll(triangles, 1, axis=1)
    chords = points[triangles] - points[following]
    bends = np.sum((normals[triangles] - normals[following]) * chords, 2) / np.sum(chords**2, 2)
    depth = most / max(1.0, 2 * most * bends.max())
    parts = triangles, _band(_rim(triangles), len(points)), triangles[:, ::-1] + len(points)
    return np.vstack([points, points - depth * normals])[np.vstack(parts)]


def _outline(segments: Points, near: Points) -> list[list[float]]:
    """In 2D, with the body on its left."""
    points, links = _joined(segments)
    following = dict(links.tolist())
    chain = [next(iter(following.keys() - following.values()), links[0, 0])]
    while chain[-1] in following:
        chain.append(following.pop(chain[-1]))
    if len(chain) <= len(links):
        raise InputError(
            "its elements do not make one line or one outline. Give each piece a rigid body of its "
            "own, with elements that all run the same way."
        )
    x = points[chain]
    sides = np.diff(x, axis=0)
    if chain[0] == chain[-1]:
        is_right = bool(np.cross(x[:-1], sides)[:, 2].sum() < 0)
    else:
        is_right = _faces(np.stack([x[:-1], x[1:]], axis=1), near)
    bends = np.linalg.norm(np.diff(unit(sides), axis=0), axis=1) > _SAME_PLACE
    return x[np.r_[True, bends, True], :2][:: 1 if is_right else -1].tolist()
