"""The units that testing machines write, in terms of mm, N, MPa, seconds and hertz."""

import math
import re
from typing import NamedTuple

from hyperbar.errors import InputError
from hyperbar.labdata.tables.numbers import tidy


class Unit(NamedTuple):
    name: str
    dimension: str
    size: float


_POUND, _KILOPOND, _INCH = 4.4482216152605, 9.80665, 25.4
_LENGTHS = {"mm": 1.0, "m": 1e3, "cm": 10.0, "μm": 1e-3, "um": 1e-3, "in": _INCH, "inch": _INCH}
_LENGTHS |= {"micron": 1e-3, "microns": 1e-3, "nm": 1e-6}
_FORCES = {"N": 1.0, "kN": 1e3, "mN": 1e-3, "μN": 1e-6, "uN": 1e-6, "nN": 1e-9}
_FORCES |= {"cN": 1e-2, "daN": 10.0}
_FORCES |= {"lbf": _POUND, "lb": _POUND, "lbs": _POUND, "kgf": _KILOPOND, "kg": _KILOPOND}
_FORCES |= {"gf": _KILOPOND / 1e3}
_AREAS = {f"{name}2": size**2 for name, size in _LENGTHS.items()}
_STRESSES = {"MPa": 1.0, "kPa": 1e-3, "Pa": 1e-6, "GPa": 1e3, "hPa": 1e-4, "bar": 0.1}
_STRESSES |= {"psi": _POUND / _INCH**2, "ksi": 1e3 * _POUND / _INCH**2, "mmHg": 133.322387415e-6}
_RATIOS = {"1": 1.0, "%": 0.01, "-": 1.0, "percent": 0.01, "pct": 0.01, "fraction": 1.0}
_RATIOS |= dict.fromkeys(("unitless", "dimensionless", "L/L0", "ΔL/L0"), 1.0)
_PERIODS = {"second": 1.0, "minute": 60.0, "hour": 3600.0, "day": 86400.0}
_SIZES = {
    "length": _LENGTHS,
    "force": _FORCES,
    "area": _AREAS,
    "stress": _STRESSES,
    "ratio": _RATIOS,
    "time": {"s": 1.0, "sec": 1.0, "ms": 1e-3, "min": 60.0},
    "frequency": {"Hz": 1.0, "kHz": 1e3, "rad/s": 1 / math.tau, "1/s": 1.0, "s-1": 1.0},
    "temperature": {"°C": 1.0, "°F": 5 / 9},
    "other": dict.fromkeys(("px", "pixel", "pixels"), 1.0),
}
# These may be words or symbols too, so they are units only where that dimension is expected.
_IF_EXPECTED = {
    "time": {"μs": 1e-6, "us": 1e-6, "h": 3600.0, "hr": 3600.0, "d": 86400.0, "secs": 1.0}
    | {f"{name}{end}": size for end in ("", "s") for name, size in _PERIODS.items()},
    "frequency": {"rad/sec": 1 / math.tau},
    "temperature": {"C": 1.0, "degC": 1.0, "K": 1.0, "F": 5 / 9, "degF": 5 / 9},
}
_UNITS = {
    name.casefold(): Unit(name, dimension, size)
    for dimension, sizes in _SIZES.items()
    for name, size in sizes.items()
}
_TRANSLATED = {"мпа": "mpa", "кпа": "kpa", "па": "pa", "н": "n", "кн": "kn", "мм": "mm"}
_TRANSLATED |= {"兆帕": "mpa", "千帕": "kpa", "牛": "n", "毫米": "mm", "--": "-", "/": "-"}
_QUOTIENTS = {("force", "area"): "stress", ("length", "length"): "ratio"}
# Milli or mega, a length or a torque? Capitals are too often changed or mistyped to tell.
_DOUBTFUL = ("mPa", "MN", "Nm")


def find_unit(text: str, expected: str = "") -> Unit | None:
    name = re.sub(r"[\s^*]", "", tidy(text))
    if name in _DOUBTFUL:
        return None
    folded = name.casefold()
    if unit := _UNITS.get(_TRANSLATED.get(folded, folded)):
        return unit
    for known, size in _IF_EXPECTED.get(expected, {}).items():
        if known.casefold() == folded:
            return Unit(known, expected, size)
    if name.count("/") == 1 and all(name.split("/")):
        above, below = map(find_unit, name.split("/"))
        if above and below and (dimension := _QUOTIENTS.get((above.dimension, below.dimension))):
            return Unit(f"{above.name}/{below.name}", dimension, above.size / below.size)
    return None


def unit_of(text: str, dimension: str) -> Unit:
    unit = find_unit(text, dimension)
    if unit is None or unit.dimension != dimension:
        raise InputError(f"unknown unit of {dimension} '{text}'. {known_units(dimension)}")
    return unit


def known_units(dimension: str) -> str:
    """No unit is suggested, since one that is spelt alike differs by a prefix, and so in size."""
    names = [*_SIZES[dimension], *_IF_EXPECTED.get(dimension, ())]
    return f"Known: {', '.join(names)}. If yours is none of these, convert the values first."


def celsius_at_zero(unit: Unit) -> float:
    """What a temperature of zero in that unit is in degrees Celsius."""
    return {"K": -273.15, "F": -32 * 5 / 9}.get(unit.name[-1], 0.0)
