"""FEBio's sliding and tied interfaces, and its rigid walls."""

from dataclasses import replace

import numpy as np

from hyperbar.errors import InputError
from hyperbar.importers.febio.conditions import Conditions, name_of
from hyperbar.importers.febio.tags import Tag
from hyperbar.importers.findings import Dependent
from hyperbar.importers.model import MOTIONS, NO_MEMBERS, ZERO, Contact, Drive, RigidBody, Side
from hyperbar.importers.rigid import tie

_SLIDING = ("sliding-elastic", "sliding-facet-on-facet", "sliding-node-on-facet")
_TIED = ("tied-elastic", "tied-facet-on-facet", "tied-node-on-facet")
_CONTROLS = (
    "laugon", "tolerance", "gaptol", "penalty", "auto_penalty", "update_penalty", "two_pass",
    "knmult", "ktmult", "search_tol", "search_tolerance", "search_radius", "symmetric_stiffness",
    "minaug", "maxaug", "seg_up", "smooth_aug", "fric_penalty", "special", "offset_shells",
    "flip_primary", "flip_secondary", "dxtol",
)  # fmt: skip
"""They steer how FEBio enforces a constraint, and not what it is."""
_OF_SHELLS = ("shell_bottom_primary", "shell_bottom_secondary")
_IDLE = dict.fromkeys(("tension", "node_reloc", "offset", "gap_offset", *_OF_SHELLS), 0.0)


def interface(conditions: Conditions, tag: Tag, steps: range) -> None:
    if tag.kind not in (*_SLIDING, *_TIED):
        raise InputError(f"is not supported. Use one of {', '.join((*_SLIDING, *_TIED))}.")
    model, pair = conditions.model, conditions.mesh.tag(tag.required("surface_pair"), "SurfacePair")
    first, second = (_side(conditions, pair.child(key).text) for key in ("primary", "secondary"))
    acts = [number in steps for number in range(len(model.steps))]
    joint = Contact(name_of(tag), tag.place, (first, second), 0.0, acts)
    if tag.kind in _TIED:
        tag.allow((*_CONTROLS, "max_distance"), _IDLE)
        tie(model, joint, tag.number("max_distance", 0.0) or None)
        return
    tag.allow((*_CONTROLS, "fric_coeff"), _IDLE)
    friction, penalty = tag.number("fric_coeff", 0.0), tag.find("fric_penalty")
    has_penalty = penalty and penalty.numbers(1, may_vary=True)[0]
    if tag.kind == "sliding-elastic" or (tag.kind == "sliding-node-on-facet" and has_penalty):
        joint = replace(joint, friction=friction)
    elif friction:
        model.findings.notes.append(
            f"{tag.place}: it has no friction, as in FEBio, which heeds <fric_coeff> only in "
            "sliding-elastic, and in sliding-node-on-facet with a <fric_penalty>."
        )
    model.contacts.append(joint)


def wall(conditions: Conditions, tag: Tag, steps: range) -> None:
    """The plane a x + b y + c z = d, moved along its normal by the offset."""
    tag.allow((*_CONTROLS, "plane", "offset"))
    model, plane = conditions.model, tag.child("plane").numbers(4)
    if not (size := np.linalg.norm(plane[:3])):
        raise InputError("its <plane> has no normal. Give one as the first three numbers.")
    normal, count = plane[:3] / size, len(model.steps)
    point, drive = normal * plane[3] / size, Drive(name_of(tag), tag.place, {})
    drive.courses = {(key, axis): [ZERO] * count for key in MOTIONS for axis in range(3)}
    if (offset := tag.find("offset")) and "lc" in offset.attributes:
        factors, drive.curve = conditions.curves.factors(offset), conditions.curves.name(offset)
        for axis, share in enumerate(normal * offset.numbers(1, may_vary=True)):
            drive.courses["displacement", axis] = [each * share for each in factors]
    else:
        point = point + normal * tag.number("offset", 0.0)
    rigid = RigidBody(drive, shape={"plane": {"point": point.tolist(), "normal": normal.tolist()}})
    sides = _side(conditions, tag.required("surface")), Side("", NO_MEMBERS, (rigid,))
    acts = [number in steps for number in range(count)]
    model.contacts.append(Contact(drive.name, tag.place, sides, 0.0, acts))


def _side(conditions: Conditions, name: str) -> Side:
    model, mesh = conditions.model, conditions.mesh
    facets, corners = mesh.facets(name), mesh.corners(name)
    rigid = [
        each
        for each in model.rigid_bodies
        if len(each.elements)
        and model.body.surface_of(each.elements).find(corners[facets < 0]).max(initial=-1) >= 0
    ]
    if not (rigid or np.any(facets >= 0)):
        if not mesh.is_whole:
            raise Dependent
        raise InputError(f"'{name}' is not on the outside of any part. Choose outer faces.")
    return Side(name.removeprefix("@part_list:"), facets[facets >= 0], tuple(rigid))
