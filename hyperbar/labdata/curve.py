"""A homogeneous test's file, as stretch (or shear, or volume ratio) against nominal stress."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError, located
from hyperbar.labdata.branches import Follows, first_loading, followed_rows, is_creep
from hyperbar.labdata.measures import is_shear, pick_measures
from hyperbar.labdata.origin import origin, origin_warnings, slack_rows, tared
from hyperbar.labdata.plausibility import check_range, check_signs, percentage_warnings
from hyperbar.labdata.sizes import Sizes, checked_sizes
from hyperbar.labdata.tables.columns import Column, Reading
from hyperbar.labdata.tables.file import no_collection, open_table
from hyperbar.labdata.tables.source import DataSource
from hyperbar.labdata.thinning import rows_along, rows_in_order
from hyperbar.labdata.timeline import Timeline, time_column, timeline

MODES = (
    *("uniaxial", "uniaxial-compression", "equibiaxial", "pure-shear", "simple-shear", "biaxial"),
    *("confined-compression", "volumetric"),
    *(f"shear-{pair}" for pair in ("fs", "fn", "sf", "sn", "nf", "ns")),
)
_RATIOS = ("stretch", "volume_ratio", "gap")


@dataclass(frozen=True)
class Curve:
    name: str
    mode: str
    deformation: NDArray
    """Stretch, amount of shear or volume ratio; one column per loaded axis."""
    stress: NDArray
    """Nominal, or the mean stress in a volumetric test; in MPa if `has_unit`."""
    has_unit: bool = False
    from_true_stress: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    timeline: Timeline | None = None
    """For a material with a history."""
    is_creep: bool = False

    def per(self, period: float) -> "Curve":
        """With so many seconds as the unit of time."""
        line = self.timeline
        return replace(self, timeline=line and replace(line, clock=line.clock / period))


@no_collection()
def read_curve(
    source: DataSource,
    mode: str,
    length: Sizes = None,
    area: Sizes = None,
    loading_only: bool = False,
    follows: Follows = None,
) -> Curve:
    reading, (across, up) = open_table(
        source, lambda found: pick_measures(found, mode, bool(length), bool(area))
    )
    rest = float(not is_shear(mode))
    is_true = up[0].quantity == "true_stress" and mode != "confined-compression"
    with located(source.path):
        timer = time_column(reading, follows)
        values, lines = reading.numbers([*across, *up, *timer])
        has_unit = _all_have_units(reading, up)
        lengths, areas = checked_sizes(reading, across, up, length, area)
        raw, stress, _ = np.hsplit(values, [len(up), 2 * len(up)])
        # A later cycle may start from a set, so only the file's first row tells the gap at rest.
        is_gap = across[0].quantity == "gap" and source.zero is False
        loads = tared(reading, up, stress)
        gap = _gap_at_rest(reading, across, raw, loads, lengths) if is_gap else None
        rows = followed_rows(reading, raw, loads, lines, loading_only, follows)
        raw, stress, values, lines = raw[rows], stress[rows], values[rows], lines[rows]
        tare = origin(reading, "tare", up, stress)
        stress = (stress if tare is None else stress - tare) / (1 if areas is None else areas)
        strain = _strain(reading, across, raw, gap, lengths)
        if source.zero is not False or across[0].quantity == "gap":
            rows = slice(slack_rows(strain, stress), None)
            raw, strain, stress, values, lines = (
                each[rows] for each in (raw, strain, stress, values, lines)
            )
        # On the way back, a material with a history can bear any stress of the other sign.
        first = first_loading(strain) if follows else slice(None)
        strain, stress = _signed(reading, mode, across[0], strain, stress, first)
        if across[0].quantity == "true_strain":
            strain = np.expm1(np.clip(strain, -700, 700))
        check_range(rest + strain, is_shear(mode), across[0], lines)
        if is_true:
            stress = stress / (1 + strain)
        check_signs(strain[first], stress[first], mode)
        reading.warnings += percentage_warnings(reading, across[0], strain[:, 0], stress[:, 0])
        as_written = raw[:, 0] / reading.scales[across[0].index]
        reading.warnings += origin_warnings(strain, stress, as_written, str(across[0]))
        course = timeline(reading, follows, values, strain, lines) if follows else None
    creeps = bool(course and course.is_timed and is_creep(strain, stress))
    reading.notes += ["a creep test, so the load is followed and the strain is fitted"] * creeps
    if course is None:
        kept = rows_along(np.hstack([strain, stress]))
    else:
        kept = rows_in_order(course.clock, *((stress, strain) if creeps else (strain, stress)))
    thinned = f", thinned to {len(kept)} along the curve" * (len(kept) < len(lines))
    reading.notes.append(f"{len(lines)} rows, lines {lines[0]} to {lines[-1]}{thinned}")
    return Curve(
        source.path.name,
        "uniaxial" if mode == "uniaxial-compression" else mode,
        rest + strain[kept],
        stress[kept],
        has_unit,
        is_true,
        tuple(reading.notes),
        tuple(f"{source.path.name}: {warning}" for warning in reading.warnings),
        course and course.at(kept),
        creeps,
    )


def _all_have_units(reading: Reading, columns: list[Column]) -> bool:
    known = {reading.unit(column) is not None for column in columns}
    if len(known) > 1:
        raise InputError(f"only one of its stresses has a unit. Set units.{columns[0].quantity}.")
    return known.pop()


def _strain(
    reading: Reading,
    columns: list[Column],
    raw: NDArray,
    gap: NDArray | None,
    lengths: NDArray | None,
) -> NDArray:
    """Zero at rest: a change of length over the first length, or its logarithm as it was given."""
    zero, quantity = origin(reading, "zero", columns, raw), columns[0].quantity
    if quantity not in _RATIOS:
        return (raw if zero is None else raw - zero) / (1 if lengths is None else lengths)
    if zero is None:
        zero = np.ones(1) if gap is None else gap
    if not (zero > 0).all():
        raise InputError(f"{columns[0]} must be positive at rest. Check `zero` and `columns`.")
    return raw / zero - 1


def _gap_at_rest(
    reading: Reading, columns: list[Column], gaps: NDArray, stress: NDArray, lengths: NDArray | None
) -> NDArray:
    """The specimen's length, unless the gap has passed it and there is still no load."""
    if lengths is not None:
        passed = np.all((gaps[0] - lengths) * (gaps.mean(axis=0) - gaps[0]) > 0)
        if not passed or np.abs(stress[0]).max() > 0.005 * np.abs(stress).max():
            return lengths
        if not np.allclose(gaps[0], lengths, rtol=0.05):
            reading.warnings.append(
                "the first gap bears no load, so it was taken as the length at rest, though "
                "`length` is far from it. Set `zero` to the gap at rest."
            )
    written = (gap / reading.scales[c.index] for gap, c in zip(gaps[0], columns, strict=True))
    reading.notes.append(f"at rest at the first gap, {' and '.join(f'{g:g}' for g in written)}")
    return gaps[0]


def _signed(
    reading: Reading, mode: str, column: Column, strain: NDArray, stress: NDArray, rows: slice
) -> tuple[NDArray, NDArray]:
    """Machines often record compression as positive, and a pressure always is. `rows` tell."""
    travel, load = strain[rows].sum(), stress[rows].sum()
    compressive = mode.endswith("-compression") or (
        mode == "uniaxial" and column.heading.compressive
    )
    if mode == "volumetric":
        compressive = travel < 0 or load > 0
        if not compressive:
            return strain, -stress
    if compressive and column.quantity not in _RATIOS and travel > 0:
        strain = -strain
        reading.notes.append("positive strain is compression")
    if compressive and load > 0:
        stress = -stress
        reading.notes += ["positive stress is compression"] * (mode != "volumetric")
    return strain, stress
