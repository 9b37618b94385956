"""How the supports close a cavity whose wall has a rim, as in a model of half a balloon.

The volume is −∫ w · n over the wall, for any field w = D x + b that has a divergence of one and
does not cross the closing planes. The planes themselves then need no mesh.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hyperbar.errors import InputError
from hyperbar.fem.spaces.faces import Faces
from hyperbar.fem.spaces.layout import Array, Indices
from hyperbar.fem.terms.site import Site
from hyperbar.fem.terms.supports import named_supports

_LEVEL = 1e-4
"""The share of the wall's size within which points lie in a plane."""


@dataclass(frozen=True)
class _Lid:
    normal: Array
    point: Array
    moves: bool
    nodes: Indices
    """The global numbers of the nodes of the rim that it holds."""


def volume_field(faces: Faces, site: Site) -> Array:
    """D and b side by side. Collective."""
    hypothesis, comm, at = site.layout.hypothesis, site.layout.comm, faces.points
    dim, (lower, upper) = hypothesis.dimension, site.problem.domain.bounds
    origin, size = (lower + upper) / 2, float(np.linalg.norm(upper - lower))
    # In these coordinates, y = (x − origin) / size, w / size = [D b] (y, 1).
    scaled = np.concatenate([(at.position - origin) / size, np.ones((*at.area.shape, 1))], axis=2)
    volume = -comm.allreduce(np.einsum("fq,fqi,fqj->ij", at.area, at.normal, scaled)).ravel()
    volume /= comm.allreduce(at.area.sum())
    divergence = np.eye(dim, dim + 1)
    divergence[0, 0] += hypothesis.has_hoop
    rim, places = _rim(faces, site)
    on_axis = rim[places[:, 0] <= _LEVEL * size] if hypothesis.has_hoop else rim[:0]
    axis = [_Lid(np.eye(dim)[0], np.zeros(dim), False, on_axis)] * hypothesis.has_hoop
    for lids in _choices(rim, places, site, _LEVEL * size):
        if not np.isin(rim, [node for lid in (*axis, *lids) for node in lid.nodes]).all():
            continue
        rows = [row for lid in (*axis, *lids) for row in _conditions(lid, origin, size)]
        system, wanted = np.array([divergence.ravel(), *rows]), np.eye(1 + len(rows))[0]
        inverse = np.linalg.pinv(system, _LEVEL)
        field, doubt = inverse @ wanted, volume - inverse @ system @ volume
        if max(abs(system @ field - wanted).max(), abs(doubt).max()) < 10 * _LEVEL:
            if not volume @ field > 1e-3 * _LEVEL:
                raise InputError(
                    "these faces enclose no empty space. Choose the inner surface of the cavity."
                )
            D, b = np.hsplit(field.reshape(dim, dim + 1), [dim])
            return np.column_stack([D, size * b[:, 0] - D @ origin])
    raise InputError(
        f"these faces do not enclose a volume: they have a rim, as at {places[0].round(6).tolist()}"
        ". Select the whole wall, or hold all of the rim in planes that close it, with `slide` or "
        "`displacement` on flat faces."
    )


def _conditions(lid: _Lid, origin: Array, size: float) -> Iterator[Array]:
    """w · n vanishes in the lid's plane, and in every parallel one if the lid moves."""
    dim = len(origin)
    yield np.outer(lid.normal, [*(lid.point - origin) / size, 1]).ravel()
    for along in np.eye(dim) - np.outer(lid.normal, lid.normal) * (not lid.moves):
        yield np.outer(lid.normal, [*along, 0]).ravel()


def _rim(faces: Faces, site: Site) -> tuple[Indices, Array]:
    """A node on each side of a face that no second face shares, and its position; on all ranks."""
    layout, dim = site.layout, site.layout.dimension
    on_sides = layout.elements.displacement.basix_element.entity_dofs[dim - 2]
    dofs = faces.dofs[np.isin(faces.local, on_sides), 0]
    parts = layout.comm.allgather((layout.global_numbers()[dofs], site.nodes.position[dofs, :dim]))
    numbers, places = map(np.concatenate, zip(*parts, strict=True))
    nodes, first, counts = np.unique(numbers, return_index=True, return_counts=True)
    nodes, places = nodes[counts == 1], places[first[counts == 1]]
    order = np.lexsort(places.round(9).T)
    return nodes[order], places[order]


def _choices(rim: Indices, places: Array, site: Site, within: float) -> Sequence[list[_Lid]]:
    """The planes of the supports' own faces; failing that, any plane that a support holds the rim
    in; failing that, both."""
    numbers, dim = site.layout.global_numbers(), site.layout.dimension
    held = {each.name: each for each in named_supports(site)}
    own, level = [], []
    for boundary in site.problem.boundaries:
        patch, support = site.patches[boundary.name], held.get(boundary.name)
        touched = np.isin(rim, np.concatenate(site.layout.comm.allgather(numbers[patch.dofs])))
        if not touched.any() or (support and support.turns):
            continue
        axes = np.isin(range(dim), support.axes if support else [])
        shift, points = support.shift[:dim] if support else np.zeros(dim), places[touched]
        normal = patch.flat_normal
        if normal is not None and (boundary.slide or abs(normal[~axes]).sum() < _LEVEL):
            own += _levels(normal, shift, points, rim[touched], within)
        for axis in np.flatnonzero(axes & (np.ptp(points, axis=0) <= within)):
            level += _levels(np.eye(dim)[axis], shift, points, rim[touched], within)
    return own, level, own + level


def _levels(
    normal: Array, shift: Array, points: Array, nodes: Indices, within: float
) -> list[_Lid]:
    """One boundary may have several parallel faces, such as both ends of a tube."""
    order = np.argsort(points @ normal)
    groups = np.split(order, np.flatnonzero(np.diff(points[order] @ normal) > within) + 1)
    return [_Lid(normal, points[each[0]], bool(normal @ shift), nodes[each]) for each in groups]
