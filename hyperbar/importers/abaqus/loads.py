"""*CLOAD, *DLOAD and *DSLOAD, through the steps.

Loads of one step add up. One of a later step replaces those of its kind where they overlap.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hyperbar.errors import InputError
from hyperbar.importers.abaqus.cards import choice, number
from hyperbar.importers.abaqus.index import Card, Index
from hyperbar.importers.abaqus.pooling import Line, pooled
from hyperbar.importers.abaqus.rigid_bodies import RigidBodies
from hyperbar.importers.abaqus.sections import Section
from hyperbar.importers.abaqus.steps import Steps, Value
from hyperbar.importers.body import CELLS, FACETS
from hyperbar.importers.findings import Dependent
from hyperbar.importers.model import ZERO, Channel, Courses, Drive, Model
from hyperbar.importers.nodal_forces import nodal_loads
from hyperbar.mesh.contents import Numbers, Points
from hyperbar.mesh.formats.abaqus.keywords import columns
from hyperbar.piecewise import Piecewise, joint_path

_ON_CELLS = ("GRAV", "BX", "BY", "BZ", "BR")


@dataclass(eq=False)
class _Load:
    card: Card
    name: str
    kind: tuple[str, int]
    """CLOAD and its degree of freedom from 0, or the type of a distributed load and 0."""
    members: Numbers
    """Nodes, facets or elements, in order."""
    shape: Points
    """A weight for each node; or else one direction, or just 1."""
    values: list[Value]
    courses: list[Piecewise]
    """For the steps so far."""

    @property
    def key(self) -> tuple:
        return self.card.keyword.name, self.kind, self.members.tobytes(), self.shape.tobytes()

    def part(self, chosen: np.ndarray) -> "_Load":
        shape = self.shape[chosen] if self.kind[0] == "CLOAD" else self.shape
        return replace(self, members=self.members[chosen], shape=shape, courses=list(self.courses))


class Loads:
    def __init__(self, index: Index, model: Model, steps: Steps, bodies: RigidBodies) -> None:
        self._index, self._model, self._steps, self._bodies = index, model, steps, bodies
        self._loads: list[_Load] = []

    def read(self, sections: Sequence[Section]) -> None:
        cards = self._index.all("CLOAD", "DLOAD", "DSLOAD")
        for step in range(len(self._model.steps)):
            for card in (each for each in cards if max(each.step, 0) == step):
                with self._model.findings.card(card.keyword.place):
                    if choice(card.keyword, "OP", "MOD", "NEW") == "NEW":
                        for load in self._earlier(step):
                            if self._is_replaced(load, card):
                                load.values = [self._steps.removal(step)]
                    is_nodal = card.keyword.name == "CLOAD"
                    for load in self._nodal(card) if is_nodal else self._distributed(card):
                        self._add(load, step)
            for load in self._loads:
                load.courses.append(self._course(load, step))
        merged: dict[tuple, Drive] = {}
        for load in self._loads:
            with self._model.findings.card(load.card.keyword.place):
                for drive in self._drives(load, sections):
                    _merge(merged, drive, self._model)

    def _earlier(self, step: int) -> list[_Load]:
        return [each for each in self._loads if all(v.step < step for v in each.values)]

    def _is_replaced(self, old: _Load, card: Card, turns: bool = False) -> bool:
        """Abaqus keeps *DLOAD and *DSLOAD apart, and CalculiX gravities of different directions."""
        names = {old.card.keyword.name, card.keyword.name}
        is_crossed = names == {"DLOAD", "DSLOAD"}
        if self._index.is_of_abaqus or not (is_crossed or turns):
            return len(names) == 1
        if old.courses and old.courses[-1].values[-1]:
            self._model.findings.warnings.append(
                f"{card.keyword.place}: {'replaces' if is_crossed else 'adds to'} the load of "
                f"{old.card.keyword.place}, as in CalculiX, where in Abaqus it would not. To be "
                "clear, list all the loads of that step under OP=NEW, on cards of one name."
            )
        return is_crossed

    def _add(self, new: _Load, step: int) -> None:
        for old in (each for each in self._earlier(step) if each.kind == new.kind):
            is_hit = np.isin(old.members, new.members)
            turns = new.kind[0] == "GRAV" and not np.array_equal(old.shape, new.shape)
            if (
                old.key == new.key
                or not is_hit.any()
                or not self._is_replaced(old, new.card, turns)
            ):
                continue
            if not is_hit.all():
                self._loads.append(old.part(~is_hit))
                self._loads[self._loads.index(old)] = old = old.part(is_hit)
            is_sudden = bool(new.values[0].amplitude or new.values[0].is_sudden)
            old.values = [Value(0.0, step, is_sudden=is_sudden)]
        same = next((each for each in self._loads if each.key == new.key), None)
        if same is None:
            self._loads.append(replace(new, courses=[ZERO] * step))
        else:
            same.values = [
                v for v in same.values if v.step == step and (v.size or v.amplitude)
            ] + new.values

    def _course(self, load: _Load, step: int) -> Piecewise:
        steps = self._model.steps
        before = steps[step - 1].end_of(load.courses[-1]) if step else 0.0
        if all(value.step < step and not value.in_total_time for value in load.values):
            return steps[step].ramp(before, before)
        if load.values[1:] and any(value.step < step for value in load.values):
            reason = "two loads act here, and one follows total time. Give their sum once."
            self._model.findings.refuse(load.card.keyword.place, reason)
        courses = [self._steps.course(v, step, before / len(load.values)) for v in load.values]
        starts = [each.values[0] for each in courses]
        times, rows = joint_path(courses, starts, steps[step].length)
        return Piecewise(times, rows.sum(axis=1))

    def _nodal(self, card: Card) -> Iterator[_Load]:
        body, references, lines = self._model.body, self._bodies.references, dict[int, list[Line]]()
        for line in card.keyword.lines:
            item, freedom, size, *_ = [*columns(line), "", ""]
            if freedom not in ("1", "2", "3", "4", "5", "6"):
                raise InputError(f"'{line[:80]}' must give a set, a degree of freedom and a load.")
            nodes, name, axis = (
                self._index.members("NSET", card, item),
                self._index.name(card, item),
                int(freedom) - 1,
            )
            is_reference = np.array([node in references for node in nodes.tolist()], bool)
            for node in nodes[is_reference, None]:
                yield _Load(
                    card,
                    name,
                    ("CLOAD", axis),
                    node,
                    np.ones(1),
                    [self._steps.value(card, number(size))],
                    [],
                )
            nodes = nodes[~is_reference]
            if (
                len(nodes)
                and number(size)
                and not (body.has_node[nodes].all() and axis < body.dimension)
            ):
                if self._model.findings.has_refused:
                    raise Dependent
                raise InputError(
                    f"'{line[:80]}' loads neither a shift of a solid's node nor a reference node. "
                    "Load the reference node of a rigid body or a coupling."
                )
            if axis < body.dimension and len(nodes := nodes[body.has_node[nodes]]):
                lines.setdefault(axis, []).append(
                    Line(name, nodes, np.full(len(nodes), number(size)))
                )
        for axis, own in lines.items():
            for name, nodes, values in pooled(own, body, only_thin=False):
                nodes, which = np.unique(nodes, return_inverse=True)
                values = np.bincount(which, values)
                largest = float(values[abs(values).argmax()])
                shape = (values / largest).round(12) if largest else np.ones(len(nodes))
                yield _Load(
                    card,
                    name,
                    ("CLOAD", axis),
                    nodes,
                    shape,
                    [self._steps.value(card, largest)],
                    [],
                )

    def _distributed(self, card: Card) -> Iterator[_Load]:
        keyword, found = card.keyword, dict[tuple, list[Numbers]]()
        for line in keyword.lines:
            item, label, size, *rest = [*columns(line), "", ""]
            kind = (label := label.upper()).rstrip("0123456789")
            direction = (
                tuple(number(each) for each in [*rest, "", "", ""][:3])
                if kind in ("GRAV", "TRVEC")
                else (1.0,)
            )
            if kind == "TRVEC" and choice(keyword, "FOLLOWER", "YES", "NO") == "YES":
                raise InputError("a traction cannot turn with its surface. Give FOLLOWER=NO.")
            if kind not in (
                ("P", "TRVEC", *_ON_CELLS) if keyword.name == "DLOAD" else ("P", "TRVEC")
            ):
                raise InputError(
                    f"the load type {label[:20]} is not supported. Use P, TRVEC, GRAV or BX."
                )
            if not any(direction):
                raise InputError(f"'{line[:80]}' has no direction. Add its three components.")
            members = self._members(card, item, kind, label[len(kind) :])
            found.setdefault(
                (self._index.name(card, item), kind, number(size), direction), []
            ).append(members)
        for (name, kind, size, direction), parts in found.items():
            shape, value = (
                np.divide(direction, np.linalg.norm(direction)),
                self._steps.value(card, size),
            )
            members, counts = np.unique(np.concatenate(parts), return_counts=True)
            for times in range(counts.max(initial=0)):
                yield _Load(card, name, (kind, 0), members[counts > times], shape, [value], [])

    def _members(self, card: Card, item: str, kind: str, side: str) -> Numbers:
        body = self._model.body
        if kind in _ON_CELLS:
            return (
                self._index.members("ELSET", card, item) if item else np.arange(len(body.deforms))
            )
        if not side:
            found = self._bodies.side(card, item)
            if found.rigid:
                raise InputError(f"'{item}' is on a rigid body. Load its reference node.")
            if not found.is_outer:
                raise InputError(f"'{item}' has faces between two elements. Leave those out of it.")
            return found.facets
        elements = self._index.members("ELSET", card, item)
        facets = body.surface.at(elements, int(side) - 1)
        if not len(facets) or facets.min() < 0:
            if self._model.findings.has_refused:
                raise Dependent
            raise InputError(
                f"face {side} of '{item}' is not on the outside of a deformable solid."
            )
        return facets

    def _drives(self, load: _Load, sections: Sequence[Section]) -> Iterator[Drive]:
        model, body, (kind, axis) = self._model, self._model.body, load.kind
        keyword, curve = load.card.keyword, next((v.curve for v in load.values), "")
        name = load.name or {"CLOAD": "force", "P": "pressure", "TRVEC": "traction"}.get(
            kind, "weight"
        )

        def drive(table: dict, key: str, vector: Points) -> Drive:
            courses: dict[Channel, Courses] = {
                (key, i): [each * size for each in load.courses]
                for i, size in enumerate(vector)
                if size
            }
            return Drive(
                name,
                keyword.place,
                table,
                courses,
                "body" if kind in _ON_CELLS else "boundary",
                curve=curve,
            )

        if not any(each.values.any() for each in load.courses):
            return
        if kind == "CLOAD" and (reference := self._bodies.references.get(load.members[0])):
            turns, axis = divmod(axis + reference.offset, 3)
            reference.drive.courses["moment" if turns else "force", axis] = list(load.courses)
        elif kind == "CLOAD":
            for found in nodal_loads(
                model, name, load.members, np.outer(load.shape, np.eye(3)[axis])
            ):
                yield drive(*found)
        elif kind not in _ON_CELLS:
            is_dead = choice(keyword, "CONSTANTRESULTANT", "NO", "YES") == "YES"
            key = "pressure" if kind == "P" else "traction" if is_dead else "true_traction"
            yield drive({"on": body.named(FACETS, name, load.members)}, key, load.shape)
        else:
            self._check_weight(load)
            for section in sections:
                density = section.material.constant("DENSITY") if kind == "GRAV" else 1.0
                if (
                    len(cells := np.intersect1d(section.cells, load.members))
                    and density is not None
                ):
                    along = load.shape if kind == "GRAV" else self._axis(kind)
                    on = body.named(CELLS, section.table["name"], cells)
                    yield drive({"on": on}, "force", density * along)
                elif len(cells):
                    raise InputError(f"'{section.table['name']}' has no *DENSITY. Add it.")

    def _axis(self, kind: str) -> Points:
        is_ring = self._model.mesh.get("hypothesis") == "axisymmetric"
        return np.eye(3)[1 if is_ring and kind == "BZ" else "XYZR".index(kind[1]) % 3]

    def _check_weight(self, load: _Load) -> None:
        if load.kind[0] == "GRAV" and self._index.all("MASS"):
            raise InputError("gravity would act on a *MASS. Give its weight as a *CLOAD.")
        body = self._model.body
        for rigid in self._model.rigid_bodies:
            courses = rigid.drive.courses
            shifts = (courses.get(("displacement", i), [None]) for i in range(body.dimension))
            loaded = np.intersect1d(rigid.elements, load.members)
            has_mass = any(b.shape.kind == body.dimension for b, *_ in body.by_block(loaded))
            if has_mass and not all(map(all, shifts)):
                raise InputError(
                    f"it would act on the free rigid body '{rigid.drive.name}'. Give that a *CLOAD."
                )


def _merge(known: dict[tuple, Drive], drive: Drive, model: Model) -> None:
    """The components of a force on one set are one load."""
    key = drive.name, drive.kind, *drive.table.values(), *{each for each, _ in drive.courses}
    if key in known and not known[key].courses.keys() & drive.courses.keys():
        known[key].courses |= drive.courses
    elif drive.courses:
        known[key] = drive
        model.loads.append(drive)
