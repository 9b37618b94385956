"""From a fit file whose data name cases to one least-squares problem through their models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from mpi4py import MPI

from hyperbar.analysis.load_path import has_friction, needs_path
from hyperbar.analysis.run import Job
from hyperbar.analysis.stages import up_to_mesh
from hyperbar.case.fit.case_materials import (
    kept_keys,
    material_tables,
    materials_of,
    overridden,
    starting_case,
    usual_modulus,
    with_series,
)
from hyperbar.case.fit.curves import (
    Measured,
    check_enough_data,
    data_source,
    homogeneous_datasets,
    read_tests,
    weighting,
)
from hyperbar.case.fit.friction import coefficients_of, with_frictions
from hyperbar.case.fit.history import Scales, chosen_terms
from hyperbar.case.fit.schema import DataSpec, FitSpec
from hyperbar.case.fit.unknowns import Candidate, Coefficient, check_names, unknowns_of
from hyperbar.case.forward.job import build_job, named_regions, read_case
from hyperbar.case.forward.schema import CaseSpec
from hyperbar.case.reading import Document
from hyperbar.errors import InputError, located, unknown
from hyperbar.identify.master_curve import Shifts
from hyperbar.identify.measurements import Placement, displacement_field, force_curve, probe_curve
from hyperbar.identify.path_specimen import PathSpecimen
from hyperbar.identify.residual import Dataset, Residual
from hyperbar.identify.scanned_specimen import ScannedSpecimen
from hyperbar.identify.specimen import Predictions, Specimen
from hyperbar.identify.timed_paths import rough_spectrum
from hyperbar.identify.transient import sampled_times
from hyperbar.identify.unknowns import Unknowns
from hyperbar.labdata.branches import Follows
from hyperbar.labdata.recordings import AXES, CaseUnits, Recording, read_recording
from hyperbar.runtime.parallel import on_root, together


@dataclass(frozen=True)
class ThroughCases:
    problem: Residual
    specimens: list[Specimen]
    stress_unit: str | None
    places: Mapping[str, object]
    """The `on` of each region, as its case gives it."""
    kept: Mapping[str, Mapping[str, object]]
    """The keys of each region's material that the fit leaves as its case has them."""
    notes: Sequence[str]
    shifts: Shifts | None
    automatic: Sequence[str] = ()
    """The regions whose number of terms is "auto"."""


def problem_through_cases(
    document: Document[FitSpec], comm: MPI.Comm, terms: int | None = None
) -> ThroughCases:
    """`terms` stands for "auto", which otherwise takes the number that a rough model suggests."""
    spec, folder = document.content, document.folder
    cases = {each.case: read_case(folder / each.case, comm) for each in spec.data if each.case}
    with together(comm):
        for given in cases.values():
            _check_last_stage(given)
        own = materials_of(list(cases.values()))
        with located(document.name):
            candidates = overridden(own, spec, folder)
            frictions = coefficients_of(spec.fit, {k: v.content for k, v in cases.items()})
            check_names(spec.fit, candidates.items(), [each.label for each in frictions])
    follows = {name: each.effects.follows for name, each in candidates.items()}
    measured = on_root(comm, lambda: read_tests(document, follows))
    with together(comm):
        has_tests = measured.curves or measured.sweeps
        scales = measured.scales if has_tests else Scales(usual_modulus(own, cases))
    built = _built(document, cases, candidates, frictions, measured, scales, comm)
    if "time" not in follows.values():
        return built
    # Only a model can tell what the columns of a curve are, and only those can start a series.
    datasets = built.problem.datasets
    with together(comm), located(document.name):
        lines = [each.timeline for each in datasets if each.timeline and each.timeline.is_timed]
        spans = [sampled_times(each.clock) for each in lines] + [scales.times] * bool(has_tests)
        candidates = with_series(candidates, rough_spectrum(datasets), terms)
    built = _built(document, cases, candidates, frictions, measured, scales.sampling(spans), comm)
    chosen = {name: each.effects.terms for name, each in candidates.items() if each.effects.is_auto}
    notes = dict.fromkeys(map(chosen_terms, chosen.values()))
    return replace(built, notes=[*built.notes, *notes], automatic=list(chosen))


def _built(
    document: Document[FitSpec],
    cases: Mapping[str, Document[CaseSpec]],
    candidates: Mapping[str, Candidate],
    frictions: Sequence[Coefficient],
    measured: Measured,
    scales: Scales,
    comm: MPI.Comm,
) -> ThroughCases:
    spec, specimens, kept = document.content, {}, dict[str, Mapping[str, object]]()
    with together(comm), located(document.name):
        unknowns = unknowns_of(candidates, spec.fit, scales, frictions)
        datasets = homogeneous_datasets(spec, measured, unknowns)
    for name, given in cases.items():
        content = with_frictions(name, given.content, frictions)
        if content.mesh.tolerance is not None:
            raise InputError(
                f"{given.name}: mesh.tolerance: a fit needs the same mesh for every trial. Remove "
                "the key, and give a size or a mesh that is fine enough."
            )
        kept = {
            k: kept_keys(v, unknowns.materials[k], given.folder)
            for k, v in material_tables(content).items()
        } | kept
        job = build_job(starting_case(replace(given, content=content), unknowns), comm)
        contacts = {each.label: each.contacts.get(name, ()) for each in frictions}
        with located(given.name):
            specimens[name] = _specimen(job, unknowns, contacts)
    for index, each in enumerate(spec.data):
        if each.case:
            case, specimen = cases[each.case].content, specimens[each.case]
            with located(f"{document.name}: data[{index + 1}]"):
                datasets[index] = _dataset(each, document, case, specimen)
    problem = Residual([datasets[index] for index in sorted(datasets)], unknowns, comm)
    with located(document.name):
        check_enough_data(problem)
    places = {
        name: each.model_dump(exclude_none=True, warnings=False)["on"]
        for case in cases.values()
        for name, each in named_regions(case.content)
    }
    notes = [
        f"{each.label} is that of {', '.join(map(repr, names))} in {cases[case].name}"
        for each in frictions
        for case, names in each.contacts.items()
        if [each.label] != [f"{name}.friction" for name in names]
    ]
    used = (e.predictor.specimen for e in problem.datasets if isinstance(e.predictor, Predictions))
    return ThroughCases(
        problem,
        list(dict.fromkeys(used)),
        measured.stress_unit,
        places,
        kept,
        notes,
        measured.shifts,
    )


def _specimen(job: Job, unknowns: Unknowns, contacts: Mapping[str, Sequence[str]]) -> Specimen:
    if job.stages[-1].gives_mesh:
        raise InputError(
            "gives_mesh: the case's last stage ends in the shape of the mesh, whatever the "
            "material is. Add a later stage for the load that the data were measured under."
        )
    if up_to_mesh(job.stages):
        return ScannedSpecimen(job.model, job.stages, unknowns, job.linear, contacts)
    if needs_path(job.model):
        return PathSpecimen(job.model, job.stages, unknowns, job.linear, contacts)
    return Specimen(job.model, job.stages, unknowns, job.linear)


def _check_last_stage(case: Document[CaseSpec]) -> None:
    for stage in case.content.stage[-1:]:
        if any(isinstance(each, str) for each in stage.factors.values()):
            raise InputError(
                f"{case.name}: stage[{len(case.content.stage)}].factors: the data drive the last "
                "stage of a fit, so it cannot follow a curve. Give numbers there."
            )


def _dataset(
    spec: DataSpec, document: Document[FitSpec], case: CaseSpec, specimen: Specimen
) -> Dataset:
    options, dimension = document.content.fit, specimen.model.layout.dimension
    if {spec.component or "x", *spec.plane} - set(AXES[:dimension]):
        axes = " and ".join(AXES[:dimension])
        raise InputError(
            f"the case has only {axes}. Remove other axes from `component` and `plane`."
        )
    if spec.cycle not in (None, 1) and has_friction(specimen.model) and len(case.stage) < 2:
        raise InputError(
            "cycle: with friction a later loading starts from what the earlier ones have left. "
            "Give the case a stage for each loading and unloading up to it, or set cycle = 1."
        )
    source, units = data_source(spec, document), CaseUnits(options.length_unit, options.stress_unit)
    memory = specimen.model.memory
    follows: Follows = "time" if memory.has_rate else "order" if memory else None

    def read(wanted: list[tuple[str, ...]]) -> Recording:
        work = partial(read_recording, source, wanted, units, spec.rows == "loading", follows)
        return on_root(specimen.model.comm, work)

    place = Placement(
        weighting(spec, options),
        spec.boundary,
        AXES.index(spec.component) if spec.component else None,
        spec.levels,
        spec.load_factor,
        {AXES.index(axis): level for axis, level in spec.plane.items()},
        spec.scale,
    )
    if spec.measured == "force":
        return force_curve(specimen, read, place)
    if spec.measured == "field":
        return displacement_field(specimen, read, place)
    probes = {probe.name: probe.at for probe in case.probe}
    name = next(iter(probes)) if spec.probe is None and len(probes) == 1 else spec.probe
    if name is None:
        raise InputError(f"probe: name one of the case's: {', '.join(probes) or 'it has none'}.")
    if name not in probes:
        raise InputError(f"probe: {unknown('probe', name, probes)}")
    return probe_curve(specimen, read, place, probes[name])
