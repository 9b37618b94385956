"""Rigid bodies, contacts and ties, as the supports, rigid faces, tools and pairs of a case."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hyperbar.errors import InputError
from hyperbar.importers.body import FACETS, NODES
from hyperbar.importers.findings import Dependent
from hyperbar.importers.model import (
    MOTIONS,
    ZERO,
    Channel,
    Contact,
    Courses,
    Drive,
    Model,
    RigidBody,
    Side,
    Table,
)
from hyperbar.importers.pieces import offsets, pieces_of
from hyperbar.importers.tool_shapes import shape_table

_LOADS = {"displacement": "force", "rotation": "moment"}
_TIED_GAP = 0.05
"""The default tolerance of a tie, as a share of an edge, as in Abaqus."""


def bonded_faces(model: Model) -> Iterator[Drive]:
    for rigid in model.rigid_bodies:
        drive = rigid.drive
        if len(nodes := drive.nodes[model.body.has_node[drive.nodes]]):
            with model.findings.card(drive.place):
                yield _bonded(model, replace(drive, nodes=nodes))


def tools(model: Model) -> Iterator[Drive]:
    """One for each rigid body, coefficient of friction and span of steps."""
    found: dict[tuple[RigidBody, float, range], list[Side]] = defaultdict(list)
    for contact in model.contacts:
        with model.findings.card(contact.place):
            for own, other in (contact.sides, contact.sides[::-1]):
                for rigid in own.rigid:
                    if set(other.rigid) - {rigid} and _free(model, rigid.drive):
                        raise InputError(
                            f"'{rigid.drive.name}' is free to move, and rigid bodies cannot touch "
                            "each other. Leave the other one out of this contact."
                        )
                    if len(other.facets) and (steps := _steps(contact)):
                        found[rigid, contact.friction, steps].append(other)
    for (rigid, friction, steps), sides in found.items():
        with model.findings.card(rigid.drive.place):
            is_alone = sum(key[0] is rigid for key in found) == 1
            drive = _moved(model, rigid.drive, is_alone, steps)
            touched = np.unique(np.concatenate([each.facets for each in sides]))
            drive.table = dict(shape_table(model, rigid, touched))
            if len(touched) < len(model.body.surface):
                names = list(dict.fromkeys(named(model, each) for each in sides))
                drive.table["touches"] = names if names[1:] else names[0]
            drive.table |= {"friction": friction} if friction or model.general_friction else {}
            yield drive


def pairs(model: Model) -> Iterator[tuple[Table, int]]:
    """Between parts of the body, each with the step in which it begins."""
    for contact in model.contacts:
        with model.findings.card(contact.place):
            if all(len(each.facets) for each in contact.sides) and (steps := _steps(contact)):
                if steps.stop < len(model.steps):
                    raise InputError(
                        "contact between deformable parts cannot end before the last step. Keep "
                        "it in all later steps."
                    )
                table = {"name": contact.name, "between": [named(model, s) for s in contact.sides]}
                has_own = contact.friction != (model.general_friction or 0.0)
                yield table | ({"friction": contact.friction} if has_own else {}), steps.start


def tie(model: Model, joint: Contact, tolerance: float | None) -> None:
    """What is tied to a rigid body is bonded to it."""
    steps, (own, other) = _steps(joint), sorted(joint.sides, key=lambda side: bool(side.rigid))
    if steps.stop < len(model.steps) or (steps.start and other.rigid):
        raise InputError("this tie cannot end, or begin late. Keep it in all later steps.")
    if not other.rigid:
        table: Table = {"name": joint.name} if steps.start else {}
        table["between"] = [named(model, each) for each in joint.sides]
        model.ties.append((table | ({"tolerance": tolerance} if tolerance else {}), steps.start))
        return
    rigid, body = other.rigid[0], model.body
    if own.rigid or other.rigid[1:] or len(other.facets) or not len(rigid.elements):
        raise InputError("tie the elements of one rigid body to deformable faces. Split the tie.")
    nodes, corners = (
        body.surface.nodes_of(own.facets),
        body.points[body.surface.nodes[own.facets, :2]],
    )
    tolerance = tolerance or _TIED_GAP * float(
        np.linalg.norm(np.diff(corners, axis=1), axis=2).mean()
    )
    pieces = pieces_of(body.points, body.surface_of(rigid.elements), body.dimension)
    is_near = np.linalg.norm(offsets(body.points[nodes], pieces)[0], axis=1) <= tolerance
    if not is_near.any():
        raise InputError(
            f"its surfaces are more than {tolerance:.3g} apart. Move them together, or give a "
            "larger tolerance."
        )
    rigid.drive.nodes = np.union1d(rigid.drive.nodes, nodes[is_near])


def named(model: Model, side: Side) -> str:
    return model.body.named(FACETS, side.name, side.facets)


def _steps(contact: Contact) -> range:
    acting = np.flatnonzero(contact.acts)
    if np.any(np.diff(acting) > 1):
        raise InputError("a contact cannot end and begin again. Keep it in the steps between.")
    return range(acting[0], acting[-1] + 1) if len(acting) else range(0)


def _motions(model: Model) -> list[Channel]:
    if model.body.dimension == 3:
        return [(key, axis) for key in MOTIONS for axis in range(3)]
    if model.mesh["hypothesis"] == "axisymmetric":
        return [("displacement", 1)]
    return [("displacement", 0), ("displacement", 1), ("rotation", 2)]


def _free(model: Model, drive: Drive) -> list[Channel]:
    """The motions that are not prescribed in some step."""
    return [each for each in _motions(model) if not all(drive.courses.get(each, [None]))]


def _prescribed(model: Model, drive: Drive) -> dict[Channel, Courses]:
    found = {each: list(drive.courses[each]) for each in _motions(model) if each in drive.courses}
    if model.mesh.get("hypothesis") == "axisymmetric":  # a ring widens only if it is made to
        radial = drive.courses.get(("displacement", 0), [None] * len(model.steps))
        found["displacement", 0] = [each or ZERO for each in radial]
    return {channel: courses for channel, courses in found.items() if any(courses)}


def _loads(model: Model, drive: Drive, motion: Channel) -> Courses:
    """A load acts only while its motion is free."""
    none = [None] * len(model.steps)
    given = drive.courses.get((_LOADS[motion[0]], motion[1]), none)
    held = drive.courses.get(motion, none)
    return [None if own else load or ZERO for own, load in zip(held, given, strict=True)]


def _word(motion: Channel) -> str:
    return "r" * (motion[0] == "rotation") + "xyz"[motion[1]]


def _bonded(model: Model, drive: Drive) -> Drive:
    body, free, courses = model.body, _free(model, drive), _prescribed(model, drive)
    if not free:
        return replace(
            drive, table={"on": body.named(NODES, drive.name, drive.nodes)}, courses=courses
        )
    facets = body.surface.covered(np.isin(np.arange(len(body.points)), drive.nodes))
    if len(body.surface.nodes_of(facets)) < len(drive.nodes):
        raise InputError(
            f"'{drive.name}' is free in {', '.join(map(_word, free))}, so it must be bonded to "
            "whole faces on the surface of the body. Attach such faces, or prescribe its motion."
        )
    for motion in free:
        if motion[0] == "rotation" and motion in courses:
            raise InputError(
                f"'{drive.name}' is free to turn about {'xyz'[motion[1]]} in only some steps. "
                "Leave it free in all, or prescribe that rotation in all."
            )
        loads = _loads(model, drive, motion)
        if motion in courses or any(each and each.values.any() for each in loads):
            courses[_LOADS[motion[0]], motion[1]] = loads
    is_ring = model.mesh.get("hypothesis") == "axisymmetric"
    if is_ring and any(each and each.values.any() for each in courses.pop(("displacement", 0))):
        raise InputError(f"'{drive.name}' cannot both widen and be free along the axis. Hold one.")
    assert drive.centre is not None
    rigid = {"free": list(map(_word, free)), "centre": drive.centre[: body.dimension].tolist()}
    table = {"on": body.named(FACETS, drive.name, facets), "rigid": rigid}
    return replace(drive, table=table, courses=courses)


def _moved(model: Model, drive: Drive, is_alone: bool, steps: range) -> Drive:
    """A tool is either moved, or pushed along one line."""
    free, courses = _free(model, drive), _prescribed(model, drive)
    words = ", ".join(map(_word, free))
    if free and model.findings.has_refused:  # what was to hold it may be among those cards
        raise Dependent
    if free and (not is_alone or model.body.has_node[drive.nodes].any()):
        raise InputError(
            f"'{drive.name}' is free in {words}, so it can have only one contact, and no nodes "
            "bonded to it. Prescribe its motion."
        )
    loads = _loads(model, drive, free[0]) if free else []
    is_guided = len(free) == 1 and free[0][0] == MOTIONS[0]
    if free and not (is_guided and all(each.values.any() for each in loads if each)):
        raise InputError(
            f"'{drive.name}' is free in {words}. A rigid body in contact can be free only along "
            "one axis, and only while a force pushes it. Prescribe the rest."
        )
    if free:
        courses["force", free[0][1]] = loads
    # What a tool carries fades over a step, whether it is released or driven in another way.
    gradual = {(channel, step) for channel in courses for step in range(len(model.steps))}
    for own in courses.values():
        own[steps.stop :] = [None] * (len(own) - steps.stop)
    return replace(drive, kind="tool", courses=courses, gradual=gradual, engaged_in=steps.start)
