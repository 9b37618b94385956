"""*BOUNDARY, through the steps."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hyperbar.errors import InputError
from hyperbar.importers.abaqus.cards import choice, number
from hyperbar.importers.abaqus.index import Card, Index
from hyperbar.importers.abaqus.pooling import Line, pooled
from hyperbar.importers.abaqus.rigid_bodies import Reference
from hyperbar.importers.abaqus.steps import Steps, Value
from hyperbar.importers.body import NODES
from hyperbar.importers.model import MOTIONS, Channel, Drive, Model
from hyperbar.mesh.formats.abaqus.keywords import columns

_TYPES = {
    "ENCASTRE": "123456",
    "PINNED": "123",
    "XSYMM": "156",
    "YSYMM": "246",
    "ZSYMM": "345",
    "XASYMM": "234",
    "YASYMM": "135",
    "ZASYMM": "126",
}


class Boundaries:
    def __init__(
        self, index: Index, model: Model, steps: Steps, references: dict[int, Reference]
    ) -> None:
        self._index, self._model, self._steps, self._references = index, model, steps, references
        self._is_reference = np.isin(np.arange(len(model.body.points)), list(references))
        self._drives: dict[tuple, Drive] = {}
        self._held: dict[tuple[Drive, Channel], tuple[Value, Card]] = {}
        """With the card that gave it, and in the order in which they override each other."""
        self._velocities: dict[tuple[Drive, Channel], float] = {}

    def read(self) -> None:
        cards = self._index.all("BOUNDARY")
        for step in range(len(self._model.steps)):
            for card in (each for each in cards if max(each.step, 0) == step):
                with self._model.findings.card(card.keyword.place):
                    if choice(card.keyword, "OP", "MOD", "NEW") == "NEW":
                        self._held = {k: v for k, v in self._held.items() if v[1].step == card.step}
                    self._card(card, step)
            self._finish(step)

    def _finish(self, step: int) -> None:
        for drive in {*self._drives.values(), *(each.drive for each in self._references.values())}:
            drive.gradual |= {(channel, step) for channel in drive.courses}
        for rank, ((drive, channel), (value, _)) in enumerate(self._held.items()):
            courses, before = (
                self._model.courses(drive, channel),
                self._before(drive, channel, step),
            )
            if (speed := self._velocities.get((drive, channel))) is not None:
                value = Value(before + speed * self._model.steps[step].length, step)
            courses[step] = self._steps.course(value, step, before)
            drive.priorities[channel[1], step], drive.curve = rank, drive.curve or value.curve
            drive.gradual.add((channel, step))
            if value.amplitude or value.is_sudden:
                drive.gradual.remove((channel, step))

    def _before(self, drive: Drive, channel: Channel, step: int) -> float:
        course = self._model.courses(drive, channel)[step - 1] if step else None
        return self._model.steps[step - 1].end_of(course) if course else 0.0

    def _card(self, card: Card, step: int) -> None:
        keyword, body = card.keyword, self._model.body
        is_rate = (
            choice(keyword, "TYPE", "DISPLACEMENT", "VELOCITY") == "VELOCITY"
            or "FIXED" in keyword.options
        )
        if is_rate and "AMPLITUDE" in keyword.options:
            raise InputError("a velocity cannot follow an amplitude. Prescribe the displacement.")
        unit, lines = self._steps.value(card, 1.0, is_motion=True), dict[int, list[Line]]()
        for item, freedom, size in self._lines(card):
            nodes = self._index.members("NSET", card, item)
            for node in nodes[self._is_reference[nodes]].tolist():
                if (own := freedom + self._references[node].offset) < 6:
                    channel = MOTIONS[own // 3], own % 3
                    self._hold(
                        self._references[node].drive,
                        channel,
                        card,
                        replace(unit, size=size),
                        is_rate,
                    )
            nodes = nodes[body.has_node[nodes] & ~self._is_reference[nodes]]
            if len(nodes) and freedom < body.dimension:
                line = Line(self._index.name(card, item), nodes, np.full(len(nodes), size))
                lines.setdefault(freedom, []).append(line)
            elif len(nodes) and size:
                raise InputError(
                    f"a node of a solid has no degree of freedom {freedom + 1}. Remove it."
                )
        for axis, own_lines in lines.items():
            for line in pooled(own_lines, body, only_thin=True):
                # Of a node that is named twice, the later line holds.
                is_last = np.append(np.diff(line.nodes) > 0, True)
                line = Line(line.name, line.nodes[is_last], line.values[is_last])
                drive, size = self._drive(card, line, axis, is_rate and step > 0)
                self._hold(drive, ("displacement", axis), card, replace(unit, size=size), is_rate)

    def _lines(self, card: Card) -> Iterator[tuple[str, int, float]]:
        """A set or a node, a degree of freedom from 0, and a value."""
        for line in card.keyword.lines:
            item, first, last, size, *_ = [*columns(line), "", "", ""]
            if first.upper() in _TYPES:
                yield from ((item, int(each) - 1, 0.0) for each in _TYPES[first.upper()])
                continue
            if not (
                first.isdecimal()
                and (last or first).isdecimal()
                and 1 <= int(first) <= int(last or first) <= 6
            ):
                raise InputError(
                    f"'{line[:80]}' must give a set, and degrees of freedom from 1 to 6."
                )
            value = 0.0 if "FIXED" in card.keyword.options else number(size)
            yield from ((item, each, value) for each in range(int(first) - 1, int(last or first)))

    def _drive(self, card: Card, line: Line, axis: int, is_rate: bool) -> tuple[Drive, float]:
        body, is_even = self._model.body, not np.ptp(line.values)
        key: tuple = (
            line.name,
            line.nodes.tobytes(),
            None if is_even else (axis, line.values.tobytes()),
        )
        known = self._drives.get(key)
        was_held = known and any(known.courses.get(("displacement", axis), [])[card.step - 1 :][:1])
        is_relative = is_rate and not was_held
        if is_relative:  # it goes on from a place that only the solver knows
            earlier = (
                d
                for k, d in self._drives.items()
                if k[:4] == (*key, axis) and d.courses["displacement", axis][card.step - 1]
            )
            if drive := next(earlier, None):
                return drive, line.values[0] if is_even else 1.0
            key = *key, axis, card.step
        if key not in self._drives:
            name = line.name or (
                f"node {body.labels[line.nodes[0]]}" if len(line.nodes) == 1 else "nodes"
            )
            table = {"on": body.named(NODES, name, line.nodes)}
            if not is_even:
                table["distribution"] = body.array(
                    NODES, name, line.nodes, np.outer(line.values, np.eye(3)[axis])
                )
            self._drives[key] = Drive(
                name, card.keyword.place, table, is_relative=is_relative, nodes=line.nodes
            )
            self._model.supports.append(self._drives[key])
        return self._drives[key], line.values[0] if is_even else 1.0

    def _hold(
        self, drive: Drive, channel: Channel, card: Card, value: Value, is_rate: bool
    ) -> None:
        self._velocities.pop((drive, channel), None)
        if is_rate:
            if value.step and not (
                drive.is_relative or self._model.courses(drive, channel)[value.step - 1]
            ):
                raise InputError(
                    "a rigid body must be prescribed in the step before. Give its displacement."
                )
            self._velocities[drive, channel] = value.size
        self._held.pop((drive, channel), None)
        self._held[drive, channel] = value, card
