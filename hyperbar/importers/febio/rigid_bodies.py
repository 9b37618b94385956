"""FEBio's rigid bodies, and what moves them."""

from collections.abc import Mapping

import numpy as np

from hyperbar.errors import InputError, unknown
from hyperbar.importers.febio.conditions import Conditions
from hyperbar.importers.febio.tags import Tag
from hyperbar.importers.model import NO_MEMBERS, ZERO, Channel, Drive, RigidBody
from hyperbar.importers.pieces import area_vectors, pieces_of, volumes
from hyperbar.mesh.contents import Numbers, Points
from hyperbar.piecewise import Piecewise

_FREEDOMS = {
    word: number
    for words in (("Rx", "Ry", "Rz", "Ru", "Rv", "Rw"), "xyzuvw")
    for number, word in enumerate(words)
}
_FIXED = ("rigid_fixed", "fix")
_MOVED = ("rigid_displacement", "rigid_rotation", "prescribe")
_LOADED = ("rigid_force", "rigid_moment", "force")


class RigidBodies:
    def __init__(self, conditions: Conditions, materials: Mapping[str, Tag]) -> None:
        """`materials` are the rigid ones, by name."""
        self._conditions, self._model, mesh = conditions, conditions.model, conditions.mesh
        self._bodies: dict[str, RigidBody] = {}
        self._fixed: list[tuple[Drive, Channel, range, Tag]] = []
        self._moved: dict[tuple[Drive, Channel, int], tuple[Piecewise, bool, Tag]] = {}
        """By step, with whether it counts from where that step finds the body."""
        for name, tag in materials.items():
            parts = [
                cells
                for part, cells in mesh.parts.items()
                if mesh.domains[part].attributes.get("mat") == name
            ]
            elements = np.concatenate([NO_MEMBERS, *parts])
            drive = Drive(name, tag.place, {}, nodes=mesh.body.nodes_of(elements))
            with self._model.findings.card(tag.place):
                tag.allow(
                    ("density", "E", "v", "center_of_mass", "override_com"), {"parent_id": -1}
                )
                is_given = tag.find("center_of_mass") and tag.number("override_com", 1.0)
                drive.centre = (
                    tag.vector("center_of_mass", (0, 0, 0))
                    if is_given
                    else self._centroid(elements)
                )
            self._model.rigid_bodies.append(found := RigidBody(drive, elements))
            self._bodies |= {tag.attributes.get("id", name): found, name: found}

    def attach(self, tag: Tag, steps: range) -> None:
        tag.allow(("rb", "clamp_shells"))
        if len(steps) < len(self._model.steps):
            raise InputError(
                "nodes cannot join a rigid body for one step. Attach them from the start."
            )
        drive = self._named(tag)
        drive.nodes = np.union1d(drive.nodes, self._conditions.mesh.nodes(tag.required("node_set")))

    def condition(self, tag: Tag, steps: range) -> None:
        if tag.kind not in (*_FIXED, *_MOVED, *_LOADED):
            raise InputError(
                "is not supported. A rigid body may be fixed, moved, turned, or given a force or "
                "a moment."
            )
        drive = self._named(tag)
        if tag.kind in _FIXED:
            flags = [f"{word}_dof" for word in _FREEDOMS]
            tag.allow(("rb", "dofs", *flags))
            words = [each.strip() for each in tag.word("dofs").split(",") if each.strip()]
            for word in words + [flag[:-4] for flag in flags if tag.number(flag, 0.0)]:
                self._fixed.append((drive, _channel(word, "displacement", "rotation"), steps, tag))
            return
        tag.allow(("rb", "dof", "value", "relative", "load_type"))
        how = tag.word("load_type", "0").upper()
        if how not in ("0", "LOAD"):
            raise InputError(f"the load_type {how} is not supported. Use LOAD.")
        keys = ("force", "moment") if tag.kind in _LOADED else ("displacement", "rotation")
        key, axis = _channel(tag.child("dof").text, *keys)
        key = keys[1] if tag.kind in ("rigid_rotation", "rigid_moment") else key
        value, is_relative = tag.child("value"), bool(steps.start and tag.number("relative", 0.0))
        factors, courses = (
            self._conditions.curves.factors(value),
            self._model.courses(drive, (key, axis)),
        )
        for number in steps:
            own = factors[number] * value.numbers(1, may_vary=True)[0]
            if tag.kind not in _LOADED:
                self._moved[drive, (key, axis), number] = own, is_relative, tag
            elif courses[number] or is_relative:
                raise InputError("it adds to another load on that axis. Give their sum once.")
            else:
                courses[number] = own
        drive.curve = self._conditions.curves.name(value)

    def settle(self) -> None:
        """Step by step, since what is fixed stays where the step before has left it."""
        model = self._model
        for drive, channel, steps, tag in self._fixed:
            for number in steps:
                self._moved.setdefault((drive, channel, number), (ZERO, True, tag))
        for drive, channel, number in sorted(self._moved, key=lambda key: key[2]):
            course, is_relative, tag = self._moved[drive, channel, number]
            with model.findings.card(tag.place):
                if not is_relative and channel in drive.relative:
                    raise InputError(
                        "it follows a relative motion from a free state. Make it relative too."
                    )
                start = model.place_before(drive, channel, number) if is_relative else 0.0
                model.courses(drive, channel)[number] = Piecewise(
                    course.times, start + course.values
                )

    def _named(self, tag: Tag) -> Drive:
        if (name := tag.word("rb", tag.attributes.get("rb", ""))) not in self._bodies:
            raise InputError(unknown("rigid body", name, self._bodies))
        return self._bodies[name].drive

    def _centroid(self, elements: Numbers) -> Points:
        if not len(elements):
            return np.zeros(3)
        body = self._model.body
        facets = body.surface_of(elements)
        corners = pieces_of(body.points, facets, 3)
        if facets.sides.min() >= 0:
            return np.average((corners.sum(axis=1) + corners[0, 0]) / 4, 0, volumes(corners))
        areas = np.linalg.norm(area_vectors(corners), axis=1)
        return np.average(corners.mean(axis=1), 0, areas)


def _channel(word: str, along: str, about: str) -> Channel:
    if word not in _FREEDOMS:
        raise InputError(unknown("degree of freedom", word, list(_FREEDOMS)[:6]))
    turns, axis = divmod(_FREEDOMS[word], 3)
    return about if turns else along, axis
