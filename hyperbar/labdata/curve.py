"""A homogeneous test's file, as stretch (or shear) against nominal stress."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError, located
from hyperbar.labdata.branches import loading_rows
from hyperbar.labdata.measures import pick_measures
from hyperbar.labdata.tables.columns import Column, Reading
from hyperbar.labdata.tables.file import open_table
from hyperbar.labdata.tables.source import DataSource

COMPRESSION = "uniaxial-compression"
MODES = ("uniaxial", COMPRESSION, "equibiaxial", "pure-shear", "simple-shear", "biaxial")
# No rubber or tissue gets this far, so a larger strain is a percentage that does not say so.
_MOST_STRETCH, _MOST_SHEAR = 25.0, 15.0


@dataclass(frozen=True)
class Size:
    """A specimen's length in mm or area in mm², or a bare number."""

    value: float
    has_unit: bool


@dataclass(frozen=True)
class Curve:
    name: str
    mode: str
    deformation: NDArray
    """Stretch, or amount of shear; one column per loaded axis."""
    stress: NDArray
    """Nominal, of the same shape; in MPa if `has_unit`."""
    has_unit: bool = False
    from_true_stress: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_curve(
    source: DataSource,
    mode: str,
    length: Size | None = None,
    area: Size | None = None,
    loading_only: bool = False,
) -> Curve:
    sheared, axes = mode == "simple-shear", 2 if mode == "biaxial" else 1
    reading, (across, up) = open_table(
        source, lambda found: pick_measures(found, sheared, axes, bool(length), bool(area))
    )
    with located(source.path):
        values, lines = reading.numbers([*across, *up])
        strain, stress = values[:, :axes], values[:, axes:]
        has_unit = _all_have_units(reading, up)
        _check_sizes(reading, across[0], up[0], length, area)
        if length and across[0].quantity == "displacement":
            strain = strain / length.value
        if area and up[0].quantity == "force":
            stress = stress / area.value
        if mode == COMPRESSION or (mode == "uniaxial" and across[0].heading.compressive):
            strain, stress = _compressed(reading, across[0], strain, stress)
        deformation = strain if sheared else _stretch(strain, across[0].quantity)
        _check_range(deformation, sheared, across[0], lines)
        if up[0].quantity == "true_stress":
            stress = stress / deformation
        if axes == 1:
            _check_signs(deformation[:, 0] - (not sheared), stress[:, 0], mode)
            count = loading_rows(reading, deformation[:, 0], stress[:, 0], lines, loading_only)
            deformation, stress, lines = deformation[:count], stress[:count], lines[:count]
    reading.notes.append(f"{len(lines)} rows, lines {lines[0]} to {lines[-1]}")
    return Curve(
        source.path.name,
        mode.removesuffix("-compression"),
        deformation,
        stress,
        has_unit,
        up[0].quantity == "true_stress",
        tuple(reading.notes),
        tuple(f"{source.path.name}: {warning}" for warning in reading.warnings),
    )


def _all_have_units(reading: Reading, columns: list[Column]) -> bool:
    known = {reading.unit(column) is not None for column in columns}
    if len(known) > 1:
        raise InputError(f"only one of its stresses has a unit. Set units.{columns[0].quantity}.")
    return known.pop()


def _check_sizes(
    reading: Reading, across: Column, up: Column, length: Size | None, area: Size | None
) -> None:
    """A bare size is in mm or mm², unless the file gives reason to doubt it."""
    travel = reading.unit(across) if across.quantity == "displacement" else None
    metric = travel is None or travel.name == "mm"
    for key, size, column, raw, unit in (
        ("length", length, across, "displacement", "mm"),
        ("area", area, up, "force", "mm2"),
    ):
        if size is None:
            continue
        if column.quantity != raw:
            reading.warnings.append(f"`{key}` is not used, since {column} is no {raw}.")
            continue
        own = reading.unit(column)
        if own is None and size.has_unit:
            raise InputError(f"`{key}` has a unit and {column} has none. Set units.{raw}.")
        if own and not size.has_unit and (not metric or own.name.startswith("lb")):
            raise InputError(
                f'`{key}` has no unit, and the file is not in mm and N. Write "{size.value:g} '
                f'{unit}", with the unit that you mean.'
            )
        reading.notes.append(f"{key} {size.value:g}" + f" {unit}" * bool(own))


def _compressed(
    reading: Reading, column: Column, strain: NDArray, stress: NDArray
) -> tuple[NDArray, NDArray]:
    """Machines often record compression as positive."""
    if column.quantity != "stretch" and strain.sum() > 0:
        strain = -strain
        reading.notes.append("positive strain is compression")
    if stress.sum() > 0:
        stress = -stress
        reading.notes.append("positive stress is compression")
    return strain, stress


def _stretch(values: NDArray, quantity: str) -> NDArray:
    if quantity == "true_strain":
        return np.exp(np.clip(values, -700, 700))
    return values if quantity == "stretch" else 1 + values


def _check_range(deformation: NDArray, sheared: bool, column: Column, lines: NDArray) -> None:
    if sheared:
        wrong = np.abs(deformation) > _MOST_SHEAR
    else:
        wrong = (deformation < 1 / _MOST_STRETCH**2) | (deformation > _MOST_STRETCH)
    if wrong.any():
        row, axis = np.argwhere(wrong)[0]
        cure = {
            "stretch": "A stretch is 1 at rest; for a strain set columns.engineering_strain.",
            "displacement": "Check `length` and its unit.",
        }.get(column.quantity, f'If it is a percentage, set units.{column.quantity} = "%".')
        raise InputError(
            f"line {lines[row]}: {column} gives a {'shear' if sheared else 'stretch'} of "
            f"{deformation[row, axis]:g}, which no specimen reaches. {cure}"
        )
    if np.all(deformation == (not sheared)):
        raise InputError(f"{column} shows no deformation. Check `columns`.")


def _check_signs(strain: NDArray, stress: NDArray, mode: str) -> None:
    if not stress.any():
        raise InputError("every stress is zero. Check `columns`.")
    if strain @ stress < 0:
        raise InputError(
            "the stress has the opposite sign to the strain. "
            + (
                f'If compression is recorded as positive, set mode = "{COMPRESSION}". '
                * (mode == "uniaxial")
            )
            + "If the stretch column holds a strain, set columns.engineering_strain."
        )
