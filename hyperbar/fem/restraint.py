"""Checks that the supports leave a problem with one solution."""

from dataclasses import astuple

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.fem.contact.term import Contact
from hyperbar.fem.model import DiscreteModel
from hyperbar.mesh.matching import Pool
from hyperbar.mesh.rows import components
from hyperbar.runtime.exchange import before


def check_held(model: DiscreteModel, connected: bool) -> None:
    """Refuse a body, or a separate piece of one, that can move rigidly. A tool may yet hold it."""
    tools = [term for term in model.terms if isinstance(term, Contact)]
    parts = [term.restraints(model.nodes) for term in model.terms]
    held, at, directions, couples = map(np.concatenate, zip(*map(astuple, parts), strict=True))
    piece, places = (np.zeros(model.layout.field_size, int), [""]) if connected else _pieces(model)
    lower, upper = model.problem.domain.bounds
    arms = (at - np.pad((lower + upper) / 2, (0, 3 - len(lower)))) / np.linalg.norm(upper - lower)
    rigid = model.hypothesis.rigid_motions(arms)
    motions = np.column_stack([np.sum(each * directions, axis=1) for each in rigid.values()])
    turns = ["xyz".index(axis) for axis in model.hypothesis.turns]
    motions[:, len(rigid) - len(turns) :] += couples[:, turns]
    for number, place in enumerate(places):
        restrained = motions[piece[held] == number]
        strengths, modes = np.linalg.eigh(model.comm.allreduce(restrained.T @ restrained))
        free = modes[:, strengths <= 1e-13 * strengths[-1]]
        if free.size and tools:
            tools[0].holds_body = True
        elif free.size:
            raise InputError(
                f"the body{place} is free to {', '.join(_names(list(rigid), free))}: it has no "
                "support against that. Add a [[boundary]] with a displacement, such as "
                f"displacement = {{ {model.hypothesis.shifts[0]} = 0.0 }}."
            )


def check_not_enclosed(model: DiscreteModel) -> None:
    """An incompressible body whose whole surface is held has no way to find its pressure."""
    if "pressure" not in model.layout.extras:
        return
    if any(not region.material.incompressible for region in model.regions):
        return
    # The pressure elements are nodal, so equal entries make a uniform field.
    uniform = np.zeros(model.layout.size)
    uniform[model.layout.blocks["pressure"]] = model.length
    push = model.assemble([lambda forces: model.solid.add_forces(uniform, forces)])
    # A face that slides or is rigid holds in another way, but leaves no room either.
    tight = np.zeros(model.layout.size)
    for boundary in model.problem.boundaries:
        if boundary.slide or (
            boundary.rigid and not (boundary.rigid.shifts or boundary.rigid.turns)
        ):
            tight[model.patches[boundary.name].dofs] = 1
    slack = model.masked(push.copy())
    slack.array[tight[model.rows] > 0] = 0.0
    if slack.norm() <= 1e-8 * push.norm():
        raise InputError(
            "the body is incompressible and fully enclosed by its supports, so its pressure is "
            "undetermined. Leave a face free to move, or give the material a bulk modulus K."
        )


def _names(motions: list[str], free: NDArray[np.float64]) -> list[str]:
    """A turn about a point off the centre includes a shift, which is not worth naming."""
    return [
        name
        for name, share in zip(motions, np.sum(free**2, axis=1), strict=True)
        if share > (1 - 1e-6 if name.startswith("move") else 0.05)
    ] or ["slide"]


def _pieces(model: DiscreteModel) -> tuple[NDArray[np.int_], list[str]]:
    """The piece of the mesh that each field unknown is in, and words that locate each piece."""
    layout, comm = model.layout, model.comm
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
    corners = model.nodes.position[cells[firsts[leads], 0]]
    known, corners = (np.concatenate(comm.allgather(each)) for each in (labels[leads], corners))
    piece[used] = np.searchsorted(known, labels)[piece[used]]
    places = [f"'s separate piece at {np.round(each, 6).tolist()}" for each in corners]
    return piece, places if len(places) > 1 else [""]
