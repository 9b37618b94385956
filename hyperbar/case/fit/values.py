"""The values of a fit file that can be written in several ways."""

import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import PlainValidator

from hyperbar.labdata.sizes import Size, Sizes
from hyperbar.labdata.tables.headings import DIMENSIONS
from hyperbar.labdata.tables.units import find_unit, unit_of
from hyperbar.materials.history import MOST_TERMS
from hyperbar.materials.modes import Axes, axes_from

_SIZE = re.compile(r"\s*([0-9]*\.?[0-9]+(?:e[+-]?[0-9]+)?)\s*([^\d\s.,].*)?")


def size_in(dimension: str) -> PlainValidator:
    def one(value: Any) -> Size:
        match = _SIZE.fullmatch(str(value))
        if not match or not 0 < float(match[1]) < 1e100:
            example = "18 mm2" if dimension == "area" else "33 mm"
            raise ValueError(
                f'should be a positive number or text like "{example}", not {value!r}.'
            )
        size = unit_of(match[2], dimension).size if match[2] else 1.0
        return Size(float(match[1]) * size, bool(match[2]))

    def parse(value: Any) -> Sizes:
        if value is None:
            return None
        return tuple(map(one, value)) if isinstance(value, list | tuple) and value else one(value)

    return PlainValidator(parse)


def with_arrays(table: Any) -> Any:
    """The table, with the keys that name a quantity gathered under `arrays`."""
    if not isinstance(table, Mapping):
        return table
    # One number is the level at which a field was measured, or the temperature of a whole sweep.
    names = [
        key
        for key, value in table.items()
        if key in DIMENSIONS and not (key in ("load_factor", "temperature") and np.isscalar(value))
    ]
    arrays = {name: _components(name, table[name]) for name in names}
    if len({len(parts[0]) for parts in arrays.values()}) > 1:
        counts = ", ".join(f"{name} has {len(parts[0])}" for name, parts in arrays.items())
        raise ValueError(f"the arrays must have equally many rows, but {counts}.")
    rest = {key: value for key, value in table.items() if key not in names}
    return rest | {"arrays": arrays} if arrays else rest


def _components(name: str, value: Any) -> list[list[float]]:
    try:
        is_masked = isinstance(value, np.ma.MaskedArray)
        array = value.astype(float).filled(np.nan) if is_masked else np.array(value, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if not (array.size and (array.ndim == 1 or (array.ndim == 2 and array.shape[1] <= 3))):
        raise ValueError(
            f"`{name}` should be an array of numbers, with a row for each measurement and a "
            f"column for each component. To pick a file's column, write columns.{name}."
        )
    return array.reshape(len(array), -1).T.tolist()


def _arrays(value: Any) -> Any:
    if not isinstance(value, Mapping) or value.keys() - DIMENSIONS.keys():
        raise ValueError("give each array under its quantity's name, such as `stretch`.")
    return value


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < 1e100


def _origin(value: Any) -> bool | tuple[float, ...]:
    values = value if isinstance(value, list | tuple) else [value]
    if not isinstance(value, bool) and not (values and all(map(_is_number, values))):
        raise ValueError(
            "should be true for the first row, or the reading at rest as a number in the "
            f"column's own unit, not {value!r}."
        )
    return value if isinstance(value, bool) else tuple(map(float, values))


def _cycle(value: Any) -> int | str:
    if value == "last" or (type(value) is int and value >= 1):
        return value
    raise ValueError(f'should be a number counted from 1, or "last", not {value!r}.')


def _orientation(value: Any) -> Axes:
    if _is_number(value):
        return axes_from([math.cos(math.radians(value)), math.sin(math.radians(value)), 0])
    try:
        x, y = np.array(value, dtype=float).reshape(2, 3)
        if abs(x @ y) < 2e-3 * np.linalg.norm(x) * np.linalg.norm(y) < math.inf:
            return axes_from(x, y)
    except (TypeError, ValueError):
        pass
    raise ValueError(
        "should be the degrees from the material's x to the test's, or the test's x and y as two "
        f"perpendicular vectors, as in [[0, 0, 1], [1, 0, 0]]; not {value!r}."
    )


class Speed(NamedTuple):
    value: float
    dimension: str | None
    """Of what changes by `value` in a second; None for a bare number, which is per time_unit."""


def _rate(value: Any) -> Speed:
    if _is_number(value) and value >= 0:
        return Speed(float(value), None)
    match = _SIZE.fullmatch(value) if isinstance(value, str) else None
    above, _, below = (match[2] or "").rpartition("/") if match else ("", "", "")
    unit, time = find_unit(above or "1"), find_unit(below, "time")
    if match and unit and time and time.dimension == "time":
        return Speed(float(match[1]) * unit.size / time.size, unit.dimension)
    raise ValueError(
        'should be the change of stretch in a second, as in 0.01, or text like "500 mm/min" or '
        f'"10 %/min"; not {value!r}. It has no sign.'
    )


def _mullins(value: Any) -> Any:
    is_table = isinstance(value, Mapping) and value.keys() <= {"r", "m", "beta"}
    if isinstance(value, bool) or _is_number(value):
        return value
    if is_table and all(map(_is_number, value.values())):
        return {name: float(each) for name, each in value.items()}
    raise ValueError(
        "should be true, or starting values as in { r = 2.1, m = 0.3, beta = 0.2 }; "
        f"not {value!r}."
    )


def _prony(value: Any) -> Any:
    if value is True or value == "auto":
        return "auto"
    if value is False or _is_number(value):
        return value
    if isinstance(value, Mapping) and value.keys() == {"g", "tau"}:
        g, tau = (
            each if isinstance(each, list | tuple) else [each]
            for each in map(value.get, ("g", "tau"))
        )
        if 0 < len(g) == len(tau) <= MOST_TERMS and all(map(_is_number, [*g, *tau])):
            return {"g": list(map(float, g)), "tau": list(map(float, tau))}
    raise ValueError(
        'should be "auto", a number of terms, or starting values as in '
        f"{{ g = [0.3, 0.2], tau = [0.1, 10.0] }}; not {value!r}."
    )


def _volumetric(value: Any) -> Any:
    if value in ("logarithmic", "quadratic") or _is_number(value):
        return value
    raise ValueError(f'should be "logarithmic" or "quadratic", not {value!r}.')


Rate = Annotated[Any, PlainValidator(_rate)]
MullinsKey = Annotated[Any, PlainValidator(_mullins)]
PronyKey = Annotated[Any, PlainValidator(_prony)]
VolumetricKey = Annotated[Any, PlainValidator(_volumetric)]
Arrays = Annotated[Any, PlainValidator(_arrays)]
Origin = Annotated[Any, PlainValidator(_origin)]
Cycle = Annotated[Any, PlainValidator(_cycle)]
Orientation = Annotated[Any, PlainValidator(_orientation)]
