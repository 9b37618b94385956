"""Rigid bodies, contacts and ties, as the supports, rigid faces, tools and pairs of a case."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hyperbar.errors import InputError
from hyperbar.importers.body import FACETS, NODES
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
from hyperbar.importers.tool_shapes import shape_table

_LOADS = {"displacement": "force", "rotation": "moment"}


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


def tie(model: Model, sides: tuple[Side, Side], tolerance: float | None) -> None:
    """What is tied to a rigid body is bonded to it."""
    for own, other in (sides, sides[::-1]):
        if own.rigid and (own.rigid[1:] or len(own.facets) or other.rigid):
            raise InputError("a rigid body can be tied only to deformable faces. Split the tie.")
        if own is sides[0] and own.rigid:
            raise InputError("the first surface of a tie must be the deformable one. Swap the two.")
    if sides[1].rigid:
        drive = sides[1].rigid[0].drive
        drive.nodes = np.union1d(drive.nodes, model.body.surface.nodes_of(sides[0].facets))
    else:
        table = {"between": [named(model, each) for each in sides]}
        model.ties.append(table | ({"tolerance": tolerance} if tolerance else {}))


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
    if (
        model.mesh.get("hypothesis") == "axisymmetric"
    ):  # a ring moves in its section only if made to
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
    if free and (not is_alone or model.body.has_node[drive.nodes].any()):
        raise InputError(
            f"'{drive.name}' is free in {words}, so it can have only one contact, and no nodes "
            "bonded to it. Prescribe its motion."
        )
    loads = _loads(model, drive, free[0]) if free else []
    pushed = [number for number, each in enumerate(loads) if each]
    others = [each[n] for (key, _), each in courses.items() if key == MOTIONS[0] for n in pushed]
    is_guided = len(free) == 1 and free[0][0] == MOTIONS[0]
    is_guided &= not any(each and np.ptp(each.values) for each in others)
    if free and not (is_guided and all(each.values.any() for each in loads if each)):
        raise InputError(
            f"'{drive.name}' is free in {words}. A rigid body in contact can be free only along "
            "one axis, under a force, while it stands still along the others. Prescribe the rest."
        )
    if free:
        for channel in [each for each in courses if each[0] == MOTIONS[0]]:
            courses[channel] = [None if n in pushed else c for n, c in enumerate(courses[channel])]
        courses = {channel: own for channel, own in courses.items() if any(own)}
        courses["force", free[0][1]] = loads
    # What a tool carries fades over a step, whether it is released or driven in another way.
    gradual = {(channel, step) for channel in courses for step in range(len(model.steps))}
    for own in courses.values():
        own[steps.stop :] = [None] * (len(own) - steps.stop)
    return replace(drive, kind="tool", courses=courses, gradual=gradual, engaged_in=steps.start)
