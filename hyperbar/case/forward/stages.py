"""The [[stage]] tables of a case."""

from collections.abc import Sequence
from dataclasses import replace

from hyperbar.analysis.stages import Stage, chained, single_stage
from hyperbar.case.forward.schema import CaseSpec
from hyperbar.errors import InputError, unknown
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.problem import BODY


def stages_of(spec: CaseSpec, model: DiscreteModel) -> Sequence[Stage]:
    whole = single_stage(model, spec.output.steps)
    known = whole.loading.end
    if not spec.stage:
        return [replace(whole, follow=spec.solver.follow)]
    if BODY in model.patches and spec.body:
        raise InputError(
            f"stage: '{BODY}' names the body force and a boundary. Rename the boundary."
        )
    for region in model.regions:
        if region.active_tension is not None and region.name in (BODY, *model.patches):
            raise InputError(
                f"stage: '{region.name}' names a region's active tension and another load or "
                "boundary. Give the region another name."
            )
    names = [each.name or f"stage-{number}" for number, each in enumerate(spec.stage, start=1)]
    for number, (name, each) in enumerate(zip(names, spec.stage, strict=True), start=1):
        if name in names[: number - 1]:
            raise InputError(f"stage[{number}]: the name '{name}' is taken. Give another.")
        for key in each.factors:
            if key in model.patches and key not in known:
                raise InputError(
                    f"stage[{number}].factors: boundary '{key}' has no load or displacement to "
                    "scale. Give it one, or remove it here."
                )
            if key not in known:
                raise InputError(f"stage[{number}].factors: {unknown('name', key, known)}")
    stages = chained(
        (name, each.factors, each.steps or spec.output.steps)
        for name, each in zip(names, spec.stage, strict=True)
    )
    for number, stage in enumerate(stages, start=1):
        for wall in model.problem.boundaries:
            if wall.cavity and 1 + stage.loading.end.get(wall.name, 0.0) * (wall.cavity - 1) <= 0:
                raise InputError(
                    f"stage[{number}].factors: this leaves the cavity '{wall.name}' no volume. "
                    "The factor scales the change of volume; choose a smaller one."
                )
    return [replace(stage, follow=spec.solver.follow) for stage in stages]


def idle_warnings(stages: Sequence[Stage], model: DiscreteModel) -> list[str]:
    """Of loads and motions that no stage names, and that therefore never act."""
    return [
        f"'{name}' is in no stage's factors, so its load or motion never acts. "
        "Add it to the factors of a stage."
        for name in dict.fromkeys(term.name for term in model.terms if term.drives)
        if name not in stages[-1].loading.end
    ]
