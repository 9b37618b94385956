"""Supports that share nodes. In a deck one overrides another, and in a case the later holds."""

from graphlib import CycleError, TopologicalSorter

import numpy as np

from hyperbar.importers.model import Drive, Model
from hyperbar.piecewise import joint_path


def ordered(model: Model) -> list[Drive]:
    """A support that is wholly overridden in a step lets go of that component there."""
    supports = model.supports
    after: dict[int, set[int]] = {number: set() for number in range(len(supports))}
    for step in range(len(model.steps)):
        for axis in range(model.body.dimension):
            _override(model, step, axis, after)
    try:
        order = list(TopologicalSorter(after).static_order()) if any(after.values()) else after
    except CycleError as error:
        first, second = (supports[each] for each in error.args[1][:2])
        model.findings.refuse(
            first.place,
            f"'{first.name}' and '{second.name}' share some nodes, and each overrides the other "
            "there at some time. Give those nodes a set of their own.",
        )
        return supports
    return [supports[each] for each in order if any(map(any, supports[each].courses.values()))]


def _override(model: Model, step: int, axis: int, after: dict[int, set[int]]) -> None:
    supports, channel = model.supports, ("displacement", axis)
    acting = [n for n, each in enumerate(supports) if (c := each.courses.get(channel)) and c[step]]
    holders, beaten = np.full(len(model.body.points), -1), dict[int, list[int]]()
    for number in sorted(acting, key=lambda n: supports[n].priorities.get((axis, step), 0)):
        own = supports[number]
        for other in np.unique(holders[own.nodes]).tolist():
            if other >= 0 and not _agree(own, supports[other], model, step, axis):
                beaten.setdefault(other, []).append(number)
        holders[own.nodes] = number
    for number, winners in beaten.items():
        if np.any(holders[supports[number].nodes] == number):
            for each in winners:
                after[each].add(number)
        else:
            supports[number].courses[channel][step] = None
            supports[number].gradual.add((channel, step))


def _agree(first: Drive, second: Drive, model: Model, step: int, axis: int) -> bool:
    if first.relative or second.relative:
        return False
    courses = [
        course for each in (first, second) if (course := each.courses["displacement", axis][step])
    ]
    rows = joint_path(courses, [0.0, 0.0], model.steps[step].length)[1]
    is_even = not any("distribution" in each.table for each in (first, second))
    return not rows.any() or (is_even and np.array_equal(*rows.T))
