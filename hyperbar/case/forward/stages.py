"""The [[stage]] tables of a case."""

from collections.abc import Sequence
from dataclasses import replace

from hyperbar.analysis.stages import Stage, single_stage, up_to_mesh
from hyperbar.case.forward.curves import curves_of, legs_of
from hyperbar.case.forward.revisions import Reviser
from hyperbar.case.forward.schema import CaseSpec
from hyperbar.errors import InputError, located, unknown
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.problem import BODY, SolidProblem
from hyperbar.fem.state import Loading

type Plan = list[list[Stage]]
"""For each [[stage]] table, its legs. There is one, unless its factors follow curves."""


def planned_stages(spec: CaseSpec, reviser: Reviser) -> tuple[Plan, dict[str, SolidProblem]]:
    """With the revisions of the problem that they make, by their places in the file."""
    plan: Plan = []
    revisions, curves, regions = {}, curves_of(spec), reviser.problem.regions
    has_rate = any(each.history.prony or each.material.model.history for each in regions)
    for number, each in enumerate(spec.stage, start=1):
        name, start = each.name or f"stage-{number}", plan[-1][-1].loading.end if plan else {}
        if revises := bool(each.set or each.release or each.engage):
            with located(f"stage[{number}]"):
                reviser.revise(each, start)
            revisions[f"stage[{number}]"] = reviser.problem
            start = {**start, **dict.fromkeys(reviser.problem.changed, 0.0)}
        for key in filter(reviser.is_idle, each.factors):
            raise InputError(f"stage[{number}].factors: '{key}' has been released. Remove it here.")
        # A factor that is left out keeps its last value.
        numbers = {key: value for key, value in each.factors.items() if not isinstance(value, str)}
        end = {**start, **dict.fromkeys(each.set or (), 1.0), **numbers}
        loading = Loading(start, end, each.duration, reviser.count, revises)
        steps = each.steps or spec.output.steps
        if each.gives_mesh and (earlier := up_to_mesh([legs[-1] for legs in plan])):
            raise InputError(
                f"stage[{number}].gives_mesh: stage[{len(earlier)}] has it too, and a mesh has one "
                "shape. Remove it from one of them."
            )
        if each.gives_mesh and spec.mesh.bar:
            raise InputError(f"stage[{number}].gives_mesh: needs a 2D or 3D mesh. Use a box.")
        whole = Stage(name, loading, steps, spec.solver.follow, not plan, bool(each.gives_mesh))
        with located(f"stage[{number}].factors"):
            legs = legs_of(whole, each.factors, curves, has_rate)
        for taken in {leg.name for leg in legs} & {leg.name for old in plan for leg in old}:
            raise InputError(f"stage[{number}]: the name '{taken}' is taken. Give another.")
        plan.append(legs)
    return plan, revisions


def waiting(spec: CaseSpec, problem: SolidProblem) -> list[str]:
    """The tools, pairs and ties that a stage engages."""
    pairs = [each.name for each in problem.contact.pairs] if problem.contact else []
    pairs += [each.name for each in problem.ties if each.name]
    tools, found = {each.name: each for each in problem.tools}, []
    for number, stage in enumerate(spec.stage, start=1):
        with located(f"stage[{number}].engage"):
            for name in stage.engage or ():
                if name not in (*tools, *pairs):
                    raise InputError(unknown("tool, pair or tie", name, [*tools, *pairs]))
                if name in found:
                    raise InputError(f"'{name}' has been engaged already. Remove it here.")
                if name in tools and any(tools[name].force):
                    raise InputError(
                        f"nothing would bear the force of '{name}' until then. Give the tool a "
                        "displacement, and its force in `set` of this stage."
                    )
                found.append(name)
    return found


def checked_stages(spec: CaseSpec, plan: Plan, model: DiscreteModel) -> Sequence[Stage]:
    if not plan:
        return [replace(single_stage(model, spec.output.steps), follow=spec.solver.follow)]
    body_forces = [each.name for each in model.problem.body_forces]
    for name in (each for each in body_forces if each in model.patches):
        raise InputError(
            f"stage: '{name}' names the body force and a boundary. Rename the boundary."
        )
    for region in model.regions:
        is_active = region.active_tension is not None or region.growth
        if is_active and region.name in (BODY, *body_forces, *model.patches):
            raise InputError(
                f"stage: '{region.name}' names a region's active tension or growth, and another "
                "load or boundary. Give the region another name."
            )
    for number, (legs, given) in enumerate(zip(plan, spec.stage, strict=True), start=1):
        with located(f"stage[{number}].factors"):
            for leg in legs:
                _check_factors(leg.loading, list(given.factors), model)
        if spec.solver.follow == "path" and given.duration and model.memory.has_rate:
            raise InputError(
                f'stage[{number}].duration: with follow = "path" the load may turn back, and time '
                "cannot. Leave out the duration or set it to 0, or remove follow."
            )
    return [leg for legs in plan for leg in legs]


def _check_factors(loading: Loading, given: Sequence[str], model: DiscreteModel) -> None:
    conditions = model.revisions[loading.revision]
    known = list(filter(None, conditions.names))
    for key in (each for each in given if each not in known):
        if key in model.patches:
            raise InputError(
                f"boundary '{key}' has no load or displacement to scale. Give it one, or remove "
                "it here."
            )
        raise InputError(unknown("name", key, known))
    for wall in conditions.problem.boundaries:
        if wall.cavity and 1 + loading.factor(wall.name, 1.0) * (wall.cavity - 1) <= 0:
            raise InputError(
                f"this leaves the cavity '{wall.name}' no volume. The factor scales the change of "
                "volume; choose a smaller one."
            )
    for region in model.regions:
        if region.growth and min(region.growth.at(loading.factor(region.name, 1.0))) <= 0:
            raise InputError(
                f"this shrinks '{region.name}' to nothing. The factor scales growth − 1; choose a "
                "smaller one."
            )


def idle_warnings(stages: Sequence[Stage], model: DiscreteModel) -> list[str]:
    """Of loads and motions that no stage names, and that therefore never act."""
    return [
        f"'{name}' is in no stage's factors, so its load or motion never acts. "
        "Add it to the factors of a stage."
        for name in dict.fromkeys(term.name for term in model.revisions[0].external if term.drives)
        if name not in stages[-1].loading.end
    ]


def timeless_notes(stages: Sequence[Stage], model: DiscreteModel) -> list[str]:
    note = (
        "No stage has a duration, so the loading is infinitely slow and the material is fully "
        "relaxed throughout. Give a [[stage]] a duration to see it creep or relax."
    )
    is_timeless = all(stage.loading.duration is None for stage in stages)
    return [note] if is_timeless and any(each.history.prony for each in model.regions) else []
