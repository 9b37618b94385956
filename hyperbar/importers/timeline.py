"""From the courses of a deck's drives to the tables and the stages of a case.

A drive whose values keep their proportions is given once, and the stages scale it. Any other is
`set` anew whenever it changes.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hyperbar.errors import InputError
from hyperbar.importers.body import unique
from hyperbar.importers.model import MOTIONS, ZERO, Channel, Drive, Model, Step, Table
from hyperbar.piecewise import Array, Piecewise, corners, joint_path, leg_names

type Values = dict[Channel, float]

_PROPORTIONAL = 1e-9
"""Round-off, as a share of the largest value."""
_HELD = (*MOTIONS, "cavity")
"""For these, to be absent is not the same as to be zero."""


def in_proportion(drive: Drive, steps: Sequence[Step]) -> tuple[Values, list[Piecewise]] | None:
    """Its full values, and their factor in each step; or None if that cannot describe it."""
    held = [courses for (key, _), courses in drive.courses.items() if key in _HELD]
    if not all(map(all, held)):
        return None
    paths = [_path([c[n] for c in drive.courses.values()], step) for n, step in enumerate(steps)]
    rows = np.concatenate([rows for _, rows in paths])
    ends = [rows[-1] for _, rows in paths if rows[-1].any()]
    full = ends[0] if ends else rows[abs(rows).sum(axis=1).argmax()]
    weights = full / (full @ full or 1.0)
    if np.any(abs(rows - np.outer(rows @ weights, full)) > _PROPORTIONAL * abs(rows).max(axis=0)):
        return None
    values = dict(zip(drive.courses, full.tolist(), strict=True))
    return values, [Piecewise(times, rows @ weights) for times, rows in paths]


def in_components(drive: Drive, steps: Sequence[Step]) -> Iterator[Drive]:
    """A load whose direction changes is as many loads as it has components."""
    if drive.kind == "region" or len(drive.courses) < 2 or in_proportion(drive, steps):
        yield drive
        return
    for channel, courses in drive.courses.items():
        name = f"{drive.name} {'xyz'[channel[1]]}"
        yield replace(drive, name=name, table=dict(drive.table), courses={channel: courses})


def _check_relative(drive: Drive) -> None:
    """A case counts all the components of a displacement from one place."""
    for step in set(drive.relative.values()):
        for channel, courses in drive.courses.items():
            is_known = courses[step - 1] or channel in drive.relative
            if channel[0] == "displacement" and any(courses[step:]) and not is_known:
                raise InputError(
                    f"'{drive.name}' is held where it stands along one axis, and later taken to a "
                    "given place along another. Prescribe that axis in the step before too."
                )


def _path(courses: Sequence[Piecewise | None], step: Step) -> tuple[Array, Array]:
    curves = [each or ZERO for each in courses]
    return joint_path(curves, [_start(each) for each in curves], step.length)


def _start(curve: Piecewise) -> float:
    return float(curve.after(np.zeros(1))[0])


class Timeline:
    """It fills in the drives' own tables too. Their names must be final."""

    def __init__(self, model: Model, drives: Sequence[Drive], engaged: Mapping[str, int]) -> None:
        """`engaged` has the step in which each tool and pair begins to act."""
        self.stages: list[Table] = []
        self.curves: list[Table] = []
        self._model, self._dimension = model, model.body.dimension
        self._has_rate = any("prony" in each["material"] for each in model.regions)
        self._has_path = self._has_rate or any("mullins" in r["material"] for r in model.regions)
        self._has_path |= any([model.general_friction, *(c.friction for c in model.contacts)])
        self._factors: dict[Drive, list[Piecewise]] = {}
        self._present: dict[Drive, Values] = {}
        self._axes: dict[Drive, Array] = {}
        self._origins: dict[Drive, Values] = {}
        """The displacements that a drive had when it became relative."""
        for drive in drives:
            with model.findings.card(drive.place):
                self._axes[drive] = self._axis(drive)
                _check_relative(drive)
                if found := in_proportion(drive, model.steps):
                    self._declare(drive, found[0])
                    self._factors |= {drive: found[1]} if any(found[0].values()) else {}
                else:
                    self._present[drive] = {}
        self._reached = dict.fromkeys(self._factors, 0.0)
        for number, step in enumerate(model.steps):
            first = len(self.stages)
            if number:
                self._sudden_changes(number, step)
            self._course(number, step)
            if number and (names := [name for name, at in engaged.items() if at == number]):
                self.stages[first]["engage"] = names

    def _sudden_changes(self, number: int, step: Step) -> None:
        """Supports that take hold or let go at once, as the step begins."""
        targets = {}
        for drive, present in self._present.items():
            wanted = self._wanted(drive, number)
            sudden = {each for each in wanted.keys() ^ present.keys() if each[0] in _HELD}
            sudden -= {each for each, at in drive.gradual if at == number}
            if sudden:
                kept = (k for k in present if k not in sudden and (k in wanted or k[0] in _HELD))
                targets[drive] = {key: present[key] for key in kept}
                targets[drive] |= {key: _start(wanted[key]) for key in sudden & wanted.keys()}
        if targets:
            factors = {drive: _start(each[number]) for drive, each in self._factors.items()}
            self._add_stage(f"{step.name} at 0", 0.0, factors, targets)

    def _course(self, number: int, step: Step) -> None:
        wanted = {drive: self._wanted(drive, number) for drive in self._present}
        easing = [
            drive
            for drive, own in wanted.items()
            if number and any(key in _HELD for key, _ in own.keys() ^ self._present[drive].keys())
        ]
        channels = [(drive, channel) for drive, own in wanted.items() for channel in own]
        curves = [wanted[drive][channel] for drive, channel in channels]
        starts = [self._present[drive].get(channel, 0.0) for drive, channel in channels]
        is_straight = len(corners(*joint_path(curves, starts, step.length), True)) == 2
        curves += [each[number] for each in self._factors.values()]
        curves.append(step.ramp(0.0, bool(easing) and is_straight))
        times, rows = joint_path(curves, [*starts, *self._reached.values(), 0.0], step.length)
        places = corners(times, rows, self._has_rate and bool(step.duration))
        has_curves = is_straight and len(places) > 2
        places = [places[0], places[-1]] if is_straight else places
        for drive in easing if len(places) > 2 and self._has_path else ():
            self._model.findings.warnings.append(
                f"{drive.place}: '{drive.name}' takes hold or lets go by the time "
                f"{times[places[1]]:g} of the step '{step.name}', and not over all of it. With "
                "friction or a history that can matter. Give that change a step of its own."
            )
        names = leg_names(step.name, times[places[1:]].tolist())
        for name, (first, last) in zip(names, pairwise(places), strict=True):
            row, targets = rows[last].tolist(), {drive: dict[Channel, float]() for drive in wanted}
            for (drive, channel), value in zip(channels, row, strict=False):
                targets[drive][channel] = value
            factors = dict(zip(self._factors, row[len(channels) :], strict=False))
            named = self._curves(number, step) if has_curves else {}
            duration = step.duration and step.duration * (times[last] - times[first]) / step.length
            self._add_stage(name, duration, factors, targets, named)

    def _wanted(self, drive: Drive, number: int) -> dict[Channel, Piecewise]:
        return {key: course for key, each in drive.courses.items() if (course := each[number])}

    def _curves(self, number: int, step: Step) -> dict[str, str]:
        """The names of the curves of those factors that do not change evenly."""
        found = {}
        for drive, courses in self._factors.items():
            times, rows = joint_path([courses[number]], [self._reached[drive]], step.length)
            if len(places := corners(times, rows, True)) == 2:
                continue
            clock = times if step.duration else times / step.length
            points = np.column_stack([clock, rows])[places].tolist()
            curve = next((each for each in self.curves if each["points"] == points), None)
            if curve is None:
                taken = {each["name"].casefold() for each in self.curves}
                name = unique(drive.curve or drive.name, taken, f"in {step.name}")
                self.curves.append(curve := {"name": name, "points": points})
            found[drive.name] = curve["name"]
        return found

    def _add_stage(
        self,
        name: str,
        duration: float | None,
        factors: Mapping[Drive, float],
        targets: Mapping[Drive, Values],
        curves: Mapping[str, str] | None = None,
    ) -> None:
        scaled = {each.name: f for each, f in factors.items() if f != self._reached[each]}
        self._reached |= factors
        changes, released = {}, []
        for drive, values in targets.items():
            before, self._present[drive] = self._present[drive], values
            if not self.stages:
                self._declare(drive, values)
                scaled |= {drive.name: 1.0} if any(values.values()) else {}
            elif before and not values:
                released.append(drive.name)
            elif values != before:
                changes[drive.name] = self._change(drive, before, values)
        taken = {each["name"].casefold() for each in self.stages}
        stage: Table = {"name": unique(name, taken), "duration": duration, "set": changes}
        stage |= {"release": released, "factors": scaled | dict(curves or {})}
        stage = {key: value for key, value in stage.items() if value or value == 0}
        self.stages.append(stage if len(stage) > 1 else stage | {"factors": {}})

    def _declare(self, drive: Drive, values: Values) -> None:
        if drive.kind == "region":
            drive.table["material"]["growth"] = 1 + values["growth", 0]
            return
        for key, value in self._keys(drive, values).items():
            drive.table[key] = drive.table[key] | value if key == "rigid" else value

    def _change(self, drive: Drive, before: Values, values: Values) -> Table:
        is_new = drive not in self._origins and bool(drive.relative.keys() & values - before.keys())
        if is_new:
            self._origins[drive] = {k: v for k, v in before.items() if k[0] == "displacement"}
        origin = self._origins.get(drive, {})
        table = self._keys(drive, {key: v - origin.get(key, 0.0) for key, v in values.items()})
        if drive.kind == "boundary" and before.keys() - values:
            table["only"] = True
        return table | ({"relative": True} if is_new else {})

    def _keys(self, drive: Drive, values: Values) -> Table:
        table: Table = {}
        for key in dict.fromkeys(key for key, _ in values):
            vector = [values.get((key, axis), 0.0) for axis in range(3)]
            if key == "displacement" and drive.kind == "boundary":
                table[key] = {"xyz"[i]: vector[i] for i in range(3) if (key, i) in values}
            elif key == "rotation":
                table |= self._rotation(drive, vector)
            elif key in ("force", "moment") and "rigid" in drive.table:
                table.setdefault("rigid", {})[key] = vector[
                    : self._dimension if key == "force" else 3
                ]
            else:
                simple = {"pressure": vector[0], "cavity": {}}
                table[key] = simple.get(key, vector[: self._dimension])
        return table

    def _rotation(self, drive: Drive, vector: list[float]) -> Table:
        if not (axis := self._axes[drive]).any():
            return {}
        table = {"axis": axis.tolist(), "degrees": float(np.degrees(axis @ vector))}
        if "rigid" not in drive.table and drive.centre is not None:
            table["centre"] = drive.centre[: self._dimension].tolist()
        return {"rotation": table}

    def _axis(self, drive: Drive) -> Array:
        """Of all its rotations; zero if it has none."""
        none = [None] * len(self._model.steps)
        courses = zip(*(drive.courses.get(("rotation", i), none) for i in range(3)), strict=True)
        rows = np.concatenate(
            [_path(own, step)[1] for own, step in zip(courses, self._model.steps, strict=True)]
        )
        largest = rows[abs(rows).sum(axis=1).argmax()]
        if not (size := np.linalg.norm(largest)):
            return largest
        if abs(np.cross(rows, largest)).max() > _PROPORTIONAL * size**2:
            raise InputError(
                f"'{drive.name}' turns about an axis that changes, and only a fixed axis is "
                "supported. Give all components of its rotation one curve."
            )
        return largest / size * np.sign(largest[abs(largest).argmax()])
