"""The terms of a problem's tools, ties and contact between parts."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError, located
from hyperbar.fem.contact.body import BodyObstacle, FacePair
from hyperbar.fem.contact.guide import ToolGuide
from hyperbar.fem.contact.interference import InterferenceFit
from hyperbar.fem.contact.multipliers import MultiplierSpace
from hyperbar.fem.contact.output import ContactOutput
from hyperbar.fem.contact.search import FaceSearch
from hyperbar.fem.contact.surface import Surface
from hyperbar.fem.contact.term import Contact
from hyperbar.fem.contact.tie import Bond
from hyperbar.fem.contact.tool import SurfacePoints, ToolObstacle
from hyperbar.fem.contact.tool_contact import ToolContact
from hyperbar.fem.contact.wetting import Flood, WettingPressure
from hyperbar.fem.problem import BODY, Boundary, Tool
from hyperbar.fem.spaces.faces import Faces
from hyperbar.fem.terms.base import Site, Term
from hyperbar.fem.terms.supports import supports
from hyperbar.mesh import Selector, Several


def contacts(site: Site) -> Iterator[Term]:
    problem = site.problem
    fluids = [each for each in problem.boundaries if each.wets_from is not None]
    if not (problem.tools or problem.ties or problem.contact or fluids):
        return
    surface, fit = Surface(site), InterferenceFit()
    space, search = MultiplierSpace(surface), cache(lambda: FaceSearch(surface))
    bonds = [
        Bond(t, _pair(t.between, t.place, surface, site), space, search())
        for t in problem.ties
        if t.name not in problem.waiting
    ]
    yield from bonds
    is_held = np.zeros(site.layout.size)
    is_held[np.concatenate([each.held for each in supports(site)])] = 1
    is_free = surface.displacements(surface.gather(is_held)) == 0
    mirrors = _marked(surface, site, partial(_is_mirror, site))
    guides, found = [ToolGuide(tool, site) for tool in problem.tools], list[Contact]()
    if guides:
        points = SurfacePoints(space, is_free, mirrors)
        for guide, tool in zip(guides, problem.tools, strict=True):
            obstacle = ToolObstacle(
                guide, tool.friction, points, fit, _touched(tool, surface, site)
            )
            found.append(ToolContact(obstacle, fit, site))
    if given := problem.contact:
        frictions = {BODY: given.friction} | {each.name: each.friction for each in given.pairs}
        pairs = [_pair(p.between, f"contact.pair '{p.name}'", surface, site) for p in given.pairs]
        apart = [FacePair(mirrors, np.ones_like(mirrors)), *(each.faces for each in bonds)]
        waits = [each.name in problem.waiting for each in given.pairs]
        only = list(compress(pairs, np.logical_not(waits))) if given.only_pairs else None
        apart += [] if given.only_pairs else compress(pairs, waits)
        body = BodyObstacle(space, search(), is_free, fit, frictions, pairs, apart, only)
        found.append(Contact(BODY, body, surface, fit))
    if found:
        yield from (fit, *guides, *found, ContactOutput(found, guides, space, site))
    for boundary in fluids:
        with located(f"boundary '{boundary.name}': wets_from"):
            yield _wetting(boundary, space, found, bonds, site)


def _wetting(
    boundary: Boundary, space: MultiplierSpace, found: list[Contact], bonds: list[Bond], site: Site
) -> Term:
    """The fluid cannot get at faces that are held, such as those in a plane of symmetry."""
    surface, first = space.surface, site.problem.revised
    if site.layout.hypothesis.has_free_sides or not (found or first):
        raise InputError(
            "nothing could hold the fluid back. It needs a [[tool]] or [contact], and a model "
            "with no free sides. Otherwise remove the key."
        )
    is_exposed = ~_marked(surface, site, lambda each: each.is_supported)
    for bond in bonds:
        is_exposed &= ~(bond.faces.first | bond.faces.second)
    own = surface.marked(site.patches[boundary.name].surface("a pressure")) & is_exposed
    if not own.any():
        raise InputError("all its faces are held, so no fluid can reach them. Choose others.")
    flood = Flood(space, own, is_exposed & ~own, np.array(boundary.wets_from))
    return WettingPressure(boundary, space, own, flood, found)


def _touched(tool: Tool, surface: Surface, site: Site) -> NDArray[np.bool_]:
    found = np.ones(len(surface.faces), dtype=bool)
    if tool.touches is not None:
        sides = tool.touches.names if isinstance(tool.touches, Several) else [tool.touches]
        with located(f"tool '{tool.name}': touches"):
            found = np.logical_or.reduce([_faces(each, surface, site)[0] for each in sides])
    return found & (tool.name not in site.problem.waiting)


def _is_mirror(site: Site, boundary: Boundary) -> bool:
    """It stands for a cut through the body in every stage, so nothing can touch it."""
    axis = site.patches[boundary.name].normal_axis
    is_roller = boundary.slide or boundary.displacement == {axis: 0}
    return is_roller and boundary.name not in site.revised


def _marked(surface: Surface, site: Site, accepts: Callable[[Boundary], bool]) -> NDArray[np.bool_]:
    found = np.zeros(len(surface.faces), dtype=bool)
    for each in filter(accepts, site.problem.boundaries):
        found |= surface.marked(site.patches[each.name].faces)
    return found


def _pair(between: tuple[Selector, Selector], place: str, surface: Surface, site: Site) -> FacePair:
    with located(place):
        (first, is_region), (second, other) = (_faces(each, surface, site) for each in between)
    return FacePair(first, second, is_region or other)


def _faces(on: Selector, surface: Surface, site: Site) -> tuple[NDArray[np.bool_], bool]:
    """Those of a boundary or a region, of the case or else of the mesh; and True for a region."""
    domain, layout, is_region = site.problem.domain, site.layout, False
    regions = {each.name: each.cells for each in site.regions}
    on = next((each.on for each in site.problem.boundaries if each.name == on), on)
    try:
        dimension, facets = domain.boundary(on)
        facets = (
            np.intersect1d(facets, domain.exterior)
            if dimension == layout.dimension - 1
            else facets[:0]
        )
        found = surface.marked(Faces(layout, facets.astype(np.int32)))
    except InputError as error:
        try:
            cells = regions[on] if on in regions else domain.region(on)
        except InputError:
            raise error from None
        found, is_region = surface.of_cells(np.isin(layout.cells, cells)), True
    if not found.any():
        raise InputError(
            f"'{on}' has no faces on the surface of the body. Parts that share their nodes are "
            "bonded already; mesh them apart, or choose other surfaces."
        )
    return found, is_region
