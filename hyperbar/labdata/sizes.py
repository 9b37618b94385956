"""The specimen's length and area, which turn displacement and force into strain and stress."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.labdata.tables.columns import Column, Reading


@dataclass(frozen=True)
class Size:
    """A specimen's length in mm or area in mm², or a bare number."""

    value: float
    has_unit: bool


type Sizes = Size | tuple[Size, ...] | None
"""One for all loaded axes, or one for each."""


def checked_sizes(
    reading: Reading, across: list[Column], up: list[Column], length: Sizes, area: Sizes
) -> tuple[NDArray | None, NDArray | None]:
    """Those that the columns need. A bare size is in mm or mm², unless the file casts doubt."""
    is_raw = across[0].quantity in ("displacement", "gap")
    travel = reading.unit(across[0]) if is_raw else None
    metric = travel is None or travel.name == "mm"
    return (
        _checked(reading, "length", length, across, is_raw, metric),
        _checked(reading, "area", area, up, up[0].quantity == "force", metric),
    )


def _checked(
    reading: Reading, key: str, given: Sizes, columns: list[Column], is_raw: bool, metric: bool
) -> NDArray | None:
    if given is None:
        return None
    raw, unit = ("displacement", "mm") if key == "length" else ("force", "mm2")
    if not is_raw:
        reading.warnings.append(f"`{key}` is not used, since {columns[0]} is no {raw}.")
        return None
    sizes = given if isinstance(given, tuple) else (given,) * len(columns)
    if len(sizes) != len(columns):
        raise InputError(
            f"`{key}` should be one size, or in a biaxial test one for x and one for y."
        )
    for size, column in zip(sizes, columns, strict=True):
        own = reading.unit(column)
        if own is None and size.has_unit:
            raise InputError(
                f"`{key}` has a unit and {column} has none. Set units.{column.quantity}."
            )
        if own and not size.has_unit and (not metric or own.name.startswith("lb")):
            raise InputError(
                f"`{key}` has no unit, and the file is not in mm and N. Write the unit that you "
                f'mean in place of the dots: {key} = "{size.value:g} ...".'
            )
    listed = " and ".join(dict.fromkeys(f"{size.value:g}" for size in sizes))
    reading.notes.append(f"{key} {listed}" + f" {unit}" * bool(own))
    return np.array([size.value for size in sizes])
