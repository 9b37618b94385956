"""From a fit file to least-squares problems. Nothing here loads DOLFINx."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from mpi4py import MPI

from hyperbar.case.fit.candidates import candidates_of
from hyperbar.case.fit.history import Scales
from hyperbar.case.fit.schema import DataSpec, FitSpec, OptionsSpec
from hyperbar.case.fit.unknowns import Candidate, check_names, unknowns_of
from hyperbar.case.reading import Document
from hyperbar.errors import InputError, located, unknown
from hyperbar.identify.homogeneous import curve_dataset, shear_modulus
from hyperbar.identify.master_curve import Shifts, superposed
from hyperbar.identify.moduli import sweep_dataset, sweep_times
from hyperbar.identify.residual import Dataset, Residual, Weighting
from hyperbar.identify.transient import sampled_times, with_history
from hyperbar.identify.unknowns import Unknowns
from hyperbar.labdata.branches import Follows, noise_share, turning_points
from hyperbar.labdata.curve import Curve, read_curve
from hyperbar.labdata.measures import is_shear
from hyperbar.labdata.sizes import Size
from hyperbar.labdata.sweeps import DMA, SWEEP_MODES, Sweep, read_sweep
from hyperbar.labdata.tables.source import DataSource
from hyperbar.labdata.timeline import LEAST_TURN
from hyperbar.materials.solid import MAIN_REGION


@dataclass(frozen=True)
class Measured:
    """The homogeneous tests of a fit, by their places in [[data]], in its units."""

    curves: Mapping[int, Curve]
    sweeps: Mapping[int, Sweep]
    stress_unit: str | None
    shifts: Shifts | None

    @property
    def scales(self) -> Scales:
        curves, sweeps = list(self.curves.values()), self.sweeps.values()
        moduli = [each.stress[:, 0].min() / (1 if each.is_shear else 3) for each in sweeps]
        modulus = shear_modulus(curves) if curves else float(min(moduli, default=1.0))
        lines = [each.timeline for each in curves if each.timeline and each.timeline.is_timed]
        times = [sampled_times(each.clock) for each in lines]
        times += [sweep_times(each.at, each.mode == DMA) for each in sweeps]
        return Scales(modulus, max(map(_work, curves), default=None)).sampling(times)

    @property
    def has_compression(self) -> bool:
        uniaxial = (each for each in self.curves.values() if each.mode == "uniaxial")
        return any(each.deformation.mean() < 1 for each in uniaxial)


@dataclass(frozen=True)
class HomogeneousFit:
    document: Document[FitSpec]
    measured: Measured
    candidates: Sequence[Candidate]
    """One for each model to be ranked that the data are enough for."""

    def problem(self, candidate: Candidate) -> Residual:
        spec = self.document.content
        with located(self.document.name):
            unknowns = unknowns_of({MAIN_REGION: candidate}, spec.fit, self.measured.scales)
            datasets = list(homogeneous_datasets(spec, self.measured, unknowns).values())
        return Residual(datasets, unknowns, MPI.COMM_SELF)


def homogeneous_fit(document: Document[FitSpec]) -> HomogeneousFit:
    spec = document.content
    with located(document.name):
        if spec.region:
            raise InputError("region: only a case has regions. Use [material].")
        with located("material"):
            candidates = list(candidates_of(spec, document.folder))
        check_names(spec.fit, ((MAIN_REGION, e) for e in candidates if not e.in_reserve))
    effects = candidates[0].effects
    measured = read_tests(document, {MAIN_REGION: effects.follows})
    found = HomogeneousFit(document, measured, candidates)
    pairs = [
        (e, found.problem(e)) for e in candidates if measured.has_compression or not e.in_reserve
    ]
    enough = [(e, p) for e, p in pairs if len(p.observed) >= len(p.unknowns.free)]
    with located(document.name):
        check_enough_data((enough or pairs)[0][1])
        _check_history_shows(pairs[0][1].unknowns, measured)
    return replace(found, candidates=[each for each, _ in enough])


def check_enough_data(problem: Residual) -> None:
    rows, labels = problem.comm.allreduce(len(problem.observed)), problem.unknowns.labels
    if rows < len(labels):
        raise InputError(
            f"data: {rows} measurement(s) cannot determine {', '.join(labels)}. Add data, or "
            "hold some parameters with fit.fixed."
        )


def _check_history_shows(unknowns: Unknowns, measured: Measured) -> None:
    def turns(curve: Curve) -> bool:
        ways = (np.append(float(not is_shear(curve.mode)), each) for each in curve.deformation.T)
        return any(len(turning_points(w, noise_share(w, LEAST_TURN))) > 2 for w in ways)

    if unknowns.having("mullins").any() and not any(map(turns, measured.curves.values())):
        raise InputError(
            "material.mullins: the Mullins effect shows only on unloading, and no test unloads. "
            'Add one that does, remove rows = "loading", or remove the key.'
        )
    lines = (each.timeline for each in measured.curves.values())
    if unknowns.is_prony.any() and not (measured.sweeps or any(e and e.is_timed for e in lines)):
        raise InputError("material.prony: every test has rate = 0. Add one with a time or a rate.")


def _work(curve: Curve) -> float:
    """Roughly; as if its stress rose in a straight line."""
    strain = curve.deformation - (not is_shear(curve.mode))
    return float(np.abs(strain * curve.stress).max()) / 2


def data_source(spec: DataSpec, document: Document[FitSpec], name: str = "arrays") -> DataSource:
    """`name` is what data without a file are called."""
    return DataSource(
        document.folder / spec.file if spec.file else Path(name),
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
        _rate(spec, document.content.fit),
        document.content.fit.period,
    )


def _rate(spec: DataSpec, options: OptionsSpec) -> float | None:
    """Per second: of the stretch, or through a case of what the machine prescribes."""
    if spec.rate is None:
        return None
    value, dimension = spec.rate
    if dimension is None:
        return value / options.period
    if dimension in (("length", "force") if spec.case else ("ratio",)):
        return value
    if spec.case:
        raise InputError('rate: through a case, give the speed, as in "0.1 mm/s" or "2 N/s".')
    if dimension != "length" or not isinstance(spec.length, Size):
        raise InputError(
            "rate: a speed needs the specimen's one `length`. Give that, or a rate of stretch."
        )
    return value / spec.length.value


def weighting(spec: DataSpec, options: OptionsSpec) -> Weighting:
    relative = (spec.residual or options.residual) == "relative" and spec.measured != "field"
    return Weighting(spec.weight, relative, spec.noise)


def read_tests(document: Document[FitSpec], follows: Mapping[str, Follows]) -> Measured:
    """`follows` is what the material of each region needs."""
    options, curves, sweeps = document.content.fit, {}, {}
    for index, each in enumerate(document.content.data):
        if each.mode is None:
            continue
        with located(f"{document.name}: data[{index + 1}]"):
            source = data_source(each, document, f"data[{index + 1}]")
        if each.mode in SWEEP_MODES:
            sweeps[index] = read_sweep(source, each.mode, each.modulus, each.temperature)
        else:
            own, is_cut = follows.get(each.region or MAIN_REGION), each.rows == "loading"
            curves[index] = read_curve(source, each.mode, each.length, each.area, is_cut, own)
    every: list[Curve | Sweep] = [*curves.values(), *sweeps.values()]
    bare, unit = [each for each in every if not each.has_unit], options.stress_unit
    if unit is None and 0 < len(bare) < len(every):
        quantity = "nominal_stress" if isinstance(bare[0], Curve) else "QUANTITY"
        raise InputError(
            f"{document.name}: {bare[0].name} states no unit of stress, and other files do. State "
            f"it in its [[data]], in `units.{quantity}`."
        )
    curves = {index: _in_units(each, options) for index, each in curves.items()}
    sweeps = {index: _in_units(each, options) for index, each in sweeps.items()}
    with located(document.name):
        sweeps, shifts = superposed(sweeps, options.reference_temperature)
    return Measured(
        curves, sweeps, unit.name if unit else None if bare or not every else "MPa", shifts
    )


def _in_units[T: (Curve, Sweep)](test: T, options: OptionsSpec) -> T:
    if (unit := options.stress_unit) and test.has_unit:
        test = replace(test, stress=test.stress / unit.size)
    elif unit:
        test = replace(test, notes=(*test.notes, f"stress taken to be in {unit.name}"))
    return test.per(options.period)


def homogeneous_datasets(
    spec: FitSpec, measured: Measured, unknowns: Unknowns
) -> dict[int, Dataset]:
    datasets = {}
    for index in sorted([*measured.curves, *measured.sweeps]):
        each = spec.data[index]
        region, weights = each.region or MAIN_REGION, weighting(each, spec.fit)
        with located(f"data[{index + 1}]"):
            if region not in unknowns.materials:
                raise InputError(f"region: {unknown('region', region, unknowns.materials)}")
            if (curve := measured.curves.get(index)) is None:
                datasets[index] = sweep_dataset(measured.sweeps[index], unknowns, weights, region)
                continue
            elastic = curve_dataset(curve, unknowns, weights, region, each.orientation)
            line = curve.timeline
            datasets[index] = with_history(elastic, line, curve.is_creep) if line else elastic
    return datasets
