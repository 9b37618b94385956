"""*BOUNDARY, through the steps."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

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
        model = self._model
        for drive in {*self._drives.values(), *(each.drive for each in self._references.values())}:
            drive.gradual |= {(channel, step) for channel in drive.courses}
        for rank, ((drive, channel), (value, card)) in enumerate(self._held.items()):
            courses, speed = model.courses(drive, channel), self._velocities.get((drive, channel))
            with model.findings.card(card.keyword.place):
                if speed is None and channel in drive.relative:
                    raise InputError(
                        "it follows a hold from a free state. Give a velocity instead."
                    )
                is_known = speed is not None or (step and courses[step - 1])
                before = model.place_before(drive, channel, step) if is_known else 0.0
                if speed is not None:
                    value = Value(before + speed * model.steps[step].length, step)
                courses[step] = self._steps.course(value, step, before)
            drive.priorities[channel[1], step], drive.curve = rank, drive.curve or value.curve
            drive.gradual.add((channel, step))
            if value.amplitude or value.is_sudden:
                drive.gradual.remove((channel, step))

    def _card(self, card: Card, step: int) -> None:
        options, body = card.keyword.options, self._model.body
        kind = choice(card.keyword, "TYPE", "DISPLACEMENT", "VELOCITY")
        if (is_rate := kind == "VELOCITY" or "FIXED" in options) and "AMPLITUDE" in options:
            raise InputError("a velocity cannot follow an amplitude. Prescribe the displacement.")
        unit, lines = self._steps.value(card, 1.0, is_motion=True), dict[int, list[Line]]()
        hold = partial(self._hold, card, unit, is_rate)
        for item, freedom, size in self._lines(card):
            nodes = self._index.members("NSET", card, item)
            references = [self._references[n] for n in nodes[self._is_reference[nodes]].tolist()]
            for drive, own in ((each.drive, freedom + each.offset) for each in references):
                if own < 6:
                    hold(drive, (MOTIONS[own // 3], own % 3), size)
            nodes = nodes[body.has_node[nodes] & ~self._is_reference[nodes]]
            if len(nodes) and freedom < body.dimension:
                line = Line(self._index.name(card, item), nodes, np.full(len(nodes), size))
                lines.setdefault(freedom, []).append(line)
            elif size and not (references or self._model.findings.has_refused):
                raise InputError(
                    f"'{item}' has no degree of freedom {freedom + 1} that moves anything. Name "
                    "nodes of a solid, or the reference node of a rigid body."
                )
        for axis, own_lines in lines.items():
            latest = np.zeros(len(body.points))
            for line in own_lines:
                latest[line.nodes] = line.values
            for name, nodes, values in pooled(own_lines, body, only_thin=True):
                # A pool comes last, so it must bear the values of any later lines.
                nodes = np.unique(nodes)
                line = Line(name, nodes, values if name else latest[nodes])
                drive = self._drive(card, line, axis, is_rate and step > 0)
                hold(drive, ("displacement", axis), 1.0 if np.ptp(line.values) else line.values[0])

    def _lines(self, card: Card) -> Iterator[tuple[str, int, float]]:
        """A set or a node, a degree of freedom from 0, and a value."""
        for line in card.keyword.lines:
            item, first, last, size, *_ = [*columns(line), "", "", ""]
            if first.upper() in _TYPES:
                yield from ((item, int(each) - 1, 0.0) for each in _TYPES[first.upper()])
                continue
            last = last or first
            if not (first.isdecimal() and last.isdecimal() and 1 <= int(first) <= int(last) <= 6):
                raise InputError(
                    f"'{line[:80]}' must give a set, and degrees of freedom from 1 to 6."
                )
            value = 0.0 if "FIXED" in card.keyword.options else number(size)
            yield from ((item, each, value) for each in range(int(first) - 1, int(last)))

    def _drive(self, card: Card, line: Line, axis: int, is_rate: bool) -> Drive:
        """One that goes on from a place that only the solver knows is a drive of its own."""
        body, channel = self._model.body, ("displacement", axis)
        shape = (axis, line.values.tobytes()) if np.ptp(line.values) else None
        key: tuple = line.name, line.nodes.tobytes(), shape
        if is_rate:
            for known, drive in self._drives.items():
                if known[:3] == key and (own := drive.courses.get(channel)) and own[card.step - 1]:
                    return drive
            key = *key, axis, card.step
        if key not in self._drives:
            unnamed = "nodes" if line.nodes[1:].size else f"node {body.labels[line.nodes[0]]}"
            name = line.name or unnamed
            table = {"on": body.named(NODES, name, line.nodes)}
            if shape:
                vectors = np.outer(line.values, np.eye(3)[axis])
                table["distribution"] = body.array(NODES, name, line.nodes, vectors)
            self._drives[key] = Drive(name, card.keyword.place, table, nodes=line.nodes)
            self._model.supports.append(self._drives[key])
        return self._drives[key]

    def _hold(
        self, card: Card, unit: Value, is_rate: bool, drive: Drive, channel: Channel, size: float
    ) -> None:
        self._velocities.pop((drive, channel), None)
        self._velocities |= {(drive, channel): size} if is_rate else {}
        self._held.pop((drive, channel), None)
        self._held[drive, channel] = replace(unit, size=size), card
