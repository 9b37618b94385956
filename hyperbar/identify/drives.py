"""The displacements and forces that a case prescribes, and how its last stage changes them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hyperbar.analysis.stages import Stage
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.results.resultants import resultants
from hyperbar.fem.state import Loading

type _Prescribed = dict[tuple[str, int, str], float]
"""By the name of a boundary or tool, the axis, and "displacement" or "force"."""


@dataclass(frozen=True)
class Drive:
    name: str
    axis: int
    quantity: str
    start: float
    """NaN where the stage takes over from a state that only a solve can tell."""
    end: float


def last_drives(model: DiscreteModel, stages: Sequence[Stage]) -> list[Drive]:
    """Those that change over the last stage. Collective."""
    before: _Prescribed | None = None
    present: _Prescribed | None = None
    for stage in stages:
        before, present = present, _at_end(model, stage.loading, present)
    drives = []
    for (name, axis, quantity), end in (present or {}).items():
        start = 0.0 if before is None else before.get((name, axis, quantity), math.nan)
        # Where nothing held it before, there was no force.
        if quantity == "force" and before and math.isnan(start):
            start = math.nan if (name, axis, "displacement") in before else 0.0
        if not math.isclose(start, end, rel_tol=1e-9):
            drives.append(Drive(name, axis, quantity, start, end))
    return drives


def applied_forces(model: DiscreteModel, revision: int) -> dict[str, np.ndarray]:
    """At the full value of each load. Collective."""
    names = dict.fromkeys(filter(None, model.revisions[revision].names), 1.0)
    model.state.begin(Loading({}, names, revision=revision), 1.0)
    return resultants(model)["applied_forces"]


def _at_end(model: DiscreteModel, loading: Loading, before: _Prescribed | None) -> _Prescribed:
    problem, axes = model.revisions[loading.revision].problem, range(model.layout.dimension)
    boundaries, full = {each.name: each for each in problem.boundaries}, {}
    for name, each in boundaries.items():
        held = set(axes) - set(each.rigid.shifts) if each.rigid else axes if each.rotation else ()
        for axis in sorted({*held, *each.displacement}):
            full[name, axis, "displacement"] = each.displacement.get(axis, 0.0)
    for name, force in applied_forces(model, loading.revision).items():
        if (
            name in boundaries
            and (boundaries[name].pressure, boundaries[name].cavity) == (None,) * 2
        ):
            for axis in np.flatnonzero(abs(force) > 1e-9 * abs(force).max()).tolist():
                full[name, axis, "force"] = float(force[axis])
    kept = {}
    for tool in problem.tools:
        for axis in axes:
            key = tool.name, axis, "displacement"
            if not any(tool.force) or (tool.is_steered and not tool.force[axis]):
                full[key] = tool.displacement[axis]
            elif tool.force[axis]:
                full[tool.name, axis, "force"] = tool.force[axis]
            elif before is None or key in before:  # it stays where it is across its force
                kept[key] = before[key] if before else 0.0
    found = {key: value * loading.end.get(key[0], 0.0) for key, value in full.items()} | kept
    # A load that `set` takes away falls to zero.
    gone = [key for key in before or () if key[2] == "force" and key not in found]
    return found | {
        key: 0.0
        for key in gone
        if (*key[:2], "displacement") not in found and key[0] not in problem.released
    }
