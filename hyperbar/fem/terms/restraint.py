"""Whether the supports keep every piece of the body from drifting."""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.fem.terms.base import Site, Term
from hyperbar.mesh.matching import Pool
from hyperbar.mesh.rows import components
from hyperbar.runtime.exchange import before


def tethers(site: Site, terms: Sequence[Term]) -> list[Term]:
    """Refuse a body, or a separate piece of one, that can move rigidly, unless some term may
    yet hold it. Returns what holds it until then."""
    hypothesis, connected = site.layout.hypothesis, site.problem.is_connected
    parts = [term.restraints(site.nodes) for term in terms]
    held, at, directions, couples = map(np.concatenate, zip(*map(astuple, parts), strict=True))
    piece, places = (np.zeros(site.layout.field_size, int), [""]) if connected else _pieces(site)
    piece, places = _bonded(piece, places, np.concatenate([t.bonds() for t in terms]), site)
    lower, upper = site.problem.domain.bounds
    arms = (at - np.pad((lower + upper) / 2, (0, 3 - len(lower)))) / np.linalg.norm(upper - lower)
    rigid = hypothesis.rigid_motions(arms)
    motions = np.column_stack([np.sum(each * directions, axis=1) for each in rigid.values()])
    turns = ["xyz".index(axis) for axis in hypothesis.turns]
    motions[:, len(rigid) - len(turns) :] += couples[:, turns]
    for number, place in enumerate(places):
        restrained = motions[piece[held] == number]
        strengths, modes = np.linalg.eigh(site.layout.comm.allreduce(restrained.T @ restrained))
        free = modes[:, strengths <= 1e-13 * strengths[-1]]
        if free.size and (tether := next(filter(None, (t.tether() for t in terms)), None)):
            return [tether]
        if free.size:
            raise InputError(
                f"the body{place} is free to {', '.join(_names(list(rigid), free))}: it has no "
                "support against that. Add a [[boundary]] with a displacement, such as "
                f"displacement = {{ {hypothesis.shifts[0]} = 0.0 }}."
            )
    return []


def _bonded(
    piece: NDArray[np.int_], places: list[str], bonds: NDArray, site: Site
) -> tuple[NDArray[np.int_], list[str]]:
    """Pieces that ties join count as one."""
    if not len(bonds):
        return piece, places
    rows = bonds - site.layout.global_numbers()[: min(1, site.layout.owned)].sum()
    is_own = (rows >= 0) & (rows < site.layout.owned)
    pairs = np.zeros(bonds.shape, dtype=int)
    pairs[is_own] = piece[rows[is_own]]
    groups = components(site.layout.comm.allreduce(pairs), len(places))
    places = [places[each] for each in np.unique(groups, return_index=True)[1]]
    return groups[piece].astype(int), places if len(places) > 1 else [""]


def _names(motions: list[str], free: NDArray[np.float64]) -> list[str]:
    """A turn about a point off the centre includes a shift, which is not worth naming."""
    return [
        name
        for name, share in zip(motions, np.sum(free**2, axis=1), strict=True)
        if share > (1 - 1e-6 if name.startswith("move") else 0.05)
    ] or ["slide"]


def _pieces(site: Site) -> tuple[NDArray[np.int_], list[str]]:
    """The piece of the mesh that each field unknown is in, and words that locate each piece."""
    layout, comm = site.layout, site.layout.comm
    cells = layout.blocks["displacement"][layout.cells]
    used = np.flatnonzero(np.bincount(cells.ravel()))
    local = components(cells, layout.field_size)
    _, firsts, sets = np.unique(local[cells[:, 0]], return_index=True, return_inverse=True)
    piece = np.zeros(layout.field_size, dtype=int)
    piece[cells] = sets[:, None]
    pool = Pool(comm, layout.global_numbers()[used].astype(np.int64))
    labels = pool.linked(piece[used], len(firsts))
    # Each piece bears the number of one of its parts, whose rank says where it is.
    leads = labels == before(comm, len(firsts)) + np.arange(len(firsts))
    corners = site.nodes.position[cells[firsts[leads], 0]]
    known, corners = (np.concatenate(comm.allgather(each)) for each in (labels[leads], corners))
    piece[used] = np.searchsorted(known, labels)[piece[used]]
    places = [f"'s separate piece at {np.round(each, 6).tolist()}" for each in corners]
    return piece, places if len(places) > 1 else [""]
