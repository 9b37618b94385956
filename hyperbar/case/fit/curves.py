"""From a fit file to least-squares problems. Nothing here loads DOLFINx."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from mpi4py import MPI

from hyperbar.case.fit.candidates import candidates_of
from hyperbar.case.fit.schema import DataSpec, FitSpec, OptionsSpec
from hyperbar.case.fit.unknowns import check_names, unknowns_of
from hyperbar.case.reading import Document
from hyperbar.errors import InputError, located, unknown
from hyperbar.identify.homogeneous import curve_dataset, shear_modulus
from hyperbar.identify.residual import Dataset, Residual, Weighting
from hyperbar.identify.unknowns import Unknowns
from hyperbar.labdata.curve import Curve, read_curve
from hyperbar.labdata.tables.source import DataSource
from hyperbar.materials.solid import MAIN_REGION


def homogeneous_problems(document: Document[FitSpec]) -> tuple[list[Residual], str | None]:
    """One problem for each model to be ranked, and the unit of stress if there is one."""
    spec = document.content
    with located(document.name):
        if spec.region:
            raise InputError("region: only a case has regions. Use [material].")
        with located("material"):
            candidates = list(candidates_of(spec, document.folder))
        check_names(spec.fit, ((MAIN_REGION, each) for each in candidates))
    curves, unit = read_curves(document)
    modulus, problems = shear_modulus(list(curves.values())), []
    with located(document.name):
        for each in candidates:
            unknowns = unknowns_of({MAIN_REGION: each}, spec.fit, modulus)
            datasets = list(curve_datasets(spec, curves, unknowns).values())
            problems.append(Residual(datasets, unknowns, MPI.COMM_SELF))
        determinable = [each for each in problems if len(each.observed) >= len(each.unknowns.free)]
        check_enough_data((determinable or problems)[0])
    return determinable, unit


def check_enough_data(problem: Residual) -> None:
    rows, labels = problem.comm.allreduce(len(problem.observed)), problem.unknowns.labels
    if rows < len(labels):
        raise InputError(
            f"data: {rows} measurement(s) cannot determine {', '.join(labels)}. Add data, or "
            "hold some parameters with fit.fixed."
        )


def data_source(spec: DataSpec, folder: Path, name: str = "arrays") -> DataSource:
    """`name` is what data without a file are called."""
    return DataSource(
        folder / spec.file if spec.file else Path(name),
        spec.sheet,
        spec.range,
        spec.encoding,
        spec.separator,
        spec.decimal,
        None if spec.rows == "loading" else spec.rows,
        {quantity: tuple(choices) for quantity, choices in spec.columns.items()},
        spec.units,
        spec.zero,
        spec.tare,
        spec.cycle,
        spec.arrays,
    )


def weighting(spec: DataSpec, options: OptionsSpec) -> Weighting:
    relative = (spec.residual or options.residual) == "relative" and spec.measured != "field"
    return Weighting(spec.weight, relative, spec.noise)


def read_curves(document: Document[FitSpec]) -> tuple[dict[int, Curve], str | None]:
    """The homogeneous tests by their place in [[data]], all in one unit of stress; and its name."""
    curves = {
        index: read_curve(
            data_source(each, document.folder, f"data[{index + 1}]"),
            each.mode,
            each.length,
            each.area,
            each.rows == "loading",
        )
        for index, each in enumerate(document.content.data)
        if each.mode
    }
    unit = document.content.fit.stress_unit
    bare = [curve for curve in curves.values() if not curve.has_unit]
    if unit is None and 0 < len(bare) < len(curves):
        raise InputError(
            f"{document.name}: {bare[0].name} states no unit of stress, and other files do. State "
            'it in its [[data]], as in units.nominal_stress = "MPa".'
        )
    if unit is None:
        return curves, None if bare or not curves else "MPa"
    return {
        index: replace(curve, stress=curve.stress / unit.size)
        if curve.has_unit
        else replace(curve, notes=(*curve.notes, f"stress taken to be in {unit.name}"))
        for index, curve in curves.items()
    }, unit.name


def curve_datasets(
    spec: FitSpec, curves: Mapping[int, Curve], unknowns: Unknowns
) -> dict[int, Dataset]:
    datasets = {}
    for index, curve in curves.items():
        each = spec.data[index]
        region = each.region or MAIN_REGION
        with located(f"data[{index + 1}]"):
            if region not in unknowns.materials:
                raise InputError(f"region: {unknown('region', region, unknowns.materials)}")
            weights = weighting(each, spec.fit)
            datasets[index] = curve_dataset(curve, unknowns, weights, region, each.orientation)
    return datasets
