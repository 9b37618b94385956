"""A stage's `set` and `release`: the supports and loads that act from that stage on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hyperbar.case.forward.boundaries import (
    boundary_of,
    check_compatible,
    guided,
    rotation_of,
    sized,
)
from hyperbar.case.forward.schema import (
    BoundarySpec,
    Components,
    RigidSpec,
    RotationSpec,
    SetSpec,
    StageSpec,
    check_across,
)
from hyperbar.case.forward.tools import drive_of
from hyperbar.errors import InputError, located, unknown
from hyperbar.fem.problem import Boundary, SolidProblem, Tool

_KINDS = {"displacement": "motion", "rotation": "motion", "rigid": "force"}
"""Keys that are not listed are each a kind of their own."""
_KEPT = "slide", "spring", "rigid", "wets_from", "distribution", "counts_from"
"""What a boundary keeps when its motions and loads are replaced."""


class Reviser:
    """Goes through the stages in order. `problem` is what acts after the latest."""

    def __init__(self, problem: SolidProblem, boundaries: Sequence[Boundary]) -> None:
        """`boundaries` are the problem's own, before they were `guided`."""
        self.problem, self.count = problem, 0
        self._boundaries = {each.name: each for each in boundaries}
        self._tools = {each.name: each for each in problem.tools}

    def revise(self, spec: StageSpec, factors: Mapping[str, float]) -> None:
        """`factors` are those with which the stage begins."""
        self.count += 1
        released, changes = list(dict.fromkeys(spec.release or ())), spec.set or {}
        boundaries = {n: replace(b, had_pressure=False) for n, b in self._boundaries.items()}
        for name in (*released, *changes):
            with located("release" if name in released else "set"):
                self._check_name(name, is_both=name in released and name in changes)
            old = self._boundaries.get(name)
            if name in released:
                new = self._released(name)
            else:
                with located(f"set.{name}"):
                    new = self._set(name, changes[name], factors.get(name, 0.0))
            if old and new:
                pressed = old.pressure is not None or old.cavity is not None
                boundaries[name] = replace(new, had_pressure=pressed)
        self._boundaries, changed = boundaries, (*released, *changes)
        self.problem = replace(
            self.problem,
            boundaries=[guided(each) for each in boundaries.values()],
            tools=list(self._tools.values()),
            changed=changed,
            released=tuple(released),
            revised=tuple(dict.fromkeys((*self.problem.revised, *changed))),
            ties=[
                replace(t, counts_from=self.count) if t.name in (spec.engage or ()) else t
                for t in self.problem.ties
            ],
            waiting=[name for name in self.problem.waiting if name not in (spec.engage or ())],
        )

    def is_idle(self, name: str) -> bool:
        """Whether it has been released, and not set since."""
        old = self._boundaries.get(name)
        return name in self.problem.revised and not (name in self._tools or (old and _acts(old)))

    def _check_name(self, name: str, is_both: bool) -> None:
        if is_both:
            raise InputError(f"'{name}' is both set and released in this stage. Keep one.")
        if name in self._boundaries or name in self._tools:
            return
        if name in self.problem.revised:
            raise InputError(
                f"the tool '{name}' has been released, and is gone. To use it again, move it away "
                "with set in place of the release."
            )
        raise InputError(unknown("boundary or tool", name, [*self._boundaries, *self._tools]))

    def _released(self, name: str) -> Boundary | None:
        if self._tools.pop(name, None):
            return None
        if not _acts(old := self._boundaries[name]):
            raise InputError(f"release: nothing acts on the boundary '{name}'. Remove it here.")
        return Boundary(name, old.on, wets_from=old.wets_from)

    def _set(self, name: str, spec: SetSpec, factor: float) -> Boundary | None:
        if name in self._tools:
            self._tools[name] = self._set_tool(self._tools[name], spec, factor)
            return None
        old, hypothesis = _scaled(self._boundaries[name], factor), self.problem.hypothesis
        keys = spec.values
        if isinstance(spec.displacement, list):
            vector = sized(spec.displacement, "displacement", hypothesis.dimension)
            keys["displacement"] = Components(**dict(zip("xyz", vector, strict=False)))
        if spec.rigid and not old.rigid:
            raise InputError("rigid: a face cannot become rigid. Give its [[boundary]] rigid = {}.")
        if spec.only or not {_KINDS.get(key, key) for key in keys} <= _kinds_of(old):
            old = _scaled(Boundary(name, old.on, **{key: getattr(old, key) for key in _KEPT}), 0.0)
        if spec.relative:
            old = replace(old, displacement=dict.fromkeys(old.displacement, 0.0))
        old = self._rebased(old, spec)
        if old.rigid:
            keys["rigid"] = _rigid_loads(old, keys.pop("force", None), spec.rigid)
        given = boundary_of(BoundarySpec.model_validate({"on": name, **keys}), name, hypothesis)
        values = {key: getattr(given, key) for key in keys}
        if spec.cavity and old.cavity is None:
            values["sealed_in"] = self.count
        if old.rigid and given.rigid:
            values["rigid"] = replace(given.rigid, centre=old.rigid.centre)
        new = replace(old, **values | {"displacement": {**old.displacement, **given.displacement}})
        check_compatible(new)
        if new.counts_from and new.rotation and not new.rigid:
            raise InputError(
                "rotation: a face whose displacement is relative can turn only if it is rigid. "
                "Give its motion from the undeformed body, with relative = false."
            )
        return new

    def _set_tool(self, tool: Tool, spec: SetSpec, factor: float) -> Tool:
        given = spec.values.keys() - {"rotation"}
        if given - {"displacement", "force"} or spec.only:
            raise InputError(
                "a tool takes one of displacement and force, and a rotation. Give just those."
            )
        tool = self._rebased(self._turned(tool, spec.rotation, factor), spec)
        if spec.relative:
            tool = replace(tool, displacement=[0.0] * len(tool.force))
        if not given:
            kept, force = (
                [factor * each for each in old] for old in (tool.displacement, tool.force)
            )
            return replace(tool, displacement=kept, force=force)
        shift: Any = spec.displacement
        if isinstance(shift, Components):
            values = list(vars(shift).values())
            if any(each is not None for each in values[len(tool.force) :]):
                raise InputError("displacement: the mesh has no such axis. Remove that component.")
            if any(tool.force) and not spec.relative and None in values[: len(tool.force)]:
                raise InputError("displacement: a force has moved this tool. Give every component.")
            pairs = zip(values, tool.displacement, strict=False)
            shift = [factor * old if new is None else new for new, old in pairs]
        if spec.force is not None and not any(spec.force):
            raise InputError(
                "force: zero has no direction. Unload the tool with factors, or release it."
            )
        check_across(shift, spec.force)
        shift, force = drive_of(shift, spec.force, self.problem.hypothesis)
        return replace(tool, displacement=shift, force=force, is_steered=len(given) == 2)

    def _rebased[T: (Boundary, Tool)](self, old: T, spec: SetSpec) -> T:
        if spec.relative is None:
            return old
        if spec.displacement is None:
            raise InputError("relative: goes with a displacement. Give one, or remove the key.")
        return replace(old, counts_from=self.count * spec.relative)

    def _turned(self, tool: Tool, spec: RotationSpec | None, factor: float) -> Tool:
        old = tool.rotation
        if spec is None:
            return replace(tool, rotation=old and replace(old, degrees=factor * old.degrees))
        if old is not None and spec.axis is None and self.problem.hypothesis.dimension == 3:
            spec = spec.model_copy(update={"axis": list(old.axis)})
        new = rotation_of(spec, self.problem.hypothesis)
        centre = tool.centre if new.centre is None else new.centre
        if old is not None:
            axes = [np.divide(each.axis, np.linalg.norm(each.axis)) for each in (old, new)]
            if not (np.allclose(axes[0], axes[1]) and np.allclose(centre, tool.centre)):
                raise InputError("rotation: a tool keeps its axis and centre. Give only degrees.")
        return replace(tool, rotation=new, centre=centre)


def _rigid_loads(old: Boundary, force: list[float] | None, given: Any) -> RigidSpec:
    """The table of a rigid face that keeps its freedoms, and the loads that are not given."""
    assert old.rigid is not None
    if force and given and given.force:
        raise InputError("force and rigid.force both load the face. Keep one.")
    free: Any = ["xyz"[axis] for axis in old.rigid.shifts]
    return RigidSpec(
        force=force or (given and given.force) or list(old.rigid.force),
        moment=(given and given.moment) or list(old.rigid.moment),
        free=free + [f"r{'xyz'[axis]}" for axis in old.rigid.turns],
    )


def _kinds_of(old: Boundary) -> set[str]:
    loads = ("rotation", "traction", "true_traction", "pressure", "force", "cavity")
    kinds = {_KINDS.get(key, key) for key in loads if getattr(old, key) is not None}
    is_pushed = old.rigid and any([*old.rigid.force, *old.rigid.moment])
    return kinds | ({"motion"} if old.displacement else set()) | ({"force"} if is_pushed else set())


def _acts(boundary: Boundary) -> bool:
    return bool(_kinds_of(boundary) or boundary.slide or boundary.spring or boundary.rigid)


def _scaled(old: Boundary, factor: float) -> Boundary:
    """With the values that it has at this factor."""

    def times(value: Any) -> Any:
        if callable(value):
            return lambda position: [factor * each for each in value(position)]
        return None if value is None else (factor * np.array(value)).tolist()

    rotation, rigid = old.rotation, old.rigid
    return replace(
        old,
        displacement={axis: factor * value for axis, value in old.displacement.items()},
        rotation=rotation and replace(rotation, degrees=factor * rotation.degrees),
        traction=times(old.traction),
        true_traction=times(old.true_traction),
        pressure=times(old.pressure),
        force=times(old.force),
        rigid=rigid and replace(rigid, force=times(rigid.force), moment=times(rigid.moment)),
        cavity=old.cavity and 1 + factor * (old.cavity - 1),
    )
