"""The [[curve]] tables of a case. A stage whose factors follow curves is run as straight legs."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from hyperbar.analysis.stages import Stage
from hyperbar.case.forward.schema import CaseSpec
from hyperbar.errors import InputError, unknown
from hyperbar.piecewise import Piecewise, corners, joint_path, leg_names


def curves_of(spec: CaseSpec) -> dict[str, Piecewise]:
    found: dict[str, Piecewise] = {}
    used = [factor for stage in spec.stage for factor in stage.factors.values()]
    for number, each in enumerate(spec.curve or (), start=1):
        if each.name in found:
            raise InputError(f"curve[{number}]: the name '{each.name}' is taken. Give another.")
        found[each.name] = Piecewise.through(each.points)
    if found and not any(isinstance(each, str) for each in used):
        raise InputError(
            "curve: no stage follows a curve. Name one in the factors of a [[stage]], as in "
            f'factors = {{ top = "{next(iter(found))}" }}.'
        )
    return found


def legs_of(
    stage: Stage,
    factors: Mapping[str, float | str],
    curves: Mapping[str, Piecewise],
    has_rate: bool,
) -> list[Stage]:
    """`stage` has all but those `factors` that name a curve."""
    named = {key: value for key, value in factors.items() if isinstance(value, str)}
    if not named:
        return [stage]
    for name in (each for each in named.values() if each not in curves):
        raise InputError(f"{unknown('curve', name, curves)} Give a number, or add that [[curve]].")
    whole, span = stage.loading, stage.loading.duration or 1.0
    keys = list(dict.fromkeys([*whole.end, *named]))
    starts = [whole.factor(key, 0.0) for key in keys] + [whole.remaining(0.0)]
    ends = [whole.factor(key, 1.0) for key in keys] + [0.0]
    courses = [
        curves[named[key]] if key in named else Piecewise.through([[0, start], [span, end]])
        for key, start, end in zip([*keys, None], starts, ends, strict=True)
    ]
    times, rows = joint_path(courses, starts, span)
    places = corners(times, rows, stage.steps > 1 or (has_rate and bool(whole.duration)))
    names, legs = leg_names(str(stage.name), times[places[1:]].tolist()), list[Stage]()
    for name, (first, last) in zip(names, pairwise(places), strict=True):
        (*start, left), (*end, later) = rows[[first, last]].tolist()
        share = float(times[last] - times[first]) / span
        loading = replace(
            whole,
            start=dict(zip(keys, start, strict=True)),
            end=dict(zip(keys, end, strict=True)),
            duration=whole.duration and share * whole.duration,
            revises=whole.revises and not legs,
            fades=(left, later),
        )
        steps, is_first = max(1, round(share * stage.steps)), stage.is_first and not legs
        gives_mesh = stage.gives_mesh and last == places[-1]
        legs.append(Stage(name, loading, steps, stage.follow, is_first, gives_mesh))
    return legs
