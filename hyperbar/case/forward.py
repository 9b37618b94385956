"""From a case file to a model that is ready to solve."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from mpi4py import MPI

from hyperbar import mesh as meshes
from hyperbar.case.forward_boundaries import boundaries, default_name, selector, sized
from hyperbar.case.forward_schema import CaseSpec, MeshSpec, RegionSpec, SolverSpec
from hyperbar.case.material import MaterialSpec
from hyperbar.case.reading import Document, Source, read_document
from hyperbar.errors import InputError, located, unknown
from hyperbar.fem.anchor import AnchorChoice
from hyperbar.fem.model import Model
from hyperbar.fem.problem import Problem, Region
from hyperbar.fem.restraint import check_held, check_not_enclosed
from hyperbar.fem.results.sampling import Sampler
from hyperbar.fem.supports import disagreements
from hyperbar.materials.library import material_warnings
from hyperbar.materials.solid import MAIN_REGION, Material
from hyperbar.runtime.parallel import together
from hyperbar.solvers.nonlinear.methods import Method, Settings

METHODS: tuple[Method, ...] = get_args(Method.__value__)


@dataclass(frozen=True)
class Case:
    spec: CaseSpec
    model: Model
    probes: Sampler
    anchor: AnchorChoice
    warnings: list[str]


def read_case(source: Source, comm: MPI.Comm) -> Document[CaseSpec]:
    with together(comm):
        return read_document(source, CaseSpec)


def build_case(document: Document[CaseSpec], comm: MPI.Comm) -> Case:
    spec = document.content
    dimension = 1 if spec.mesh.bar else 3
    with located(document.name):
        # What is quick to check comes before the mesh.
        with together(comm):
            regions = _regions(spec, document.folder, dimension)
            sides = boundaries(spec.boundary, dimension)
            force = sized(spec.body.force, "body.force", dimension) if spec.body else None
            anchor = _anchor(spec.solver, dimension)
            points = _probe_points(spec, dimension)
        with located("mesh"):
            domain = _domain(spec.mesh, document.folder, comm)
        degree = spec.mesh.bar.degree if spec.mesh.bar else 2
        model = Model(Problem(domain, regions, sides, force, degree, spec.mesh.mixed))
        check_held(model, connected=spec.mesh.file is None)
        check_not_enclosed(model)
        probes = Sampler(model, points)
        for probe, found in zip(spec.probe, probes.found, strict=True):
            if not found:
                lower, upper = domain.bounds.tolist()
                raise InputError(
                    f"probe '{probe.name}': {probe.at} is outside the body, which spans {lower} "
                    f"to {upper}. Give a position in the undeformed body."
                )
    return Case(spec, model, probes, anchor, _warnings(model))


def solver_settings(spec: SolverSpec, method: str | None) -> Settings:
    chosen = spec.method if method is None else method
    if chosen not in METHODS:
        raise InputError(unknown("method", chosen, METHODS))
    return Settings(
        chosen,  # type: ignore[arg-type]
        spec.rtol,
        spec.atol,
        spec.max_iterations,
        spec.load_stepping,
        spec.reuse,
        {name.lstrip("-"): value for name, value in spec.petsc_options.items()},
    )


def named_regions(spec: CaseSpec) -> list[tuple[str, RegionSpec]]:
    return [
        (each.name or default_name(each.on, f"region-{number}"), each)
        for number, each in enumerate(spec.region, start=1)
    ]


def _domain(spec: MeshSpec, folder: Path, comm: MPI.Comm) -> meshes.Domain:
    if spec.bar:
        return meshes.bar(spec.bar.length, spec.bar.cells, comm)
    if spec.box:
        return meshes.box(spec.box.size, spec.box.cells, comm, spec.box.cell)
    facets = folder / spec.facets if spec.facets else None
    return meshes.load(folder / str(spec.file), comm, facets, spec.scale)


def _regions(spec: CaseSpec, folder: Path, dimension: int) -> list[Region]:
    if spec.material is None and not spec.region:
        raise InputError("material: is missing. Add a [material] table.")
    regions = []
    if spec.material is not None:
        with located("material"):
            regions.append(Region(MAIN_REGION, _material(spec.material, folder, dimension)))
    for number, (name, each) in enumerate(named_regions(spec), start=1):
        with located(f"region[{number}]"):
            if name in (region.name for region in regions):
                raise InputError(f"the name '{name}' is taken. Give this region another name.")
            material = _material(each.material, folder, dimension)
            regions.append(Region(name, material, selector(each.on, dimension)))
    return regions


def _material(spec: MaterialSpec, folder: Path, dimension: int) -> Material:
    material = spec.build(folder)
    if material.model.bar_only and dimension == 3:
        raise InputError(f"model '{spec.model}' is for the bar only. In 3D, use neo-hooke.")
    return material


def _probe_points(spec: CaseSpec, dimension: int) -> list[list[float]]:
    names = [probe.name for probe in spec.probe]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"probe '{name}': the name is used twice. Rename one.")
    return [sized(probe.at, f"probe '{probe.name}': at", dimension) for probe in spec.probe]


def _anchor(spec: SolverSpec, dimension: int) -> AnchorChoice:
    if isinstance(spec.anchor, list):
        numbers = all(type(each) in (int, float) and math.isfinite(each) for each in spec.anchor)
        if dimension != 1 or len(spec.anchor) < 2 or not numbers:
            raise InputError(
                "solver.anchor: a list gives the positions of two or more evenly spaced points "
                'of a bar. Otherwise use "moving" or "fixed".'
            )
    return AnchorChoice(spec.anchor, spec.phi, spec.perturbation, spec.seed)


def _warnings(model: Model) -> list[str]:
    warnings = [
        f"{region.name}: {warning}"
        for region in model.regions
        for warning in material_warnings(region.material)
    ]
    clashes = model.comm.allreduce(disagreements(model.supports, model.nodes))
    return warnings + [
        f"boundaries '{first}' and '{second}' prescribe different displacements where they meet; "
        f"'{second}' holds there."
        for first, second in sorted(set(clashes))
    ]
