"""Curves that no specimen gives, which point to a wrong column, unit or sign."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.labdata.tables.columns import Column, Reading

# No rubber or tissue gets this far, so a larger strain is a percentage that does not say so.
_MOST_STRETCH, _MOST_SHEAR = 25.0, 15.0
# Few get past the first strain, and none past the second along a straight line.
_RARE_STRAIN, _LARGE_STRAIN, _STRAIGHT = 7.0, 1.9, 0.04


def check_range(deformation: NDArray, sheared: bool, column: Column, lines: NDArray) -> None:
    if sheared:
        wrong = np.abs(deformation) > _MOST_SHEAR
    else:
        wrong = (deformation < 1 / _MOST_STRETCH**2) | (deformation > _MOST_STRETCH)
    if wrong.any():
        row, axis = np.argwhere(wrong)[0]
        cure = {
            "stretch": "A stretch is 1 at rest; for a strain set columns.engineering_strain.",
            "gap": "Check `length` and `zero`.",
            "displacement": "Check `length` and its unit. If the column does not start at zero, "
            "set zero = true; if it is the specimen's height or a gap, name it as columns.gap.",
        }.get(column.quantity, f'If it is a percentage, set units.{column.quantity} = "%".')
        raise InputError(
            f"line {lines[row]}: {column} gives a {'shear' if sheared else 'stretch'} of "
            f"{deformation[row, axis]:g}, which no specimen reaches. {cure}"
        )
    if np.all(deformation == (not sheared)):
        raise InputError(f"{column} shows no deformation. Check `columns`.")


def check_signs(strain: NDArray, stress: NDArray, mode: str) -> None:
    if not stress.any():
        raise InputError("every stress is zero. Check `columns`.")
    if strain.shape[1] > 1:  # along one axis, either sign can be right
        return
    if np.vdot(strain, stress) < 0:
        raise InputError(
            "the stress has the opposite sign to the strain. "
            + 'If compression is recorded as positive, set mode = "uniaxial-compression". '
            * (mode == "uniaxial")
            + "If the stretch column holds a strain, set columns.engineering_strain. If the "
            "readings do not start at zero, set zero = true or tare = true."
        )
    size, load = np.abs(strain[:, 0]), np.abs(stress[:, 0])
    from_nothing = len(size) > 4 and np.ptp(size) and load[0] < 0.1 * load.max()
    if from_nothing and size[0] > 0.9 * size.max() and np.corrcoef(size, load)[0, 1] < -0.7:
        raise InputError(
            "the load grows from nothing as the strain falls. If the column is the specimen's "
            "height or a gap, name it as columns.gap; if it is a position, set zero = true."
        )


def percentage_warnings(
    reading: Reading, column: Column, strain: NDArray, stress: NDArray
) -> Iterator[str]:
    if not column.quantity.endswith("strain") or reading.unit(column):
        return
    peak = int(np.argmax(np.abs(strain)))
    if abs(strain[peak]) < _LARGE_STRAIN or reading.scales[column.index] != 1:
        return
    # Over such strains a real curve starts steeper or flatter than its chord, except in shear.
    shares, loads = strain / strain[peak], stress / (stress[peak] or 1)
    early = np.abs(shares) <= max(0.2, np.abs(shares[shares != 0]).min())
    slope = loads[early] @ shares[early] / (shares[early] @ shares[early])
    bow = np.sqrt(np.mean((loads - shares) ** 2))
    straight = bow < _STRAIGHT and abs(slope - 1) < 3 * _STRAIGHT and "shear" not in column.quantity
    if (straight or abs(strain[peak]) > _RARE_STRAIN) and not _confirmed(reading, column, strain):
        yield (
            f"{column} has no unit and was taken as a fraction, which makes a strain of "
            f"{abs(strain[peak]):.3g}, or {100 * abs(strain[peak]):.0f} %. It may be in per cent: "
            f'set units.{column.quantity} = "%", or "1" to confirm the fraction.'
        )


def _confirmed(reading: Reading, column: Column, strain: NDArray) -> bool:
    """Another measure of the deformation agrees with it only if both are fractions."""
    stretch = 1 + np.abs(strain).max()
    others = {"stretch": stretch, "true_strain": np.log(stretch), "engineering_strain": stretch - 1}
    for quantity, expected in others.items():
        for other in reading.headed(quantity) if quantity != column.quantity else ():
            try:
                values = Reading(reading.table, reading.source).numbers([other])[0]
            except InputError:
                continue
            if np.isclose(values.max(), expected, rtol=0.1):
                return True
    return False
