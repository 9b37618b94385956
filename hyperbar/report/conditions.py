"""The supports and loads of a problem, as they were understood."""

from collections.abc import Iterator
from dataclasses import asdict, fields, is_dataclass
from typing import Any

from hyperbar.fem.contact.faceted import Faceted
from hyperbar.fem.contact.revolved import Revolved
from hyperbar.fem.contact.shapes import ToolShape
from hyperbar.fem.problem import ContactPair, SolidProblem, Tie
from hyperbar.report.page.markup import inline

_MEANINGS = {
    "displacement": "displacement {}",
    "traction": "traction {} per undeformed area, of fixed direction",
    "true_traction": "traction {} per deformed area, of fixed direction",
    "distribution": "times the mesh's array {}",
    "force": "force {} in all, of fixed direction",
    "pressure": "pressure {}, which follows the surface",
}


def conditions(problem: SolidProblem) -> dict[str, tuple[str, str]]:
    """By name: where each is, and what acts there at full load."""
    found = {
        each.name: (str(each.on), "; ".join(_acting(each)) or "nothing")
        for each in problem.boundaries
    }
    for tool in problem.tools:
        keys = (
            ["force", *["displacement"] * tool.is_steered] if any(tool.force) else ["displacement"]
        )
        driven = " and ".join(f"{key} {_shown(getattr(tool, key))}" for key in keys)
        acting = f"rigid, {_rubbing(tool.friction)}, with {driven}"
        turning = f"; rotation: {_shown(tool.rotation)}" if tool.rotation else ""
        touching = "" if tool.touches is None else f"; it touches only {tool.touches}"
        found[tool.name] = _described(tool.shape), acting + turning + touching
    if contact := problem.contact:
        if not contact.only_pairs:
            found["[contact]"] = "all surfaces", f"contact, {_rubbing(contact.friction)}"
        for pair in contact.pairs:
            found[f"pair {pair.name}"] = _between(pair), f"contact, {_rubbing(pair.friction)}"
    for tie in problem.ties:
        found[tie.place] = _between(tie), "bonded"
    for load in problem.body_forces:
        name = f"{load.name} force" if load.name in found else load.name
        where = "everywhere" if load.on is None else str(load.on)
        found[name] = where, f"force {_shown(load.force)} per undeformed volume"
    return found


def _rubbing(friction: float) -> str:
    return f"with friction {friction:g}" if friction else "frictionless"


def _between(given: ContactPair | Tie) -> str:
    return "between {} and {}".format(*given.between)


def _described(shape: ToolShape) -> str:
    if isinstance(shape, Faceted):
        return f"a surface of {len(shape.surface.triangles):,} facets"
    if isinstance(shape, Revolved):
        axis, point = _shown(shape.axis.tolist()), _shown(shape.point.tolist())
        return f"a profile revolved about the axis {axis} through {point}"
    return _shown(shape) if is_dataclass(shape) else "a profile"


def _acting(condition: Any) -> Iterator[str]:
    unshown = "name", "on", "sealed_in", "counts_from"
    for key in (each.name for each in fields(condition) if each.name not in unshown):
        value = getattr(condition, key)
        if key == "displacement" and isinstance(value, dict):
            value = {"xyz"[axis]: each for axis, each in sorted(value.items())} or None
        if value is True:
            yield key
        elif value is not None and value is not False:
            yield _MEANINGS.get(key, f"{key}: {{}}").format(_shown(value))


def _shown(value: Any) -> str:
    if is_dataclass(value) and not isinstance(value, type):
        return inline({key: each for key, each in asdict(value).items() if each is not None})
    return "from a function" if callable(value) else inline(value)
