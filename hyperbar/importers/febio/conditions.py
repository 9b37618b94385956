"""FEBio's boundary conditions and loads. Each acts in the `steps` that it is given."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hyperbar.errors import InputError, unknown
from hyperbar.importers.body import CELLS, FACETS, NODES
from hyperbar.importers.febio.curves import Curves
from hyperbar.importers.febio.mesh import Mesh
from hyperbar.importers.febio.tags import Tag
from hyperbar.importers.findings import Dependent
from hyperbar.importers.model import ZERO, Courses, Drive, Model, Table
from hyperbar.importers.nodal_forces import nodal_loads
from hyperbar.mesh.contents import Numbers, Points
from hyperbar.piecewise import Piecewise

_AXES = {"x": 0, "y": 1, "z": 2}
_IDLE = {"linear": 0.0, "shell_bottom": 0.0, "relative": 0.0}
_OF_SHELLS = ("sx", "sy", "sz", "u", "v", "w")


@dataclass(frozen=True)
class Conditions:
    model: Model
    mesh: Mesh
    curves: Curves
    densities: Mapping[str, Tag]
    """The material of each deformable part."""

    def during(self, steps: range, courses: list[Piecewise], size: float = 1.0) -> Courses:
        return [each * size if number in steps else None for number, each in enumerate(courses)]

    def support(self, tag: Tag, steps: range) -> None:
        drive, body = Drive(name_of(tag), tag.place, {}), self.model.body
        if tag.kind in ("zero displacement", "fix"):
            tag.allow(("x_dof", "y_dof", "z_dof", "dofs"))
            words = [each.strip() for each in tag.word("dofs").split(",") if each.strip()]
            words += [axis for axis in _AXES if tag.number(f"{axis}_dof", 0.0)]
            held = {
                axis_of(each): [ZERO] * len(self.model.steps)
                for each in words
                if each not in _OF_SHELLS
            }
            size = 0.0
        elif tag.kind in ("prescribed displacement", "prescribe"):
            tag.allow(("dof", "value", "scale", "relative"))
            value = tag.child("value", "scale")
            held = {axis_of(tag.child("dof").text): self.curves.factors(value)}
            size, drive.curve = value.numbers(1, may_vary=True)[0], self.curves.name(value)
            if tag.number("relative", 0.0) and steps.start:
                drive.relative = {("displacement", axis): steps.start for axis in held}
        else:
            raise InputError("is not supported. Use a zero or a prescribed displacement.")
        nodes = self.mesh.nodes(tag.required("node_set"))
        drive.nodes = nodes[body.has_node[nodes]]
        for axis, factors in held.items():
            drive.courses["displacement", axis] = self.during(steps, factors, size)
            # A prescribed value holds over a fixed one, and a later one over an earlier.
            rank = len(self.model.supports) + 1 if size else 0
            drive.priorities |= {(axis, step): rank for step in steps}
        if len(drive.nodes):  # those of a rigid body obey that alone
            drive.table["on"] = self._on_nodes(tag.required("node_set"), drive.nodes)
            self.model.supports.append(drive)
        elif size and self.mesh.is_whole:
            raise InputError(
                "it moves no node of a deformable part. Choose its nodes, or remove it."
            )

    def nodal_load(self, tag: Tag, steps: range) -> None:
        name = tag.required("node_set")
        nodes = np.unique(self.mesh.nodes(name))
        if tag.kind in ("nodal_load", ""):
            tag.allow(("dof", "scale", "value"), _IDLE)
            value = tag.child("scale", "value")
            force = value.numbers(1, may_vary=True) * np.eye(3)[axis_of(tag.child("dof").text)]
        elif tag.kind == "nodal_force":
            tag.allow(("value",), _IDLE)
            force = (value := tag.child("value")).numbers(3, may_vary=True)
        elif tag.kind == "nodal_target_force":
            tag.allow(("scale", "force"), _IDLE)
            value, force = tag.child("scale"), tag.vector("force", (0, 0, 0))
            self._take_over(value, nodes, steps)
        else:
            raise InputError("is not supported. Use a nodal force.")
        if not self.model.body.has_node[nodes].all():
            raise InputError("some of its nodes are not on deformable solids. Load those apart.")
        if force.any():
            forces = np.tile(force, (len(nodes), 1))
            for table, key, vector in nodal_loads(self.model, name.split(":")[-1], nodes, forces):
                self._load(tag, steps, table, key, vector, value)

    def surface_load(self, tag: Tag, steps: range) -> None:
        if tag.kind not in ("pressure", "traction"):
            raise InputError("is not supported. Use a pressure or a traction.")
        on, sense = self.surface(tag)
        if tag.kind == "pressure":
            tag.allow(("pressure", "symmetric_stiffness"), _IDLE)
            value = tag.child("pressure")
            self._load(tag, steps, {"on": on}, "pressure", sense * value.numbers(1, True), value)
            return
        tag.allow(("scale", "traction", "linear"), _IDLE)
        value, scale = tag.child("traction"), tag.find("scale")
        vector = value.numbers(3, may_vary=not (scale and "lc" in scale.attributes))
        vector *= scale.numbers(1, may_vary=True) if scale else 1.0
        key = "traction" if tag.number("linear", 0.0) else "true_traction"
        self._load(
            tag,
            steps,
            {"on": on},
            key,
            vector,
            scale if scale and "lc" in scale.attributes else value,
        )

    def body_load(self, tag: Tag, steps: range) -> None:
        """It is for a unit of mass, and FEBio counts it against its axis."""
        if tag.kind not in ("const", "body force"):
            raise InputError("is not supported. Use a constant body force.")
        tag.allow(("x", "y", "z", "force"))
        body, scope = self.model.body, tag.attributes.get("elem_set")
        chosen = self.mesh.elements(scope) if scope else np.arange(len(body.deforms))
        for rigid in self.model.rigid_bodies:
            motions = (
                rigid.drive.courses.get((key, i), [None])
                for key in ("displacement", "rotation")
                for i in range(3)
            )
            if np.isin(rigid.elements, chosen).any() and not all(map(all, motions)):
                raise InputError(
                    f"it would act on the free rigid body '{rigid.drive.name}'. Give that body "
                    "its weight as a force, and this load an elem_set."
                )
        for part, material in self.densities.items():
            if len(cells := np.intersect1d(self.mesh.parts[part], chosen)):
                table = {"on": body.named(CELLS, part, cells)}
                for value in tag.children:
                    along = np.eye(3) if value.name == "force" else np.eye(3)[[_AXES[value.name]]]
                    force = (
                        -material.number("density", 1.0) * value.numbers(len(along), True) @ along
                    )
                    if force.any():
                        self._load(tag, steps, dict(table), "force", force, value).kind = "body"

    def volume(self, tag: Tag, steps: range) -> None:
        tag.allow(("laugon", "augtol", "penalty"))
        courses = self.during(steps, [ZERO] * len(self.model.steps))
        drive = Drive(
            name_of(tag), tag.place, {"on": self.surface(tag)[0]}, {("cavity", 0): courses}
        )
        drive.gradual.add((("cavity", 0), steps.start))
        self.model.loads.append(drive)

    def surface(self, tag: Tag) -> tuple[str, int]:
        """With 1 if its facets face out of the body, and -1 if they face into it."""
        body, name = self.model.body, tag.required("surface")
        corners, facets = self.mesh.corners(name), self.mesh.facets(name)
        if not len(facets) or facets.min() < 0:
            if not self.mesh.is_whole:
                raise Dependent
            raise InputError(
                f"'{name}' has facets that are not on the outside of a deformable solid. Leave "
                "those out of it."
            )
        a, b, c = body.points[corners[:, :3].T]
        outward = (a + b + c) / 3 - body.centres_of(body.surface.elements[facets])
        senses = np.sign(np.sum(np.cross(b - a, c - a) * outward, axis=1))
        if tag.kind == "pressure" and senses.min() * senses.max() < 0:
            raise InputError(f"some facets of '{name}' face inward. Turn them all one way.")
        return body.named(FACETS, name, facets), -1 if senses.sum() < 0 else 1

    def _on_nodes(self, name: str, nodes: Numbers) -> str:
        prefix, _, rest = name.partition(":")
        if prefix == "@surface" and (facets := self.mesh.facets(rest)).min() >= 0:
            return self.model.body.named(FACETS, rest, facets)
        return self.model.body.named(NODES, rest if prefix.startswith("@") else name, nodes)

    def _take_over(self, scale: Tag, nodes: Numbers, steps: range) -> None:
        """A target force sets out from the reactions of the supports that it follows."""
        course, step = self.curves.factors(scale)[steps.start], self.model.steps[steps.start]
        even = course.times / step.length
        if steps.start and not np.allclose(course.values * scale.numbers(1, True), even):
            raise InputError("its <scale> must rise evenly from 0 to 1 over its step.")
        for support in self.model.supports:
            if steps.start and np.isin(support.nodes, nodes).all():
                support.gradual |= {
                    (channel, steps.start)
                    for channel, courses in support.courses.items()
                    if courses[steps.start - 1]
                }

    def _load(
        self, tag: Tag, steps: range, table: Table, key: str, vector: Points, value: Tag
    ) -> Drive:
        factors = self.curves.factors(value)
        courses = {(key, i): self.during(steps, factors, size) for i, size in enumerate(vector)}
        drive = Drive(name_of(tag), tag.place, table, courses, curve=self.curves.name(value))
        self.model.loads.append(drive)
        return drive


def name_of(tag: Tag) -> str:
    given = (tag.attributes.get(key) for key in ("name", "node_set", "surface", "surface_pair"))
    return next(filter(None, given), tag.name.replace("_", " "))


def axis_of(word: str) -> int:
    if word not in _AXES:
        raise InputError(unknown("degree of freedom of a solid", word, _AXES))
    return _AXES[word]
