"""From a case file to a job that is ready to run."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mpi4py import MPI

from hyperbar.analysis.readings import Probes
from hyperbar.analysis.run import Job
from hyperbar.analysis.stages import Stage
from hyperbar.case.forward.boundaries import boundaries, default_name, guided, selector, sized
from hyperbar.case.forward.contact import body_contact, ties
from hyperbar.case.forward.material import fibre_warnings, region_of
from hyperbar.case.forward.mesh import domain_of, hypothesis_of
from hyperbar.case.forward.revisions import Reviser
from hyperbar.case.forward.schema import CaseSpec, RegionSpec
from hyperbar.case.forward.solver import anchor_choice, solver_settings
from hyperbar.case.forward.stages import (
    checked_stages,
    idle_warnings,
    planned_stages,
    timeless_notes,
    waiting,
)
from hyperbar.case.forward.symmetry import symmetry_planes
from hyperbar.case.forward.tools import Setting, tools
from hyperbar.case.reading import Document, Source, read_document
from hyperbar.errors import InputError, located
from hyperbar.fem.enclosure import check_not_enclosed
from hyperbar.fem.hypotheses import Hypothesis
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.problem import BODY, BodyForce, Region, SolidProblem, Tie
from hyperbar.fem.results.penetration import check_apart
from hyperbar.fem.results.sampling import Sampler
from hyperbar.fem.state import Loading
from hyperbar.fem.terms.supports import disagreements
from hyperbar.materials.library import material_warnings
from hyperbar.materials.solid import MAIN_REGION
from hyperbar.mesh import Domain
from hyperbar.mesh.sizing import SizeField
from hyperbar.runtime.parallel import together


def read_case(source: Source, comm: MPI.Comm) -> Document[CaseSpec]:
    with together(comm):
        return read_document(source, CaseSpec)


def build_job(
    document: Document[CaseSpec],
    comm: MPI.Comm,
    method: str | None = None,
    sizes: SizeField | None = None,
) -> Job:
    """On the case's own mesh, or on a finer one of these `sizes`."""
    spec = document.content
    with located(document.name):
        with located("mesh"):
            parts_interact = spec.contact is not None or bool(spec.tie)
            domain = domain_of(spec.mesh, document.folder, comm, parts_interact, sizes)
            hypothesis = hypothesis_of(spec.mesh, domain)
        setting = Setting(document.folder, symmetry_planes(spec, domain, hypothesis))
        with together(comm):
            regions = _regions(spec, document.folder, hypothesis, domain)
            given = boundaries(spec.boundary, hypothesis)
            problem = SolidProblem(
                domain,
                hypothesis,
                regions,
                [guided(each) for each in given],
                _body_forces(spec, domain.dimension),
                spec.mesh.bar.degree if spec.mesh.bar else SolidProblem.degree,
                spec.mesh.stabilised or spec.mesh.mixed,
                bool(spec.mesh.stabilised),
                is_connected=spec.mesh.file is None,
            )
            taken = [BODY, *(each.name for each in problem.boundaries)]
            taken += [each.name for each in problem.regions]
            taken += [each.name for each in problem.body_forces]
            problem = replace(problem, tools=tools(spec.tool, hypothesis, taken, setting))
            problem = _with_contact(problem, spec)
            problem = replace(problem, waiting=waiting(spec, problem))
            anchor = anchor_choice(spec.solver, hypothesis)
            planned, revisions = planned_stages(spec, Reviser(problem, given))
        model = DiscreteModel(problem, revisions)
        check_apart(model)
        check_not_enclosed(model)
        for number, place in enumerate(revisions, start=1):
            with located(place), model.state.visiting():
                model.state.begin(Loading(revision=number))
                check_not_enclosed(model)
        stages, probes = checked_stages(spec, planned, model), _probes(spec, model)
    return Job(
        model,
        stages,
        probes,
        solver_settings(spec.solver, method),
        anchor,
        spec.solver.linear,
        spec.solver.check_stability,
        [*_deck_warnings(document, model), *domain.warnings, *_warnings(model, stages)],
        [*document.notes, *domain.notes, *timeless_notes(stages, model)],
    )


def _body_forces(spec: CaseSpec, dimension: int) -> list[BodyForce]:
    found: list[BodyForce] = []
    for number, each in enumerate(spec.body_forces, start=1):
        place = f"body[{number}]" if isinstance(spec.body, list) else BODY
        with located(place):
            on = None if each.on is None else selector(each.on, dimension)
        force = sized(each.force, f"{place}.force", dimension)
        found.append(BodyForce(each.name or BODY, force, on))
    return found


def _with_contact(problem: SolidProblem, spec: CaseSpec) -> SolidProblem:
    dimension = problem.hypothesis.dimension
    contact = body_contact(spec.contact, dimension, [each.name for each in problem.tools])
    tools = [
        replace(tool, friction=contact.friction) if contact and given.friction is None else tool
        for tool, given in zip(problem.tools, spec.tool, strict=True)
    ]
    bonds = ties(spec.tie or (), dimension) + [
        Tie(each.place, (each.first, each.second), each.tolerance, is_ordered=True)
        for each in problem.domain.ties
    ]
    return replace(problem, tools=tools, contact=contact, ties=bonds)


def named_regions(spec: CaseSpec) -> list[tuple[str, RegionSpec]]:
    return [
        (each.name or default_name(each.on, f"region-{number}"), each)
        for number, each in enumerate(spec.region, start=1)
    ]


def _regions(spec: CaseSpec, folder: Path, hypothesis: Hypothesis, domain: Domain) -> list[Region]:
    if spec.material is None and not spec.region:
        raise InputError("material: is missing. Add a [material] table.")
    regions = []
    if spec.material is not None:
        with located("material"):
            regions.append(region_of(MAIN_REGION, spec.material, folder, hypothesis, domain))
    for number, (name, each) in enumerate(named_regions(spec), start=1):
        with located(f"region[{number}]"):
            if name in (region.name for region in regions):
                raise InputError(f"the name '{name}' is taken. Give this region another name.")
            region = region_of(name, each.material, folder, hypothesis, domain)
            regions.append(replace(region, on=selector(each.on, hypothesis.dimension)))
    return regions


def _probes(spec: CaseSpec, model: DiscreteModel) -> Probes:
    names, dimension = [probe.name for probe in spec.probe], model.layout.dimension
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"probe '{name}': the name is used twice. Rename one.")
    points = [sized(probe.at, f"probe '{probe.name}': at", dimension) for probe in spec.probe]
    sampler = Sampler(model, points)
    for probe, found in zip(spec.probe, sampler.found, strict=True):
        if not found:
            lower, upper = model.problem.domain.bounds.tolist()
            raise InputError(
                f"probe '{probe.name}': {probe.at} is outside the body, which spans {lower} "
                f"to {upper}. Give a position in the undeformed body."
            )
    return Probes(names, sampler)


def _deck_warnings(document: Document[CaseSpec], model: DiscreteModel) -> list[str]:
    overlaps = any(term.is_prestressing for term in model.external)
    return [*document.warnings, *(document.if_overlapping if overlaps else ())]


def _warnings(model: DiscreteModel, stages: Sequence[Stage]) -> list[str]:
    warnings = [
        f"{region.name}: {warning}"
        for region in model.regions
        for warning in material_warnings(region.material)
    ]
    clashes = set()
    for stage in stages:
        with model.state.visiting():
            model.state.begin(stage.loading, 1.0)
            clashes |= set(model.comm.allreduce(disagreements(model.terms)))
    for first, second in sorted(clashes, key=str):
        warnings.append(
            f"boundaries '{first}' and '{second}' prescribe different displacements where they "
            f"meet; '{second}' holds there."
            if second is not None
            else f"boundary '{first}' would move points off the axis; they stay on it."
        )
    return warnings + fibre_warnings(model) + idle_warnings(stages, model)
